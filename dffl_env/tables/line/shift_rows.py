"""Reads the rows of the table `shifts`: days, hours and breaks."""

import math
import re
from dataclasses import dataclass
from itertools import chain
from typing import Any

from ...common.errors import InputError, error_context, short_repr
from ...model.intervals import Interval
from ..layout.columns import Columns
from ..layout.filters import apply_filters
from ..layout.table import Table
from ..reading.mapping import mapping_line
from ..values.date_text import time_of_day, with_colon
from ..values.durations import Durations
from ..words.headers import roles_named
from ..words.names import DASHES, key_of, names_in, text_of
from ..words.vocabulary import BREAKS, CLOSED, NO, YES
from .equipment import Equipment, MachineEntry
from .week import DAY, Weekdays, days_of_headers

SpansByDay = dict[int, list[Interval]]
"""Seconds since that day's midnight. Monday is 0."""
_UP_TO = re.compile(r"\s*(?:[-\u2013\u2014]|\b(?:to|bis|à|a)\b)\s*")
_TICKS = ("\u2713", "\u2714", "\u2022")


@dataclass(eq=False)
class ShiftRow:
    """Its intervals are seconds since Monday 00:00; with a `period`, they are the simulator's times within that.

    `machines` is None for a row that names none, and `pattern` is its shift's name or "".
    """

    index: int
    pattern: str
    machines: list[MachineEntry] | None
    hours: list[Interval]
    breaks: list[Interval]
    period: float | None = None


def read_shift_rows(table: Table, equipment: Equipment) -> list[ShiftRow]:
    columns = Columns(table)
    is_weekly, day_columns = not columns.candidates("period"), _day_columns(table, columns)
    has_ends = any(columns.candidates(role) for role in ("from", "to"))
    required = ("from", "to") if has_ends or not (is_weekly and (day_columns or columns.candidates("hours"))) else ()
    columns.locate([role for role in table.roles if role != "hours" or not (required or day_columns)], required)
    if "break_from" in columns or "break_to" in columns:
        columns.locate(("break_from", "break_to"), required=("break_from", "break_to"))
    if is_weekly and not ("day" in columns or day_columns or table.section.days):
        answers = (
            mapping_line("shifts", "days", value="Mon-Fri"),
            mapping_line("shifts", "columns", "day", value="its header"),
        )
        raise table.stop(
            f"there is no column 'day', so on which days are these hours? The header has {table.listed()}", *answers
        )
    naming = [columns[role] for role in ("day", "from", "shifts", "machine", "stage") if role in columns]
    table.select_rows([*naming[:1], *columns.values(), *day_columns])
    apply_filters(table)
    names = table.names(columns.get("shifts"), required=False)
    machines = equipment.meant_by_rows(table, columns.get("machine"), columns.get("stage"))
    rows = [
        ShiftRow(index, name, meant, [], []) for index, (name, meant) in enumerate(zip(names, machines, strict=True))
    ]
    if is_weekly:
        _read_weekly(table, columns, rows, _spans_by_day(table, columns, day_columns))
    else:
        _read_periodic(table, columns, rows)
    columns.name_the_rest()
    table.context.stop_if_faulty()
    return rows


def _read_periodic(table: Table, columns: Columns, rows: list[ShiftRow]) -> None:
    timed = [columns[role] for role in ("period", "from", "to")]
    times = zip(*(Durations(table, timed).column(column).tolist() for column in timed), strict=True)
    for row, (period, start, end) in zip(rows, times, strict=True):
        if math.isnan(period + start + end):
            table.fault(row.index, None, "a row needs its period, from and to")
        row.period, row.hours = period, [(start, end)]


def _day_columns(table: Table, columns: Columns) -> dict[int, list[int]]:
    """In a table with a column for each day of the week, the days that each stands for."""
    if columns.candidates("day"):
        return {}
    headers = {c: table.header[c] for c in columns.free() if not roles_named(table.roles, [table.header[c]])}
    found = days_of_headers(headers)
    for column in found:
        table.use(column, table.header[column])
    return found


