import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dffl_env import (
    InputError,
    Instance,
    Job,
    Machine,
    Scenario,
    Shifts,
    Stage,
    Task,
    evaluate,
    fit_scenario,
    save_instance,
)
from dffl_env.model.job import route_of
from dffl_env.scenarios.loads import stage_loads
from dffl_lab.comparison.fit_check import check_fit
from dffl_lab.comparison.holdout import judge, split_history

SAMPLE = Path(__file__).parents[2] / "formats" / "fitted-routes-4.toml"
HISTORY = Instance(
    [Stage("cut", [Machine("saw"), Machine("laser")]), Stage("paint", 1, [[0, 8], [4, 0]])],
    [
        Job(
            "A",
            release=100,
            due=190,
            family="red",
            weight=2,
            route=[
                Task("cut", {"saw": 6}, setup=3),
                Task("paint", 5, family="blue", lag=20, not_before=130),
                Task("cut", 4, actual=1.5),
            ],
        ),
        Job("B", {"cut": 9, "paint": 7}, 120, family="red"),
        Job("C", {}, 160, 170),
    ],
    ["red", "blue"],
)
SHOP = Scenario.named("jobshop-missing-u95").replace(
    stages=4, operations={"integers": [1, 6]}, repeat_stages=True, own_setup=5, lag={"S1": 60}, load=0.75
)


def from_release(job):
    route = [
        replace(each, not_before=each.not_before and round(each.not_before - job.release, 6)) for each in route_of(job)
    ]
    return repr((route, job.family, job.weight, job.due and round(job.due - job.release, 6)))


def orders(scenario, count):
    return scenario.replace(warmup_jobs=0, measured_jobs=count, trailing_jobs=0).generate(1, "train")


def test_whole_routes_are_resampled_with_earliest_times_from_the_release():
    drawn = fit_scenario(HISTORY).replace(load=0.7).generate(2)
    assert set(map(from_release, drawn.jobs)) == set(map(from_release, HISTORY.jobs))
    assert drawn.features == HISTORY.features


def test_loads_worked_by_hand():
    # Three orders are owed 90. At paint, half of the pairs change colour, in 6 on average.
    assert fit_scenario(HISTORY).loads() == pytest.approx([(6 + 3 + 6 + 9) / 2 / 90, (5 + 7 + 2 * 3) / 90])


def test_version_4_opens_and_draws_what_it_drew(tmp_path):
    stored = Scenario.from_file(SAMPLE)
    assert stored == fit_scenario(HISTORY)
    stored.save(tmp_path / "again.toml")
    assert Scenario.from_file(tmp_path / "again.toml") == stored
    assert (stored.to_dict()["version"], stored.to_dict()["history"]["version"]) == (3, 4)
    assert stored.generate(1).release[:6].tolist() == [30.0, 60.0, 90.0, 120.0, 150.0, 170.0]


@pytest.mark.parametrize("days", [2, 9])
def test_an_earliest_time_keeps_its_place_in_the_shifts(days):
    stages = [Stage("cut", [Machine("saw", shifts=Shifts(24, [(6, 14)]))])]
    releases = [24 * day + hour for day in range(days) for hour in (8, 12)]
    jobs = [Job(f"J{at}", release=at, route=[Task("cut", 1, not_before=at + 19 * (at % 24 == 12))]) for at in releases]
    drawn = fit_scenario(Instance(stages, jobs)).generate()
    waiting = drawn.routes.not_before > 0
    hours = drawn.routes.not_before[waiting] % 24
    assert waiting.mean() == pytest.approx(0.5, abs=0.1)
    assert 6 <= hours.min() <= hours.max() < 14
    # From noon to seven the next morning, the shop works for three hours.
    assert set(np.round(drawn.routes.not_before - drawn.release, 6)[waiting]) <= {3, 19}


def test_a_fit_recovers_the_shop_behind_a_long_history_with_its_objective():
    history = orders(SHOP, 30_000)
    fitted = fit_scenario(history).replace(warmup_jobs=500, measured_jobs=2000)
    assert max(fitted.loads()) == pytest.approx(max(each.load for each in stage_loads(history).values()), rel=0.001)
    assert fitted.loads() == pytest.approx([0.75] * 4, abs=0.025)
    assert str(fitted.objective) == "flow"
    on_fit = np.mean([evaluate("PT", fitted.generate(seed)).objective for seed in range(40)])
    assert on_fit == pytest.approx(evaluate("PT", history).objective, rel=0.06)


def test_the_check_tells_a_fit_with_the_lags_from_one_without():
    history = orders(SHOP.replace(lag=400), 400)
    assert check_fit(history, fit_scenario(history)).to_dict()["agrees"]
    assert check_fit(history, fit_scenario(history.take(routes=replace(history.routes, lag=None)))).disagreements


def test_a_rule_is_judged_against_the_job_shops_reference_rule():
    scenario, later = split_history(orders(SHOP, 330))
    scores = judge("2*PT + NLOAD + NPT", scenario, later, workers=1).scores
    assert scores["2PT_WINQ_NPT"].lead == (0, 0, 0)
    assert scores["FIFO"].result.objective == evaluate("0", later, objective="flow").objective
    assert scores["FIFO"].lead.low < scores["FIFO"].lead.mean


def test_the_command_reports_returns_and_own_setups(dffl):
    save_instance(HISTORY, "orders.json")
    cut = json.loads(dffl("fit", "orders.json", "--json").out)["stages"]["cut"]
    figures = [cut[name] for name in ("visit_share", "operations_per_order", "mean_processing", "mean_setup")]
    assert (figures, cut["load_without_setups"]) == (pytest.approx([2 / 3, 1, 7, 1]), pytest.approx(21 / 180))
    assert "visits an order" in " ".join(dffl("fit", "orders.json").out.split())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('stage = "paint", time = 5', 'stage = "pant", time = 5', r"orders\[0\]': operation 2: unknown stage 'pant'"),
        ("lag = 20", "lag = -1", r"orders\[0\]': operation 2: lag must be"),
        ("lag = 20", "lg = 20", r"orders\[0\]: operation 2: unknown field 'lg'"),
        ("{route = []}", "4, 5", "a table with the route"),
        ('name = "saw"', 'name = "axe"', "must list one of"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, message):
    (tmp_path / "a.toml").write_text(SAMPLE.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        Scenario.from_file(tmp_path / "a.toml")
