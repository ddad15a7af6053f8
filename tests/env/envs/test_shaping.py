"""The shaped reward, and the defaults of the `-v1` ids."""

import subprocess
import sys
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dffl_env import HOLD, Instance, Job, Machine, Scenario, Stage
from tests.env.envs.playing import rest_of_episode
from tests.strategies import objectives, shop_instance


@settings(max_examples=40)
@given(seed=st.integers(0, 2**32), objective=objectives, holds=st.booleans())
def test_whatever_the_agent_does_the_return_is_one_falling_line_of_the_objective(seed, objective, holds):
    drawn = shop_instance(seed)
    instance = Instance(
        drawn.stages, [replace(job, measured=True) for job in drawn.jobs], drawn.families, now=drawn.now
    )
    env = gym.make("DFFL-v1", instance=instance, objective=objective, holds=holds, max_candidates=3).unwrapped
    offsets = []
    for actions in range(3):
        env.reset()
        _, rewards, _, _, infos = zip(*rest_of_episode(env, actions), strict=True)
        scale = env._forecast.line["scale"].item()
        offsets.append(sum(rewards) + scale * infos[-1]["objective"])
    assert scale > 0
    assert offsets == pytest.approx([offsets[0]] * 3, abs=1e-8)


def first_rewards(instance, actions, **arguments):
    env = gym.make("DFFL-v1", instance=instance, **arguments)
    return [(env.reset(), env.step(action)[1])[1] for action in actions]


def test_a_better_choice_earns_more_at_once():
    """The true reward of each of these first steps is 0, since the other machine decides at the same instant."""

    def queue(first, second):
        others = [Job(f"later{n}", {"cut": 10}, family="near") for n in range(20)]
        return Instance([Stage("cut", 2, initial_setup=[1, 6])], [first, second, *others], ["near", "far"])

    def job(name, time=10, family="near", **fields):
        return Job(name, {"cut": time}, family=family, **fields)

    cases = [(job("A"), job("B", family="far")), (job("A", 4), job("B", 16)), (job("A", weight=3), job("B"))]
    for better, worse in [*cases, (job("A", due=30), job("B", due=900))]:
        assert first_rewards(queue(better, worse), [0, 2], reward="all_jobs") == [0, 0]
        assert np.diff(first_rewards(queue(better, worse), [0, 2])) < 0


def test_holding_does_not_put_off_the_charge_for_a_changeover():
    line = [Stage("cut", [Machine(name, set_up_for="red") for name in "ab"], [[0, 40], [40, 0]])]
    jobs = [Job("A", {"cut": 30}, family="red"), Job("B", {"cut": 30}, release=1, family="blue")]
    later = [Job(f"later{n}", {"cut": 30}, release=500 + 50 * n, family="red") for n in range(50)]
    env = gym.make("DFFL-v1", instance=Instance(line, jobs + later, ["red", "blue"]))
    env.reset()
    until_b_arrives, starting_b = env.step(0)[1], env.step(0)[1]
    assert until_b_arrives < -4 * abs(starting_b)


def test_holding_is_charged_at_once_for_the_time_that_a_machine_stands_idle():
    env, early = gym.make("DFFL-v1").unwrapped, []
    for holds in (False, True):
        env.reset(seed=0)
        rewards = [env.step(HOLD if holds and n % 3 == 0 and env.decision.can_hold else 0)[1] for n in range(400)]
        early.append(sum(rewards))
    assert early[1] < early[0] - 5


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario.named("steady-u95-s20"),
        Scenario.named("plant-shifts"),
        Scenario(processing={"uniform": [20_000, 60_000]}, setup={"uniform": [4_000, 12_000]}),
    ],
    ids=["default", "nights and weekends", "another unit"],
)
def test_rewards_are_centred_and_small_from_the_first_step(scenario):
    env = gym.make("DFFLRuleSelect-v1", scenario=scenario, agents=["ST"]).unwrapped
    env.reset(seed=1)
    rewards = np.array([env.step(0)[1] for _ in range(4000)])
    assert (rewards != 0).all()
    assert abs(rewards.mean()) < 0.15
    assert 0.03 < rewards.std() < 0.3
    assert abs(rewards).max() < 2.5


def test_the_v0_ids_are_not_called_outdated():
    script = "import gymnasium, dffl_env; gymnasium.make('DFFL-v0'); gymnasium.make('DFFLRuleSelect-v0')"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr == ""
