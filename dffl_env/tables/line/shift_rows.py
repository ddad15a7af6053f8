"""Reads the rows of the table `shifts`: days, hours and breaks."""

import datetime
import math
import re
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ...common.errors import InputError, error_context, short_repr, unknown
from ...model.intervals import Interval
from ..layout.columns import Columns
from ..layout.filters import apply_filters
from ..layout.table import Table
from ..reading.mapping import mapping_line
from ..values.date_cells import DateCells, is_date, is_day
from ..values.durations import Durations
from ..words.headers import mentions, roles_named
from ..words.names import DASHES, folded, key_of, text_of
from ..words.vocabulary import BREAKS, CLOSED, NO, YES
from .equipment import Equipment, MachineEntry
from .shift_hours import listed_spans, spans_between
from .week import DAY, WEEK, Weekdays, days_of_headers

SpansByDay = dict[int, list[Interval]]
"""Seconds since that day's midnight. Monday is 0."""
_TICKS = ("\u2713", "\u2714", "\u2022")
_LONGEST_BREAK = 2 * 3600


@dataclass(eq=False)
class ShiftRow:
    """Its intervals are seconds since Monday 00:00; with a `period`, they are the simulator's times within that.

    `machines` is None for a row that names none, and `pattern` is its shift's name or "".
    A row that is a break has no `hours`. Those of a row with a `date` count from that day's midnight.
    """

    index: int
    pattern: str
    machines: list[MachineEntry] | None
    hours: list[Interval]
    breaks: list[Interval]
    period: float | None = None
    date: datetime.date | None = None


def read_shift_rows(table: Table, equipment: Equipment) -> list[ShiftRow]:
    columns = Columns(table)
    is_weekly, day_columns = not columns.candidates("period"), _day_columns(table, columns)
    has_ends = any(columns.candidates(role) for role in ("from", "to"))
    required = ("from", "to") if has_ends or not (is_weekly and (day_columns or columns.candidates("hours"))) else ()
    columns.locate([role for role in table.roles if role != "hours" or not (required or day_columns)], required)
    if "break_from" in columns or "break_to" in columns:
        columns.locate(("break_from", "break_to"), required=("break_from", "break_to"))
    if table.kind == "overtime" and "day" not in columns:
        columns.locate(["date"], required=["date"])
    if is_weekly and not ("day" in columns or "date" in columns or day_columns or table.section.days):
        answers = (
            mapping_line("shifts", "days", value="Mon-Fri"),
            mapping_line("shifts", "columns", "day", value="its header"),
        )
        raise table.stop(
            f"there is no column 'day', so on which days are these hours? The header has {table.listed()}", *answers
        )
    naming = [columns[role] for role in ("day", "from", "date", "shifts", "machine", "stage") if role in columns]
    table.select_rows([*naming[:1], *columns.values(), *day_columns])
    apply_filters(table)
    names = table.names(columns.get("shifts"), required=False)
    for name in table.section.breaks:
        if folded(name) not in map(folded, names):
            table.context.fault(f"{table.context.mapping.path}: shifts.breaks", str(unknown("shift", name, names)))
    machines = equipment.meant_by_rows(table, columns.get("machine"), columns.get("stage"))
    rows = [
        ShiftRow(index, name, meant, [], []) for index, (name, meant) in enumerate(zip(names, machines, strict=True))
    ]
    if is_weekly:
        _read_dates(table, columns, rows)
        worked = _spans_by_day(table, columns, day_columns, rows)
        _settle_midnight_to_midnight(table, worked)
        _read_weekly(table, columns, rows, worked)
        for row in (row for row in rows if row.date and not row.hours):
            advice = "give its breaks in a column 'break', and a day off in a table 'holidays'"
            table.fault(row.index, None, f"a row with a date can only add hours; {advice}")
        _ask_of_rows_within_others(table, columns, [row for row in rows if not row.date], equipment)
    else:
        _read_periodic(table, columns, rows)
    columns.name_the_rest()
    table.context.stop_if_faulty()
    return rows


def _read_periodic(table: Table, columns: Columns, rows: list[ShiftRow]) -> None:
    for role in ("day", "date", "break", "break_from"):
        if role in columns and any(table.names(columns[role], required=False)):
            columns.ask(role, [], f"{table.listed([columns[role]])} cannot apply to shifts with a period", True)
    timed = [columns[role] for role in ("period", "from", "to")]
    times = zip(*(Durations(table, timed).column(column).tolist() for column in timed), strict=True)
    for row, (period, start, end) in zip(rows, times, strict=True):
        if math.isnan(period + start + end):
            table.fault(row.index, None, "a row needs its period, from and to")
        if key_of(row.pattern) in BREAKS or folded(row.pattern) in map(folded, table.section.breaks):
            table.fault(row.index, None, "with a period, give the working times before and after a break as two rows")
        row.period, row.hours = period, [(start, end)]


