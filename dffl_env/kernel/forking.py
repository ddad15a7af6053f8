"""Gives a copy of a line an imagined future: arrivals, breakdowns and actual times. It reads none of the true ones."""

import math
from typing import NamedTuple

import numpy as np

from .candidates import list_candidates
from .closings import finish, open_time
from .compiling.jit import compiled, inlined, subroutine, untyped_call
from .compiling.records import record
from .copying import copy_whole_line, count_up_to
from .events import set_completion
from .hashing import uniform
from .loading import after_now, resume
from .state import Sim
from .timing import is_broken, planned_time

FAILURES = record(between="f8", repair="f8")  # a machine's mean times; the first is 0 if it never breaks down
_ARRIVALS, _IDENTITIES, _ACTUAL, _FIRST_MACHINE = range(4)  # a fork's streams
_IMAGINED_NUMBERS = 2**29  # they begin somewhere in the next so many, and so hash to setups that no true job has
_MOST_DRAWS = 64  # of an actual time that must be longer than an operation has already taken


class Imagination(NamedTuple):
    """What a scenario lets an agent expect on one line. The first five arrays are those of a long list of its jobs."""

    jobs: np.ndarray
    operations: np.ndarray
    details: np.ndarray
    machine_times: np.ndarray
    actual: np.ndarray
    releases: np.ndarray  # of those jobs; empty if none are to arrive
    unequal: np.ndarray  # by stage, whether the list has times by machine there
    factors: np.ndarray  # by stage, a sample of `actual`; empty if all goes as planned
    failures: np.ndarray  # FAILURES by machine; empty if there are none
    block: float  # arrivals are cut from the list in stretches of this length
    period: float  # of the shifts, within which a stretch keeps its place; 0 without any


@untyped_call
@compiled
def room_for(source: Sim, imagination: Imagination, seeds: np.ndarray, until: float) -> tuple[int, int, int]:
    """The most jobs, operations and intervals that the fork of any of these seeds has."""
    clock, known, closings = source.clock[0], 0, 0
    for stage in range(len(source.stages)):
        for place in range(source.stages[stage].waiting):
            known += source.jobs[source.queues[stage, place].job].operations
    for place in range(clock.in_transit):
        known += source.jobs[source.transit[place].job].operations
    for index in range(clock.machine_count):
        known += source.jobs[source.machines[index].job].operations * source.machines[index].busy
        if clock.has_closings:
            hours = source.availability[index]
            closings += hours.shifts.stop - hours.shifts.first + 2 * (hours.stops.stop - hours.stops.first)
    most_jobs = most_operations = most_breakdowns = 0
    for index in range(len(seeds)):
        key, jobs, operations, breakdowns = _key(source, seeds[index]), 0, 0, 0
        for number in range(_blocks(imagination, clock.now, until)):
            first, stop, _ = _block(imagination, key, clock.now, until, number)
            jobs += stop - first
            for job in range(first, stop):
                operations += imagination.jobs[job].operations
        for machine in range(len(imagination.failures)):
            breakdowns += _draw_breakdowns(source, imagination, key, until, machine, source.intervals[:0])
        most_jobs, most_operations = max(most_jobs, jobs), max(most_operations, operations)
        most_breakdowns = max(most_breakdowns, breakdowns)
    in_line = np.int64(clock.arrived) - np.int64(clock.completed)
    return in_line + most_jobs, known + most_operations + 1, closings + 2 * most_breakdowns  # type: ignore[return-value]


@subroutine
def load_fork(source: Sim, imagination: Imagination, seed: int, until: float, fork: Sim, origins: np.ndarray) -> None:
    """Put `fork` at the open decision of `source`, with arrivals and breakdowns until a time.

    `origins` gets each job's index in `source`, or for an imagined job the complement of that in the list.
    """
    clock, key = fork.clock[0], _key(source, seed)
    intervals = _copy_known_closings(source, fork) if clock.has_closings else 0
    operations, times = copy_whole_line(source, fork), 0
    for job in range(clock.job_count):
        origins[job] = fork.finished[job]
    clock.has_actual_times, clock.started = len(imagination.factors) > 0, source.clock[0].started
    for index in range(operations):
        stage = fork.operations[index].stage
        times = _copy_times(fork, index, source.machine_times, source.stages[stage].unequal, times)
        if clock.has_actual_times:
            fork.actual[index] = _factor(imagination, stage, _stream(key, _ACTUAL), index * _MOST_DRAWS)
    _add_arrivals(fork, imagination, key, until, origins, operations, times)
    for machine in range(clock.machine_count):
        if len(imagination.failures) > 0:
            count = _draw_breakdowns(source, imagination, key, until, machine, fork.intervals[intervals:])
            intervals = _add_downtime(fork, machine, intervals, count)
        if fork.machines[machine].busy:
            _go_on_working(source, imagination, key, fork, machine)
    resume(fork, source.clock[0].stage)
    list_candidates(fork)


