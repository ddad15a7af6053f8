"""The simulator's peer: an episode of a generated instance under one rule, in SimPy, written for speed.

All that does not depend on the run is worked out beforehand, and is not timed. Generated times are real numbers, so
no two events share an instant, and each can be handled alone.
"""

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import simpy

from dffl_env import Instance, RandomSetups
from dffl_env.kernel_api import uniform

FORMULA = "8*ST + PT + 0.1*RT + 0.02*max(0, SLACK)"


class Visit(NamedTuple):
    """A job at one stage. Jobs count from 1, since 0 stands for a fresh machine."""

    job: int
    time: float
    remaining: float
    due: float
    stage: int
    following: "Visit | None"


class SetupsAfter(dict[int, float]):
    """A row of a stage's setup table. A whole table would take 540 MB, so the first run fills in what it needs."""

    def __init__(self, recipe: RandomSetups, previous: int) -> None:
        self._recipe, self._previous = recipe, previous

    def __missing__(self, job: int) -> float:
        low, high, key = self._recipe.low, self._recipe.high, self._recipe.key
        with np.errstate(over="ignore"):  # the hash wraps around on purpose
            self[job] = low + (high - low) * float(uniform.py_func(key, self._previous << 32 | job))
        return self[job]


class Episode:
    """Plays an instance with random setups under `FORMULA`."""

    def __init__(self, instance: Instance) -> None:
        jobs, self._stages = instance.jobs, instance.stages
        self._setups = [[SetupsAfter(each.setup, job) for job in range(len(jobs) + 1)] for each in self._stages]
        self._arrivals, self._measured = [], {}
        for number, job in enumerate(jobs, start=1):
            times = [job.processing.get(stage.name, 0.0) for stage in reversed(self._stages)]
            visit = None
            for back, (time, remaining) in enumerate(zip(times, accumulate(times), strict=True), start=1):
                if time:
                    visit = Visit(number, time, remaining, job.due, len(times) - back, visit)
            self._arrivals.append((job.release, visit))
            if job.measured:
                self._measured[number] = job.release

    def objective(self) -> float:
        """Half the mean flow time plus half the mean tardiness."""
        env, setups, measured, costs = simpy.Environment(), self._setups, self._measured, []
        all_done = env.event()
        queues: list[list[Visit]] = [[] for _ in self._stages]
        idle = [[0] * stage.machines for stage in self._stages]  # each idle machine as its last job

        def dispatch(stage: int) -> None:
            now, lowest = env.now, float("inf")
            for visit in queues[stage]:
                job, time, remaining, due, _, _ = visit
                own = time + 0.1 * remaining + 0.02 * max(0, due - now - remaining)
                for previous in idle[stage]:
                    setup = setups[stage][previous][job]
                    if (priority := 8 * setup + own) < lowest:
                        lowest, best = priority, (visit, previous, setup)
            visit, previous, setup = best
            queues[stage].remove(visit)
            idle[stage].remove(previous)
            env.timeout(setup + visit.time, visit).callbacks.append(complete)

        def join(visit: Visit) -> None:
            queues[visit.stage].append(visit)
            if idle[visit.stage]:
                dispatch(visit.stage)

        def complete(operation: simpy.Event) -> None:
            job, _, _, due, stage, following = operation.value
            idle[stage].append(job)
            if queues[stage]:
                dispatch(stage)
            if following:
                join(following)
            elif job in measured:
                costs.append(env.now - measured[job] + max(0, env.now - due))
                if len(costs) == len(measured):
                    all_done.succeed()

        def arrive() -> Iterator[simpy.Event]:
            for release, visit in self._arrivals:
                yield env.timeout(max(0, release - env.now))
                join(visit)

        env.process(arrive())
        env.run(all_done)
        return sum(costs) / (2 * len(costs))
