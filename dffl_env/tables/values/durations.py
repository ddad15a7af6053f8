"""Numbers and durations as people write them: 12.5, 12,5, 1 234,5, 1:30 or 2 h."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import date, time, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from ...common.checks import check_number
from ...common.errors import InputError, short_repr
from ...common.limits import MAX_TIME
from ...model.dates import SECONDS_IN
from ..layout.table import Table
from ..reading.mapping import mapping_line
from ..reading.options import DECIMAL_MARKS
from ..sheets.sheet import NumberWithUnit, Percentage
from ..words.names import DASHES, key_of, text_of
from ..words.units import SPELLINGS, Unit, parse_unit

BLANK = math.nan
_WIDE_MARKS = str.maketrans("\uff0e\uff0c\uff1a\u2212", ".,:-")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_WITH_UNIT = re.compile(r"(.*\d)\s*([a-z]+)\.?")
_HOURS_AND_MINUTES = re.compile(r"(\d{1,9}) ?(?:h|hrs?|std\.?) ?([0-5]?\d) ?(?:m|mins?|mn)?")
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[\s'\u2019]\d{3})+(?:[.,]\d*)?")
_PLAIN = re.compile(r"[0-9]{1,14}(?:[.,](?:[0-9]{4,}|[0-9]{1,2}))?|0[.,][0-9]{3}")
_PLAIN_LINES = re.compile(rf"(?:(?:{_PLAIN.pattern})?\n)*+")
_EITHER = re.compile(r"[+-]?(?!0)\d{1,3}([.,])\d{3}")
_UNGROUPED = re.compile(r"[+-]?(?=[.,]?\d)\d*(?:([.,])\d*)?(?:e[+-]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?(?!0)\d{1,3}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?(?!0)\d{1,3}(?:\.\d{3})+(?:,\d*)?"),
}


class Durations:
    """Reads these columns of a table. A number such as 1,200 follows the decimal mark that the others show."""

    def __init__(self, table: Table, columns: Iterable[int]) -> None:
        self._table, self._columns, self._context = table, list(columns), table.context
        self._unit = table.context.time_unit
        self._doubt_reported = self._has_bare = False

    def column(self, column: int, low: float = 0.0, words: Mapping[str, float] | None = None) -> np.ndarray:
        """In the reading's unit of time, with NaN for a blank. `words` gives some texts' values, by their keys."""
        unit = self.unit_of(column)
        self._ask_of_clock_times(column, unit)
        self._ask_of_units_in_formats(column, unit)
        is_plain, self._has_bare = unit.time in (None, self._unit), False

        def parse(cell: Any) -> float:
            if type(cell) is str and _PLAIN.fullmatch(cell):  # most cells take this short cut
                cell = float(cell.replace(",", "."))
            if words and isinstance(cell, str) and not cell[-1:].isdigit() and (key := key_of(cell)) in words:
                return words[key]
            return self.parse(cell, unit, low)

        if (values := _plain_numbers(self._table.cells(column)) if is_plain else None) is None:
            values = np.array(self._table.convert(column, parse, 0.0), float)
        else:
            self._has_bare = bool((values > 0).any())
            self._context.has_units |= bool(unit.time)
        if unit.is_rate:  # as a time per piece
            ratio = SECONDS_IN[unit.time or self._unit] / SECONDS_IN[self._unit]
            values = np.divide(ratio, values, out=values, where=values > 0)
        if self._has_bare and not unit.time:
            self._context.bare.append(self._table.header[column])
        return values

    def unit_of(self, column: int) -> Unit:
        """The unit of a column's bare numbers, which the import report then shows."""
        table, unit = self._table, self._table.unit(column) or Unit()
        if unit.guess and not self._context.options.time_unit:
            self._ask_for_unit(column, f"are the times in {unit.guess}, or in {self._unit}?", unit.guess, self._unit)
        if unit.time and unit.time != self._unit:
            self._context.converted[table.header[column]] = unit.time
        if not (unit.time or self._context.options.time_unit) and (label := table.heading.label_with_unit(column)):
            table.warn(
                f"times are read as minutes, whatever {short_repr(label)} says; pass --time-unit if that is wrong."
            )
        if not table.is_unused(column):
            table.use(column, table.import_report.columns[column].use, unit.text(self._unit))
        return unit

    def parse(self, cell: Any, unit: Unit, low: float = 0.0) -> float:
        """`unit` is that of a bare number."""
        named: str | None = "seconds"
        if isinstance(cell, NumberWithUnit):
            value, named = cell.number, None if unit.is_rate else (parse_unit(cell.label) or unit).time
        elif isinstance(cell, str):
            text = text_of(cell)
            if text in DASHES:
                return BLANK
            value, named = self._parse_text(text, unit)
        elif isinstance(cell, timedelta):
            value = cell.total_seconds() / (60 if unit.clock == "m:ss" and _may_be_minutes_and_seconds(cell) else 1)
        elif isinstance(cell, time):
            value = cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
        elif isinstance(cell, date):
            raise InputError(f"expected a duration, not the date {cell}; format the cell as a number or as [h]:mm")
        else:
            value, named = cell, None
        if named and unit.is_rate:
            raise InputError(f"expected {unit.text(self._unit)}, not the duration {short_repr(text_of(cell))}")
        self._has_bare |= named is None and value != 0
        if (given := named or unit.time) and not unit.is_rate:
            self._context.has_units = True
            self._context.has_seconds |= given == "seconds" and value % 60 != 0
            if given != self._unit:  # to 15 digits, so that 4.1 hours are 246 minutes and no hair less
                value = float(f"{value * SECONDS_IN[given]:.15g}") / SECONDS_IN[self._unit]
        return check_number(float(value), "a time", low) + 0.0

    def number(self, cell: Any) -> float:
        """A number that is no duration; NaN for a blank."""
        if type(cell) in (int, float, Percentage):
            return float(cell)
        if isinstance(cell, NumberWithUnit):
            return cell.number
        if (text := text_of(cell).translate(_WIDE_MARKS).lower()) in DASHES:
            return BLANK
        if (value := self._bare_number(text)) is None:
            raise InputError(f"{short_repr(text_of(cell))} is not a number")
        return value

    def _ask_of_clock_times(self, column: int, unit: Unit) -> None:
        """Under a header in minutes or seconds, or for one piece, 1:30 is as likely to be minutes and seconds."""
        if unit.clock or not (unit.time in ("seconds", "minutes") or (unit.pieces == 1 and not unit.time)):
            return
        cells = dict.fromkeys(self._table.cells(column))
        times = [cell for cell in cells if isinstance(cell, time)]
        if doubtful := next(filter(_may_be_minutes_and_seconds, cells), None):
            question = f"is {short_repr(text_of(doubtful))} minutes and seconds, or hours and minutes?"
            # The answer replaces any line for this column, so it repeats what that says.
            is_said = column in map(self._table.column_named, self._table.section.units)
            said = f"{unit.text(self._unit)}, " * is_said
            self._ask_for_unit(column, question, f"{said}m:ss", f"{said}h:mm")
        elif times and (unit.pieces or unit.time == "seconds") and not any(cell.second for cell in times):
            self._table.warn(
                f"{self._table.listed([column])} has cells formatted as hours and minutes, and they are read so. "
                "For minutes and seconds, type 0:01:30."
            )

    def _ask_of_units_in_formats(self, column: int, unit: Unit) -> None:
        """A cell's format may name its unit of time, but a whole column is per piece or a rate."""
        cells = self._table.cells(column) if self._table.sheet.separator is None else ()
        for label in dict.fromkeys(cell.label for cell in cells if type(cell) is NumberWithUnit):
            shown = parse_unit(label) or unit
            if shown.pieces or unit.is_rate:
                same = Unit(unit.time if unit.is_rate else shown.time, unit.pieces, unit.is_rate, None, unit.measure)
                if shown != same:
                    return self._ask_for_unit(column, f"cells show {label!r}; is that the column's unit?", label)

    def _ask_for_unit(self, column: int, question: str, *units: str) -> None:
        table, name = self._table, self._table.name_of(column)
        answers = (mapping_line(table.kind, "units", name, value=unit) for unit in units)
        self._context.ask(table.header_place, f"under {short_repr(name)}, {question}", *answers)

    def _parse_text(self, text: str, unit: Unit) -> tuple[float, str | None]:
        bare, named_unit = _without_unit(text)
        if (number := self._bare_number(bare)) is not None:
            return number, named_unit
        if not named_unit and (clock := _CLOCK.fullmatch(bare)):
            seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))
            return seconds / (60 if unit.clock == "m:ss" and _may_be_minutes_and_seconds(bare) else 1), "seconds"
        if both := _HOURS_AND_MINUTES.fullmatch(text.lower()):
            return int(both[1]) * 60 + int(both[2]), "minutes"
        raise InputError(f"{short_repr(text)} is not a number or a duration such as 12.5, 1:30 or 2 h")

    def _bare_number(self, text: str) -> float | None:
        if either := _EITHER.fullmatch(text):
            return self._settle(text, either[1])
        return number[0] if (number := _number(text)) else None

    def _settle(self, text: str, mark: str) -> float:
        small, large = float(text.replace(",", ".")), float(text.replace(mark, ""))
        decimal = DECIMAL_MARKS.get(self._context.options.decimal or "") or self._mark_in_use
        if decimal:
            return small if decimal == mark else large
        if (self._table.sheet.separator == "," or self._context.is_saved) and mark == "." and not self._marks_shown:
            return small
        if self._doubt_reported:
            return small
        self._doubt_reported = True
        raise InputError(
            f"{text!r} is ambiguous: it could be {small:g} or {large:g}; "
            "name the decimal mark with --decimal point or --decimal comma"
        )

    @property
    def _mark_in_use(self) -> str | None:
        return next(iter(self._marks_shown)) if len(self._marks_shown) == 1 else None

    @cached_property
    def _marks_shown(self) -> set[str]:
        cells = set().union(*map(self._table.cells, self._columns))
        texts = (_without_unit(text_of(cell))[0].rstrip("% ") for cell in cells if type(cell) is str)
        numbers = (_number(text) for text in texts if not _EITHER.fullmatch(text))
        return {number[1] for number in numbers if number and number[1]}