def _day_columns(table: Table, columns: Columns) -> dict[int, list[int]]:
    """In a table with a column for each day of the week, the days that each stands for."""
    if columns.candidates("day"):
        return {}
    free = columns.free()
    # A day that is ignored still shows that the others are days.
    headers = {c: table.header[c] for c in sorted({*free, *columns.set_aside})}
    days = days_of_headers({c: header for c, header in headers.items() if not roles_named(table.roles, [header])})
    found = {column: its_days for column, its_days in days.items() if column in free}
    for column in found:
        table.use(column, table.header[column])
    return found


def _read_dates(table: Table, columns: Columns, rows: list[ShiftRow]) -> None:
    """A date stands in a column of its own, or in place of the weekday."""
    own = [columns[role] for role in ("day", "date") if role in columns]
    weekdays = {cell for cell in table.cells(columns["day"]) if not is_date(cell)} if "day" in columns else set()
    dates = DateCells(table, own, Durations(table, own), weekdays)
    for column in own:
        for row, day in zip(rows, dates.column(column), strict=True):
            if day and (row.date or not is_day(day)):
                table.fault(row.index, column, "a row takes one date, without a time of day")
            row.date = day or row.date
    table.context.stop_if_faulty()
    for row in (row for row in rows if table.kind == "overtime" and not row.date):
        table.fault(row.index, own[-1], "extra hours need a date; those of every week belong in the table 'shifts'")
    table.context.stop_if_faulty()


def _spans_by_day(
    table: Table, columns: Columns, day_columns: dict[int, list[int]], rows: list[ShiftRow]
) -> list[SpansByDay]:
    """For each row. A day's own column holds its hours, or a mark for those of the row. A date is day 0."""
    spans = spans_between(table, columns["from"], columns["to"]) if "to" in columns else None
    if day_columns:
        found: list[SpansByDay] = [{} for _ in range(len(table))]
        for column, its_days in day_columns.items():
            cells = listed_spans(table, column) if spans is None else table.convert(column, _is_marked)
            for index, own in enumerate(cells):
                for day in its_days if own else ():
                    found[index].setdefault(day, []).extend(own if spans is None else spans[index])
        for row in rows:
            if row.date:
                found[row.index] = {0: spans[row.index] if spans else found[row.index].get(row.date.weekday(), [])}
        return found
    if "day" in columns or not table.section.days:
        texts = ["" if is_date(text) else text for text in table.names(columns.get("day"), required=False)]
        weekdays = Weekdays(texts)
        days = [_days_of(table, columns, row, text, weekdays) for row, text in zip(rows, texts, strict=True)]
    else:
        with error_context(f"{table.context.mapping.path}: shifts.days"):
            weekdays = Weekdays([table.section.days])
            days = [[0] if row.date else weekdays.parse(table.section.days) for row in rows]
    if weekdays.are_numbers:
        table.warn("day 1 is read as Monday, and day 7 as Sunday; write Mon or Sun if that is wrong.")
    spans = listed_spans(table, columns["hours"]) if spans is None else spans
    return [dict.fromkeys(its_days, own) for its_days, own in zip(days, spans, strict=True)]


def _days_of(table: Table, columns: Columns, row: ShiftRow, text: str, weekdays: Weekdays) -> list[int]:
    try:
        if not row.date:
            return weekdays.parse(text)
        if text not in DASHES and weekdays.parse(text) != [row.date.weekday()]:
            raise InputError(f"{row.date:%Y-%m-%d} is a {row.date:%A}; give a row its weekdays or one date")
    except InputError as error:
        hint = "; a single day needs a date such as 2026-03-21" * (not row.date and any(map(str.isdigit, text)))
        table.fault(row.index, columns.get("day"), f"{error}{hint}")
    return [0] if row.date else []


def _settle_midnight_to_midnight(table: Table, worked: list[SpansByDay]) -> None:
    """Beside other hours, 00:00-00:00 may be a whole day, or what a system writes for none."""
    said, by_row = table.section.midnight_to_midnight, [set(chain(*by_day.values())) for by_day in worked]
    doubtful = [index for index, spans in enumerate(by_row) if (0, 0) in spans]
    if said == "closed":
        for index in doubtful:
            worked[index] = {day: [span for span in spans if span != (0, 0)] for day, spans in worked[index].items()}
    elif doubtful and not said and len(set().union(*by_row)) > 1:
        answers = (mapping_line(table.kind, "midnight_to_midnight", value=each) for each in ("closed", "open"))
        table.context.ask(table.place(doubtful[0]), "is 00:00-00:00 a day off, or 24 hours?", *answers)


