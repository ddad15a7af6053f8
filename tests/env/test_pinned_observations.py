"""Saved policies rest on these. If one fails, mend the code or register a new id; never change the figures."""

import gymnasium as gym
import pytest

import dffl_env  # noqa: F401

SHOP_FEATURES = ("NIQ", "WIQ", "IDLE", "MACH", "MST", "STAGE", "WIP", "UPQ", "DOWNQ")


def after_500_steps(env_id):
    env = gym.make(env_id)
    env.reset(seed=1)
    return env.unwrapped, [env.step(0)[0] for _ in range(500)][-1]


def test_dffl_v0():
    env, observation = after_500_steps("DFFL-v0")
    assert env.features == ("PT", "ST", "RT", "SLACK", "WAIT", "ROPS", "WINQ", "OST")
    assert (env.shop_features, env.action_space.n) == (SHOP_FEATURES, 32)
    row = [1.2745, 0.77, 1.3482, 2.2947, 0.3486, 1.5, 1.4254, 0.457]
    shop = [0.75, 0.7233, 0.5, 1.0, 0.8385, 0.375, 0.6875, 0.25, 0.625]
    assert [*observation["candidates"][1], *observation["shop"]] == pytest.approx(row + shop, abs=1e-4)


def test_dffl_rule_select_v0():
    env, observation = after_500_steps("DFFLRuleSelect-v0")
    assert env.features == ("PT", "ST", "RT", "SLACK", "WINQ")
    assert (env.shop_features, env.action_space.n) == (SHOP_FEATURES, 8)
    shop = [0.25, 0.1478, 1.0, 1.0, 0.884, 0.75, 0.6094, 0.5625, 0.0]
    summaries = [*[0.5911] * 3, 0.6612, 0.9517, 1.2422, *[0.5797] * 3, *[0.6252] * 3, *[0.0] * 3]
    assert observation.tolist() == pytest.approx(shop + summaries, abs=1e-4)
