"""A stage as the solvers see it: groups of equal machines, and what each operation can follow.

An operation goes by its row in the instance's `routes`.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dffl_env import Instance
from dffl_env.model.checker.durations import SetupLookup, steps_of
from dffl_env.model.fields import NOT_RUNNING
from dffl_env.model.line import RandomSetups

DUMMY_JOB = -1
"""The paper's dummy job, which comes before a machine's first operation. Further groups have -2, -3 and so on."""


class MachineGroup(NamedTuple):
    """Machines that are equal in all that matters here, so that a model need not tell them apart."""

    machines: Sequence[int]
    free_from: float
    time: Mapping[int, float]
    """For the operations that these machines can run."""


class Station(NamedTuple):
    """A stage, with only the operations that have yet to start there."""

    groups: Mapping[int, MachineGroup]
    """By their dummy jobs."""
    setups: Mapping[int, Mapping[int, float]]
    """By operation, and then by each operation or dummy that it can directly follow."""

    @property
    def machines(self) -> int:
        return sum(len(group.machines) for group in self.groups.values())

    @property
    def has_changeovers(self) -> bool:
        """Whether a setup depends on what comes before it."""
        return any(len(set(row.values())) > 1 for row in self.setups.values())

    def times(self, operation: int) -> dict[int, float]:
        """Its processing time on each group that can run it."""
        return {dummy: group.time[operation] for dummy, group in self.groups.items() if operation in group.time}

    def least_setup(self, operation: int) -> float:
        return min(self.setups[operation].values())

    def least_time(self, operation: int) -> float:
        """With its setup."""
        return self.least_setup(operation) + min(self.times(operation).values())

    def longest_time(self, operation: int) -> float:
        """With its setup."""
        return max(self.setups[operation].values()) + max(self.times(operation).values())


def running_operations(instance: Instance) -> dict[tuple[int, int], int]:
    """By stage and machine, those that are already under way."""
    jobs = np.flatnonzero(instance.running_on != NOT_RUNNING).tolist()
    firsts = {job: instance.operations_of(job)[0] for job in jobs}
    return {(instance.routes.stage.item(row), instance.running_on.item(job)): row for job, row in firsts.items()}


def stations_of(instance: Instance) -> Iterator[Station]:
    """A solver knows all in advance, so the times are the actual ones."""
    lookup, routes, running = SetupLookup(instance), instance.routes, running_operations(instance)
    steps = [step for job in instance.jobs for step in steps_of(job)]
    for index, stage in enumerate(instance.stages):
        rows = routes.at(index)
        is_open = ~np.isin(rows, list(running.values()))
        operations = rows[is_open].tolist()
        times = (instance.times_on_machines(index) * routes.actual[rows, None])[is_open]

        equal: dict[tuple[float, tuple[tuple[int, float, float], ...]], list[int]] = {}
        for place, column in enumerate(times.T.tolist()):
            family = stage.machine_list[place].set_up_for if stage.machine_list else None
            last, free_from = None, -math.inf
            if (under_way := running.get((index, place))) is not None:
                last, free_from = steps[under_way], instance.running_until.item(routes.job[under_way])
            eligible = ((row, time) for row, time in zip(operations, column, strict=True) if time)
            if firsts := tuple((row, time, lookup.between(stage, last, steps[row], family)) for row, time in eligible):
                equal.setdefault((free_from, firsts), []).append(place)

        groups, setups = {}, {row: dict[int, float]() for row in operations}
        for number, ((free_from, firsts), places) in enumerate(equal.items()):
            groups[DUMMY_JOB - number] = MachineGroup(places, free_from, {row: time for row, time, _ in firsts})
            for row, _, changeover in firsts:
                setups[row][DUMMY_JOB - number] = changeover + steps[row].task.setup
        dummies = {row: set(setups[row]) for row in operations}
        for row, other in itertools.permutations(operations, 2):
            if not dummies[row].isdisjoint(dummies[other]):
                setups[row][other] = lookup.between(stage, steps[other], steps[row], None) + steps[row].task.setup
        yield Station(groups, setups)


def relaxed_stations_of(instance: Instance) -> Iterator[Station]:
    """Machines that never close, on each of which an operation has its least time and its least setup."""
    routes, running, families = instance.routes, running_operations(instance), instance.operation_families
    for index, stage in enumerate(instance.stages):
        rows, planned = routes.at(index), instance.times_on_machines(index)
        times = planned.min(axis=1, where=planned > 0, initial=np.inf) * routes.actual[rows]
        setups = _least_changeovers(instance, index, families[rows]) + routes.setup[rows]
        is_open = ~np.isin(rows, list(running.values()))
        operations, times, setups = (each[is_open].tolist() for each in (rows, times, setups))
        yield Station(
            {DUMMY_JOB: MachineGroup(range(stage.machines), -math.inf, dict(zip(operations, times, strict=True)))},
            {row: {DUMMY_JOB: setup} for row, setup in zip(operations, setups, strict=True)},
        )


def _least_changeovers(instance: Instance, index: int, families: np.ndarray) -> np.ndarray | float:
    """For each of the stage's operations, whose families are given."""
    stage = instance.stages[index]
    if isinstance(stage.setup, RandomSetups):  # a job that follows itself needs none
        jobs = instance.routes.job[instance.routes.at(index)]
        return stage.setup.low * (np.diff(jobs.astype(int), prepend=-1) > 0)
    if not stage.setup:
        return 0.0
    table, counts = np.array(stage.setup), np.bincount(families, minlength=len(instance.families))
    can_follow = counts[:, None] > np.eye(len(counts))  # a family follows itself only if it has two operations
    for family in filter(None, (machine.set_up_for for machine in stage.machine_list)):
        can_follow[instance.families.index(family)] = True
    return np.minimum(np.where(can_follow, table, np.inf).min(axis=0), stage.initial_setup or 0.0)[families]
