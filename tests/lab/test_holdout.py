import json

import numpy as np
import pytest
from hypothesis import given, settings

from dffl_env import (
    InputError,
    InputWarning,
    Instance,
    Line,
    Objective,
    Rule,
    Stage,
    evaluate,
    fit_scenario,
    save_instance,
)
from dffl_env.tables.template import template_instance
from dffl_lab.comparison.holdout import EVOLVED, Judgement, Score, judge, split_history
from dffl_lab.comparison.lead_interval import _costs, half_widths
from dffl_lab.output.terminal_tables import as_text
from dffl_lab.scoring.statistics import Estimate

from ..strategies import plant_instances


def batches(count, times):
    """One machine, which gets the same batch whenever it has long been idle."""
    release = np.repeat(np.arange(count) * 100.0, len(times))
    return Instance.from_arrays(Line([Stage("cut")]), release, np.tile(times, count)[:, None])


def test_the_fit_sees_no_later_order():
    history = template_instance(90)
    scenario, later = split_history(history)
    assert (later.ids, later.calendar, later.line) == (history.ids[60:], history.calendar, history.line)
    assert scenario.history.sample.processing.tolist() == history.processing[:60].tolist()


def test_no_release_is_split():
    assert len(split_history(batches(4, [1, 2, 3, 4, 5]))[1]) == 5
    with pytest.raises(InputError, match="too few to tell"):
        split_history(batches(2, [1, 2]))


def marked(instance, measured):
    flags = np.isin(np.arange(len(instance)), measured)
    return Instance.from_arrays(instance.line, instance.release, instance.processing, measured=flags)


def test_the_split_keeps_who_is_measured():
    # Only the long orders count, and the short one of each pair goes first.
    scenario, later = split_history(marked(batches(300, [9, 1]), range(0, 600, 2)))
    assert later.measured.tolist() == [True, False] * 100
    judgement = judge("PT", scenario, later, "flow")
    assert (judgement.orders, judgement.scores["FIFO"].lead.mean) == (100, -1)
    assert "Another 100 later orders" in " ".join(as_text(judgement.table()).split())


def test_the_split_finds_measured_orders_to_judge_on():
    history = batches(90, [1])
    assert split_history(marked(history, range(10, 40)))[1].measured.tolist() == [True] * 10 + [False] * 50
    assert split_history(marked(history, range(80, 90)))[1].measured.tolist() == [False] * 20 + [True] * 10
    with pytest.raises(InputError, match="no later order is measured"):
        split_history(marked(history, [0, 1]))


def test_the_interval_holds_the_true_lead_on_a_busy_line():
    line, agents = fit_scenario(template_instance(1500)).replace(load=0.97), [Rule("8*ST + PT"), Rule("0")]

    def draw(orders, seed):
        return line.replace(warmup_jobs=0, measured_jobs=orders, trailing_jobs=0).generate(seed, "train")

    runs = [[evaluate(agent, drawn) for agent in agents] for drawn in (draw(200, seed) for seed in range(200))]
    leads = np.array([theirs.objective - ours.objective for ours, theirs in runs])
    widths = [half_widths(agents, runs[seed], fit_scenario(draw(400, 400 + seed)), 1)[1] for seed in range(30)]
    assert np.mean(np.abs(leads[:30] - leads.mean()) <= widths) >= 0.9
    assert np.median(widths) < 4 * leads.std()


@settings(max_examples=25)
@given(plant_instances())
def test_the_orders_parts_add_up_to_the_objective(instance):
    objective = Objective(flow=1, tardiness=2, late=30, setup=4)
    result = evaluate("PT", instance, objective=objective)
    assert _costs(result, objective).mean() == pytest.approx(result.objective)


def test_weights_stay_with_the_later_orders_and_a_maximum_has_an_interval():
    history = template_instance(330)
    scenario, later = split_history(history.take(weight=np.arange(1.0, 331)))
    assert later.weight.tolist() == list(range(221, 331))
    agents = [Rule("8*ST + PT"), Rule("0")]
    results = [evaluate(agent, later, objective="max_flow") for agent in agents]
    assert half_widths(agents, results, scenario, 1)[1] > 0


def test_a_backlog_gives_no_interval():
    history, agents = batches(9, [9, 1]), [Rule("PT"), Rule("0")]
    results = [evaluate(agent, history.take(now=500)) for agent in agents]
    assert np.isnan(half_widths(agents, results, fit_scenario(history))).all()


