"""Reads spans of the day in the table `shifts`, as seconds since midnight: from two columns, or listed in one."""

import math
import re
from functools import partial
from typing import Any

from ...common.errors import InputError, short_repr
from ...model.intervals import Interval
from ..layout.table import Table
from ..values.times_of_day import TimesOfDay
from ..words.names import DASHES, key_of, names_in, text_of
from ..words.vocabulary import CLOSED

_UP_TO = re.compile(r"\s*(?:[-\u2013\u2014]|\b(?:to|bis|à|a)\b)\s*")


def spans_between(table: Table, first: int, last: int) -> list[list[Interval]]:
    """For each row its one span, or none on a day that is closed."""
    spans = []
    starts, ends = (table.convert(c, partial(_seconds, TimesOfDay(table, c)), math.nan) for c in (first, last))
    for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if (start is None) != (end is None):
            table.fault(index, first if start is None else last, "the cell is empty")
        spans.append([] if start is None or end is None else [(start, _up_to_and_including(table, end))])
    return spans


def _up_to_and_including(table: Table, end: float) -> float:
    """An end at 15:59:59 or 15:59 is 16:00."""
    if table.context.is_saved:
        return end
    return end + 1 if end % 60 == 59 else end + 60 if end % 3600 == 3540 else end


def _seconds(times: TimesOfDay, cell: Any) -> float | None:
    """Since midnight."""
    elapsed = None if key_of(cell) in CLOSED else times.parse(cell)
    return None if elapsed is None else elapsed.total_seconds()


def listed_spans(
    table: Table, column: int, problem: str = "is not a span of hours such as 06:00-14:00"
) -> list[list[Interval]]:
    """For each row, those that its cell lists."""
    times = TimesOfDay(table, column)

    def parse(cell: Any) -> list[Interval]:
        spans = []
        for text in names_in(cell) if text_of(cell) not in (*DASHES, "0") and key_of(cell) not in CLOSED else ():
            ends = _UP_TO.split(text)
            start, end = (_seconds(times, each) for each in ends) if len(ends) == 2 else (None, None)
            if start is None or end is None:
                raise InputError(f"{short_repr(text)} {problem}")
            spans.append((start, _up_to_and_including(table, end)))
        return spans

    return table.convert(column, parse, [])
