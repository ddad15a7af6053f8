"""Searches under other objectives than `alpha`, and on real plants."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gp
from dffl_env import InputError, Objective, Scenario, evaluate
from dffl_env.model.objective import TERMS
from dffl_env.rules.formula import parse
from dffl_env.rules.plant_terminals import PLANT_TERMINALS, USUAL_TERMINALS
from dffl_lab import compare
from gp.fitness.scoring import Scorer

from .conftest import TINY, tiny

DAYS = {"period": 100, "open": [[10, 70]]}
PLANT = TINY.replace(weight={"choice": [1, 4]}, shifts=DAYS, speed={"uniform": [0.5, 2]}, load=0.8)
BATCH = Scenario(
    stages=1, machines=1, setup=0, interarrival_mean=1e-6, warmup_jobs=0, measured_jobs=20, trailing_jobs=0
)
SMALL = ("--population", 12, "--generations", 1, "--validation-seeds", 4)


def mean_on(episodes, rule, objective):
    """By `evaluate`, on the scenario's own clock."""
    instances = [each.scenario.replace(start_time=0).generate(each.seed, each.split) for [each] in episodes]
    return np.mean([evaluate(rule, instance, objective=objective).objective for instance in instances])


@pytest.mark.parametrize("objective", [*TERMS, "flow + 100*late + 0.1*makespan"])
def test_fitness_is_the_objective_over_ssts_wherever_the_clock_begins(objective):
    scorer = Scorer(tiny(scenarios=[PLANT], objective=objective), workers=1)
    rounds = scorer.validation_rounds(4)
    assert any(each.offset for [each] in rounds)
    expected = mean_on(rounds, "PT/W", objective) / mean_on(rounds, "ST", objective)
    assert scorer.fitness([parse("PT/W")], rounds)[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "period"),
    [
        ({"shifts": DAYS}, 100),
        ({"shifts": DAYS, "stops": [[20, 30]], "stop_period": 300}, 300),
        ({"shifts": DAYS, "stops": [[20, 30]], "stop_period": 130}, None),
        ({"stops": [[20, 30]]}, None),
    ],
)
def test_the_clock_moves_only_so_that_jobs_meet_the_same_closings(changes, period):
    rounds = Scorer(tiny(scenarios=[TINY.replace(start_time=5, **changes)])).training_rounds(10)
    moves = {each.scenario.start_time - 5 for [each] in rounds}
    if period:
        assert len(moves) > 1
        assert [move / period for move in moves] == pytest.approx([round(move / period) for move in moves])
    else:
        assert moves == {0}


def test_a_greatest_value_is_taken_over_as_many_jobs_as_the_scenario_measures():
    [[usual], [greatest]] = (Scorer(tiny(objective=each)).training_rounds(1)[0] for each in ("late", "flow + max_flow"))
    assert usual.scenario.measured_jobs > greatest.scenario.measured_jobs == TINY.measured_jobs


def test_rules_keep_their_order_where_sst_scores_nothing():
    scorer = Scorer(tiny(scenarios=[TINY.replace(due_factor=9, load=0.95)], objective="1e6*max_tardiness"))
    rounds, rules = scorer.validation_rounds(2), ["ST", "-PT", "-SLACK"]
    values = [mean_on(rounds, rule, "max_tardiness") for rule in rules]
    fitness = scorer.fitness([parse(rule) for rule in rules], rounds)
    assert values[0] == 0 < min(values[1:])
    assert fitness[0] == 1
    assert fitness.argsort().tolist() == np.argsort(values).tolist()
    assert fitness.max() < 1e6  # where the race stops telling rules apart


@pytest.mark.parametrize(("objective", "is_stopped"), [("flow", True), ("late", False), ("flow + 1e5*late", False)])
def test_a_full_line_ends_a_run_only_if_the_objective_minds(objective, is_stopped):
    scorer = Scorer(tiny(scenarios=["steady-families"], objective=objective))
    assert np.isinf(scorer.fitness([parse("-ST")], scorer.training_rounds(1), give_up=True)[0]) == is_stopped


def test_a_rule_s_length_costs_only_a_share_of_what_it_can_win_of_a_makespan():
    scorer = Scorer(tiny(objective="makespan"))
    rounds = scorer.training_rounds(1)
    expected = mean_on(rounds, "ST", "max_flow") / mean_on(rounds, "ST", "makespan")
    assert scorer.score([], rounds).open_share(scorer.objective) == pytest.approx(expected)


def test_it_finds_weighted_shortest_processing_time_where_that_is_optimal():
    """Smith's rule minimises the weighted flow time of a batch on one machine."""
    line = BATCH.replace(weight={"uniform": [1, 5]})
    best = gp.evolve(tiny(scenarios=[line], objective="flow", terminals=["PT", "W", "AGE"], population=60)).best
    for instance in map(line.generate, range(5)):
        assert evaluate(best, instance, 1).objective == pytest.approx(evaluate("PT/W", instance, 1).objective, rel=1e-3)


