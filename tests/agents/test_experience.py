import math

import gymnasium as gym
import numpy as np
import pytest
from agents.training.rollouts.experience import Experience

from agents import Settings
from dffl_env.envs.features import make_view

from .rl_lines import FEATURES, SHOP, SMALL, random_scorer

UNIT = 40


def collected(lines=2, stretch=300, scenario=SMALL, **settings):
    experience = Experience(
        Settings(scenario=scenario, holds=False, **settings), make_view(FEATURES, SHOP, 4), lines, stretch
    )
    experience.restart(10)
    weights = random_scorer().weights
    weights = weights._replace(second_out=0 * weights.second_out)
    experience.collect(weights, np.random.default_rng(0))
    return experience, weights


def row_taken(experience, step):
    return experience.marks["picked"][step["first_row"] :][: step["rows"]].argmax()


def test_the_steps_are_those_of_the_env_on_the_train_split():
    experience, _ = collected(setup_charge=0)
    assert experience.steps["ends_episode"].sum() >= 4
    settings = {"split": "train", "reward": "all_jobs", "features": FEATURES, "shop_features": SHOP}
    env = gym.make("DFFL-v0", scenario=SMALL, max_candidates=4, strict=True, **settings)
    for index, step in enumerate(experience.steps):
        if index % 300 == 0:
            observation, _ = env.reset(seed=10 + index // 300)
        rows = experience.rows[step["first_row"] :][: step["rows"]]
        np.testing.assert_array_equal(rows, observation["candidates"][observation["action_mask"] == 1])
        np.testing.assert_array_equal(experience.shop[index], observation["shop"])
        observation, reward, over, _, _ = env.step(row_taken(experience, step))
        assert (step["reward"], step["ends_episode"]) == (pytest.approx(reward * SMALL.measured_jobs / UNIT), over)
        if over:
            observation, _ = env.reset()


def test_no_line_or_later_episode_replays_an_instance():
    experience, _ = collected()
    steps = experience.steps
    firsts = steps["first_row"][[0, 300, *(np.flatnonzero(steps["ends_episode"][:-1]) + 1)]]
    assert len({experience.rows[first].tobytes() for first in firsts}) == len(firsts) >= 6


def test_choices_follow_the_softmax():
    experience, weights = collected(stretch=3000)
    taken, expected = np.zeros(4), np.zeros(4)
    for step in experience.steps:
        rows = experience.rows[step["first_row"] :][: step["rows"]]
        odds = np.exp(((rows - weights.row_mean) * weights.row_scale) @ weights.row_out, dtype=float)
        chances = odds / odds.sum()
        assert abs(step["log_chance"] - math.log(chances[row_taken(experience, step)])) < 1e-4
        ranks = np.argsort(-chances)
        taken[: len(ranks)] += ranks == row_taken(experience, step)
        expected[: len(ranks)] += chances[ranks]
    assert (abs(taken - expected) < 4 * np.sqrt(expected)).all()


def test_advantages_fade_with_time_and_stop_at_an_end():
    experience, _ = collected(1, 4, horizon=1 / math.log(4), trace_time=1 / math.log(2))
    steps = experience.steps
    steps["elapsed"], steps["reward"], steps["ends_episode"] = [1, 0, 9, 9], [-8, -2, 50, 50], [0, 0, 1, 0]
    # Surprises: -8/2 + 4/4 - 1 = -4, and -2 + 9 - 4 = 3. Their sum, -1, is charged to the first step's time.
    assert experience.advantages(np.array([1.0, 4, 9, 70])) == pytest.approx([-3 + 3 / 4 / 2, 3, 0, 0])


def test_the_critic_sees_the_jobs_to_come_discounted_by_their_release():
    experience, _ = collected(1, 1, horizon=7)
    instance = SMALL.generate(10, "train")
    weights = np.exp((instance.release[0] - instance.release[1:]) / (7 * UNIT))
    coming = experience.table.fields.arrivals[0, 1]
    assert coming[0] == pytest.approx(weights.sum(), rel=1e-5)
    assert coming[-2:] == pytest.approx(weights @ instance.processing[1:] / 2, rel=1e-5)
    assert experience.table.fields.line[0]["jobs"] == 1
