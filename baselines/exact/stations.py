"""A stage as the solvers see it: groups of equal machines, and what each job can follow."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dffl_env import Instance, Stage
from dffl_env.model.checker.durations import SetupLookup, steps_of
from dffl_env.model.fields import NOT_RUNNING
from dffl_env.model.line import RandomSetups

DUMMY_JOB = -1
"""The paper's dummy job, which comes before a machine's first job. Further groups have the dummies -2, -3 and so on."""


class MachineGroup(NamedTuple):
    """Machines that are equal in all that matters here, so that a model need not tell them apart."""

    machines: Sequence[int]
    free_from: float
    time: Mapping[int, float]
    """For the jobs that these machines can run."""


class Station(NamedTuple):
    """A stage, with only the jobs that have yet to start there."""

    groups: Mapping[int, MachineGroup]
    """By their dummy jobs."""
    setups: Mapping[int, Mapping[int, float]]
    """By job, and then by each job or dummy that it can directly follow."""

    @property
    def machines(self) -> int:
        return sum(len(group.machines) for group in self.groups.values())

    def times(self, job: int) -> dict[int, float]:
        """A job's processing time on each group that can run it."""
        return {dummy: group.time[job] for dummy, group in self.groups.items() if job in group.time}

    def least_setup(self, job: int) -> float:
        return min(self.setups[job].values())

    def least_time(self, job: int) -> float:
        """With its setup."""
        return self.least_setup(job) + min(self.times(job).values())

    def longest_time(self, job: int) -> float:
        """With its setup."""
        return max(self.setups[job].values()) + max(self.times(job).values())


def running_jobs(instance: Instance) -> dict[tuple[int, int], int]:
    """By stage and machine, the jobs that are already under way."""
    jobs, stages = np.flatnonzero(instance.running_on != NOT_RUNNING).tolist(), instance.routes.stage
    return {(int(stages[instance.operations_of(job)[0]]), int(instance.running_on[job])): job for job in jobs}


def stations_of(instance: Instance) -> Iterator[Station]:
    """A solver knows all in advance, so the times are the actual ones."""
    lookup, routes, running = SetupLookup(instance), instance.routes, running_jobs(instance)
    all_steps = [step for job in instance.jobs for step in steps_of(job)]
    for index, stage in enumerate(instance.stages):
        under_way, rows = {place: job for (at, place), job in running.items() if at == index}, routes.at(index)
        steps = {routes.job.item(row): all_steps[row] for row in rows.tolist()}
        is_open = ~np.isin(routes.job[rows], list(under_way.values()))
        jobs = routes.job[rows[is_open]].tolist()
        times = (instance.times_on_machines(index) * routes.actual[rows, None])[is_open]

        equal: dict[tuple[float, tuple[tuple[int, float, float], ...]], list[int]] = {}
        for place, column in enumerate(times.T.tolist()):
            family = stage.machine_list[place].set_up_for if stage.machine_list else None
            last = steps[under_way[place]] if place in under_way else None
            free_from = float(instance.running_until[under_way[place]]) if place in under_way else -math.inf
            eligible = ((job, time) for job, time in zip(jobs, column, strict=True) if time)
            if firsts := tuple((job, time, lookup.between(stage, last, steps[job], family)) for job, time in eligible):
                equal.setdefault((free_from, firsts), []).append(place)

        groups, setups = {}, {job: dict[int, float]() for job in jobs}
        for number, ((free_from, firsts), places) in enumerate(equal.items()):
            groups[DUMMY_JOB - number] = MachineGroup(places, free_from, {job: time for job, time, _ in firsts})
            for job, _, changeover in firsts:
                setups[job][DUMMY_JOB - number] = changeover + steps[job].task.setup
        dummies = {job: set(setups[job]) for job in jobs}
        for job in jobs:
            for other in (other for other in jobs if other != job and not dummies[job].isdisjoint(dummies[other])):
                setups[job][other] = lookup.between(stage, steps[other], steps[job], None) + steps[job].task.setup
        yield Station(groups, setups)


def relaxed_stations_of(instance: Instance) -> Iterator[Station]:
    """Machines that never close, on each of which a job has its least time and its least setup."""
    routes, running, families = instance.routes, running_jobs(instance), instance.operation_families
    for index, stage in enumerate(instance.stages):
        rows = routes.at(index)
        is_open = ~np.isin(routes.job[rows], [job for (at, _), job in running.items() if at == index])
        planned = instance.times_on_machines(index)
        times = planned.min(axis=1, where=planned > 0, initial=np.inf) * routes.actual[rows]
        setups = _least_changeovers(instance, stage, families[rows]) + routes.setup[rows]
        jobs, times, setups = (each[is_open].tolist() for each in (routes.job[rows], times, setups))
        yield Station(
            {DUMMY_JOB: MachineGroup(range(stage.machines), -math.inf, dict(zip(jobs, times, strict=True)))},
            {job: {DUMMY_JOB: setup} for job, setup in zip(jobs, setups, strict=True)},
        )


def _least_changeovers(instance: Instance, stage: Stage, families: np.ndarray) -> np.ndarray | float:
    """For each of the stage's operations, whose families are given."""
    if isinstance(stage.setup, RandomSetups):
        return stage.setup.low
    if not stage.setup:
        return 0.0
    table, counts = np.array(stage.setup), np.bincount(families, minlength=len(instance.families))
    can_follow = counts[:, None] > np.eye(len(counts))  # a family follows itself only if it has two jobs
    for family in filter(None, (machine.set_up_for for machine in stage.machine_list)):
        can_follow[instance.families.index(family)] = True
    return np.minimum(np.where(can_follow, table, np.inf).min(axis=0), stage.initial_setup or 0.0)[families]
