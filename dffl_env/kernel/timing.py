"""How long an operation takes on a machine, and when it ends. No other code knows.

All but `run_operation` and `true_open_time` give what agents may know: planned times and known closings, and of a
breakdown only that it has begun.
"""

import numpy as np

from .closings import finish, open_stretch, open_time, open_time_with_breakdowns
from .compiling.jit import inlined, subroutine
from .state import NO_DUE_DATE_ALLOWANCE, Sim

OVERRUN = 0.25  # of its planned time: what an operation is taken to need once its planned end has passed


@inlined
def planned_time(sim: Sim, stage: int, operation: int, machine: int) -> float:
    """An operation's processing time on a machine of its stage, or 0 if that machine cannot run it."""
    record = sim.operations[operation]
    if sim.stages[stage].unequal:
        return sim.machine_times[np.uint32(record.first_time + machine - sim.stages[stage].first_machine)]
    return record.time


@inlined
def is_eligible(sim: Sim, stage: int, operation: int, machine: int) -> bool:
    return not sim.stages[stage].unequal or planned_time(sim, stage, operation, machine) > 0


@inlined
def lags_left(sim: Sim, operation: int) -> float:
    """The sum of the lags after an operation and after its job's later ones."""
    return sim.details[operation].lags_left if sim.clock[0].has_details else 0.0


@inlined
def planned_end(sim: Sim, machine: int, start: float, setup: float, processing: float) -> tuple[float, float]:
    """When the processing would begin and end, for a setup that may begin at `start`."""
    if sim.clock[0].has_closings:
        hours = sim.availability[machine]
        if start < hours.opens_at or (start + setup) + processing > hours.closes_at:
            return _paused(sim.intervals, hours, hours.stops, start, setup, processing)
    return start + setup, (start + setup) + processing


@inlined
def free_at(sim: Sim, machine: int) -> float:
    """The forecast of when a machine finishes its job, or opens if it has none. It is now for an idle one."""
    record, now = sim.machines[machine], sim.clock[0].now
    if sim.machines[machine].closed:
        return _free_after_closing(sim.intervals, sim.availability[machine], record, now)
    return max(record.free_at, now)


@inlined
def is_broken(sim: Sim, machine: int) -> bool:
    return sim.machines[machine].closed and sim.availability[machine].repaired_at > sim.clock[0].now


@inlined
def has_known_closings(sim: Sim, machine: int) -> bool:
    if not sim.clock[0].has_closings:
        return False
    hours = sim.availability[machine]
    return hours.period > 0 or hours.stops.first < hours.stops.stop


@inlined
def time_left(sim: Sim, machine: int) -> float:
    return free_at(sim, machine) - sim.clock[0].now


@inlined
def wait_for(sim: Sim, machine: int) -> float:
    """`time_left`, for one who would wait for it. An operation that has overrun its plan is not about to end."""
    left, record = time_left(sim, machine), sim.machines[machine]
    if (left == 0) & record.busy:
        return OVERRUN * planned_time(sim, record.stage, record.operation, machine)
    return left


@inlined
def working_time_until(sim: Sim, machine: int, time: float) -> float:
    """A machine's open time from now until `time` by the known closings; negative if that time has passed."""
    if sim.clock[0].has_closings:
        hours = sim.availability[machine]
        return open_time(sim.intervals, hours, sim.clock[0].now, time)
    return time - sim.clock[0].now


@inlined
def time_until_closing(sim: Sim, machine: int) -> float:
    """For an open machine, by the known closings."""
    closes_at = sim.availability[machine].closes_at if sim.clock[0].has_closings else np.inf
    return min(closes_at - sim.clock[0].now, NO_DUE_DATE_ALLOWANCE)


@inlined
def true_open_time(sim: Sim, machine: int, start: float, end: float) -> float:
    if not sim.clock[0].has_closings:
        return end - start
    return open_time_with_breakdowns(sim.intervals, sim.availability[machine], start, end)


@inlined
def run_operation(sim: Sim, stage: int, operation: int, machine: int, setup: float) -> tuple[float, float, float]:
    """Begin an operation now, and note its plan on the machine. Returns its true start, end and processing time."""
    clock, record, planned = sim.clock[0], sim.machines[machine], planned_time(sim, stage, operation, machine)
    processing = planned * sim.actual[operation] if clock.has_actual_times else planned
    record.free_at = planned_end(sim, machine, clock.now, setup, planned)[1]
    start, end = clock.now + setup, (clock.now + setup) + processing
    if sim.clock[0].has_closings:
        hours = sim.availability[machine]
        hours.work_left, hours.worked_from = setup + planned, clock.now
        if end > hours.truly_closes_at:
            start, end = _paused(sim.intervals, hours, hours.downtime, clock.now, setup, processing)
    return start, end, processing


@subroutine
def _paused(
    intervals: np.ndarray, hours: np.record, down: np.record, start: float, setup: float, processing: float
) -> tuple[float, float]:
    start, closes = open_stretch(intervals, hours, down, finish(intervals, hours, down, start, setup))
    if start + processing <= closes:
        return start, start + processing
    return start, finish(intervals, hours, down, start, processing)


@subroutine
def _free_after_closing(intervals: np.ndarray, hours: np.record, machine: np.record, now: float) -> float:
    if hours.repaired_at > now:
        return finish(intervals, hours, hours.stops, now + hours.mean_repair, hours.work_left if machine.busy else 0.0)
    return max(machine.free_at, hours.opens_at)
