"""Keeps track of which machines are closed.

Closings are no events. Machines are reviewed at the first instant after one of them has changed, and an opening makes
an instant of its own only if a queue waits for it. Where agents may hold, so does the start of a breakdown.
"""

import numpy as np

from .closings import finish, open_stretch, open_time
from .compiling.branchless import lesser, pick
from .compiling.jit import inlined, subroutine
from .state import Sim, machines_of


@subroutine
def review_machines(
    intervals: np.ndarray, availability: np.ndarray, machines: np.ndarray, stages: np.ndarray, clock: np.record
) -> None:
    """Bring every machine's `closed`, and its stage's count of idle machines, up to now."""
    next_review = next_failure = np.inf
    for number in range(len(stages)):
        stage = stages[number]
        if stage.review_at <= clock.now:
            stage.review_at = stage.fails_at = np.inf
            for index in range(stage.first_machine, np.uint32(stage.first_machine + stage.machines)):
                hours, machine = availability[index], machines[index]
                if hours.review_at <= clock.now:
                    _review(intervals, hours, machine, clock.now)
                    closed = hours.truly_opens_at > clock.now
                    change = np.int64(closed) - np.int64(machine.closed)
                    stage.closed, stage.idle = stage.closed + change, stage.idle - change * (not machine.busy)
                    machine.closed = closed
                stage.review_at = lesser(stage.review_at, hours.review_at)
                stage.fails_at = lesser(stage.fails_at, hours.fails_at)
        next_review, next_failure = lesser(next_review, stage.review_at), lesser(next_failure, stage.fails_at)
    clock.next_review, clock.next_failure = next_review, next_failure


@inlined
def await_opening(sim: Sim, stage_index: int) -> None:
    """Have a stage whose jobs are left waiting woken by the next opening that could let one start."""
    clock, stage, wake_at = sim.clock[0], sim.stages[stage_index], np.inf
    if (stage.closed == 0) & (not stage.held) & (stage.wake_at == np.inf):
        return
    for index in machines_of(sim, stage_index):
        hours, machine = sim.availability[index], sim.machines[index]
        is_awaited = machine.closed & (stage.held | (not machine.busy))
        wake_at = lesser(wake_at, pick(is_awaited, hours.truly_opens_at, np.inf))
        if stage.held and not machine.closed and hours.truly_closes_at < np.inf:
            wake_at = min(wake_at, open_stretch(sim.intervals, hours, hours.downtime, hours.truly_closes_at)[0])
    if wake_at != stage.wake_at:
        stage.wake_at = wake_at
        clock.next_wake = np.inf
        for index in range(len(sim.stages)):
            clock.next_wake = min(clock.next_wake, sim.stages[index].wake_at)


@inlined
def _review(intervals: np.ndarray, hours: np.record, machine: np.record, now: float) -> None:
    fails_at = np.inf
    while hours.next_breakdown < hours.breakdowns.stop:
        breakdown = intervals[hours.next_breakdown]
        if breakdown.start > now:
            fails_at = breakdown.start
            break
        if machine.busy:
            worked = max(open_time(intervals, hours, hours.worked_from, breakdown.start), 0.0)
            hours.work_left, hours.worked_from = max(hours.work_left - worked, 0.0), breakdown.end
            # No forecast reads this until the repair has come.
            machine.free_at = finish(intervals, hours, hours.stops, breakdown.end, hours.work_left)
        hours.failed_at, hours.repaired_at = breakdown.start, breakdown.end
        hours.next_breakdown += 1
    hours.fails_at = fails_at

    if now >= hours.closes_at:
        hours.opens_at, hours.closes_at = open_stretch(intervals, hours, hours.stops, now)
    if hours.repaired_at <= now and hours.opens_at < fails_at:
        hours.truly_opens_at, hours.truly_closes_at = hours.opens_at, min(hours.closes_at, fails_at)
    elif hours.opens_at <= hours.repaired_at < min(hours.closes_at, fails_at) and hours.repaired_at > now:
        hours.truly_opens_at, hours.truly_closes_at = hours.repaired_at, min(hours.closes_at, fails_at)
    else:
        mended = max(now, hours.repaired_at)
        hours.truly_opens_at, hours.truly_closes_at = open_stretch(intervals, hours, hours.downtime, mended)
    if hours.repaired_at > now:
        hours.review_at = hours.repaired_at
    else:
        hours.review_at = min(hours.opens_at if hours.opens_at > now else hours.closes_at, fails_at)
