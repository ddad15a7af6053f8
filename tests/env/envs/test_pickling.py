"""Pickle's protocol 5, which Ray and Dask use, hands arrays back in buffers that are shared, and often read-only."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

from dffl_env import evaluate
from dffl_lab import make_agent
from tests.strategies import short

LINE = short("plant-all", jobs=8)
ENVS = {
    "rows": lambda: gym.make("DFFL-v1", scenario=LINE, features=["ST", "ST/PT"], max_candidates=2),
    "rules": lambda: gym.make("DFFLRuleSelect-v1", scenario=LINE),
    "vector": lambda: gym.make_vec("DFFL-v1", 2, scenario=LINE, max_candidates=2, max_episode_steps=25),
}


def sent(value, read_only):
    buffers = []
    data = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return data, [bytes(each) if read_only else each for each in buffers]


def trajectory(env):
    actions = (np.full(env.action_space.shape, step % 2) for step in range(40))
    return [repr(env.step(action)[:2]) for action in actions]


@pytest.mark.parametrize("read_only", [True, False])
@pytest.mark.parametrize("kind", ENVS)
def test_copies_of_an_env_move_alone(kind, read_only):
    env = ENVS[kind]()
    env.reset(seed=1)
    data, buffers = sent(env, read_only)
    before = [bytes(bytearray(each)) for each in buffers]
    first, second = (pickle.loads(data, buffers=buffers) for _ in range(2))
    played = trajectory(first), trajectory(second)
    assert [bytes(bytearray(each)) for each in buffers] == before
    assert played == (trajectory(env),) * 2


@pytest.mark.parametrize("name", ["evolved", "ppo", "lookahead", "HSPTCH"])
def test_an_agent_and_an_instance_play_from_read_only_buffers(name):
    agent, instance = make_agent(name), LINE.generate(1)
    expected = evaluate(agent, instance).objective
    data, buffers = sent((agent, instance), read_only=True)
    before = [bytes(bytearray(each)) for each in buffers]
    assert evaluate(*pickle.loads(data, buffers=buffers)).objective == expected
    assert buffers == before
