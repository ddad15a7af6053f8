"""A stage as the solvers see it: groups of equal machines, and what each job can follow."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dffl_env import Instance, Stage
from dffl_env.model.checker import SetupLookup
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
    jobs = np.flatnonzero(instance.running_on != NOT_RUNNING).tolist()
    return {(int((instance.processing[job] > 0).argmax()), int(instance.running_on[job])): job for job in jobs}


def stations_of(instance: Instance) -> Iterator[Station]:
    """A solver knows all in advance, so the times are the actual ones."""
    lookup, ids, running = SetupLookup(instance), instance.ids, running_jobs(instance)
    columns = dict(instance.line.listed_columns) if instance.planned_times.size else {}
    for index, stage in enumerate(instance.stages):
        under_way = {place: job for (at, place), job in running.items() if at == index}
        jobs = [job for job in np.flatnonzero(instance.processing[:, index]).tolist() if job not in under_way.values()]
        planned = instance.planned_times[:, columns[index]] if index in columns else instance.processing[:, [index]]
        times = np.broadcast_to(planned[jobs] * instance.actual[jobs, index, None], (len(jobs), stage.machines))

        equal: dict[tuple[float, tuple[tuple[int, float, float], ...]], list[int]] = {}
        for place, column in enumerate(times.T.tolist()):
            last = ids[under_way[place]] if place in under_way else None
            free_from = -math.inf if last is None else float(instance.running_until[under_way[place]])
            family = stage.machine_list[place].set_up_for if stage.machine_list else None
            eligible = ((job, time) for job, time in zip(jobs, column, strict=True) if time)
            if firsts := tuple((job, time, lookup(stage, last, ids[job], family)) for job, time in eligible):
                equal.setdefault((free_from, firsts), []).append(place)

        groups, setups = {}, {job: dict[int, float]() for job in jobs}
        for number, ((free_from, firsts), places) in enumerate(equal.items()):
            groups[DUMMY_JOB - number] = MachineGroup(places, free_from, {job: time for job, time, _ in firsts})
            for job, _, setup in firsts:
                setups[job][DUMMY_JOB - number] = setup
        dummies = {job: set(setups[job]) for job in jobs}
        for job in jobs:
            sharing = (other for other in jobs if other != job and not dummies[job].isdisjoint(dummies[other]))
            setups[job] |= {other: lookup(stage, ids[other], ids[job]) for other in sharing}
        yield Station(groups, setups)


def relaxed_stations_of(instance: Instance) -> Iterator[Station]:
    """Machines that never close, on each of which a job has its least time and its least setup."""
    running = running_jobs(instance)
    columns = dict(instance.line.listed_columns) if instance.planned_times.size else {}
    for index, stage in enumerate(instance.stages):
        visitors = np.flatnonzero(instance.processing[:, index])
        jobs = np.setdiff1d(visitors, [job for (at, _), job in running.items() if at == index])
        planned = instance.planned_times[:, columns[index]] if index in columns else instance.processing[:, [index]]
        times = np.where(planned > 0, planned, np.inf).min(axis=1)[jobs] * instance.actual[jobs, index]
        setups = _least_setups(instance, stage, visitors)[jobs]
        group = MachineGroup(range(stage.machines), -math.inf, dict(zip(jobs.tolist(), times.tolist(), strict=True)))
        yield Station(
            {DUMMY_JOB: group},
            {job: {DUMMY_JOB: setup} for job, setup in zip(group.time, setups.tolist(), strict=True)},
        )


def _least_setups(instance: Instance, stage: Stage, visitors: np.ndarray) -> np.ndarray:
    """By job."""
    if isinstance(stage.setup, RandomSetups):
        return np.full(len(instance), stage.setup.low)
    if not stage.setup:
        return np.zeros(len(instance))
    table, counts = np.array(stage.setup), np.bincount(instance.family[visitors], minlength=len(instance.families))
    can_follow = counts[:, None] > np.eye(len(counts))  # a family follows itself only if it has two jobs
    for family in filter(None, (machine.set_up_for for machine in stage.machine_list)):
        can_follow[instance.families.index(family)] = True
    return np.minimum(np.where(can_follow, table, np.inf).min(axis=0), stage.initial_setup or 0.0)[instance.family]
