"""Finds a table's header among titles, with the labels above it and a second row below it."""

import re
from collections.abc import Collection
from datetime import date
from itertools import islice
from typing import Any

from ..sheets.sheet import HEADER_SEARCH_ROWS, Sheet
from ..words.headers import roles_named
from ..words.names import key_of, text_of
from ..words.roles import Roles
from ..words.units import PIECES, Unit, header_key, parse_unit, split_unit
from ..words.vocabulary import RUN_WORDS, SETUP_WORDS

_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d")
_STATES_A_UNIT = re.compile(r"[(\[]|\b(in|en) \w+\.?$", re.IGNORECASE)
_OTHER_UNIT = re.compile(
    rf"[(\[]?(-|%|[€$£]|eur|usd|k?g|[mc]?m|{PIECES}|[dmyt]{{2,4}}[-./][dmyj][dmyj./: h-]*)[)\]]?", re.I
)
_MENTIONS_A_UNIT = re.compile(r"(?<!\d )\b(hours|hrs|stunden|heures|horas|seconds|sekunden|secondes|segundos)\b", re.I)
_BEFORE_A_UNIT = {"", "unit", "units", "timeunit", "einheit", "unite", "unidad", *RUN_WORDS, *SETUP_WORDS}
_ROWS_ABOVE = 5


def header_row(sheet: Sheet, roles: Roles, more_keys: Collection[str] = ()) -> int | None:
    """The first of the rows that name the most columns, so that titles above it are passed over."""
    best, most = None, (0, 0)
    for index, row in _first_rows(sheet):
        texts = {cell for cell in row if isinstance(cell, str) and any(map(str.isalpha, cell))}
        named = roles_named(roles, texts)
        known = sum(
            key_of(cell) in more_keys or header_key(cell) in more_keys for cell in set(row) if cell != "" and more_keys
        )
        is_data = len(named) + known < 2 and any(is_value(cell) and key_of(cell) not in more_keys for cell in row)
        # Kinds of time alone are the labels above a header, or its second row.
        if not is_data and (score := (min(len(named - {"time", "setup"}), 2), len(named) + known)) > most:
            best, most = index, score
    return best


def widest_row(sheet: Sheet) -> int | None:
    """Where a header of unknown words would stand."""
    filled = {index: sum(1 for cell in row if text_of(cell)) for index, row in _first_rows(sheet)}
    return max(filled, key=filled.__getitem__, default=None)


def _first_rows(sheet: Sheet) -> list[tuple[int, list[Any]]]:
    return list(islice(((index, row) for index, row in enumerate(sheet.rows) if any(row)), HEADER_SEARCH_ROWS))


def is_value(cell: Any) -> bool:
    return isinstance(cell, date | float) or bool(_DATE.match(text := text_of(cell))) or text.isdecimal()


class Header:
    """The columns' names, and for each the labels that stand above it, the nearest first.

    Attributes:
        row: Where it stands in the sheet.
        first_row: Where the data begin.
        plain: The columns whose names only seem to hold a unit, as a stage's name may.
    """

    def __init__(self, sheet: Sheet, row: int, stage_keys: Collection[str] | None = None) -> None:
        """With `stage_keys`, a second row of units, stages or kinds of time belongs to the header."""
        self._sheet, self.row, self.first_row = sheet, row, row + 1
        self.names = [text_of(cell) for cell in sheet.rows[row]]
        self.plain: set[int] = set()
        for merge in sheet.merges:
            if merge.top < row <= merge.bottom and merge.left < len(self.names):
                self.names[merge.left] = text_of(sheet.rows[merge.top][merge.left])
        below = [text_of(cell) for cells in sheet.rows[row + 1 : row + 2] for cell in cells]
        has_second_row = stage_keys is not None and self._continues_in(below, stage_keys)
        if has_second_row:
            self.names += [""] * (len(below) - len(self.names))
        above = [self._spread(index) for index in reversed(range(max(row - _ROWS_ABOVE, 0), row))]
        self.above = [[labels[column] for labels in above if labels[column]] for column in range(len(self.names))]
        if has_second_row:
            self._take_second_row(below)

    def unit(self, column: int) -> Unit | None:
        """That which the column's name gives, or else a label above it."""
        if column not in self.plain and (unit := split_unit(self.names[column])[1]):
            return unit
        for label in self.above[column]:
            name, unit = split_unit(label)
            is_title = label in self.above[0] or any(map(str.isdigit, label))
            if unit and (_STATES_A_UNIT.search(label) or key_of(name) in _BEFORE_A_UNIT or not is_title):
                return unit
        return None

    def label_with_unit(self, column: int) -> str | None:
        """One above the column that speaks of a unit of time, though `unit` may not make it out."""
        return next(filter(_MENTIONS_A_UNIT.search, self.above[column]), None)

    def _continues_in(self, texts: list[str], stage_keys: Collection[str]) -> bool:
        first = next(column for column, name in enumerate([*self.names, "end"]) if name)
        words = {*RUN_WORDS, *SETUP_WORDS, *stage_keys}
        is_label = (
            bool(parse_unit(text) or _OTHER_UNIT.fullmatch(text)) or header_key(text) in words for text in texts if text
        )
        return any(texts) and not any(texts[: first + 1]) and all(is_label)

    def _take_second_row(self, texts: list[str]) -> None:
        self.first_row += 1
        for column, (top, text) in enumerate(zip(self._spread(self.row), texts, strict=False)):
            if text and parse_unit(text):
                is_repeated = split_unit(top)[1] == parse_unit(text)
                self.names[column] = top if is_repeated else f"{top} ({text.strip('()[]')})"
            elif text and not _OTHER_UNIT.fullmatch(text):
                self.names[column] = text
                self.above[column].insert(0, top)

    def _spread(self, row: int) -> list[str]:
        """A label holds for the cells that are merged with it; if none are, up to the next label, as CSV saves it."""
        ends = {merge.left: merge.right for merge in self._sheet.merges if merge.top == row}
        cells, labels, label, end = self._sheet.rows[row], [], "", 0
        for column in range(len(self.names)):
            if column < len(cells) and (text := text_of(cells[column])):
                label, end = text, ends.get(column, len(self.names))
            labels.append(label if column <= end else "")
        return labels
