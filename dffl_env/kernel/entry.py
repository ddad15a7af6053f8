"""The kernel's operations as Python calls them."""

from typing import NamedTuple

import numpy as np

from . import costs, loading, timing
from .candidates import can_hold, is_forced
from .closings import sum_up
from .compiling.jit import compiled, untyped_call
from .events import advance, apply_or_hold, true_end
from .priorities.terminals import terminal_value
from .setups import setup_between, setup_on
from .state import HOLD, NO_DUE_DATE_ALLOWANCE, Sim, has_closings, machines_of


class JobColumns(NamedTuple):
    """An instance's arrays, as `describe_jobs` reads them."""

    release: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    family: np.ndarray
    measured: np.ndarray
    processing: np.ndarray


@compiled
def describe_jobs(columns: JobColumns, jobs: np.ndarray, operations: np.ndarray) -> None:
    """Fill in each job's fields, route and work left."""
    processing = columns.processing
    stage_count = processing.shape[1]
    for index in range(len(processing)):
        remaining, left, following = 0.0, 0, stage_count
        for stage in range(stage_count - 1, -1, -1):
            operation, time = operations[index, stage], processing[index, stage]
            remaining += time
            left += time > 0
            operation.time, operation.remaining = time, remaining
            operation.next_stage, operation.operations_left = following, left
            following = stage if time > 0 else following
        job = jobs[index]
        job.release, job.late_after, job.weight = columns.release[index], columns.due[index], columns.weight[index]
        job.family, job.measured = columns.family[index] + 1, columns.measured[index]
        job.work, job.operations, job.first_stage, job.number = remaining, left, following, index + 1
        job.due = job.late_after if job.late_after < np.inf else job.release + NO_DUE_DATE_ALLOWANCE


@compiled
def describe_closings(intervals: np.ndarray, availability: np.ndarray) -> None:
    for machine in range(len(availability)):
        sum_up(intervals, availability[machine])


@untyped_call
@compiled
def restart(sim: Sim) -> None:
    loading.restart(sim)


@untyped_call
@compiled
def start_late(sim: Sim, now: float, running_on: np.ndarray, running_until: np.ndarray) -> None:
    loading.start_late(sim, now, running_on, running_until)


@untyped_call
@compiled
def proceed(sim: Sim, choice: int, skip_forced: bool) -> int:
    """Apply a candidate or `HOLD` (or nothing, for -1), and advance. Returns the next number of candidates."""
    while True:
        if choice >= 0 or choice == HOLD:
            apply_or_hold(sim, choice)
        count = advance(sim)
        if not (skip_forced and is_forced(sim)):
            return count
        choice = 0


@untyped_call
@compiled
def may_hold_now(sim: Sim) -> bool:
    return can_hold(sim)


@untyped_call
@compiled
def fill_terminal(sim: Sim, terminal: int, out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] = terminal_value(sim, terminal, sim.candidates[index].job, sim.candidates[index].machine)


@untyped_call
@compiled
def fill_forecasts(sim: Sim, stage: int, out: np.ndarray) -> None:
    """When each machine of a stage is expected to be free."""
    for machine in machines_of(sim, stage):
        out[machine - sim.stages[stage].first_machine] = timing.free_at(sim, machine)


@untyped_call
@compiled
def fill_planned_times(sim: Sim, stage: int, job: int, out: np.ndarray) -> None:
    for machine in machines_of(sim, stage):
        out[machine - sim.stages[stage].first_machine] = timing.planned_time(sim, stage, job, machine)


@untyped_call
@compiled
def planned_start_and_end(sim: Sim, candidate: int) -> tuple[float, float]:
    """Of the processing, if a candidate of the open decision is chosen."""
    clock, job, machine = sim.clock[0], sim.candidates[candidate].job, sim.candidates[candidate].machine
    setup, processing = setup_on(sim, clock.stage, machine, job), timing.planned_time(sim, clock.stage, job, machine)
    return timing.planned_end(sim, machine, clock.now, setup, processing)


@untyped_call
@compiled
def fill_setups(sim: Sim, stage: int, previous_job: int, job: int, out: np.ndarray) -> None:
    """A job's setup after `previous_job`, or if that is negative, on each machine of the stage."""
    if previous_job >= 0:
        out[0] = setup_between(sim, stage, previous_job, job)
    else:
        for machine in machines_of(sim, stage):
            out[machine - sim.stages[stage].first_machine] = setup_on(sim, stage, machine, job)


@untyped_call
@compiled
def _figures(sim: Sim) -> tuple[float, ...]:
    return costs.figures(sim)


def measure(sim: Sim) -> costs.Metrics:
    return costs.Metrics(*_figures(sim))


@untyped_call
@compiled
def fill_machine_time(sim: Sim, start: float, out: np.ndarray) -> None:
    """By stage, from `start` until now: the time in setups, the busy time, and the open time."""
    now = sim.clock[0].now
    for stage in range(len(sim.stages)):
        setup_left = work_left = open_total = 0.0
        for index in machines_of(sim, stage):
            open_total += timing.true_open_time(sim, index, start, now)
            if sim.machines[index].busy:
                setup_left += timing.true_open_time(sim, index, now, max(sim.machines[index].processing_from, now))
                work_left += timing.true_open_time(sim, index, now, true_end(sim, index))
        record = sim.stages[stage]
        out[stage, 0] = record.setup_total - setup_left
        out[stage, 1] = record.setup_total + record.processing_total - work_left
        out[stage, 2] = open_total if has_closings(sim) else record.machines * (now - start)
