"""How much sooner `compare` scores an agent that is written in Python.

python benchmarks/python_agents.py processes|together [ROUNDS]

`processes` plays 100 runs in this process and with a worker for each core, their start included. `together` plays an
untrained MaskablePPO on 100 runs through `act_many`, and on 2 through `act`. Each prints the medians of interleaved
rounds.
"""

import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

from dffl_env import Decision, Scenario
from dffl_env.common.parallel import worker_count
from dffl_lab import compare

RUNS, SINGLE_RUNS = 100, 2
WARM_UP = Scenario(warmup_jobs=0, measured_jobs=20)


class SetupsFirst:
    def act(self, decision: Decision) -> int:
        return int((8 * decision["ST"] + decision["PT"]).argmin())


def seconds_a_run(agent: Any, runs: int, workers: int | None) -> Callable[[], float]:
    def timed() -> float:
        began = time.perf_counter()
        compare({"agent": agent}, replications=runs, workers=workers)
        return (time.perf_counter() - began) / runs

    compare({"agent": agent}, WARM_UP, replications=2, workers=1)
    return timed


def processes() -> dict[str, Callable[[], float]]:
    return {
        "one core": seconds_a_run(SetupsFirst, RUNS, None),
        "all cores": seconds_a_run(SetupsFirst, RUNS, worker_count(None)),
    }


def together() -> dict[str, Callable[[], float]]:
    import gymnasium as gym
    from sb3_contrib import MaskablePPO

    from agents import SB3Agent

    class OneAtATime(SB3Agent):
        def act(self, decision: Decision) -> int:  # overriding it sets `act_many` aside
            return super().act(decision)

    model = MaskablePPO("MultiInputPolicy", gym.make("DFFL-v0"), seed=0)
    return {
        "act": seconds_a_run(OneAtATime(model), SINGLE_RUNS, 1),
        "act_many": seconds_a_run(SB3Agent(model), RUNS, 1),
    }


if __name__ == "__main__":
    ways = {"processes": processes, "together": together}[sys.argv[1]]()
    rounds = [[timed() for timed in ways.values()] for _ in range(int(sys.argv[2]) if sys.argv[2:] else 3)]
    for place, name in enumerate(ways):
        ratios = [each[0] / each[place] for each in rounds]
        speed = f", {statistics.median(ratios):.2f} times as fast ({min(ratios):.2f} to {max(ratios):.2f})" * (
            place > 0
        )
        print(f"{name}: {statistics.median(each[place] for each in rounds):.3f} s a run{speed}")
