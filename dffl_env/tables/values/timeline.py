"""Puts the orders' releases and due dates, and the plan's start, on one clock: as numbers, or on a calendar."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo
from itertools import chain
from typing import Any

import numpy as np

from ...common.checks import check_number
from ...common.errors import InputError, short_repr
from ...common.limits import MAX_TIME
from ...model.dates import Calendar, check_time_zone, end_of_day, offset_text
from ..layout.table import Table
from ..reading.context import ReadContext
from ..reading.mapping import mapping_line
from ..words.names import text_of
from .date_cells import SERIALS, DateCells, compact_date, date_columns
from .date_text import parse_date
from .durations import BLANK, Durations
from .zones import on_the_clock, zone_that_fits

Times = dict[str, np.ndarray]
_UNIX_SECONDS = (1e9, 4e9)


@dataclass(frozen=True)
class Timeline:
    """Without a calendar, releases and due dates are plain numbers."""

    calendar: Calendar | None = None
    now: float | None = None

    def time(self, moment: date, *, at_end: bool = False) -> float:
        """A date without a time is the start of its day, or its end. One without an offset is local time."""
        if self.calendar is None:
            raise InputError(f"{moment} is a date, but the orders have plain numbers")
        return self.calendar.to_time(in_zone(moment, self.calendar.origin.tzinfo, at_end))

    def starting_at(self, now: date | float | None) -> "Timeline":
        """A moment before time 0 counts as 0, since nothing waits by then."""
        try:
            return Timeline(self.calendar, max(self.time(now), 0.0) if isinstance(now, date) else now)
        except InputError as error:
            raise InputError(f"--now: {error}") from None


def in_zone(moment: date, zone: tzinfo | None, at_end: bool = False) -> datetime:
    if not isinstance(moment, datetime):
        return end_of_day(moment, zone) if at_end else datetime.combine(moment, time(), zone)
    return moment if moment.tzinfo or zone is None else on_the_clock(moment.replace(tzinfo=zone))


def option_date(name: str, context: ReadContext, zone: tzinfo | None = None) -> Any:
    """The option `now` or `origin`, as a date, a date-time, a number or None. `zone` is that of the orders' dates."""
    value = getattr(context.options, name)
    if isinstance(value, str):
        text = text_of(value).lower()
        if text in ("now", "today"):
            named = context.options.time_zone
            present = datetime.now(zone or (check_time_zone(named) if named else None))
            return present.date() if text == "today" else present.replace(second=0, microsecond=0, tzinfo=None)
        if dates := parse_date(text):
            order = context.date_order or context.options.dates
            if all(dates) and dates.day_first != dates.month_first and order not in ("day-first", "month-first"):
                raise InputError(f"--{name} {short_repr(value)} is ambiguous; write it as in {dates.day_first}")
            value = dates[order == "month-first"] or dates.day_first or dates.month_first or value
        elif context.options.dates != "numbers":
            value = compact_date(text) or value
    if value is None or isinstance(value, date):
        return value
    try:
        return check_number(float(value), name)
    except (ValueError, OverflowError):
        raise InputError(
            f"--{name} must be a date such as '2026-03-02 06:00' or a number, not {short_repr(value)}"
        ) from None


