"""Reads which operations are on a machine when the plan starts, and until when."""

import math
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ...common.errors import InputError, short_repr
from ...model.fields import NOT_RUNNING
from ...model.labels import moment_text
from ...model.machine import Machine
from ...scenarios.working_time import working_time
from ..reading.mapping import mapping_line
from ..values.timeline import Timeline
from ..words.headers import match, mentions
from ..words.names import DASHES, key_of, text_of
from ..words.roles import ORDER
from ..words.vocabulary import ACTUAL, NO, keys
from .grouping import Grouping
from .operations import Operations
from .order_columns import OrderColumns

_START = keys("start, started, beginn, début, inicio")
_STARTED = keys("started, iststart, istbeginn, iststarttermin")


class RunningOperations:
    """Marks the operations before a running one as done.

    Attributes:
        place: By order, the place in its stage of the machine that it is on.
        until: By order, when that operation ends. It is NaN for one without an end, until `settle_ends`.
        rows: By running order, its row.
    """

    def __init__(self, orders: OrderColumns, grouping: Grouping, operations: Operations) -> None:
        self._table, self._roles, self._column = orders.table, orders.roles, machine_column(orders)
        self._grouping, self._order = grouping, grouping.order
        self._equipment, self._operations = operations.equipment, operations
        self.place, self.until = np.full(len(grouping.rows), NOT_RUNNING), np.zeros(len(grouping.rows))
        self.rows: dict[int, int] = {}

    @cached_property
    def _machines(self) -> list[str]:
        return self._table.names(self._column, required=False)

    def read_ends(self, until: np.ndarray, release: np.ndarray, now: float) -> None:
        """Read the rows that say until when they run.

        Args:
            until: By row, or NaN.
            release: By order.
            now: When the plan starts.
        """
        table, order, operations = self._table, self._order, self._operations
        if "running_on" in self._roles and says_running(table.header[self._roles["running_on"]]):
            timed = set(order[~np.isnan(until)].tolist())
            for index in (i for i, name in enumerate(self._machines) if name not in DASHES and order[i] not in timed):
                table.fault(index, self._roles["running_until"], "the order is running, so this must say until when")
        seen, over, given = set(), [], np.flatnonzero(~np.isnan(until))
        for index in given[np.argsort(until[given], kind="stable")].tolist():
            job, has_ended = int(order[index]), bool(until[index] <= now)
            if (job, until[index]) in seen and "end" not in self._roles:  # each of an order's rows may repeat it
                continue
            seen.add((job, until[index]))
            try:
                operation, place = self._machine(index, has_ended)
                if release[job] > now:
                    raise InputError("the order is running, but is released only after the plan's start")
                if job in self.rows:
                    raise InputError(f"the order is running in row {table.row_numbers[self.rows[job]]} too")
            except InputError as error:
                table.fault(index, self._column, str(error))
                continue
            self.pass_earlier(index, operation)
            if has_ended:
                operations["is_done"][operation], operations["end"][operation] = True, until[index]
                over.append(index)
            else:
                self.place[job], self.until[job], self.rows[job] = place, until[index], index
        table.warn_of_rows(over, "was running until a time before the plan's start, so that operation counts as done")

    def read_started(self, is_started: np.ndarray) -> None:
        """Read the rows whose work has begun, and that say neither until when nor how much is left."""
        table, operations, firsts = self._table, self._operations, dict[int, int]()
        is_started &= (operations.any_by_order(operations.is_left) & (self.place == NOT_RUNNING))[self._order]
        if operations.of_row is not None:
            is_started &= operations.is_left[operations.of_row]
        for index in np.flatnonzero(is_started).tolist():
            earlier = firsts.setdefault(int(self._order[index]), index)
            if operations.of_row is not None and operations.of_row[index] < operations.of_row[earlier]:
                firsts[int(self._order[index])] = index
        if not firsts or table.section.in_progress == "waiting":
            return
        found, problems = {}, {}
        for job, index in firsts.items():
            try:
                found[job] = self._machine(index)
            except InputError as error:
                problems[index] = str(error)
        self.rows |= {job: firsts[job] for job in found}
        if table.section.in_progress is None:
            machines = {(operations["stage"][operation], place) for operation, place in found.values()}
            may_wait = operations.of_row is None or is_started.sum() > len(firsts)
            self._ask_of_started([*firsts.values()], not problems and len(machines) == len(found), may_wait)
            return
        for index, problem in problems.items():
            table.fault(index, self._column, problem)
        for job, (operation, place) in found.items():
            self.pass_earlier(firsts[job], operation)
            self.place[job], self.until[job] = place, math.nan
        if self._column is not None and table.is_unused(self._column):
            self._roles["running_on"] = self._column
            table.use(self._column, "running on")
        table.import_report.remarks.append(f"In progress, and given their whole time again: {len(found):,}.")

    def settle_ends(self, timeline: Timeline) -> None:
        """Once the shifts and stops are read: give each operation its end, and ask about a stop before that."""
        for job, index in self.rows.items():
            if self.place[job] == NOT_RUNNING or self._table.context.is_saved:
                continue
            operations, operation, place = self._operations, self._operations.of(job)[0], int(self.place[job])
            entry, now = self._equipment.stages[operations["stage"][operation]].machines[place], timeline.now or 0.0
            machine, until, said = entry.machine(str), float(self.until[job]), self._table.section.stop_while_running
            stops = sorted(each for each in (*entry.stops, *entry.breakdowns) if each[0] < until and each[1] > now)
            if math.isnan(until):
                work = operations["setup"][operation] + operations.time_on(operation, place)
                self.until[job] = _end_of_work(machine, now, float(work))
            elif stops and said == "delays":
                work = np.diff(working_time(machine.shifts, np.array([now, until])))[0]
                self.until[job] = _end_of_work(machine, now, float(work) or until - now)
            elif stops and said is None:
                calendar = timeline.calendar
                ends = (*stops[0], until)
                start, end, typed = (moment_text(calendar.to_datetime(at)) if calendar else f"{at:g}" for at in ends)
                answers = {"delays": "the rest of the work follows the stop"}
                answers |= {"included": "that end allows for it"} if stops[-1][1] < until else {}
                self._table.context.ask(
                    self._table.place(index),
                    f"{self._grouping.name(index)} runs on {short_repr(entry.name)} until {typed}, but that "
                    f"machine has a stop from {start} to {end}. Correct one of the two, unless the order stays there",
                    *_answers("stop_while_running", answers),
                )

    def _ask_of_started(self, rows: list[int], can_run: bool, may_wait: bool) -> None:
        more = f" (and {len(rows) - 1:,} more)" * (len(rows) > 1)
        answers = (
            {"running": "it stays on its machine, and needs its whole time from the plan's start"} if can_run else {}
        )
        answers |= {"waiting": "it is on no machine yet"} if may_wait or not can_run else {}
        self._table.context.ask(
            self._table.place(rows[0]),
            f"{self._grouping.name(rows[0])}{more} is in progress, but nothing says until when. "
            "For an exact plan, add the columns 'running on' and 'running until'",
            *_answers("in_progress", answers),
        )

    def pass_earlier(self, index: int, operation: int) -> None:
        """Mark the operations before the running one of this row as done."""
        operations = self._operations
        earlier = slice(operations.of(self._order[index]).start, operation)
        skipped = [each for each in self._left(earlier) if operations["is_open"][each]]
        if skipped and self._table.section.before_running is None:
            self._table.context.ask(
                self._table.place(index),
                f"{self._grouping.name(index)} is running at {operations.stage_name(operation)}, but is marked as not "
                f"done at {', '.join(map(operations.stage_name, skipped))}. Correct the table",
                *_answers("before_running", {"done": "if those marks are only out of date"}),
            )
        operations["is_done"][earlier] = True

    def _left(self, part: slice) -> list[int]:
        is_left = (self._operations["time"][part] > 0) & ~self._operations["is_done"][part]
        return (np.flatnonzero(is_left) + part.start).tolist()

    def _machine(self, index: int, has_ended: bool = False) -> tuple[int, int]:
        """The row's own operation, or else the first still to come, that has the row's machine; and its place there."""
        operations, name, route = self._operations, self._machines[index], self._operations.of(self._order[index])
        own = [] if operations.of_row is None else [int(operations.of_row[index])]
        if own and has_ended and ("end" in self._roles or name in DASHES):
            return own[0], 0
        left = self._left(slice(route.start, route.stop))
        stages = operations["stage"][left].tolist()
        for operation in [each for each in own if each in left] + left:
            entry = self._equipment.stages[stage := int(operations["stage"][operation])]
            place = self._equipment.place_of(stage, name)
            if place is None and name not in DASHES and self._equipment.names.find(name) != stage:
                continue
            if place is None and len(entry.machines) > 1:
                raise InputError(f"say which machine of {short_repr(entry.name)} the order is running on")
            is_next = operation == left[0] and not self._roles.keys().isdisjoint(("done", "next_stage"))
            if stages.count(stage) > 1 and not (operation in own or is_next):
                problem = f"{self._grouping.name(index)} visits {short_repr(entry.name)} more than once"
                raise InputError(f"{problem}; say in a column 'done' what comes before the visit that is running")
            return operation, place or 0
        known = ", ".join(each.name for stage in stages[:4] for each in self._equipment.stages[stage].machines[:6])
        raise InputError(
            f"no stage that the order has yet to pass has a machine {short_repr(name)}; they have: {known}"
        )


def machine_column(columns: OrderColumns) -> int | None:
    """That which names the machine of work in progress."""
    table, roles = columns.table, columns.roles
    named = [roles[role] for role in ("running_on", "ran_on", "assigned_machine", "for_machine") if role in roles]
    likely = (c for c, header in enumerate(table.header) if match(ORDER, "running_on", header) is not None)
    return next(chain(named, likely), None)


def is_actual_start(header: str) -> bool:
    return key_of(header) in _STARTED or (mentions(header, ACTUAL) and mentions(header, _START))


def is_given(cell: Any) -> bool:
    return text_of(cell) not in DASHES and key_of(cell) not in NO


def says_running(header: str) -> bool:
    """Whether a column of machines is for running orders alone, unlike one that is called "Machine"."""
    return key_of(header).startswith(("running", "current"))


def _answers(key: str, meanings: dict[str, str]) -> list[str]:
    return [f"{mapping_line('orders', key, value=value)}  # {meaning}" for value, meaning in meanings.items()]


def _end_of_work(machine: Machine, start: float, work: float) -> float:
    """When a machine has been open for so long."""
    for closes, opens in machine.closed_between(start, math.inf):
        if start + work <= closes:
            break
        start, work = opens, work - (closes - start)
    return start + work
