"""The kernel's operations as Python calls them."""

import numpy as np

from . import costs, loading, timing
from .candidates import can_hold, is_forced
from .closings import sum_up
from .compiling.jit import compiled, inlined, untyped_call
from .events import advance, apply_or_hold, true_end
from .priorities.terminals import NO_OPERATION, Terminal, load_terminal, stage_value
from .setups import own_setup, setup_on, setup_time
from .state import HOLD, SetupKind, Sim, machines_of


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
def start_late(sim: Sim, now: float, order: np.ndarray, running_on: np.ndarray, running_until: np.ndarray) -> None:
    loading.start_late(sim, now, order, running_on, running_until)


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
def fill_terminal(sim: Sim, terminal: int, memos: np.ndarray, out: np.ndarray) -> None:
    """For each candidate. `memos` is scratch space of one MEMO."""
    if terminal < Terminal.NIQ:
        memos[0].operation = NO_OPERATION
        load_terminal(sim, terminal, sim.candidates[: len(out)], memos[0], out)
    elif len(out) > 0:
        out[:] = stage_value(sim, terminal)


@untyped_call
@compiled
def fill_forecasts(sim: Sim, stage: int, out: np.ndarray) -> None:
    """When each machine of a stage is expected to be free."""
    for machine in machines_of(sim, stage):
        out[machine - sim.stages[stage].first_machine] = timing.free_at(sim, machine)


@inlined
def _operation_at(sim: Sim, job: int, stage: int) -> int:
    """A job's first operation at a stage that has not ended, or else its last there, or else NO_OPERATION."""
    record, found = sim.jobs[job], NO_OPERATION
    for operation in range(np.int64(record.first_operation), np.int64(record.first_operation + record.operations)):
        if sim.operations[operation].stage == stage and found < sim.progress[job].operation:
            found = operation
    return found


@inlined
def _identity_at(sim: Sim, job: int, stage: int) -> int:
    """A job's setup identity, also at a stage that it does not visit."""
    if sim.stages[stage].setup_kind == SetupKind.HASHED:
        return sim.jobs[job].number
    operation = _operation_at(sim, job, stage)
    return sim.jobs[job].family if operation == NO_OPERATION else sim.operations[operation].family


@untyped_call
@compiled
def fill_planned_times(sim: Sim, stage: int, job: int, out: np.ndarray) -> None:
    operation = _operation_at(sim, job, stage)
    for machine in machines_of(sim, stage):
        time = 0.0 if operation == NO_OPERATION else timing.planned_time(sim, stage, operation, machine)
        out[machine - sim.stages[stage].first_machine] = time


@untyped_call
@compiled
def planned_start_and_end(sim: Sim, candidate: int) -> tuple[float, float]:
    """Of the processing, if a candidate of the open decision is chosen."""
    clock, operation, machine = sim.clock[0], sim.candidates[candidate].operation, sim.candidates[candidate].machine
    setup = setup_on(sim, clock.stage, machine, operation)
    return timing.planned_end(sim, machine, clock.now, setup, timing.planned_time(sim, clock.stage, operation, machine))


@untyped_call
@compiled
def fill_setups(sim: Sim, stage: int, previous_job: int, job: int, out: np.ndarray) -> None:
    """A job's setup after `previous_job`, or if that is negative, on each machine of the stage."""
    operation, identity = _operation_at(sim, job, stage), _identity_at(sim, job, stage)
    own = 0.0 if operation == NO_OPERATION else own_setup(sim, operation)
    for place in range(len(out)):
        state = sim.machines[sim.stages[stage].first_machine + place].setup_state
        previous = state if previous_job < 0 else _identity_at(sim, previous_job, stage)
        out[place] = setup_time(sim, stage, previous, identity) + own


@untyped_call
@compiled
def _metrics(sim: Sim) -> tuple[float, ...]:
    return costs.metrics(sim)


def measure(sim: Sim) -> costs.Metrics:
    return costs.Metrics(*_metrics(sim))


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
        out[stage, 2] = open_total if sim.clock[0].has_closings else record.machines * (now - start)
