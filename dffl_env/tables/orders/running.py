"""Reads which operations are on a machine when the plan starts, and until when."""

import math
from itertools import chain

import numpy as np

from ...common.errors import InputError, short_repr
from ...model.fields import NOT_RUNNING
from ...model.labels import moment_text
from ...model.machine import Machine
from ...scenarios.working_time import working_time
from ..layout.columns import Columns
from ..layout.table import Table
from ..line.equipment import Equipment
from ..reading.mapping import mapping_line
from ..values.timeline import Timeline
from ..words.headers import match
from ..words.names import DASHES, key_of
from ..words.roles import ORDER
from .grouping import Grouping
from .operations import Operations


class RunningOperations:
    """Marks the operations before a running one as done.

    Attributes:
        place: By order, the place in its stage of the machine that it is on.
        until: By order, when that operation ends. It is NaN for one without an end, until `settle_ends`.
        rows: By running order, its row and its stage.
    """

    def __init__(
        self, table: Table, roles: Columns, grouping: Grouping, equipment: Equipment, operations: Operations
    ) -> None:
        self._table, self._roles, self._order = table, roles, grouping.order
        self._equipment, self._operations = equipment, operations
        self.place, self.until = np.full(len(grouping.rows), NOT_RUNNING), np.zeros(len(grouping.rows))
        self.rows: dict[int, tuple[int, int]] = {}
        self._ids = table.names(roles["id"], required=False)
        named = [roles[role] for role in ("running_on", "assigned_machine", "for_machine") if role in roles]
        likely = (c for c, header in enumerate(table.header) if match(ORDER, "running_on", header) is not None)
        self._column = next(chain(named, likely if table.context.options.now is not None else ()), None)
        self._machines = table.names(self._column, required=False)

    def read_ends(self, until: np.ndarray, is_open: np.ndarray, release: np.ndarray, now: float) -> None:
        """Read the rows that say until when they run.

        Args:
            until: By row, or NaN.
            is_open: By order and stage, whether the table says in so many words that the operation is not done.
            release: By order.
            now: When the plan starts.
        """
        table, order, operations = self._table, self._order, self._operations
        if "running_on" in self._roles and says_running(table.header[self._roles["running_on"]]):
            timed = set(order[~np.isnan(until)].tolist())
            for index in (i for i, name in enumerate(self._machines) if name not in DASHES and order[i] not in timed):
                table.fault(index, self._roles["running_until"], "the order is running, so this must say until when")
        seen, over, visits = set(), [], operations.visits
        for index in np.flatnonzero(~np.isnan(until)).tolist():
            if (job := int(order[index])) in seen:
                continue
            seen.add(job)
            try:
                stage, place = self._machine(index, visits[job])
                if release[job] > now:
                    raise InputError("the order is running, but is released only after the plan's start")
            except InputError as error:
                table.fault(index, self._column, str(error))
                continue
            has_ended = bool(until[index] <= now)
            self._pass_earlier_stages(index, stage, visits[job], is_open[job])
            operations.is_done[job, stage] |= has_ended
            if has_ended:
                over.append(index)
            else:
                self.place[job], self.until[job], self.rows[job] = place, until[index], (index, stage)
        table.warn_of_rows(over, "was running until a time before the plan's start, so that operation counts as done")

    def read_started(self, is_started: np.ndarray, is_open: np.ndarray) -> None:
        """Read the rows whose work has begun, by a status or an actual start, and that do not say until when."""
        table, operations, firsts = self._table, self._operations, dict[int, int]()
        remaining = operations.visits & ~operations.is_done
        is_started = is_started & remaining.any(axis=1)[self._order] & (self.place[self._order] == NOT_RUNNING)
        if operations.stage is not None:
            is_started &= remaining[self._order, operations.stage]
        for index in np.flatnonzero(is_started).tolist():
            firsts.setdefault(int(self._order[index]), index)
        if not firsts or table.section.in_progress == "waiting":
            return
        found, problems = {}, {}
        for job, index in firsts.items():
            try:
                found[job] = self._machine(index, remaining[job])
            except InputError as error:
                problems[index] = str(error)
        if table.section.in_progress is None:
            can_run = not problems and len(set(found.values())) == len(found)
            self._ask_of_started(
                [*firsts.values()], can_run, operations.stage is None or is_started.sum() > len(firsts)
            )
            self.rows |= {job: (firsts[job], stage) for job, (stage, _) in found.items()}
            return
        for index, problem in problems.items():
            table.fault(index, self._column, problem)
        for job, (stage, place) in found.items():
            self._pass_earlier_stages(firsts[job], stage, remaining[job], is_open[job])
            self.place[job], self.until[job], self.rows[job] = place, math.nan, (firsts[job], stage)
        if self._column is not None and table.is_unused(self._column):
            self._roles["running_on"] = self._column
            table.use(self._column, "running on")
        table.import_report.remarks.append(f"In progress, and given their whole time again: {len(found):,}.")

    def settle_ends(self, timeline: Timeline) -> None:
        """Once the shifts and stops are read: give each operation its end, and ask about a stop before that."""
        for job, (index, stage) in self.rows.items():
            if self.place[job] == NOT_RUNNING or self._table.context.is_saved:
                continue
            entry, now = self._equipment.stages[stage].machines[self.place[job]], timeline.now or 0.0
            machine, until, said = entry.machine(str), float(self.until[job]), self._table.section.stop_while_running
            stops = sorted(each for each in (*entry.stops, *entry.breakdowns) if each[0] < until and each[1] > now)
            if math.isnan(until):
                own = self._operations.by_machine.get((stage, int(self.place[job])))
                work = (
                    own[job] if own is not None and own[job] else self._operations.processing[job, stage] / entry.speed
                )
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
                    f"order {short_repr(self._ids[index])} runs on {short_repr(entry.name)} until {typed}, but that "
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
            f"order {short_repr(self._ids[rows[0]])}{more} is in progress, but nothing says until when. "
            "For an exact plan, add the columns 'running on' and 'running until'",
            *_answers("in_progress", answers),
        )

    def _pass_earlier_stages(self, index: int, stage: int, visits: np.ndarray, is_open: np.ndarray) -> None:
        is_done, names = self._operations.is_done[self._order[index]], self._equipment.names.names
        skipped = np.flatnonzero((visits & is_open & ~is_done)[:stage]).tolist()
        if skipped and self._table.section.before_running is None:
            self._table.context.ask(
                self._table.place(index),
                f"order {short_repr(self._ids[index])} is running at {short_repr(names[stage])}, but is marked as not "
                f"done at {', '.join(short_repr(names[each]) for each in skipped)}. Correct the table",
                *_answers("before_running", {"done": "if those marks are only out of date"}),
            )
        is_done[:stage] |= visits[:stage]

    def _machine(self, index: int, visits: np.ndarray) -> tuple[int, int]:
        """The first stage still to come that has the row's machine, and its place there."""
        name, rows = self._machines[index], self._operations.stage
        stages = np.flatnonzero(visits & ~self._operations.is_done[self._order[index]]).tolist()
        if rows is not None and rows[index] in stages:
            stages.insert(0, int(rows[index]))
        for stage in stages:
            if (place := self._equipment.place_of(stage, name)) is not None:
                return stage, place
            if name in DASHES or self._equipment.names.find(name) == stage:
                if len((entry := self._equipment.stages[stage]).machines) > 1:
                    raise InputError(f"say which machine of {short_repr(entry.name)} the order is running on")
                return stage, 0
        known = ", ".join(each.name for stage in stages[:4] for each in self._equipment.stages[stage].machines[:6])
        raise InputError(
            f"no stage that the order has yet to pass has a machine {short_repr(name)}; they have: {known}"
        )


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
