"""What an agent can learn in advance, the luck that it gets, and the warning about favouring the measured jobs."""

import copy
import dataclasses
import math

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from dffl_env import Instance, Job, Scenario, Stage, evaluate, fit_scenario
from dffl_env.live import Dispatcher
from dffl_lab import compare, make_agent
from dffl_lab.scoring.statistics import holm
from dffl_lab.scoring.window_check import overtaking_lead

from ..strategies import short

SPLITS = ("train", "validation", "test")
SCENARIOS = {"named": short("steady-families"), "fitted": fit_scenario(short(jobs=100).generate(0))}


class Listener:
    def reset(self, context):
        self.context = context

    def act(self, decision):
        return 0


def context_by(route, scenario):
    agent, instance = Listener(), scenario.generate(1)
    if route == "evaluate":
        evaluate(agent, instance)
    elif route == "live":
        Dispatcher(agent, instance)
    elif route == "live, given the scenario":
        Dispatcher(agent, instance, scenario=scenario)
    else:
        env = gym.make("DFFLRuleSelect-v0", scenario=scenario, agents=[agent])
        env.reset(seed=1)
        return env.unwrapped.context if route == "env" else env.unwrapped.agents[0].context
    return agent.context


@pytest.mark.parametrize("route", ["evaluate", "live", "live, given the scenario", "env", "a selected agent"])
@pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)
def test_the_contexts_scenario_draws_no_scored_jobs_and_hides_the_window(route, scenario):
    told = context_by(route, scenario).scenario
    scored = {tuple(scenario.generate(1, split).processing[:20].ravel()) for split in SPLITS}
    derived = (told, told.replace(warmup_jobs=5), dataclasses.replace(told), Scenario.from_dict(told.to_dict()))
    for each in (*derived, copy.deepcopy(told), told.generate(0).scenario):
        assert not scored & {tuple(each.generate(1, split).processing[:20].ravel()) for split in SPLITS}
    moved = scenario.replace(warmup_jobs=7, measured_jobs=11, trailing_jobs=13, start_time=500)
    assert context_by(route, moved).scenario == told
    assert (told.loads(), told.named_line) == (scenario.loads(), scenario.named_line)


class CoinToss:
    """SST or FIFO for a whole run."""

    def reset(self, context):
        self.heads = context.rng.random() < 0.5

    def act(self, decision):
        return int(decision["ST"].argmin()) if self.heads else 0


def test_each_replication_has_its_own_luck_by_every_route():
    line = short().replace(trailing_jobs=300)
    comparison = compare([CoinToss, "SST", "FIFO"], line, replications=30, seed=10)
    tossed, sst, fifo = map(comparison.values, ("CoinToss", "SST", "FIFO"))
    assert 8 <= np.count_nonzero(tossed == sst) == 30 - np.count_nonzero(tossed == fifo) <= 22

    later = compare([CoinToss], line, replications=10, seed=30).values("CoinToss")
    assert later.tolist() == tossed[20:].tolist()
    assert [evaluate(CoinToss(), line.generate(s), replication=s).objective for s in range(30, 40)] == later.tolist()
    env = gym.make("DFFLRuleSelect-v0", scenario=short(), agents=[CoinToss()])
    for seed in range(10, 40):
        env.reset(seed=seed)
        assert env.unwrapped.agents[0].heads == (tossed == sst)[seed - 10]


def test_episodes_of_one_instance_have_their_own_luck_and_show_no_seed():
    env, draws = gym.make("DFFL-v0", instance=short().generate(0)), set()
    for seed in (123, None, None, 124):
        env.reset(seed=seed)
        assert env.unwrapped.context.rng.bit_generator.seed_seq.entropy > 2**32
        draws.add(env.unwrapped.context.rng.random())
    assert len(draws) == 4


def test_random_plays_one_instance_differently_in_each_replication():
    instance = short().generate(0)
    assert len({evaluate(make_agent("RANDOM"), instance, replication=each).objective for each in range(5)}) == 5


class CountsArrivals:
    def act(self, decision):
        is_measured = (decision.jobs >= 200) & (decision.jobs < 350)
        return int((8 * decision["ST"] + decision["PT"] - 1e6 * is_measured).argmin())


def test_compare_warns_of_an_agent_that_counts_arrivals_and_of_no_other():
    line = Scenario.named("steady-u95-s20").replace(warmup_jobs=200, measured_jobs=150)
    comparison = compare([CountsArrivals, "8*ST + PT", "SST", "SPT", "EDD", "evolved"], line, replications=20)
    [warning] = [each for each in comparison.warnings if "just before and after" in each]
    assert "by CountsArrivals." in warning
    agents = comparison.to_dict()["agents"]
    assert [name for name in agents if agents[name]["favours_measured_jobs"]] == ["CountsArrivals"]


def test_the_command_warns_of_a_rule_that_reads_the_clock_and_not_of_rules_that_starve_jobs(dffl):
    trick = "ST + max(0, abs(RD - 12250) - 2900)"
    agents = [word for agent in (trick, "SST", "EDD") for word in ("--agent", agent)]
    said = dffl("compare", "--scenario", "paper-a10-s20", "--replications", 3, *agents).err
    assert f"flatters the score, by {trick}. " in said


def test_the_time_of_week_is_not_taken_for_favouring():
    comparison = compare(["SST", "SPT", "EDD"], "plant-shifts", replications=20)
    assert not any(agent["favours_measured_jobs"] for agent in comparison.to_dict()["agents"].values())


def test_the_lead_by_hand():
    """The job at 0 runs until 10. Then the two measured jobs pass the second job, and the last two pass nobody."""
    times, measured = [10, 9, 1, 2, 3, 4], [False, False, True, True, False, False]
    jobs = [Job(f"j{i}", {"cut": times[i]}, release=i, measured=measured[i]) for i in range(6)]
    lead = overtaking_lead(evaluate("PT", Instance([Stage("cut")], jobs)))
    assert lead == pytest.approx(math.log((2 + 5) / (2 + 5)) - math.log((0 + 5) / (4 + 5)))


def test_a_comparison_corrects_its_stars_over_all_pairs():
    comparison = compare(["SST", "SSPT", "SPT", "EDD"], short(), replications=6)
    values = [comparison.values(agent) for agent in comparison.ranking]
    raw = [stats.ttest_rel(values[a], values[b]).pvalue for a in range(4) for b in range(a + 1, 4)]
    printed = [agent["p_holm"] for agent in comparison.to_dict()["agents"].values()]
    assert printed == pytest.approx([None, *holm(raw)[:3]])
