"""`DFFL-v0`"""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines import heuristic
from baselines.catalogue import AGENTS
from dffl_env import InputError, Instance, Job, Rule, Stage, evaluate
from dffl_env.kernel.priorities.terminals import Kind, Terminal
from tests.env.envs.playing import assert_same, play_agent
from tests.strategies import crowded_instance, formulas, instances, short

THREE_JOBS = Instance([Stage("cut")], [Job(name, {"cut": time}) for name, time in (("A", 3), ("B", 1), ("C", 2))])


def assert_scores_as_in_the_kernel(agent, instance, skip_forced):
    settings = {"max_candidates": 400, "skip_forced": skip_forced, "holds": getattr(agent, "holds", False)}
    env = gym.make("DFFL-v0", instance=instance, **settings, disable_env_checker=True)
    expected = evaluate(agent, instance, replication=0)
    assert play_agent(env, agent)["objective"] == expected.objective
    assert env.unwrapped.result == expected
    assert env.unwrapped.result.schedule == expected.schedule


@given(instances(), formulas, st.booleans())
def test_a_formula_scores_as_in_the_kernel(instance, formula, skip_forced):
    assert_scores_as_in_the_kernel(Rule(formula), instance, skip_forced)


@pytest.mark.parametrize("name", AGENTS)
def test_a_heuristic_scores_as_in_the_kernel(name):
    assert_scores_as_in_the_kernel(heuristic(name), crowded_instance(seed=5), skip_forced=False)
    assert_scores_as_in_the_kernel(heuristic(name), short("paper-a10-s40", 15).generate(1), skip_forced=True)


@pytest.mark.parametrize("name", AGENTS)
def test_every_heuristic_can_play_a_shortlist(name):
    env = gym.make("DFFL-v0", instance=crowded_instance(seed=5, jobs=30), max_candidates=3, strict=True)
    assert play_agent(env, heuristic(name))["objective"] > 0


def test_forced_decisions_are_skipped_except_the_first():
    def candidates_by_step(instance, **arguments):
        env, counts, done = gym.make("DFFL-v0", instance=instance, **arguments), [], False
        observation, _ = env.reset()
        while not done:
            counts.append(observation["action_mask"].sum())
            observation, _, done, _, _ = env.step(0)
        return counts

    assert candidates_by_step(THREE_JOBS) == [3, 2]
    assert candidates_by_step(THREE_JOBS, skip_forced=False) == [3, 2, 1]
    assert candidates_by_step(Instance([Stage("a"), Stage("b")], [Job("A", {"a": 1, "b": 1})])) == [1]


def test_features_are_scaled_terminals_padded_with_zeros():
    relative = [t for t in Terminal if t.kind is not Kind.ABSOLUTE and t.name not in ("GAP", "LAG", "TTS")]
    shared = [terminal for terminal in relative if terminal >= Terminal.NIQ]
    names = {"features": [t.name for t in relative], "shop_features": [t.name for t in shared]}
    env = gym.make("DFFL-v0", instance=crowded_instance(seed=3, jobs=40), max_candidates=9, **names)
    observation, _ = env.reset()
    while len(decision := env.unwrapped.decision):
        units = {t: t.size * (decision["MPT"] if t.kind is Kind.DURATION else 1) for t in relative}
        rows, count = np.clip([decision[t.name] / units[t] for t in relative], -10, 10).T, len(decision)
        np.testing.assert_allclose(observation["candidates"], np.pad(rows, ((0, 9 - count), (0, 0))), rtol=1e-6)
        np.testing.assert_allclose(observation["shop"], rows[0, -len(shared) :], rtol=1e-6)
        assert observation["action_mask"].tolist() == env.unwrapped.action_masks().tolist()
        assert observation["action_mask"].tolist() == [1] * count + [0] * (9 - count)
        observation = env.step(count // 2)[0]
    assert observation["action_mask"].sum() == env.unwrapped.action_masks().sum() == 1


@settings(max_examples=12)
@given(seed=st.integers(0, 99), rows=st.integers(1, 14))
def test_the_shortlist_is_the_documented_one(seed, rows):
    instance = crowded_instance(seed, jobs=30)
    env, whole = (gym.make("DFFL-v0", instance=instance, max_candidates=count) for count in (rows, 200))
    (_, info), _ = env.reset(), whole.reset()
    while len(every := whole.unwrapped.decision):
        setup, place = every["ST"], np.arange(len(every)) // every["IDLE"]
        criteria = [setup, place, setup + every["PT"], every["SLACK"], every["PT"], every["RT"]]
        chosen = []
        for turn in range(min(rows, len(every))):
            chosen.append(next(c for c in np.lexsort((setup, criteria[turn % 6])) if c not in chosen))
        chosen.sort()
        shown = env.unwrapped.decision
        assert_same((shown.jobs, shown.machines), (every.jobs[chosen], every.machines[chosen]))
        assert info["hidden_candidates"] == len(every) - len(chosen)
        info = env.step(len(chosen) - 1)[4]
        whole.step(chosen[-1])
    assert env.unwrapped.result.schedule == whole.unwrapped.result.schedule


def test_a_masked_action_maps_to_a_valid_one_and_says_so():
    env = gym.make("DFFL-v0", instance=THREE_JOBS)
    env.reset()
    assert [env.step(action)[4]["action_was_masked"] for action in (31, 1)] == [True, False]
    assert [operation.job for operation in env.unwrapped.result.schedule] == ["B", "C", "A"]


def test_a_strict_env_refuses_a_masked_action_and_can_go_on():
    env = gym.make("DFFL-v0", instance=THREE_JOBS, strict=True).unwrapped
    env.reset()
    with pytest.raises(InputError, match="action 3 is masked"):
        env.step(3)
    assert env.step(2)[1] == -1.0  # three jobs wait for two units of time, at 0.5 / 3 each


def test_warm_up_earns_nothing_unless_all_jobs_are_charged():
    def first_rewards(reward):
        env = gym.make("DFFL-v0", reward=reward)
        env.reset(seed=0)
        return sum(env.step(0)[1] for _ in range(100))

    assert first_rewards("measured") == 0 > first_rewards("all_jobs")