@untyped_call
@compiled
def fork_into(source: Sim, imagination: Imagination, seed: int, until: float, fork: Sim, origins: np.ndarray) -> None:
    load_fork(source, imagination, seed, until, fork, origins)


@inlined
def _key(source: Sim, seed: int) -> int:
    """It changes with the time, or an agent that keeps its seeds would expect the same arrivals all along."""
    return _stream(seed, np.float64(source.clock[0].now).view(np.int64))  # type: ignore[arg-type]


@inlined
def _stream(key: int, number: int) -> int:
    return np.int64(uniform(key, number) * 2**53)  # type: ignore[return-value]


@inlined
def _factor(imagination: Imagination, stage: int, key: int, counter: int) -> float:
    return imagination.factors[stage, np.int64(uniform(key, counter) * imagination.factors.shape[1])]


@inlined
def _blocks(imagination: Imagination, now: float, until: float) -> int:
    return math.ceil((until - now) / imagination.block) if len(imagination.releases) > 0 else 0


@inlined
def _block(imagination: Imagination, key: int, now: float, until: float, number: int) -> tuple[int, int, float]:
    """The first and the end of the list's jobs in a stretch, and how far they move in time."""
    releases, period, begin = imagination.releases, imagination.period, now + number * imagination.block
    draw, latest = uniform(_stream(key, _ARRIVALS), number), releases[len(releases) - 1] - imagination.block
    origin = begin % period + period * np.floor(draw * np.floor(latest / period)) if period > 0 else draw * latest
    end = origin + min(imagination.block, until - begin)
    return count_up_to(releases, origin), count_up_to(releases, end), begin - origin


@inlined
def _add_arrivals(
    fork: Sim, imagination: Imagination, key: int, until: float, origins: np.ndarray, operations: int, times: int
) -> None:
    """After the jobs that are there, which take up so many operations and times by machine."""
    clock = fork.clock[0]
    count, latest = np.int64(clock.job_count), after_now(fork, clock.now)
    numbers = _IMAGINED_NUMBERS + _stream(key, _IDENTITIES) % _IMAGINED_NUMBERS
    for number in range(_blocks(imagination, clock.now, until)):
        first, stop, shift = _block(imagination, key, clock.now, until, number)
        for origin in range(first, stop):
            fork.jobs[count], origins[count] = imagination.jobs[origin], -origin - 1
            job, listed = fork.jobs[count], np.int64(imagination.jobs[origin].first_operation)
            job.release = latest = max(job.release + shift, latest)
            job.due, job.late_after = job.due + shift, job.late_after + shift
            job.number, job.first_operation, job.measured = numbers + count, operations, True
            for index in range(listed, listed + np.int64(job.operations)):
                times = _copy_operation(fork, imagination, index, operations, shift, times)
                fork.operations[operations].job, operations = count, operations + 1
            count += 1
    clock.next_release = fork.jobs[clock.job_count].release if count > clock.job_count else np.inf
    clock.job_count = clock.measured_left = count


@inlined
def _copy_operation(fork: Sim, imagination: Imagination, index: int, copy: int, shift: float, times: int) -> int:
    fork.operations[copy] = imagination.operations[index]
    if len(imagination.details) > 0:
        fork.details[copy] = imagination.details[index]
        fork.details[copy].not_before += shift
    if len(imagination.actual) > 0:
        fork.actual[copy] = imagination.actual[index]
    return _copy_times(fork, copy, imagination.machine_times, imagination.unequal[fork.operations[copy].stage], times)


@inlined
def _copy_times(fork: Sim, index: int, times: np.ndarray, has_times: bool, first: int) -> int:
    """Give an operation its own times by machine, from `first` on. Returns where they end."""
    operation = fork.operations[index]
    stage = fork.stages[operation.stage]
    if not stage.unequal:
        return first
    for place in range(stage.machines):
        fork.machine_times[first + place] = times[operation.first_time + place] if has_times else operation.time
    operation.first_time = first
    return first + stage.machines


