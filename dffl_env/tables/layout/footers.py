"""Tells the rows that are no data: totals, lines such as "Printed on ...", and the header again on a new page."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ..words.names import folded, key_of, text_of
from ..words.vocabulary import FOOTER, TOTALS

_LAST_ROWS, _NAMES_COMPARED = 20, 200
_ALWAYS_TOTALS = ("total", "totals", "sum", "grandtotal")
_SUSPECT = re.compile(rf"^\W*$|tota|sum|somme|gesamt|ergebnis|average|mittelwert|^{FOOTER.pattern}", re.IGNORECASE)
_RULED_LINE = re.compile(r"[-=_+|*\s]{3,}")
_TOTALS, _FOOTER = "a row of totals", "a footer"


class Footers:
    """Judges the rows below a header.

    Args:
        header: The columns' names.
        rows: Those with anything in a used column.
        used: The columns that are read, of which the first names a row.
        anchors: A row of data fills one of these.
        times: Those that a row of totals adds up. Only orders have them.
    """

    def __init__(
        self,
        header: Sequence[str],
        rows: Sequence[list[Any]],
        used: Sequence[int],
        anchors: Sequence[int],
        times: Sequence[int],
    ) -> None:
        self._header, self._rows, self._used, self._anchors, self._times = header, rows, used, anchors, times

    def find(self, numbers: Sequence[int], names: Sequence[Any]) -> dict[int, str]:
        """By index, what each such row looks like. `names` are the rows' cells in the first used column."""
        rows, found = self._rows, self._among_the_data(names)
        earliest = max(len(rows) - _LAST_ROWS, 0)
        kinds = {index: self._kind(rows[index]) for index in range(earliest, len(rows))}
        for index in (index for index in kinds if index not in found and not kinds[index]):
            kinds[index] = _TOTALS if self._adds_up(index, found) else None
        start = len(rows)
        while start > earliest and (kinds[start - 1] or start - 1 in found or self._is_bare(rows[start - 1])):
            start -= 1
        # The data end at the totals, or at a lone text below a gap.
        has_ended = False
        for index in range(start, len(rows)):
            is_apart = index > 0 and numbers[index] > numbers[index - 1] + 1
            has_ended |= bool(kinds[index]) or (is_apart and _is_lone(rows[index]))
            if has_ended:
                found[index] = kinds[index] or _FOOTER
        return found

    def _among_the_data(self, names: Sequence[Any]) -> dict[int, str]:
        rows, found, name = self._rows, {}, self._header[self._used[0]]
        for time in self._times[:1]:
            for index in [index for index, row in enumerate(rows) if time >= len(row) or row[time] == ""]:
                is_lone = len(rows[index]) - rows[index].count("") == 1
                if is_lone and (text := text_of(names[index])) and self._is_unlike_a_name(text):
                    found[index] = "a heading or a remark"
        suspects = {cell for cell in set(names) if isinstance(cell, str) and (cell == name or _SUSPECT.search(cell))}
        for index in (index for index, cell in enumerate(names) if cell in suspects) if suspects else ():
            if self._texts(rows[index], self._used) == [self._header[column] for column in self._used]:
                found[index] = "the header again"
            elif _RULED_LINE.fullmatch("".join(map(text_of, rows[index]))):
                found[index] = "a ruled line"
            elif self._anchors and (kind := self._kind(rows[index], is_last=False)):
                found[index] = kind
        return found

    def _kind(self, row: list[Any], is_last: bool = True) -> str | None:
        """A word such as "Total" in an unused column, a customer's name perhaps, counts only if the row has no name."""
        used = self._texts(row, self._used)
        texts = used[:1] if used[0] else [text for text in map(text_of, row) if text]
        is_bare = bool(self._anchors) and not any(self._texts(row, self._anchors))
        exact = _ALWAYS_TOTALS if self._anchors else TOTALS
        if (is_last and any(key_of(text) in exact for text in texts)) or (is_bare and any(map(_names_totals, texts))):
            return _TOTALS
        if is_last and is_bare and not any(text for text in map(text_of, row) if any(map(str.isalpha, text))):
            return None if used[0] else _TOTALS
        is_sparse = sum(map(bool, used)) <= min(len(used) - 1, 2) and not used[-1]
        return _FOOTER if texts and is_sparse and FOOTER.match(folded(texts[0])) else None

    def _adds_up(self, index: int, passed_over: dict[int, str]) -> bool:
        """Whether a row with an odd name holds the sums of those above it, whatever its language."""
        row = self._rows[index]
        name, times = self._texts(row, self._used)[0], self._texts(row, self._times)
        if index < 2 or not any(times):
            return False
        is_odd = not name or _names_totals(name) or self._is_unlike_a_name(name)
        if not (key_of(name) in TOTALS or (is_odd and not any(self._texts(row, self._anchors)))):
            return False
        above = [each for place, each in enumerate(self._rows[:index]) if place not in passed_over]
        return any(
            all(
                math.isclose(_number(total, mark), _sum(above, column, mark), rel_tol=0.005)
                for column, total in zip(self._times, times, strict=True)
                if total
            )
            for mark in ".,"
        )

    def _is_unlike_a_name(self, text: str) -> bool:
        shapes, longest = self._usual_names
        return _shape(text) not in shapes or len(text) > longest + 3

    @cached_property
    def _usual_names(self) -> tuple[set[str], int]:
        """The shapes and the greatest length of the first rows' names, but for the table's last."""
        rows = [row for row in self._rows[:_NAMES_COMPARED] if not _is_lone(row)]
        names = [self._texts(row, self._used)[0] for row in rows[:-1] or rows]
        return set(map(_shape, names)), max(map(len, names), default=0)

    def _is_bare(self, row: list[Any]) -> bool:
        """Whether it has none of the anchors, or only one cell."""
        return bool(self._anchors) and (_is_lone(row) or not any(self._texts(row, self._anchors)))

    @staticmethod
    def _texts(row: list[Any], columns: Sequence[int]) -> list[str]:
        return [text_of(row[column]) if column < len(row) else "" for column in columns]


def _is_lone(row: list[Any]) -> bool:
    return sum(1 for cell in row if text_of(cell)) == 1


def _names_totals(text: str) -> bool:
    words = text.split()
    return not TOTALS.isdisjoint(map(key_of, (text, *words[:1], *words[-1:])))


def _shape(name: str) -> str:
    """That of "SO-26001" is "a-9"."""
    return re.sub(r"\d+", "9", re.sub(r"[A-Za-z]+", "a", name))


def _sum(rows: Sequence[list[Any]], column: int, mark: str) -> float:
    numbers = (_number(text_of(row[column]), mark) for row in rows if column < len(row))
    return sum(number for number in numbers if not math.isnan(number))


def _number(text: str, mark: str) -> float:
    """If `mark` is the decimal mark. NaN for anything else."""
    try:
        return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    except ValueError:
        return math.nan
