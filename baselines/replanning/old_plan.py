"""An old plan, matched to the operations of today's orders."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dffl_env import InputError, Instance, Schedule
from dffl_env.common.errors import Refusal, short_repr
from dffl_env.common.storage import PathLike
from dffl_env.io.schedule_file import load_saved_plan
from dffl_env.kernel_api import record
from dffl_env.model.dates import SECONDS_IN
from dffl_env.model.fields import NOT_RUNNING
from dffl_env.model.schedule import ROW, PlanStep

from ..plan_matching import check_machines, in_playable_order, match_route, routes_of, steps_by_job

if TYPE_CHECKING:
    from dffl_env.tables import SavedPlan

TIMES = record(setup_start="f8", start="f8", end="f8", is_locked="?")
NO_MACHINE = -1


class OldPlan:
    """What a plan says of today's operations. The arrays are by row of `instance.routes`, or by job.

    Args:
        plan: A `Schedule`, or a file of `save_schedule`, which may have been read for these orders.
        instance: Today's orders.
    """

    def __init__(self, plan: "Schedule | PathLike | SavedPlan", instance: Instance) -> None:
        from dffl_env.tables import SavedPlan

        self.instance, routes, calendar = instance, routes_of(instance), instance.calendar
        if isinstance(plan, Schedule):
            steps, times, orders = _of_schedule(plan, instance)
        elif isinstance(plan, str | Path | SavedPlan):
            saved = plan if isinstance(plan, SavedPlan) else load_saved_plan(plan, instance)
            rows, orders = saved.rows_on(instance.line, routes), saved.orders
            steps = [step for step, _ in rows]
            times = np.array([(row.setup_start, row.start, row.end, row.is_locked) for _, row in rows], TIMES)
        else:
            raise InputError(f"the old plan must be a Schedule or a file, not {short_repr(plan)}")
        name = "the old plan" if isinstance(plan, Schedule) else saved.operations.place
        by_job = steps_by_job(steps)
        if by_job.keys().isdisjoint(routes):
            raise InputError(f"{name} has none of these orders, so it is a plan for another list")
        times["setup_start"] = np.fmin(times["setup_start"], times["start"])
        self.name, self.begins = name, float(times["setup_start"].min())
        # A file keeps milliseconds, and a spreadsheet that saves it again may keep only seconds.
        self.tolerance = 1.001 / SECONDS_IN[calendar.time_unit] if calendar else 1e-9 * (1 + times["setup_start"].max())
        self.hair = 4e-4 * self.tolerance * bool(calendar)
        """Work that waits for an old start begins so much sooner, lest rounding push its end past a shift's."""
        used = {(step.stage, step.machine) for step in steps}
        needed = (instance.stages[index] for index in np.unique(instance.routes.stage).tolist())
        self.lacks_a_machine = any((each.name, place) not in used for each in needed for place in range(each.machines))
        today = zip(instance.ids, instance.due, instance.weight, strict=True)
        known = [orders[job][:2] if orders and job in orders else own for job, *own in today]
        self.due, self.weight = np.array(known, float).T
        done = (step for step, end in zip(steps, times["end"], strict=True) if end <= instance.start + self.tolerance)
        self.last_families = {
            (each.stage, each.machine): orders[each.job][2] if orders and each.job in orders else "" for each in done
        }
        """By each machine that was to have done some work by now, its last order's family, as far as that is known."""
        ends = {job: times["end"][list(ranks)].max() for job, ranks in by_job.items()}
        self.gone = {job: end for job, end in ends.items() if not routes.get(job)}
        """The orders that are done or no longer listed, with their planned ends."""
        self.is_known = np.array([job in ends for job in instance.ids])
        self.completions = np.array([ends.get(job, math.nan) for job in instance.ids])
        has_work = np.diff(instance._first_operations) > 0
        self.completions[has_work] += instance.routes.lag[instance._first_operations[1:][has_work] - 1]
        try:
            self._match(steps, times, by_job, routes)
        except Refusal as error:
            raise InputError(f"{name}: {error}") from None

    def _match(
        self,
        steps: Sequence[PlanStep],
        times: np.ndarray,
        by_job: Mapping[str, Mapping[int, PlanStep]],
        routes: Mapping[str, list[str]],
    ) -> None:
        instance, rows, indices = self.instance, dict[int, int](), dict[int, int]()
        for job, (name, route) in enumerate(routes.items()):
            try:
                ranks = match_route(
                    by_job.get(name, {}), route, is_running=False, may_end_early=not instance.measured[job]
                )
            except Refusal:
                continue  # its route has changed, so it is planned as a new order is
            rows |= {rank: instance.operations_of(job)[index] for index, rank in ranks.items()}
            indices |= {rank: index for index, rank in ranks.items()}
        check_machines([steps[rank] for rank in rows], instance.line)
        found, matched = list(rows), list(rows.values())
        self.machines, self.times = np.full(len(instance.routes), NO_MACHINE), np.zeros(len(instance.routes), TIMES)
        self.machines[matched], self.times[matched] = [steps[rank].machine for rank in found], times[found]
        self.is_running = np.zeros(len(instance.routes), bool)
        self.is_running[instance._first_operations[:-1][instance.running_on != NOT_RUNNING]] = True
        self.is_edited = np.zeros(len(instance.routes), bool)
        self.is_edited[matched] = _contradicted(steps, times, self.tolerance)[found]
        left = np.delete(times["end"], found)
        self.is_ahead = bool((left > instance.start + self.tolerance).any())
        """Whether work has left the list that was not to be done by now."""
        can_stay = self._can_stay()
        waiting = {
            rank: index for rank, index in indices.items() if can_stay[rows[rank]] and not self.is_running[rows[rank]]
        }
        self.order = np.array([rows[rank] for rank in in_playable_order(steps, waiting)], int)
        """The operations that keep their machines and their order to begin with."""

    def _can_stay(self) -> np.ndarray:
        """Whether an operation, and each before it in its route, is under way or has a machine that can run it."""
        instance, is_lost = self.instance, self.machines == NO_MACHINE
        for stage in range(len(instance.stages)):
            rows = instance.routes.at(stage)
            is_lost[rows] |= instance.times_on_machines(stage)[np.arange(len(rows)), self.machines[rows]] <= 0
        lost = np.append(0, np.cumsum(is_lost & ~self.is_running))
        return lost[1:] == lost[instance._first_operations[instance.routes.job]]

    def as_schedule(self) -> Schedule:
        """It only has the order of the operations, and lacks those that are yet to be put in."""
        operations = np.append(np.flatnonzero(self.is_running), self.order)
        rows, routes = np.zeros(len(operations), ROW), self.instance.routes
        rows["job"], rows["stage"], rows["machine"] = (
            routes.job[operations],
            routes.stage[operations],
            self.machines[operations],
        )
        rows["setup_start"] = np.arange(len(rows))
        return Schedule(self.instance, rows)