@inlined
def _copy_known_closings(source: Sim, fork: Sim) -> int:
    """The shifts and stops. Returns their number."""
    count = 0
    for index in range(source.clock[0].machine_count if source.clock[0].has_closings else 0):
        known, hours = source.availability[index], fork.availability[index]
        hours.period, hours.open_per_period = known.period, known.open_per_period
        hours.last_shift_time, hours.mean_repair = known.last_shift_time, known.mean_repair
        count = _copy_span(source, known.shifts, fork, hours.shifts, count)
        count = _copy_span(source, known.stops, fork, hours.stops, count)
    return count


@inlined
def _copy_span(source: Sim, span: np.record, fork: Sim, copy: np.record, first: int) -> int:
    copy.first, copy.stop = first, first + span.stop - span.first
    for index in range(span.stop - span.first):
        fork.intervals[first + index] = source.intervals[span.first + index]
    return copy.stop


@subroutine
def _draw_breakdowns(
    source: Sim, imagination: Imagination, key: int, until: float, machine: int, out: np.ndarray
) -> int:
    """Count them, and write them unless `out` is empty. Both times are exponential, so their past plays no part."""
    means, time, count = imagination.failures[machine], source.clock[0].now, 0
    stream, is_down = _stream(key, _FIRST_MACHINE + machine), is_broken(source, machine)
    while means.between > 0:
        start = time if is_down and count == 0 else _later(time, means.between, stream, 2 * count)
        if start > until:
            break
        time = _later(start, means.repair, stream, 2 * count + 1)
        if len(out) > 0:
            out[count].start, out[count].end = start, time
        count += 1
    return count


@inlined
def _later(time: float, mean: float, key: int, counter: int) -> float:
    return max(time - mean * math.log(1 - uniform(key, counter)), np.nextafter(time, np.inf))


@inlined
def _add_downtime(fork: Sim, machine: int, first: int, count: int) -> int:
    """Give a machine the breakdowns at `first`, and merge them with its stops behind those. Returns where that ends."""
    hours, intervals, end = fork.availability[machine], fork.intervals, first + count
    hours.breakdowns.first = hours.next_breakdown = breakdown = first
    hours.breakdowns.stop = hours.downtime.first = end
    stop = hours.stops.first
    while breakdown < first + count or stop < hours.stops.stop:
        is_stop = stop < hours.stops.stop and (
            breakdown == first + count or intervals[stop].start < intervals[breakdown].start
        )
        each = intervals[stop if is_stop else breakdown]
        stop, breakdown = stop + is_stop, breakdown + (not is_stop)
        if end > hours.downtime.first and each.start <= intervals[end - 1].end:
            intervals[end - 1].end = max(intervals[end - 1].end, each.end)
        else:
            intervals[end], end = each, end + 1
    hours.downtime.stop = end
    return end


@inlined
def _go_on_working(source: Sim, imagination: Imagination, key: int, fork: Sim, index: int) -> None:
    """Draw when a machine truly finishes its operation, given that it has not yet."""
    clock, machine = fork.clock[0], fork.machines[index]
    planned_left = source.machines[index].free_at - clock.now
    if is_broken(source, index):
        planned_left = source.availability[index].work_left
    elif clock.has_closings:
        planned_left = open_time(fork.intervals, fork.availability[index], clock.now, source.machines[index].free_at)
    left, planned = planned_left, planned_time(fork, machine.stage, machine.operation, index)
    for draw in range(_MOST_DRAWS if clock.has_actual_times else 0):
        factor = _factor(imagination, machine.stage, _stream(key, _ACTUAL), machine.operation * _MOST_DRAWS + draw)
        left = planned_left + planned * (factor - 1)
        if left > 0:
            break
    end, is_as_planned = clock.now + left, left == planned_left
    if clock.has_closings:
        hours = fork.availability[index]
        hours.work_left, hours.worked_from = max(planned_left, 0.0), clock.now
        is_as_planned &= hours.breakdowns.first == hours.breakdowns.stop
        end = finish(fork.intervals, hours, hours.downtime, clock.now, max(left, 0.0))
    if not is_as_planned:
        set_completion(fork, index, after_now(fork, end))
