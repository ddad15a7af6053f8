"""Reads the times of day in a column: 14:30, 2:30 pm, 1430, 14.30, or 14.5 where they are hours."""

import re
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from ...common.errors import InputError, short_repr
from ...model.dates import SECONDS_IN
from ..layout.table import Table
from ..reading.mapping import mapping_line
from ..sheets.sheet import NumberWithUnit
from ..words.names import DASHES, text_of
from ..words.units import Unit, parse_unit
from .date_text import time_of_day, with_colon

_NUMBER = re.compile(r"(?!0\d\d)\d{1,5}(?:[.,]\d+)?")
_MINUTES_AFTER_A_POINT = re.compile(r"\d\d?\.(?!25|50)[0-5]\d")


class TimesOfDay:
    """A number counts from midnight in its stated unit. Without one, 16.25 could be 16:15 or 16:25, so it asks."""

    def __init__(self, table: Table, column: int) -> None:
        self._table, self._column, self._has_asked = table, column, False
        self._digits, self._unit = clock_digits(table.cells(column)), table.unit(column) or Unit()
        is_stated = "(" in table.header[column] or column in map(table.column_named, table.section.units)
        if self._unit.time in ("hours", "days") and not is_stated:  # as in "Working hours" or "Start hour"
            self._unit = self._unit._replace(time=None)
        if is_stated and not table.is_unused(column):
            table.use(column, table.import_report.columns[column].use, self._unit.clock or self._unit.time)

    def parse(self, cell: Any) -> timedelta | None:
        """The time since midnight, or None for a blank."""
        if (elapsed := self.find(cell)) is None and text_of(cell) not in DASHES:
            raise InputError(f"{short_repr(text_of(cell))} is not a time of day such as 06:00")
        return elapsed

    def find(self, cell: Any) -> timedelta | None:
        """None if the cell holds no time of day."""
        unit = self._unit
        if isinstance(cell, NumberWithUnit):
            cell, unit = cell.number, parse_unit(cell.label) or unit
        if _NUMBER.fullmatch(text := text_of(cell)):
            number = float(text.replace(",", "."))
            if unit.clock and not text.isdecimal():
                cell = f"{number:.2f}"
            elif unit.time and not unit.clock and (seconds := round(number * SECONDS_IN[unit.time])) <= 86_400:
                return timedelta(seconds=seconds)
            elif 1 < number < 24 and not number.is_integer() and not _MINUTES_AFTER_A_POINT.fullmatch(text):
                self._ask(text)
                return timedelta(hours=number)
        return time_of_day(with_colon(cell, self._digits))

    def _ask(self, text: str) -> None:
        table, name = self._table, self._table.name_of(self._column)
        if not self._has_asked:
            question = f"is {text} under {short_repr(name)} a decimal number of hours, or hours and minutes?"
            answers = (mapping_line(table.kind, "units", name, value=unit) for unit in ("hours", "h:mm"))
            table.context.ask(table.header_place, question, *answers)
        self._has_asked = True


def clock_digits(cells: Iterable[Any]) -> int:
    """6 if a column has times of day such as 143000, and else 4."""
    return 6 if any(len(text) > 4 and text.isdecimal() for text in map(text_of, set(cells))) else 4
