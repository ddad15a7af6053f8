"""With NUMBA_DISABLE_JIT=1, which people set to debug, the kernel runs in plain Python and gives the same results."""

import json
import os
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np

from baselines import solve
from dffl_env import Scenario, evaluate
from dffl_env.kernel.compiling import lanes
from dffl_env.kernel.compiling.jit import compiled
from dffl_lab import make_agent
from tests.strategies import shop_instance

AGENTS = ("SST", "ATCS-HOLD", "HWICH", "RANDOM", "evolved", "ppo", "ppo-imitate", "ppo-select", "lookahead")
FORMULA = "max(8*ST, WINQ) + PT/abs(SLACK) - if(TTC - 9, sqrt(WAIT), exp(-OREADY))/(NIQ - 1)"


@compiled
def every_operation(rows):
    lanes.add(rows, 2, 0, 1)
    lanes.subtract(rows, 3, 0, 1)
    lanes.multiply(rows, 4, 0, 1)
    lanes.divide(rows, 5, 0, 1)
    lanes.minimum(rows, 6, 0, 1)
    lanes.maximum(rows, 7, 0, 1)
    lanes.absolute(rows, 8, 0, 1)
    lanes.negate(rows, 9, 0, 1)


def results():
    rows = np.zeros((10, 8))
    rows[:2] = [[np.nan, 1, 0, -0.0, -3, np.inf, 0.1, -2], [1, np.nan, -0.0, 0, 0, np.inf, 0.3, 7]]
    every_operation(rows)
    scenario = Scenario(stages=2, machines=2, warmup_jobs=0, measured_jobs=8, trailing_jobs=0)
    instances = scenario.generate(1), shop_instance(seed=5, max_jobs=8)
    scores = [evaluate(make_agent(agent), each).objective for agent in (*AGENTS, FORMULA) for each in instances]
    envs, rewards = gym.make_vec("DFFL-v1", 2, scenario=scenario), []
    envs.reset(seed=0)
    for step in range(20):
        observations, reward, *_ = envs.step(np.array([step % 2, 0]))
        rewards += [*reward.tolist(), float(observations["candidates"].sum())]
    plan = solve(instances[0], solver="search", steps=300, workers=1)
    return [repr(rows.tolist()), scores, rewards, plan.objective]


def test_every_agent_and_env_gives_the_same_results():
    source = "import json; from tests.env.kernel.test_interpreted import results; print(json.dumps(results()))"
    command, variables = [sys.executable, "-W", "error::RuntimeWarning", "-c", source], {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        command, env=os.environ | variables, cwd=Path(__file__).parents[3], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == results()
