"""The groups of runs that PPO learns from, and their advantages."""

from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("sb3_contrib")

import torch

from agents import Settings
from agents.training.learners.ppo import PPOLearner
from agents.training.rollouts.critic import _RECENT, Critic, _recent
from agents.training.rollouts.groups import _fair_age, joined
from dffl_env import Scenario, evaluate

from .rl_lines import ONE_MACHINE, SMALL

CHANGEOVERS = Scenario.named("plant-changeovers").replace(stages=3, warmup_jobs=0, measured_jobs=800, trailing_jobs=50)
STATIC = SMALL.replace(all_at_start=True, warmup_jobs=0, measured_jobs=30, objective="flow")


def learner_with(scenario, spread=0.0, **row_out):
    """Its network is random, or else linear in the features that are named."""
    learner = PPOLearner(Settings(scenario=scenario, steps=1), 1)
    learner.prepare()
    torch.manual_seed(1)
    for parameter in learner.network.parameters():
        torch.nn.init.normal_(parameter, std=spread)
    for name, weight in row_out.items():
        learner.network.row_out.data[learner.settings.features.index(name)] = weight
    return learner


def test_a_policy_without_doubts_pays_what_it_scores_and_has_no_advantage():
    learner = learner_with(STATIC, PT=-1e7, GAP=-1e9, LAG=-1e9)
    costs = []
    for seed in range(2):
        group = learner._player()(seed)
        assert group.ends
        assert not Critic(learner.settings).compared(group).changes.any()
        costs.append(group.runs[0].ticks.costs[-1])
    scores = [evaluate(learner.policy(), STATIC.generate(seed, "train")).objective for seed in range(2)]
    assert costs[0] / costs[1] == pytest.approx(scores[0] / scores[1])


def test_rivals_are_taken_with_their_chances_and_the_learner_knows_those():
    learner = learner_with(CHANGEOVERS, 0.2, ST=-3)
    trace = joined(run.trace for run in learner._player()(0).runs)
    leads, seen = trace.steps["lead"], [*map(torch.as_tensor, (trace.rows, trace.shop, trace.means))]
    for part in (leads < 1, leads >= 1):
        expected = float((1 / (1 + np.exp(leads[part]))).sum())
        assert 100 < expected == pytest.approx(trace.steps["took_rival"][part].sum(), abs=4 * expected**0.5)
    for _ in range(2):  # whitening changes no score
        assert learner.network.leads(*seen).detach().numpy() == pytest.approx(leads, abs=1e-3)
        learner.network.whiten(seen[0])


def test_at_the_start_a_runs_advantage_is_how_much_less_it_costs_than_the_others():
    learner = learner_with(STATIC, 0.2)
    group, critic = learner._player()(0), Critic(Settings(scenario=STATIC, trace_time=1e4))
    comparison = critic.compared(group)
    critic.learn_from([comparison])
    firsts = np.cumsum([0, *(len(run.trace.steps) for run in group.runs[:-1])])
    costs = np.array([run.ticks.costs[-1] for run in group.runs])
    assert np.corrcoef(critic.advantages(comparison)[firsts], costs)[0, 1] < -0.999


def test_the_critic_sees_only_the_setups_before_a_tick_and_older_ones_fade():
    kept, setups = np.exp(-1 / _RECENT), np.array([[1.0, 0], [0, 0], [2, 5]])
    assert _recent(setups) == pytest.approx(np.array([[0, 0], [1, 0], [kept, 0], [kept**2 + 2, 5]]))


def test_in_a_jam_a_shorter_setup_has_the_advantage():
    learner = learner_with(CHANGEOVERS, RT=1, GAP=-9, LAG=-9)
    critic, gains = Critic(learner.settings), []
    for group in map(learner._player(), range(4)):
        trace, column = joined(run.trace for run in group.runs), learner.settings.features.index("ST")
        surprise = trace.steps["took_rival"] - 1 / (1 + np.exp(trace.steps["lead"]))
        saved = surprise * (trace.rows[:, 0, column] - trace.rows[:, 1, column])
        assert group.jammed
        gains.append(np.corrcoef(saved, critic.advantages(critic.compared(group)))[0, 1])
    assert min(gains) > 0.02


@pytest.mark.parametrize(
    ("completions", "until", "age", "strict_age"),
    [
        ([12, 24, 36, 48], 200, 50, 18),  # a quarter of the run, and the longest flow time
        ([12, 24, 36, 48], 40, 28, 16),  # twice the mean flow time of the three that have left
        ([150, 15, 25, 35], 400, 100, 100),  # SST starves the first job
        ([12, 24, 36, 48], np.inf, np.inf, 18),  # no cost falls after the end of all jobs
        ([12, 24, 36, 48], 10, np.inf, np.inf),
    ],
)
def test_the_age_at_which_a_job_starves(completions, until, age, strict_age):
    usual = SimpleNamespace(progress={"completion": np.array(completions)}, jobs={"release": np.array([0, 10, 20, 30])})
    assert [_fair_age(usual, until, strict) for strict in (False, True)] == [age, strict_age]


@pytest.mark.parametrize("as_function", [False, True])
def test_on_an_overloaded_line_a_policy_learns_not_to_give_up_the_long_jobs(as_function):
    line = ONE_MACHINE.replace(load=1.15, measured_jobs=600, trailing_jobs=600)
    seen = {"features": ["PT", "AGE/100"], "shop_features": ["NIQ"], "holds": False}
    learner = PPOLearner(Settings(scenario=line.generate if as_function else line, steps=60_000, **seen), 1)
    learner.prepare()
    learner.learn(60_000, lambda: None)
    own, fifo, spt = (evaluate(each, line.generate(0)) for each in (learner.policy(), "RD", "PT"))
    assert (own.arrivals_ran_out, spt.arrivals_ran_out) == (False, True)
    assert own.objective < min(fifo.objective, spt.objective)