def _spans_by_day(table: Table, columns: Columns, day_columns: dict[int, list[int]]) -> list[SpansByDay]:
    """For each row. A day's own column holds its hours, or a mark for those of the row."""
    spans = _spans(table, columns["from"], columns["to"]) if "to" in columns else None
    if day_columns:
        found: list[SpansByDay] = [{} for _ in range(len(table))]
        for column, its_days in day_columns.items():
            for index, own in enumerate(table.convert(column, _listed_spans if spans is None else _is_marked)):
                found[index] |= dict.fromkeys(its_days if own else (), own if spans is None else spans[index])
        return found
    if "day" in columns:
        weekdays = Weekdays(table.names(columns["day"], required=False))
        days = table.convert(columns["day"], lambda cell: weekdays.parse(text_of(cell)), [])
    else:
        with error_context(f"{table.context.mapping.path}: shifts.days"):
            weekdays = Weekdays([said := table.section.days or ""])
            days = [weekdays.parse(said)] * len(table)
    if weekdays.are_numbers:
        table.warn("day 1 is read as Monday, and day 7 as Sunday; write Mon or Sun if that is wrong.")
    spans = table.convert(columns["hours"], _listed_spans, []) if spans is None else spans
    return [dict.fromkeys(its_days, own) for its_days, own in zip(days, spans, strict=True)]


def _read_weekly(table: Table, columns: Columns, rows: list[ShiftRow], worked: list[SpansByDay]) -> None:
    further = _spans(table, columns["break_from"], columns["break_to"]) if "break_to" in columns else [[]] * len(rows)
    listed = table.convert(columns.get("break"), _listed_breaks, [])
    for row, by_day, *pauses in zip(rows, worked, further, listed, strict=True):
        is_break = key_of(row.pattern) in BREAKS
        for day, spans in by_day.items():
            opens = spans[0][0] if spans else 0
            # A break before the shift's start is on the next day, as in a night shift.
            breaks = [(start + DAY * (start < opens), end + DAY * (start < opens)) for start, end in chain(*pauses)]
            row.hours += [(start + day * DAY, end + day * DAY) for start, end in ([] if is_break else spans)]
            row.breaks += [(start + day * DAY, end + day * DAY) for start, end in (spans if is_break else breaks)]
        row.pattern = "" if is_break else row.pattern


def _spans(table: Table, first: int, last: int) -> list[list[Interval]]:
    """For each row its one span, or none on a day that is closed."""
    spans = []
    starts, ends = (table.convert(column, _seconds, math.nan) for column in (first, last))
    for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if (start is None) != (end is None):
            table.fault(index, first if start is None else last, "the cell is empty")
        elif start == end is not None:
            table.warn_of_rows([index], "ends at the time at which it starts, and is read as 24 hours")
        spans.append([] if start is None or end is None else [_span(start, end)])
    return spans


def _span(start: float, end: float) -> Interval:
    return start, end + DAY * (end <= start)


def _seconds(cell: Any) -> float | None:
    """Since midnight. A number is a whole hour."""
    text = text_of(cell)
    if text in DASHES or key_of(text) in CLOSED:
        return None
    if (elapsed := time_of_day(with_colon(cell))) is None:
        raise InputError(f"{short_repr(text)} is not a time of day such as 06:00")
    return elapsed.total_seconds()


def _is_marked(cell: Any) -> bool:
    if text_of(cell) in _TICKS:
        return True
    if text_of(cell) not in DASHES and key_of(cell) not in {*YES, *NO, *CLOSED}:
        raise InputError(f"expected x or a blank, not {short_repr(text_of(cell))}")
    return key_of(cell) in YES


def _listed_spans(cell: Any, problem: str = "is not a span of hours such as 06:00-14:00") -> list[Interval]:
    spans = []
    for text in names_in(cell) if text_of(cell) not in (*DASHES, "0") and key_of(cell) not in CLOSED else ():
        ends = _UP_TO.split(text)
        start, end = map(_seconds, ends) if len(ends) == 2 else (None, None)
        if start is None or end is None:
            raise InputError(f"{short_repr(text)} {problem}")
        spans.append(_span(start, end))
    return spans


def _listed_breaks(cell: Any) -> list[Interval]:
    advice = "write it as in 10:00-10:30, or put shifts.columns.break = false in the mapping file"
    return _listed_spans(cell, f"does not say when the break is; {advice}")
