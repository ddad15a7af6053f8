"""On a plant and in a shop, an agent scores the same however it is run."""

from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings

from dffl_env import Objective, check_schedule, evaluate
from dffl_env.rules.testbed import Testbed
from dffl_lab import make_agent
from dffl_lab.loading.registry import shipped_agents
from tests.env.envs.playing import assert_same, play_agent
from tests.strategies import objectives, shop_instance, shop_instances, short, transit_instance


def assert_every_way_agrees(agent, instance, objective):
    by_act = SimpleNamespace(act=agent.act, reset=getattr(agent, "reset", lambda context: None))
    by_act.holds = holds = getattr(agent, "holds", False)
    result = evaluate(agent, instance, objective=objective, replication=0)
    assert check_schedule(instance, result.schedule).violations == ()
    assert evaluate(by_act, instance, objective=objective, replication=0).schedule == result.schedule
    arguments = {"instance": instance, "objective": objective, "holds": holds, "max_candidates": 3 * len(instance)}
    assert (
        play_agent(gym.make("DFFL-v0", disable_env_checker=True, **arguments), agent)["objective"] == result.objective
    )


@pytest.mark.parametrize("name", ["HWICH", "evolved-short", "ppo-imitate", "ppo-select", "lookahead"])
def test_compiled_by_its_act_and_in_the_env(name):
    agent = make_agent(name)

    @settings(max_examples=15)
    @given(shop_instances(max_jobs=10), objectives)
    def agree(instance, objective):
        assert_every_way_agrees(agent, instance, objective)

    agree()


def test_every_shipped_agent_plays_shops():
    for seed, (_, make, _) in enumerate(shipped_agents()):
        for instance in (shop_instance(seed), transit_instance(seed)):
            assert_every_way_agrees(make(), instance, "flow + tardiness")


@settings(max_examples=40)
@given(shop_instances(), objectives)
def test_in_a_testbed_that_reuses_its_state(instance, objective):
    formulas = ["-PT", "TTE + NLOAD", "OREADY - WAIT", "GAP - NWORK", "-PT"]
    scores = Testbed([instance], Objective.parse(objective), workers=1).objectives(formulas)
    assert scores[:, 0].tolist() == [evaluate(each, instance, objective=objective).objective for each in formulas]


@pytest.mark.parametrize("name", ["plant-all", "jobshop-missing-u95"])
def test_in_the_vector_env_whose_lines_each_draw_their_own_instance(name):
    arguments = {"scenario": short(name, jobs=3), "objective": "late + setup + max_flow", "holds": True}
    native, plain = (gym.make_vec("DFFL-v0", 3, mode, **arguments) for mode in ("vector_entry_point", "sync"))
    assert_same(native.reset(seed=5)[0], plain.reset(seed=5)[0])
    draw, episodes = np.random.default_rng(0), 0
    while episodes < 8:
        actions = draw.choice([0, 1, native.single_action_space.n - 1], 3)
        assert_same((step := native.step(actions))[:4], plain.step(actions)[:4])
        episodes += step[2].sum()