def _read_weekly(table: Table, columns: Columns, rows: list[ShiftRow], worked: list[SpansByDay]) -> None:
    further = (
        spans_between(table, columns["break_from"], columns["break_to"]) if "break_to" in columns else [[]] * len(rows)
    )
    advice = f"write it as in 10:00-10:30, or put {table.kind}.columns.break = false in the mapping file"
    problem = f"does not say when the break is; {advice}"
    listed = listed_spans(table, columns["break"], problem) if "break" in columns else [[]] * len(rows)
    said = set(map(folded, table.section.breaks))
    for row, by_day, *pauses in zip(rows, worked, further, listed, strict=True):
        is_break = folded(row.pattern) in said or _is_break(row.pattern, [*chain(*by_day.values())])
        for day, spans in by_day.items():
            if is_break:
                row.breaks += [_in_week(day, start, end) for start, end in spans if start != end]
                continue
            row.hours += [_in_week(day, start, end) for start, end in spans]
            # A break before the shift's start is on the next day, as in a night shift.
            opens = spans[0][0] if spans else 0
            row.breaks += [_in_week(day + (start < opens), start, end) for start, end in chain(*pauses) if start != end]
        if any(0 < start == end for start, end in chain(*by_day.values())) and not is_break:
            table.warn_of_rows([row.index], "ends at the time at which it starts, and is read as 24 hours")
        row.pattern = "" if is_break else row.pattern


def _is_break(name: str, spans: list[Interval]) -> bool:
    """A short "Coffee break", "Break 2" or "Frühstückspause" is one, and a long "Day with lunch" is not."""
    is_mentioned = mentions(re.sub(r"\d", " ", name), BREAKS) or "pause" in key_of(name)
    is_short = all((end - start) % DAY <= _LONGEST_BREAK for start, end in spans)
    return key_of(name) in BREAKS or (is_mentioned and is_short)


def _in_week(day: int, start: float, end: float) -> Interval:
    """What ends before it starts goes on into the next day."""
    return day * DAY + start, (day + (end <= start)) * DAY + end


def _ask_of_rows_within_others(table: Table, columns: Columns, rows: list[ShiftRow], equipment: Equipment) -> None:
    """Such a row adds no hours, so it may be a break or a shorter day. One that machines list by name is a shift."""
    listed = {folded(name) for machine in equipment.machines for name in machine.patterns}
    groups: dict[frozenset[MachineEntry], list[ShiftRow]] = {}
    for row in rows if not table.context.is_saved else ():
        if not listed or not row.pattern or row.machines is not None:
            groups.setdefault(frozenset(row.machines or ()), []).append(row)
    for group in groups.values():
        spans = np.array(list({span for row in group for span in row.hours})).reshape(-1, 2)
        starts, ends = np.concatenate([spans, spans - WEEK]).T
        for row in group:
            within = 0
            for start, end in row.hours:
                longer = (starts <= start) & (ends - starts > end - start)
                # After midnight, its day may be the one on which a night shift begins.
                same_day = start // DAY == starts // DAY
                within += ((longer & (end <= ends)) | (same_day & (start < starts) & (end + DAY <= ends))).any()
            if 2 * within > len(row.hours):
                _ask_if_break(table, columns, row, rows)


def _ask_if_break(table: Table, columns: Columns, row: ShiftRow, rows: list[ShiftRow]) -> None:
    """A mapping line can speak only of a name, so there is none if the row shares its name with a longer one."""
    longest = max(end - start for start, end in row.hours)
    alike = (each for each in rows if folded(each.pattern) == folded(row.pattern))
    if row.pattern and all(end - start <= longest for each in alike for start, end in each.hours):
        adding, header = table.context.mapping.adding, table.name_of(columns["shifts"])
        question = f"{short_repr(row.pattern)} lies within another shift; is it a break, or can it be left out?"
        answers = adding("shifts", "breaks", names=[row.pattern]), adding("shifts", "drop", header, names=[row.pattern])
        table.context.ask(table.place(row.index), question, *answers)
    else:
        advice = "if it is a break, write 'break' under 'shift'; if it is a shorter day, take that day out of the other"
        table.fault(row.index, None, f"this row lies within another shift, so it adds no hours; {advice}")


def _is_marked(cell: Any) -> bool:
    if text_of(cell) in _TICKS:
        return True
    if text_of(cell) not in DASHES and key_of(cell) not in {*YES, *NO, *CLOSED}:
        raise InputError(f"expected x or a blank, not {short_repr(text_of(cell))}")
    return key_of(cell) in YES
