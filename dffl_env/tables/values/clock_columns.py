"""Finds the columns that hold the time of day of a date in another column."""

import re
from collections.abc import Iterable

from ..layout.columns import Columns
from ..layout.table import Table
from ..words.names import DASHES, key_of, text_of
from ..words.roles import CLOCK_HEADERS, Match
from .date_cells import is_day
from .date_text import time_of_day, with_colon
from .times_of_day import clock_digits

_DATE_OR_TIME = re.compile(r"date|time|uhrzeit|zeit|datum|termin|heure|fecha|hora")
_DECIMAL_HOURS = re.compile(r"(1?\d|2[0-3])[.,]\d+")


def clock_columns(table: Table, columns: Columns, roles: Iterable[str], spared: int | None = None) -> dict[int, int]:
    """For each date column that could have one of these roles, that of its times, which is then set aside.

    It is named like the date, as "Due time" is like "Due date", or follows it under a header such as "Time".
    """
    clocks = {}
    for role in roles:
        for day in columns.candidates(role, Match.DOUBTFUL):
            if len(said := table.section.columns.get(role, [])) > 1:
                clocks[day] = table.column_named(said[1])
            elif (cells := _filled(table, day)) and all(map(is_day, cells)):
                for column in columns.free():
                    key = key_of(table.header[column])
                    is_named = _stem(key) == _stem(key_of(table.header[day])) != ""
                    is_next = column == day + 1 and key in CLOCK_HEADERS
                    if (is_named or is_next) and column not in (day, spared) and _holds_clocks(table, column, is_named):
                        clocks.setdefault(day, column)
    columns.set_aside.update(clocks.values())
    return clocks


def _stem(key: str) -> str:
    return _DATE_OR_TIME.sub("", key)


def _filled(table: Table, column: int) -> list[object]:
    """All but the last, which may belong to a footer."""
    cells = [cell for cell in table.sample(column) if text_of(cell) not in (*DASHES, table.header[column])]
    return cells[:-1] or cells


def _holds_clocks(table: Table, column: int, is_named: bool) -> bool:
    """Only a column that is named like its date may be empty, or do without colons. A mere 14 may be a duration."""
    cells = _filled(table, column)
    if is_named and cells:
        digits = clock_digits(cells)
        spelt = [with_colon(cell, digits) if len(text_of(cell)) > 2 or digits == 6 else cell for cell in cells]
        if all(time_of_day(cell) is not None or _DECIMAL_HOURS.fullmatch(text_of(cell)) for cell in spelt):
            return True
    return 2 * sum(time_of_day(cell) is not None for cell in cells) >= len(cells) if cells else is_named
