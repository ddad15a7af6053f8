"""Compiled code checks no index, so an overrun would go unseen. With NUMBA_BOUNDSCHECK=1 it raises an error."""

import os
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest

from dffl_env import Decision
from dffl_env.simulation.run import Simulation
from dffl_lab import make_agent
from tests.env.envs.playing import rest_of_episode
from tests.env.plant.test_every_route import assert_every_way_agrees
from tests.env.plant.test_live_dispatch import assert_live_agrees
from tests.strategies import shop_instance, transit_instance

AGENTS = ("HEMDDCH", "ATCS-HOLD", "NWORK - GAP", "evolved", "ppo", "lookahead")


def play_shops():
    shops = [*(shop_instance(seed, max_jobs=20) for seed in range(30)), *map(transit_instance, range(4))]
    for number, shop in enumerate(shops):
        for agent in map(make_agent, AGENTS):
            assert_every_way_agrees(agent, shop, ("flow + setup", "tardiness", "makespan")[number % 3])
            if "running jobs" not in shop.features and number % 3 == 0:
                assert_live_agrees(agent, agent, shop)
        env = gym.make("DFFL-v1", instance=shop, max_candidates=3)
        env.reset(seed=0)
        rest_of_episode(env)
        lines = gym.make_vec("DFFL-v1", 2, instance=shop)
        lines.reset(seed=0)
        for step in range(60):
            lines.step([step % 3, 0])


def list_pairs_without_room_for_jobs_in_transit():
    simulation = Simulation(transit_instance(seed=0), holds=True)
    simulation.sim = simulation.sim._replace(inbound=simulation.sim.inbound[: len(simulation.sim.machines) + 1])
    while simulation.proceed(0 if simulation.candidates else -1):
        assert len(Decision(simulation).pairs)


@pytest.mark.slow
def test_no_agent_or_env_reads_or_writes_past_an_array(cache):
    """The first run compiles everything anew, which takes minutes."""
    variables = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(cache.mkdir("bounds-checked"))}

    def run(function):
        command = [sys.executable, "-c", f"from {__name__} import *; {function.__name__}()"]
        root = Path(__file__).parents[3]
        return subprocess.run(command, env=os.environ | variables, cwd=root, capture_output=True, text=True)

    done = run(play_shops)
    assert done.returncode == 0, done.stderr
    assert "IndexError" in run(list_pairs_without_room_for_jobs_in_transit).stderr