class OrderDates:
    """Reads the orders' columns of dates, by role. `clocks` has the column of each role's time of day, if any."""

    def __init__(self, table: Table, columns: Mapping[str, int], clocks: Mapping[str, int], numbers: Durations) -> None:
        self._table, self._columns, self._clocks, self._numbers = table, columns, clocks, numbers
        self._context, self._dates = table.context, DateCells(table, columns.values(), numbers)
        self._now, self._origin = option_date("now", self._context), option_date("origin", self._context)
        if not isinstance(self._origin, date | None):
            raise InputError(f"origin must be a date such as '2026-03-02 06:00', not {short_repr(self._origin)}")

    def read(self) -> tuple[Times, Timeline]:
        """Each column's times, with NaN for a blank."""
        if self._dates.are_dates:
            return self._read_dates()
        lows = {role: -MAX_TIME if role == "due" else 0.0 for role in self._columns}
        times = {role: self._numbers.column(column, lows[role]) for role, column in self._columns.items()}
        if zone := getattr(self._origin, "tzinfo", None):
            self._now = option_date("now", self._context, None if self._context.options.time_zone else zone)
        origin = self._origin or (self._now if isinstance(self._now, date) else None)
        if origin is None:
            return times, Timeline(None, self._now)
        if self._dates.filled:
            self._context.import_report.remarks.append(
                f"Releases and due dates are {self._context.time_unit} since {origin}."
            )
        calendar = Calendar(in_zone(origin, None), self._context.time_unit, self._context.options.time_zone)
        return times, Timeline(calendar).starting_at(self._now)

    def _read_dates(self) -> tuple[Times, Timeline]:
        if self._columns.keys().isdisjoint(("release", "start")) and self._now is None:
            table = self._table
            others = date_columns(table, filter(table.is_unused, range(len(table.header))))
            raise table.stop(
                "due dates need a column 'release' too, or else --now DATE for the start of the plan; "
                f"the header has {table.listed()}",
                *(mapping_line("orders", "columns", "release", value=table.name_of(column)) for column in others[:4]),
            )
        if isinstance(self._now, float) and not self._origin:
            raise InputError(f"the orders have dates, so --now must be a date too, not {self._now:g}")
        typed = {role: self._dates.column(column, self._clocks.get(role)) for role, column in self._columns.items()}
        # Equal instants may have been typed with different offsets.
        distinct = {
            role: [*filter(None, dict(zip(map(id, column), column, strict=True)).values())]
            for role, column in typed.items()
        }
        zone, zone_name = self._zone(distinct)
        self._now = option_date("now", self._context, zone)
        dates = {role: {each: in_zone(each, zone) for each in column} for role, column in distinct.items()}
        if "due" in dates:
            dates["due"] |= self._ends_of_days(distinct["due"], zone)
        self._context.has_seconds |= any(each.second for column in dates.values() for each in column.values())

        counted = [dates.get(role, {}).values() for role in ("release", "start", *["due"] * (not self._origin))]
        given = [in_zone(each, zone) for each in (self._origin, self._now) if isinstance(each, date)]
        if zone is None and any(each.tzinfo for each in given):
            raise InputError(
                "--now has a time zone, but the orders' dates have none; leave it out, or pass --time-zone"
            )
        origin = min(chain(given, *counted), default=datetime(2000, 1, 1, tzinfo=zone))
        calendar = Calendar(origin.astimezone(zone) if zone else origin, self._context.time_unit, zone_name)
        times = {}
        for role, column in typed.items():
            # None is a blank, and False a fault that is already noted.
            known = {None: BLANK, False: 0.0} | {each: calendar.to_time(at) for each, at in dates[role].items()}
            times[role] = np.array(list(map(known.__getitem__, column)), float)
        return times, Timeline(calendar).starting_at(self._now)

    def _ends_of_days(self, dues: list[date], zone: tzinfo | None) -> dict[date, datetime]:
        due_at, days = self._context.options.due_at, [due for due in dues if not isinstance(due, datetime)]
        midnights = [due for due in dues if isinstance(due, datetime) and due.time() == time()]
        if days or (due_at == "end" and midnights):
            end = "start" if due_at == "start" else "end"
            self._table.import_report.remarks.append(f"A due date without a time is the {end} of its day.")
        if due_at is None and dues and len(midnights) == len(dues) and not self._context.is_saved:
            message = "each order is due at 00:00, as its day begins; pass --due-at end if the day's end is meant."
            self._table.warn(message, 'due_at = "end"', 'due_at = "start"')
        if due_at == "start":
            return {}
        ends = {day: end_of_day(day, zone) for day in days}
        return ends | {due: end_of_day(due.date(), due.tzinfo or zone) for due in midnights if due_at == "end"}

    def _zone(self, dates: Mapping[str, list[date]]) -> tuple[tzinfo | None, str | None]:
        """The orders' own time zone, and its name if it has one."""
        if name := self._context.options.time_zone:
            return check_time_zone(name), name
        timed = [each for column in dates.values() for each in column if isinstance(each, datetime)]
        zoned = [each for each in timed if each.tzinfo]
        if zoned and len(zoned) < len(timed):
            place, cell = self._dates.first(self._dates.with_offsets())
            message = f"{short_repr(cell)} has a time zone, but other dates have none; name theirs with --time-zone"
            raise self._context.stop(place, message)
        if not zoned:
            return None, None
        first = self._origin if getattr(self._origin, "tzinfo", None) else min(zoned)
        if self._context.is_saved or len({each.utcoffset() for each in zoned}) == 1:
            return first.tzinfo, None
        releases = [each for each in dates.get("release", ()) if isinstance(each, datetime)]
        change_too = len({each.utcoffset() for each in releases}) > 1
        if name := zone_that_fits(zoned) or (zone_that_fits(releases) if change_too else None):
            self._context.understood["time_zone",] = name
            remark = (
                f"The dates' offsets fit the clocks of {name}, so times are shown by those; --time-zone names another."
            )
            self._context.import_report.remarks.append(remark)
            return check_time_zone(name), name
        self._table.warn(
            f"the offsets fit no one time zone, so times are shown in{offset_text(first)}; see --time-zone."
        )
        return first.tzinfo, None

    def question_numbers(self, times: Times, work: float) -> None:
        """Dates that lost their format look like numbers. `work` is a typical order's processing time."""
        are_known = self._dates.are_dates or self._context.options.dates == "numbers" or self._context.is_saved
        if are_known or not self._dates.filled:
            return
        values = np.concatenate(list(times.values()))
        low, high, unit = np.nanmin(values), np.nanmax(values), self._context.time_unit
        if _UNIX_SECONDS[0] <= low and high <= _UNIX_SECONDS[1] and unit != "seconds":
            self._table.warn(f"release and due look like Unix times in seconds, but are read as {unit}.")
        if not SERIALS[0] <= low <= high <= SERIALS[1]:
            return
        allowances = np.subtract(times.get("due", math.nan), times.get("release", math.nan))
        advice = f"pass --dates serial if they are, or --dates numbers if they are {unit}"
        if np.any(np.isfinite(allowances)) and np.nanmedian(allowances) >= work:
            self._table.warn(f"release and due are read as {unit}, but could be Excel's serial dates; {advice}.")
        else:
            place, cell = self._dates.first(self._dates.filled)
            question = f"numbers such as {text_of(cell)} look like Excel's serial dates; {advice}"
            self._context.ask(place, question, 'dates = "serial"', 'dates = "numbers"')
