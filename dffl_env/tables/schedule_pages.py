"""A schedule as tables: its operations, its orders, and each machine's work list. Machines count from 1.

In the first two, a new column comes after the older ones, so that those keep their places.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ..common.csv_out import date_text
from ..model.dates import SECONDS_IN
from ..model.fields import NOT_RUNNING
from ..model.labels import day_ending_at, due_text, duration_text, machine_labels, moment_text
from ..model.schedule import Schedule
from ..simulation.open_time import paused_time
from ..simulation.problem import CLOSINGS
from .orders.notes import visit_numbers
from .orders.routes_by_row import sequence_number
from .sheets.workbook_out import EndOfDay, Page
from .words.headers import roles_named
from .words.names import split_note_heading
from .words.roles import OPERATION

MOST_MACHINE_SHEETS = 200
MOST_PAUSES_LISTED = 5

Columns = dict[str, Callable[[int], Any]]
"""By header, the cell for a job's or an operation's number."""
Notes = dict[tuple[int | None, int], tuple[str, ...]]
"""By stage and visit, each job's text. A note of the whole order has no stage."""


class SchedulePages:
    """The tables of one schedule."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._instance, self._calendar = schedule, schedule.instance, schedule.instance.calendar
        self._job, self._stage, self._machine = (schedule.rows[name].tolist() for name in ("job", "stage", "machine"))
        self._numbers = schedule.operation_numbers.tolist()
        self._names = [stage.machine_names for stage in self._instance.stages]
        self._can_pause = not CLOSINGS.isdisjoint(self._instance.features)

    def operations(self) -> Page:
        columns: Columns = {"order": lambda row: self._instance.ids[self._job[row]]}
        columns |= self._place() | self._times() | self._machine_name()
        if self._can_pause:
            columns |= {"paused": self._paused.item, "pauses": self._pauses}
        return _page("operations", columns | self._already_running() | self._route(), range(len(self._schedule)))

    def orders(self) -> Page:
        """Lateness is negative for an early order, and tardiness 0. An order that is left unfinished has neither."""
        instance, completion = self._instance, self._completions
        columns: Columns = {
            "order": instance.ids.__getitem__,
            "family": self._families(instance.family),
            "release": self._moments(instance.release),
            "due": self._moments(instance.due),
            "completion": self._moments(completion),
            "flow_time": _figures(completion - instance.release),
            "lateness": _figures(self._lateness),
            "tardiness": _figures(np.maximum(self._lateness, 0.0)),
        }
        if not instance.measured.all():
            columns["measured"] = lambda job: "yes" if instance.measured[job] else "no"
        if any(map(self._due_day, np.unique(instance.due).tolist())):
            columns["due_day"] = lambda job: self._due_day(instance.due.item(job))
        columns |= self._late_by() | self._weight()
        return _page("orders", columns | self._notes(columns), range(len(instance)))

    def work_lists(self) -> list[Page]:
        """A sheet for each machine that has work; or, if those are very many, one sheet sorted by machine."""
        rows = self._schedule.rows
        order = np.lexsort((rows["machine"], rows["stage"]))
        changes = np.flatnonzero(np.diff(rows["stage"][order]) | np.diff(rows["machine"][order])) + 1
        lists = [work.tolist() for work in np.split(order, changes)] if len(order) else []
        position = {row: place for work in lists for place, row in enumerate(work, 1)}
        labels = [machine_labels(stage, number_sign="") for stage in self._instance.stages]
        machines = [labels[stage][machine] for stage, machine in zip(self._stage, self._machine, strict=True)]
        shares_sheet, route = len(lists) > MOST_MACHINE_SHEETS, self._route()
        # What a page has no room for is cut from the right, so the columns stand by their worth to the shop.
        columns: Columns = self._place() if shares_sheet else {}
        columns["position"] = position.__getitem__
        columns |= self._by_operation({"order": self._instance.ids.__getitem__})
        columns |= {"operation": route["operation"]} | self._times() | (self._machine_name() if shares_sheet else {})
        columns |= {"run_time": self._run_time(), "next_machine": self._next(machines)}
        columns["family"] = self._families(self._instance.operation_families[self._schedule.operation_indices])
        columns |= self._by_operation({"due": self._due} | self._late_by()) | self._already_running() | route
        last = self._by_operation(self._weight())
        if self._can_pause:
            last |= {"paused": self._paused_in_words, "pauses": self._pauses}
        notes = self._notes(columns | last, of_operations=True)
        if heading := self._shop_numbers(notes):
            columns = dict(
                (heading, notes.pop(heading)) if each[0] == "operation" else each for each in columns.items()
            )
        columns |= notes | last
        printed = len(columns) - self._can_pause  # the list of pauses would take several lines
        if shares_sheet:
            return [_page("work lists", columns, order.tolist(), printed)]
        return [_page(machines[work[0]], columns, work, printed) for work in lists]

    def _shop_numbers(self, notes: Columns) -> str | None:
        """The heading of a note that gives every operation its number, as an export's "Op No" does."""
        for heading, cell in notes.items():
            is_named = heading not in self._instance.notes and "position" in roles_named(OPERATION, [heading])
            if is_named and not any(math.isnan(sequence_number(cell(row) or "")) for row in range(len(self._job))):
                return heading
        return None

    def _run_time(self) -> Callable[[int], float | timedelta]:
        """Without the setup and the pauses."""
        rows, calendar = self._schedule.rows, self._calendar
        times = (rows["end"] - rows["start"] - self._paused + paused_time(self._schedule, "start")).clip(0)
        if calendar is None:
            return lambda row: float(f"{times[row]:.10g}")  # any further digits come from subtracting
        return lambda row: timedelta(seconds=times.item(row) * SECONDS_IN[calendar.time_unit])

    def _next(self, machines: list[str]) -> Callable[[int], str | None]:
        """Where the order goes from here: a machine or, if that operation is not planned, its stage."""
        routes, indices = self._instance.routes, self._schedule.operation_indices.tolist()
        stages, planned = self._instance.line.stage_names, dict(zip(indices, machines, strict=True))

        def cell(row: int) -> str | None:
            if (index := indices[row] + 1) == len(routes) or routes.job[index] != self._job[row]:
                return None
            return planned.get(index) or stages[routes.stage[index]]

        return cell

    def _by_operation(self, of_jobs: Columns) -> Columns:
        def of_its_job(cell: Callable[[int], Any]) -> Callable[[int], Any]:
            return lambda row: cell(self._job[row])

        return {header: of_its_job(cell) for header, cell in of_jobs.items()}

    def _place(self) -> Columns:
        stages = self._instance.line.stage_names
        return {"stage": lambda row: stages[self._stage[row]], "machine": lambda row: self._machine[row] + 1}

    def _machine_name(self) -> Columns:
        if not self._instance.line.listed_machines:
            return {}
        return {"machine_name": lambda row: self._names[self._stage[row]][self._machine[row]]}

    def _times(self) -> Columns:
        return {name: self._moments(self._schedule.rows[name]) for name in ("setup_start", "start", "end")}

    def _already_running(self) -> Columns:
        instance = self._instance
        if "running jobs" not in instance.features:
            return {}
        is_running = (instance.running_on[self._job] != NOT_RUNNING) & (self._schedule.operation_numbers == 1)
        return {"already_running": lambda row: "yes" if is_running[row] else None}

    def _route(self) -> Columns:
        """Which of its job's operations each is, and the waits around it that need no machine."""
        schedule, routes, features = self._schedule, self._instance.routes, self._instance.features
        columns: Columns = {"operation": self._numbers.__getitem__}
        if "earliest times" in features:
            not_before = routes.not_before[schedule.operation_indices]
            columns["not_before"] = self._moments(np.where(not_before > 0, not_before, np.nan))
        if "lags" in features:
            has_lag = routes.lag[schedule.operation_indices] > 0
            columns["lag_end"] = self._moments(np.where(has_lag, schedule.lag_ends(), np.nan))
        return columns

    def _weight(self) -> Columns:
        return {"weight": self._instance.weight.item} if "weights" in self._instance.features else {}

    def _late_by(self) -> Columns:
        lateness, calendar = self._lateness, self._calendar
        is_late = np.isfinite(lateness) & (lateness > 0)
        if calendar is None or not is_late.any():
            return {}
        return {"late_by": lambda job: duration_text(lateness.item(job), calendar) if is_late[job] else None}

    def _notes(self, taken: Mapping[str, Any], *, of_operations: bool = False) -> Columns:
        """A note such as "Tool @ cut" stands under "Tool": for that visit's operation, or joined for the order."""
        stages, rows = self._instance.line.stage_names, self._schedule.rows
        visits = visit_numbers(rows["job"], rows["stage"]).tolist() if self._instance.notes else []
        parts: dict[str, Notes] = {}
        for heading, texts in self._instance.notes.items():
            name, stage, visit = split_note_heading(heading, stages)
            parts.setdefault(name, {})[stage, visit] = texts

        def cells(by_visit: Notes) -> Callable[[int], str | None]:
            def cell(index: int) -> str | None:
                job = self._job[index] if of_operations else index
                shown = ((None, 1), (self._stage[index], visits[index])) if of_operations else by_visit
                texts = (by_visit[visit][job] for visit in shown if visit in by_visit)
                return ", ".join(filter(None, dict.fromkeys(texts))) or None

            return cell

        notes: Columns = {}
        for heading, by_visit in parts.items():
            while heading in taken or heading in notes:
                heading += " (note)"
            notes[heading] = cells(by_visit)
        return notes

    def _families(self, indices: np.ndarray) -> Callable[[int], str | None]:
        names = (*self._instance.families, None)  # the index -1 stands for no family
        return lambda index: names[indices[index]]

    def _due(self, job: int) -> Any:
        due = self._instance.due.item(job)
        return self._due_day(due) or self._moment(due)

    def _due_day(self, due: float) -> str | EndOfDay | None:
        """For a due date at midnight, the day that ends then."""
        if self._calendar and math.isfinite(due) and (day := day_ending_at(moment := self._calendar.to_datetime(due))):
            return due_text(moment) if self._clocks_change else EndOfDay.combine(day, day.timetz())
        return None

    def _paused_in_words(self, row: int) -> str | float | None:
        paused = self._paused.item(row)
        return duration_text(paused, self._calendar) if paused and self._calendar else paused or None

    def _pauses(self, row: int) -> str | None:
        """Only the first few, since one operation can span any number of shifts."""
        if not self._paused[row]:
            return None
        machine = self._instance.stages[self._stage[row]].machine_list[self._machine[row]]
        *_, setup_start, _, end = self._schedule.rows[row].item()
        pauses = list(islice(machine.closed_between(setup_start, end), MOST_PAUSES_LISTED + 1))
        texts = [" to ".join(map(self._in_words, pause)) for pause in pauses[:MOST_PAUSES_LISTED]]
        return "; ".join(texts + ["and more"] * (len(pauses) > MOST_PAUSES_LISTED))

    def _in_words(self, time: float) -> str:
        return moment_text(self._calendar.to_datetime(time)) if self._calendar else f"{time:.15g}"

    def _moments(self, times: np.ndarray) -> Callable[[int], Any]:
        return lambda index: self._moment(times.item(index))

    def _moment(self, time: float) -> Any:
        if not math.isfinite(time) or self._calendar is None:
            return time if math.isfinite(time) else None
        moment = self._calendar.to_datetime(time)
        # Date cells on both sides of a change of the clocks would subtract to a wrong duration. Text keeps each offset.
        return date_text(moment) if self._clocks_change else moment

    @cached_property
    def _paused(self) -> np.ndarray:
        return paused_time(self._schedule)

    @cached_property
    def _completions(self) -> np.ndarray:
        return self._schedule.completions()

    @cached_property
    def _lateness(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # an unfinished order without a due date
            return self._completions - self._instance.due

    @cached_property
    def _clocks_change(self) -> bool:
        """Whether the schedule's dates differ in their offset from UTC. The first and last of each day tell."""
        calendar, instance, rows = self._calendar, self._instance, self._schedule.rows
        if calendar is None or calendar.origin.tzinfo is None:
            return False
        times = np.concatenate([instance.release, instance.due, rows["setup_start"], rows["start"], rows["end"]])
        if not instance.features.isdisjoint(("lags", "earliest times")):
            not_before = instance.routes.not_before
            times = np.concatenate([times, self._schedule.lag_ends(), not_before[not_before > 0]])
        times = np.unique(times[np.isfinite(times)])
        firsts = np.unique(times * SECONDS_IN[calendar.time_unit] // SECONDS_IN["days"], return_index=True)[1]
        return len({calendar.to_datetime(time).utcoffset() for time in times[np.r_[firsts, firsts - 1]].tolist()}) > 1


def _page(name: str, columns: Columns, indices: Iterable[int], printed: int = 0) -> Page:
    cells = list(columns.values())
    return Page(name, list(columns), ([cell(index) for cell in cells] for index in indices), printed)


def _figures(values: np.ndarray) -> Callable[[int], float | None]:
    return lambda index: value if math.isfinite(value := values.item(index)) else None
