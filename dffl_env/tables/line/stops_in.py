"""Reads a table of holidays, stops or breakdowns."""

import math
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from ...common.errors import InputError
from ...common.limits import MAX_CELLS
from ...model.dates import SECONDS_IN
from ...model.intervals import Interval
from ..layout.columns import Columns
from ..layout.filters import apply_filters
from ..layout.table import Table
from ..values.clock_columns import clock_columns
from ..values.date_cells import DateCells
from ..values.durations import Durations
from ..values.timeline import Timeline
from ..values.times_of_day import TimesOfDay
from ..words.names import DASHES, text_of
from .equipment import Equipment


def read_stops(table: Table, equipment: Equipment, timeline: Timeline) -> None:
    """A row closes the machines that it names, or the whole line. A date without a time counts whole."""
    columns = Columns(table)
    clocks = clock_columns(table, columns, ("from", "to"))
    columns.locate(table.roles, required=() if columns.candidates("date") else ("from",))
    for role in ("from", "to"):
        if columns.get(role) in clocks:
            table.use(clocks[columns[role]], f"{role}, time of day")
    _refuse_rows_without_a_date(table, columns)
    table.select_rows([columns.get("date", columns.get("from", 0)), *columns.values()])
    apply_filters(table)
    machines = equipment.meant_by_rows(table, columns.get("machine"), columns.get("stage"))
    intervals = _intervals(table, columns, clocks, timeline)
    everything = list(equipment.machines)
    if sum(len(everything if meant is None else meant) for meant in machines) > MAX_CELLS:
        raise table.stop(f"these rows, for all their machines, pass the limit of {MAX_CELLS:,} for a line")
    past = 0
    for index, (meant, (start, end)) in enumerate(zip(machines, intervals, strict=True)):
        if end < start:
            table.fault(index, columns.get("to"), "it ends before it starts")
        elif end == start and "to" in columns and not table.context.is_saved:
            table.fault(index, columns["to"], "it ends as it starts; for a whole day, give the date without a time")
        elif end <= 0 and start < 0:
            past += 1
        elif not math.isnan(start + end):
            for machine in everything if meant is None else meant:
                (machine.breakdowns if table.kind == "breakdowns" else machine.stops).append((max(start, 0.0), end))
    if past:
        table.import_report.remarks.append(f"Over before the first order: {past:,}.")
    columns.name_the_rest()


def _refuse_rows_without_a_date(table: Table, columns: Columns) -> None:
    """A row that has only a name or a reason would pass for an empty one."""
    first, described = table.heading.first_row, [column for column in columns.free() if table.header[column]]
    for number, row in enumerate(table.sheet.rows[first:], first + 1):
        filled = {column for column, cell in enumerate(row) if text_of(cell)}
        if filled.intersection(described) and filled.isdisjoint(columns.values()):
            table.context.fault(f"{table.sheet.place}, row {number}", "the date is missing")


def _intervals(table: Table, columns: Columns, clocks: dict[int, int], timeline: Timeline) -> Sequence[Interval]:
    """NaN after a fault."""
    numbers = Durations(table, [columns[role] for role in ("from", "to", "duration") if role in columns])
    lengths = numbers.column(columns["duration"]).tolist() if "duration" in columns else [math.nan] * len(table)
    # Beside a column of dates, from and to may be times of day.
    readers = {role: TimesOfDay(table, columns[role]) for role in ("from", "to") if {role, "date"} <= columns.keys()}
    hourly = {role for role, times in readers.items() if _are_clocks(times, table.cells(columns[role]))}
    dated = {role: columns[role] for role in ("date", "from", "to") if role in columns and role not in hourly}
    dates = DateCells(table, dated.values(), numbers)
    if len(table) and not dates.are_dates:
        if "date" in columns or (timeline.calendar and table.context.options.origin is None):
            listed = table.listed(dated.values())
            raise table.stop(f"expected dates such as 2026-04-03 in {listed}; --dates serial reads Excel's day counts")
        values = {role: numbers.column(column).tolist() for role, column in dated.items()}
    else:
        values = {role: dates.column(column, clocks.get(column)) for role, column in dated.items()}
    values |= {role: table.convert(columns[role], readers[role].parse) for role in hourly}
    if "to" in values and not table.context.is_saved:
        values["to"] = list(map(_up_to_and_including, values["to"]))
    blank, intervals = [None] * len(table), []
    for index, row in enumerate(
        zip(*(values.get(role, blank) for role in ("date", "from", "to")), lengths, strict=True)
    ):
        try:
            intervals.append((math.nan, math.nan) if any(each is False for each in row) else _interval(timeline, *row))
        except InputError as error:
            intervals.append((math.nan, math.nan))
            table.fault(index, None, str(error))
    day, starts = (
        SECONDS_IN["days"] / SECONDS_IN[table.context.time_unit],
        values.get("from", values.get("date", blank)),
    )
    open_ended = zip(starts, values.get("to", blank), lengths, strict=True)
    untimed = [
        i for i, (start, end, length) in enumerate(open_ended) if type(start) is date and not end and length % day > 0
    ]
    if untimed:
        question = "the row does not say when on its day the stop begins; add the time, or else it counts the whole day"
        table.context.ask(table.place(untimed[0]), question, columns.line("duration", None))
    return intervals


def _are_clocks(times: TimesOfDay, cells: list[Any]) -> bool:
    return all(times.find(cell) is not None or text_of(cell) in DASHES for cell in dict.fromkeys(cells))


def _up_to_and_including(end: Any) -> Any:
    """An end at 11:59:59 is noon, and one at 23:59 is midnight."""
    moment = datetime.min + end if isinstance(end, timedelta) else end
    if not isinstance(moment, datetime) or moment.year == date.max.year:
        return end
    clock = moment.time()
    return end + timedelta(seconds=60 if clock == time(23, 59) else (clock.minute, clock.second) == (59, 59))


def _interval(timeline: Timeline, day: Any, start: Any, end: Any, length: float) -> Interval:
    if isinstance(start, float):
        end = start + length if end is None or math.isnan(end) else end
        if math.isnan(start + end):
            raise InputError("a stop needs its start, and its end or duration")
        return start, end
    if day is None and not isinstance(start, date):
        raise InputError("the date is missing")
    if isinstance(day, datetime) and day.time() == time() and not day.tzinfo:
        day = day.date()
    if isinstance(end, timedelta):
        end = (
            datetime.combine(day or start, time()) + end + timedelta(days=isinstance(start, timedelta) and end <= start)
        )
    start = datetime.combine(day, time()) + start if isinstance(start, timedelta) else start or day
    begins = timeline.time(start)
    if end is None and not math.isnan(length):
        return begins, begins + length
    if end is None and isinstance(start, datetime) and start.time() != time():
        raise InputError("a stop that starts at a time of day needs its end or duration")
    return begins, timeline.time(end or date(start.year, start.month, start.day), at_end=True)
