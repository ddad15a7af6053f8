"""Reads some columns of a table as dates, and tells whether they are dates at all."""

from collections.abc import Collection, Iterable
from datetime import date, datetime, time, timedelta
from typing import Any

from ...common.errors import InputError, short_repr
from ..layout.table import Table
from ..words.names import DASHES, text_of
from .date_text import DateText, parse_date
from .durations import Durations
from .times_of_day import TimesOfDay

SERIALS = (36_526, 73_050)  # the years 2000 to 2099, as Excel counts days
FIRST_YEAR = 1950  # a small number that is formatted as a date shows as one in 1900 or 1904


class DateCells:
    """All the columns follow one order of day and month. A cell without a time of day gives a plain `date`.

    Attributes:
        filled: The different cells that are not blank.
        are_dates: Whether they are dates, and not numbers.
    """

    def __init__(self, table: Table, columns: Iterable[int], numbers: Durations, others: Collection[Any] = ()) -> None:
        """`others` are cells that mean something else, and count as blank."""
        self._table, self._numbers, self._context = table, numbers, table.context
        self._form = table.context.options.dates
        self._cells = {column: table.cells(column) for column in columns}
        distinct = set().union(*self._cells.values()).difference(others)
        self.filled = {cell for cell in distinct if not isinstance(cell, str) or text_of(cell) not in DASHES}
        self._real = {cell for cell in self.filled if isinstance(cell, date)}
        parsed = ((cell, parse_date(text_of(cell))) for cell in self.filled if isinstance(cell, str))
        self._texts: dict[Any, DateText] = {cell: dates for cell, dates in parsed if dates}
        may_be_dates = self._form != "numbers" and bool(self.filled)
        are_spelt = self._form == "serial" or 2 * (len(self._real) + len(self._texts)) >= len(self.filled)
        self._are_compact = may_be_dates and not are_spelt and all(map(compact_date, self.filled))
        self.are_dates = may_be_dates and (are_spelt or self._are_compact)
        self._order = self._find_order() if self.are_dates else "day-first"
        if self._are_compact:
            example = text_of(self.first(self.filled)[1])
            table.warn(f"numbers such as {example} are read as dates; pass --dates numbers if they are none.")
        if self._real and any(a != b for a, b in self._texts.values()) and all(cell.day <= 12 for cell in self._real):
            table.warn("some dates are text and some are not; check that the spreadsheet did not swap day and month.")

    def column(self, column: int, clock: int | None = None) -> list[Any]:
        """None for a blank, and False after a fault. `clock` is the column of their times of day."""
        days = self._table.convert(column, lambda cell: self.parse(cell) if cell in self.filled else None, False)
        if clock is None:
            return days
        clocks = self._table.convert(clock, TimesOfDay(self._table, clock).parse)
        for index, (day, elapsed) in enumerate(zip(days, clocks, strict=True)):
            if day and elapsed is not None:
                midnight = day if isinstance(day, datetime) else datetime.combine(day, time())
                if midnight.time() != time():
                    self._table.fault(index, column, "this has a time of day, and so has the column for its time")
                days[index] = midnight + elapsed * (day.year < date.max.year)
        return days

    def parse(self, cell: Any) -> date:
        if cell in self._texts:
            if moment := self._texts[cell][self._order == "month-first"]:
                return _recent(moment)
            raise InputError(
                f"there is no date {short_repr(cell)}" + f" if dates are {self._order}" * any(self._texts[cell])
            )
        if isinstance(cell, date):
            return _recent(cell)
        if self._are_compact and (moment := compact_date(cell)):
            return moment
        if self._form == "serial":
            if not SERIALS[0] / 2 <= (days := self._numbers.number(cell)) <= 2 * SERIALS[1]:
                raise InputError(f"{short_repr(cell)} is not a day count of Excel's")
            counted = self._table.sheet.epoch + timedelta(seconds=round(days * 86400))
            return counted.date() if days.is_integer() else counted
        raise InputError(
            f"{short_repr(text_of(cell))} is not a date such as 2026-03-13 06:00; give all dates or all numbers"
        )

    def first(self, wanted: Collection[Any]) -> tuple[str, Any]:
        """The place and content of the first such cell."""
        return next(
            (self._table.place(index, column), cell)
            for index, cells in enumerate(zip(*self._cells.values(), strict=True))
            for column, cell in zip(self._cells, cells, strict=True)
            if cell in wanted
        )

    def with_offsets(self) -> set[Any]:
        return {cell for cell, dates in self._texts.items() if any(getattr(each, "tzinfo", None) for each in dates)}

    def _find_order(self) -> str:
        if self._form in ("day-first", "month-first"):
            self._context.date_order = self._form
            return self._form
        day_only = {cell for cell, (day, month) in self._texts.items() if day and not month}
        month_only = {cell for cell, (day, month) in self._texts.items() if month and not day}
        if day_only or month_only:
            # The few that disagree become faults.
            order = "day-first" if len(day_only) >= len(month_only) else "month-first"
            self._context.date_order = self._context.date_order or order
            self._context.understood["dates",] = order
            return order
        doubtful = {cell for cell, (day, month) in self._texts.items() if day != month}
        if doubtful and not self._context.date_order:
            place, cell = self.first(doubtful)
            self._context.ask(
                place,
                f"{short_repr(cell)} is ambiguous: every date fits both day-first and month-first; "
                "pass --dates day-first or --dates month-first",
                'dates = "day-first"',
                'dates = "month-first"',
            )
        return self._context.date_order or "day-first"


def is_date(cell: Any) -> bool:
    return isinstance(cell, date) or bool(parse_date(text_of(cell)) or compact_date(cell))


def date_columns(table: Table, columns: Iterable[int]) -> list[int]:
    """Those of these that hold mostly dates."""
    return [c for c in columns if (cells := table.sample(c)[:20]) and 2 * sum(map(is_date, cells)) > len(cells)]


def is_day(cell: Any) -> bool:
    """Whether a cell is a date with no time of day but midnight."""
    dates = [cell] if isinstance(cell, date) else parse_date(text_of(cell)) or [compact_date(cell)]
    return any(
        each and each.year >= FIRST_YEAR and not (isinstance(each, datetime) and each.time() != time())
        for each in dates
    )


def compact_date(cell: Any) -> date | None:
    """20260313 or 202603130600, as business systems export dates."""
    text = text_of(cell)
    if len(text) not in (8, 12, 14) or not text.startswith("20") or not text.isdigit():
        return None
    try:
        moment = datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
    except ValueError:
        return None
    return moment.date() if len(text) == 8 else moment


def _recent(moment: date) -> date:
    if moment.year < FIRST_YEAR:
        raise InputError(f"{moment} is too early; is it a placeholder, or a number that is formatted as a date?")
    return moment
