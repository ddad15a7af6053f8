"""Tuning each ATCS and COVERT."""

import json

import numpy as np
import pytest

from baselines import atcs, heuristic, tune, tune_atcs
from baselines.heuristics.apparent_cost import shipped_parameters
from baselines.tuning import Grid, grid_search
from dffl_env import InputError, Objective, Scenario, evaluate

from ..strategies import short

SMALL = Scenario(stages=2, machines=2, warmup_jobs=20, measured_jobs=40)


def test_the_search_follows_the_objective():
    """A short look-ahead for slack serves due dates, and a long one makes ATCS prefer short jobs."""
    line = Scenario(stages=1, machines=1, setup=0, load=0.9, warmup_jobs=0, measured_jobs=200, trailing_jobs=0)
    grid = Grid({"k1": [0.1, 100], "k2": [1]}, {"k1": [1], "k2": [1]}, seeds=(5, 1, 1))
    tuned = [grid_search("ATCS", [line], Objective.parse(term), grid, 1) for term in ("max_tardiness", "flow")]
    assert tuned == [{"k1": 0.1, "k2": 1}, {"k1": 100, "k2": 1}]


def test_for_tardiness_it_matches_parameters_that_were_chosen_by_hand():
    instances = [Scenario.named("steady-u95-s20").generate(seed) for seed in range(40)]
    tuned, by_hand, shipped = (
        np.mean([evaluate(agent, each, objective="tardiness").objective for each in instances])
        for agent in (tune("ATCS", objective="tardiness"), atcs(2, 0.1), heuristic("ATCS"))
    )
    assert tuned < 1.05 * by_hand < 0.6 * shipped


@pytest.mark.parametrize("rule", ["atcs", "WATCS", "ATCS-HOLD", "COVERT"])
def test_it_repeats_exactly_and_plays_only_the_train_split(rule, monkeypatch):
    splits, generate = set(), Scenario.generate
    monkeypatch.setattr(
        Scenario, "generate", lambda self, seed, split: splits.add(split) or generate(self, seed, split)
    )
    first, second = (tune(rule, SMALL, objective="flow + 50*late", workers=workers) for workers in (1, 3))
    assert (first.parameters, first.formula, splits) == (second.parameters, second.formula, {"train"})
    assert (first.name, first.holds) == (rule.upper(), rule == "ATCS-HOLD")


def test_a_very_long_run_is_shortened(monkeypatch):
    sizes, generate = [], Scenario.generate
    monkeypatch.setattr(Scenario, "generate", lambda self, *seed: sizes.append(self.job_count) or generate(self, *seed))
    monkeypatch.setattr("baselines.tuning._MOST_JOBS", 60)
    tune("COVERT", SMALL.replace(warmup_jobs=200_000, measured_jobs=400_000))
    assert max(sizes) < 130


def test_slack_is_in_working_time_on_a_line_with_shifts():
    assert {"W", "WSLACK"} <= set(tune("WATCS", short("plant-shifts", jobs=3).replace(stages=1)).terminals)


def test_a_rule_without_parameters_is_refused():
    with pytest.raises(InputError, match="unknown rule 'FIFO'"):
        tune("FIFO", SMALL)


@pytest.mark.parametrize("rule", ["ATCS", "WATCS", "ATCS-HOLD", "COVERT"])
def test_a_lines_own_variant_plays_only_the_objective_that_it_was_made_for(rule):
    agent = heuristic(rule)
    for objective, variant in ((None, "plant-all"), ("tardiness", "general"), (None, "plant-all")):
        evaluate(agent, short("plant-all", jobs=2).generate(), objective=objective)
        assert agent.variant == variant


def test_the_command_gives_a_shipped_variant_again_and_keeps_the_others(monkeypatch, tmp_path):
    monkeypatch.setattr(tune_atcs, "tuning_file", lambda rule: tmp_path / rule)
    tune_atcs.main(["--rule", "covert", "--scenario", "steady-u85-s20"])
    assert [path.name for path in tmp_path.iterdir()] == ["COVERT"]
    assert json.loads((tmp_path / "COVERT").read_bytes())["parameters"] == shipped_parameters("COVERT")
