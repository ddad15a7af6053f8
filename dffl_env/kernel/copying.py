"""Copies what agents may know of a line into another simulation: for forks, and for lookahead."""

from typing import Any, NamedTuple

import numpy as np

from ..common.limits import MAX_JOBS, MAX_ROUTE
from .compiling.branchless import pick
from .compiling.jit import inlined, subroutine
from .loading import begin_snapshot, put_as_in, put_in_transit, put_waiting
from .state import Sim, machines_of


class Extent(NamedTuple):
    """How much of a line is copied."""

    stages: np.ndarray  # not 0 for those that are; empty for all
    behind: int  # of each job's operations that have ended
    ahead: int  # of its others, as far as they stay at those stages
    in_transit: int  # of those jobs, the soonest. The first for each stage is copied anyway, since it can end a hold.


@subroutine
def copy_present(source: Sim, target: Sim, extent: Extent) -> int:
    """Copy the stages, and the jobs that are at them or bound for them. Returns the number of operations.

    The jobs keep their order and are all measured. Until one completes, `target.finished` has their indices in
    `source`. `resume` must follow.
    """
    clock = source.clock[0]
    begin_snapshot(target, clock.now)
    jobs, operations = target.finished[: _list_jobs(source, extent, target.finished)], 0
    _sort(jobs)
    for job in range(len(jobs)):
        operations = _copy_job(source, target, extent, jobs[job], job, operations)
    target.clock[0].job_count = len(jobs)
    for stage in range(len(source.stages)):
        for place in range(source.stages[stage].waiting if _has(extent, stage) else 0):
            job = source.queues[stage, place].job
            put_waiting(target, target.progress[place_of(jobs, job)].operation, source.progress[job].joined)
        for index in machines_of(source, stage):
            machine = source.machines[index]
            if _has(extent, stage) or _has(extent, machine.bound_for):
                copy = place_of(jobs, machine.job) if machine.busy else 0
                put_as_in(target, source, index, target.progress[copy].operation)
    for place in range(clock.in_transit - 1, -1, -1):
        transit = source.transit[place]
        copy = place_of(jobs, transit.job)
        if copy >= 0:
            put_in_transit(target, copy, target.progress[copy].operation, transit.stage, transit.joins_at)
    return operations


@inlined
def copy_whole_line(source: Sim, target: Sim) -> int:
    """`copy_present`, of everything, and with the holds that are in force."""
    operations = copy_present(source, target, Extent(source.idle[:0], MAX_ROUTE, MAX_ROUTE, MAX_JOBS))
    for stage in range(len(source.stages)):
        target.stages[stage].held = source.stages[stage].held
    return operations


@inlined
def count_up_to(values: np.ndarray, value: Any) -> int:
    """How many of some rising values are no greater."""
    first, count = 0, len(values)
    while count > 1:
        half = count >> 1
        first, count = pick(values[np.uint64(first + half - 1)] > value, first, first + half), count - half
    return first + (count > 0 and not values[np.uint64(first)] > value)


@inlined
def place_of(values: np.ndarray, value: Any) -> int:
    """Among rising values, or -1."""
    place = count_up_to(values, value) - 1
    return place if place >= 0 and values[place] == value else -1


@inlined
def _has(extent: Extent, stage: int) -> bool:
    return len(extent.stages) == 0 or (stage < len(extent.stages) and extent.stages[stage] != 0)


@inlined
def _list_jobs(sim: Sim, extent: Extent, jobs: np.ndarray) -> int:
    count = 0
    for stage in range(len(sim.stages)):
        for place in range(sim.stages[stage].waiting if _has(extent, stage) else 0):
            jobs[count], count = sim.queues[stage, place].job, count + 1
        for index in machines_of(sim, stage):
            machine = sim.machines[index]
            if machine.busy and (_has(extent, stage) or _has(extent, machine.bound_for)):
                jobs[count], count = machine.job, count + 1
    most = count + extent.in_transit
    for place in range(sim.clock[0].in_transit - 1, -1, -1):
        transit = sim.transit[place]
        if _has(extent, transit.stage) and (count < most or _joins_first(sim, place)):
            jobs[count], count = transit.job, count + 1
    return count


@inlined
def _joins_first(sim: Sim, place: int) -> bool:
    """Whether no job in transit reaches its stage before the one at this place."""
    for sooner in range(place + 1, sim.clock[0].in_transit):
        if sim.transit[sooner].stage == sim.transit[place].stage:
            return False
    return True


@inlined
def _sort(values: np.ndarray) -> None:
    """Shell's method. Numba's own sort allocates."""
    gap = len(values)
    while gap > 1:
        gap = (gap + 1) // 3
        for index in range(gap, len(values)):
            value, place = values[index], index
            while place >= gap and values[place - gap] > value:
                values[place], place = values[place - gap], place - gap
            values[place] = value


@inlined
def _copy_job(source: Sim, target: Sim, extent: Extent, job: int, copy: int, first: int) -> int:
    """Its operations go from `first` on. Returns where they end."""
    record, present = source.jobs[job], np.int64(source.progress[job].operation)
    begin, end = max(np.int64(record.first_operation), present - extent.behind), first
    target.jobs[copy] = record
    target.jobs[copy].measured, target.jobs[copy].first_operation = True, first
    target.progress[copy].operation = first + present - begin
    for index in range(begin, np.int64(record.first_operation + record.operations)):
        target.operations[end] = source.operations[index]
        if source.clock[0].has_details:
            target.details[end] = source.details[index]
        operation, end = target.operations[end], end + 1
        operation.job = copy
        if index + 1 - present == extent.ahead or (index >= present and not _has(extent, operation.next_stage)):
            operation.next_stage = len(source.stages)
            break
    return end
