"""What differs between an old plan and the new one."""

import math
from bisect import bisect
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from dffl_env import Schedule

from .carrying_over import CarriedOver, in_route_order
from .old_plan import NO_MACHINE


class OrderChange(NamedTuple):
    """An order whose promise differs.

    Args:
        order: Its id.
        change: "newly late", "now on time", "later", "earlier", "new", "new and late" or "gone". On a line with dates,
            an order is later or earlier only if it finishes on another day.
        was: Its completion in the old plan, or None.
        now: That in the new plan, or None.
        due: Its due date, or None.
    """

    order: str
    change: str
    was: float | None
    now: float | None
    due: float | None


class OperationChange(NamedTuple):
    """An operation that has another machine, or has lost its frozen start.

    Args:
        order: Its order's id.
        operation: Which of today's operations of that order it is, from 1.
        stage: The stage's name.
        old_machine: The name of its machine in the old plan.
        machine: That in the new plan.
        was: Its setup's start in the old plan.
        now: That in the new plan.
    """

    order: str
    operation: int
    stage: str
    old_machine: str
    machine: str
    was: float
    now: float


class PlanChanges(NamedTuple):
    """How a plan differs from the one that it started from. Times are on the clock of today's orders.

    Args:
        orders: The orders whose promises differ, the worst news first.
        machines: The operations that changed machine.
        released: The frozen or locked operations that could not stay.
        operations: How many operations both plans have yet to start.
        reordered: How many of those have left their place in a machine's sequence, at the fewest.
        retimed: How many start at another time.
        behind: How many the old plan had begun by now.
        frozen: How many were frozen or locked.
        frozen_until: The end of the freeze, or None.
        locked: The rows in the instance's `routes` of the locked operations that stayed.
    """

    orders: tuple[OrderChange, ...]
    machines: tuple[OperationChange, ...]
    released: tuple[OperationChange, ...]
    operations: int
    reordered: int
    retimed: int
    behind: int
    frozen: int
    frozen_until: float | None
    locked: frozenset[int]


KINDS = ("newly late", "new and late", "later", "new", "now on time", "earlier", "gone")


def changes_of(carried: CarriedOver, schedule: Schedule) -> PlanChanges:
    old, instance = carried.old, schedule.instance
    rows, is_kept = in_route_order(schedule), carried.kept(schedule)
    is_shared = (old.machines != NO_MACHINE) & ~old.is_running

    def listed(mask: np.ndarray) -> tuple[OperationChange, ...]:
        def change(row: int) -> OperationChange:
            job, index, machine, start, *_ = rows[row].item()
            stage, number = instance.stages[index], row - instance.operations_of(job).start + 1
            names = stage.machine_names[old.machines[row]], stage.machine_names[machine]
            return OperationChange(
                instance.ids[job], number, stage.name, *names, old.times["setup_start"].item(row), start
            )

        return tuple(sorted(map(change, np.flatnonzero(mask).tolist()), key=lambda each: each.was))

    return PlanChanges(
        _order_changes(carried, schedule),
        listed(is_shared & (rows["machine"] != old.machines)),
        listed(carried.is_frozen & ~is_kept),
        int(is_shared.sum()),
        _reordered(rows, old.times["setup_start"], is_shared & (rows["machine"] == old.machines)),
        int((is_shared & (np.abs(rows["setup_start"] - old.times["setup_start"]) > 2 * old.tolerance)).sum()),
        int((is_shared & (old.times["setup_start"] < instance.start - old.tolerance)).sum()),
        int(carried.is_frozen.sum()),
        carried.frozen_until,
        frozenset(np.flatnonzero(carried.held(schedule) & old.times["is_locked"]).tolist()),
    )


def _reordered(rows: np.ndarray, old_starts: np.ndarray, mask: np.ndarray) -> int:
    """Those outside each machine's longest subsequence that is in the old order."""
    runs: dict[tuple[int, int], list[float]] = defaultdict(list)
    for row in np.flatnonzero(mask)[rows["setup_start"][mask].argsort()].tolist():
        lasts = runs[rows["stage"][row], rows["machine"][row]]
        place = bisect(lasts, old_starts[row])
        lasts[place : place + 1] = [old_starts[row]]
    return int(mask.sum()) - sum(map(len, runs.values()))


def _order_changes(carried: CarriedOver, schedule: Schedule) -> tuple[OrderChange, ...]:
    old, instance, tolerance = carried.old, schedule.instance, carried.old.tolerance

    def kind_of(was: float, now: float, old_due: float, due: float) -> str | None:
        if math.isnan(was):
            return "new and late" if now > due else "new"
        was = now if abs(now - was) <= 2 * tolerance else was
        old_due = due if abs(due - old_due) <= tolerance else old_due
        if (was > old_due) != (now > due):
            return "newly late" if now > due else "now on time"
        calendar = instance.calendar
        days = {calendar.to_datetime(end - tolerance).date() if calendar else end for end in (was, now)}
        return None if len(days) == 1 else "later" if now > was else "earlier"

    changes = [OrderChange(name, "gone", _finite(end), None, None) for name, end in old.gone.items()]
    figures = (carried.completions(), schedule.completions(), old.due, instance.due)
    for job, (was, now, old_due, due) in enumerate(zip(*(each.tolist() for each in figures), strict=True)):
        if instance.operations_of(job) and (kind := kind_of(was, now, old_due, due)):
            changes.append(OrderChange(instance.ids[job], kind, _finite(was), now, _finite(due)))
    return tuple(sorted(changes, key=lambda each: KINDS.index(each.change)))


def _finite(time: float) -> float | None:
    return float(time) if math.isfinite(time) else None