def _of_schedule(
    plan: Schedule, today: Instance
) -> tuple[list[PlanStep], np.ndarray, Mapping[str, tuple[float, float, str]] | None]:
    old, new = plan.instance.calendar, today.calendar
    if bool(old) != bool(new):
        raise InputError("of the old plan and the orders, only one has dates")

    def moved(times: np.ndarray) -> np.ndarray:
        return (
            new.to_time(old.origin) + times * (SECONDS_IN[old.time_unit] / SECONDS_IN[new.time_unit])
            if old and new
            else times
        )

    steps = [PlanStep(*each[:3], number) for each, number in zip(plan, plan.operation_numbers.tolist(), strict=True)]
    listed = set(today.ids)
    try:
        check_machines((step for step in steps if step.job in listed), today.line)
    except Refusal as error:
        raise InputError(str(error)) from None
    times = np.zeros(len(steps), TIMES)
    for name in ("setup_start", "start", "end"):
        times[name] = moved(plan.rows[name])
    families = np.array([*plan.instance.families, ""])[plan.instance.family].tolist()
    orders = zip(moved(plan.instance.due).tolist(), plan.instance.weight.tolist(), families, strict=True)
    return steps, times, dict(zip(plan.instance.ids, orders, strict=True))


def _contradicted(steps: Sequence[PlanStep], times: np.ndarray, tolerance: float) -> np.ndarray:
    """The rows whose times cannot all be true, as after an edit that only meant to change the order or a machine."""
    is_wrong, groups = ~(times["start"] <= times["end"]), defaultdict(list)
    for rank, step in enumerate(steps):
        groups[step.stage, step.machine].append(rank)
    routes = (sorted(own, key=lambda rank: steps[rank].number or 0) for own in steps_by_job(steps).values())
    pairs = np.array([pair for ranks in (*groups.values(), *routes) for pair in pairwise(ranks)], int).reshape(-1, 2)
    is_wrong[pairs[times["end"][pairs[:, 0]] > times["setup_start"][pairs[:, 1]] + tolerance]] = True
    return is_wrong