@pytest.mark.parametrize(
    ("line", "added"),
    [
        ("steady-families", ""),
        ("plant-changeovers", ""),
        ("plant-breakdowns", ""),
        ("plant-machines", "RELPT ELIG"),
        ("plant-shifts", "W WTTD WSLACK TTC TTE"),
        ("plant-all", " ".join(PLANT_TERMINALS)),
    ],
)
def test_the_default_terminals_follow_the_line(line, added):
    expected = (*USUAL_TERMINALS, *added.split(), "GAP", "LAG", "TTS")
    assert gp.Settings(scenarios=[line]).terminals == expected
    assert replace(gp.Settings(), scenarios=[line], terminals=None).terminals == expected
    assert gp.Settings(scenarios=[line], terminals=USUAL_TERMINALS).terminals == USUAL_TERMINALS


@pytest.mark.parametrize("line", ["plant-machines", "plant-breakdowns", "plant-shifts", "plant-all"])
def test_evolved_plays_a_plant_with_its_general_rule(line):
    short = Scenario.named(line).replace(warmup_jobs=5, measured_jobs=20)
    assert compare(["evolved"], short, replications=1).to_dict()["agents"]["evolved"]["variant"] == "general"


def test_settings_hold_one_objective():
    settings = replace(gp.Settings(), objective="late*100 + flow")
    assert (settings.alpha, settings.minimised) == (None, Objective(flow=1, late=100))
    assert gp.Settings.from_dict(json.loads(json.dumps(settings.to_dict()))) == replace(settings, seed=0)
    assert replace(gp.Settings(alpha=1), alpha=0.25).minimised == Objective(flow=0.25, tardiness=0.75)
    with pytest.raises(InputError, match="not both"):
        gp.Settings(alpha=0.5, objective="flow")


@pytest.mark.parametrize(
    "changes",
    [
        {"alpha": 0.2, "holds": False},
        {"pareto": "flow, tardiness", "holds": False},
        {"objective": "late"},
        {"pareto": ["flow", "setup"]},
        {"start_from": ["if(SLACK, sqrt(PT), log(RT)) + exp(ST)"]},
        {"scenarios": [PLANT]},
    ],
)
def test_a_checkpoint_has_the_newest_version_and_resumes(changes, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("gp.search.outcome.draw_tree", lambda *_, **__: None)
    settings = tiny(**changes, population=8, generations=2, validation_seeds=2, tuning_rounds=0)
    with pytest.raises(KeyboardInterrupt):
        gp.evolve(settings, out=tmp_path, progress=interrupt, workers=1)
    assert json.loads((tmp_path / "checkpoint.json").read_text())["version"] == 4
    assert gp.evolve(out=tmp_path, resume=True, workers=1).best.formula == gp.evolve(settings, workers=1).best.formula


def test_the_command_takes_an_objective_and_resumes_only_with_it(dffl):
    PLANT.save("plant.toml")
    flags = ("evolve", "--scenario", "plant.toml", *SMALL, "--tuning-rounds", 2, "--out", "run")
    assert dffl(*flags, "--objective", "late", "--alpha", 0.5).refused("not both")
    assert dffl(*flags, "--objective", "lait").refused("did you mean 'late'")
    assert dffl(*flags, "--objective", "flow", "+", "late").refused("in quotes")
    assert dffl(*flags, "--objective", "flow + 100*late").code == 0
    assert dffl(*flags, "--resume", "--alpha", 1).refused("objective was 'flow + 100*late' and is now 'flow'")
    assert dffl(*flags, "--resume", "--objective", "late*100+flow").code == 0

    rule = gp.load_rule("run/rule.json")
    assert "100*late" in rule.record["command"]
    rounds = Scorer(gp.Settings.from_dict(rule.record["settings"])).validation_rounds(4)
    results = [evaluate(rule, each.scenario.generate(each.seed, each.split)) for [each] in rounds]
    names = ("mean_flow_time", "mean_tardiness", "flow", "late")
    expected = {name: np.mean([getattr(result, name) for result in results]) for name in names}
    assert rule.record["scores"]["scenarios"]["tiny"] == pytest.approx(expected)


def test_a_front_of_any_two_terms(dffl, tiny_file):
    flags = ("evolve", "--scenario", tiny_file, *SMALL, "--start-from", "ST", "--start-from", "RT", "--out", "run")
    assert dffl(*flags, "--pareto", "flow").refused("two different terms")
    assert dffl(*flags, "--pareto", "flow,flow").refused("two different terms")
    assert dffl(*flags, "--pareto", "flow,stup").refused("did you mean 'setup'")
    rules = dffl(*flags, "--pareto", "max_flow", "setup", "--json").json["rules"]
    points = sorted((s["max_flow"], s["setup"]) for s in (rule["scores"]["scenarios"]["tiny"] for rule in rules))
    setups = [setup for _, setup in points]
    assert len(setups) > 1
    assert setups == sorted(set(setups), reverse=True)
    assert ",max_flow,setup," in Path("run/front.csv").read_text().splitlines()[0]
    assert "--pareto max_flow,setup" in gp.load_rule("run/rule.json").record["command"]