def test_one_later_release_gives_no_interval():
    judgement = judge("PT", *split_history(batches(3, [0.9, 0.1] * 60)))
    assert judgement.to_dict()["agents"]["FIFO"]["difference_to_evolved_ci"] is None


def test_fit_and_the_split_warn_when_the_fit_disagrees(dffl):
    release = np.cumsum(np.repeat([2.0, 0.6, 2.0], 2000))
    season = Instance.from_arrays(Line([Stage("cut")]), release, np.ones((6000, 1)))
    save_instance(season, "season.json")
    outcome = dffl("fit", "season.json", "--json")
    assert outcome.json["check"]["agrees"] is False
    assert outcome.json["check"]["rules"]["FIFO"]["history"] == evaluate("0", season).objective
    assert "warning: the fit disagrees with the history" in outcome.err
    with pytest.warns(InputWarning, match="the fit disagrees"):
        split_history(season)


def test_scores_are_those_of_plain_runs():
    scenario, later = split_history(template_instance(330))
    judgement = judge(Rule("-ST"), scenario, later, "0.3*flow + 0.7*tardiness", 1)
    agents = json.loads(json.dumps(judgement.to_dict(), allow_nan=False))["agents"]
    assert set(agents) == {EVOLVED, "FIFO", "EDD", "SST", "composite", "ATCS"}
    for agent in agents.values():
        assert agent["objective"] == evaluate(agent["formula"], later, 0.3).objective
        assert agent["difference_to_evolved"] == pytest.approx(agent["objective"] - agents[EVOLVED]["objective"])
    assert judgement.verdict.startswith(f"The evolved rule is no better than {next(iter(agents))} on the 110 later")
    assert "The evolved rule is no better" in as_text(judgement.table())


def test_a_tie_is_no_better_and_few_orders_tell_nothing():
    # Without due dates or setups, ATCS is the shortest processing time first too.
    assert judge("PT", *split_history(batches(150, [9, 1]))).outcome == "no better"
    few = judge("PT", *split_history(batches(12, [9, 1])))
    assert few.verdict.startswith("The data are too few to tell: 8 later orders")
    assert few.to_dict()["agents"]["FIFO"]["difference_to_evolved_ci"] is None


@pytest.mark.parametrize(
    ("low", "verdict"),
    [(0.5, "The evolved rule is better: it scores 42.1% lower than FIFO"), (-0.5, "The data are too few to tell")],
)
def test_a_lead_counts_only_if_it_is_clear_against_every_rival(low, verdict):
    shortest, first = (evaluate(formula, batches(1, [9, 1.0]), 1) for formula in ("PT", "0"))
    scores = {
        EVOLVED: Score("PT", shortest, Estimate(0, 0, 0)),
        "FIFO": Score("0", first, Estimate(4, 3, 5)),
        "EDD": Score("DD", first, Estimate(5, low, 9)),
    }
    assert Judgement(scores, 500).verdict.startswith(verdict)


def test_fit_reports_loads_and_compare_takes_its_file(dffl):
    save_instance(batches(10, [30, 10]), "line")
    outcome = dffl("fit", "line", "--out", "line.toml", "--json")
    assert outcome.json["stages"]["cut"]["load"] == pytest.approx(0.4)
    assert outcome.json["check"]["agrees"] is True
    assert "20 orders are few" in outcome.err
    assert "The bottleneck is cut" in dffl("fit", "line").out
    compared = dffl("compare", "--scenario", "line.toml", "--agent", "SPT", "--replications", 2, "--json")
    assert compared.json["agents"]["SPT"]["mean_flow_time"] == 25
    assert dffl("fit", "line", "--out", "line.toml").refused("already exists")
    assert dffl("fit", "line", "--out", "line.xlsx").refused(".toml")


@pytest.mark.parametrize("command", [["fit"], ["run"], ["compare", "--agent", "SST", "--instance"]], ids=str)
def test_commands_take_the_reading_options_and_print_warnings(dffl, tmp_path, command):
    (tmp_path / "stages.csv").write_text("stage;machines\ncut;1")
    (tmp_path / "orders.csv").write_text("id;release;cut\nA;01.02.2026;1,200\nB;02.02.2026;1")
    assert dffl(*command, ".").refused("2 faults", "--decimal", "--dates")
    outcome = dffl(*command, ".", "--decimal", "comma", "--dates", "day-first", "--time-unit", "hours", "--json")
    assert outcome.json
    assert "warning: orders.csv: there is no column 'due'" in outcome.err