def _may_be_minutes_and_seconds(cell: Any) -> bool:
    """As 12:30 may. So may 45:00:00, which is what a spreadsheet makes of 45:00."""
    if isinstance(cell, timedelta):
        return cell.days > 0 and cell.total_seconds() % 60 == 0
    clock = type(cell) is str and ":" in cell and _CLOCK.fullmatch(text_of(cell))
    return bool(clock and (not clock[3] or (clock[3] == "00" and int(clock[1]) >= 24)))


def _plain_numbers(cells: list[Any]) -> np.ndarray | None:
    """A whole column at once, if it has only blanks and numbers that are beyond doubt."""
    kinds = set(map(type, cells))
    if kinds == {str}:
        text = "\n".join(cells)
        if text.count("\n") != len(cells) - 1 or not _PLAIN_LINES.fullmatch(text + "\n"):
            return None
        cells = text.replace(",", ".").split("\n")
    elif not kinds <= {float, str} or any(cell for cell in cells if type(cell) is str):
        return None
    values = np.array([BLANK if cell == "" else float(cell) for cell in cells], float)
    return None if ((values < 0) | (values > MAX_TIME)).any() else values + 0.0


def _without_unit(text: str) -> tuple[str, str | None]:
    text = (text if text.isascii() else text.translate(_WIDE_MARKS)).lower()
    if text[-1:].isdigit() or not (match := _WITH_UNIT.fullmatch(text[:100])) or match[2] not in SPELLINGS:
        return text, None
    return match[1], SPELLINGS[match[2]]


def _number(text: str) -> tuple[float, str | None] | None:
    """The value of a number that can be read in one way only, and the decimal mark that it shows."""
    if match := _UNGROUPED.fullmatch(text):
        return float(text.replace(",", ".")), match[1]
    if _SPACED.fullmatch(text):
        return _number(re.sub(r"[\s'\u2019]", "", text))
    for mark, pattern in _GROUPED.items():
        if pattern.fullmatch(text):
            return float(text.replace("," if mark == "." else ".", "").replace(",", ".")), mark
    return None
