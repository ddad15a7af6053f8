"""A grid of cells from a CSV file, a workbook or a mapping file."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from ...common.errors import InputError
from ...common.limits import MAX_TABLE_CELLS

HEADER_SEARCH_ROWS = 100
UNCALCULATED, NEGATIVE_TIME = "#UNCALCULATED", "#NEGATIVE"
RECALCULATE = "open the workbook in a spreadsheet, recalculate it (Ctrl+Alt+F9, or Ctrl+Shift+F9) and save it again"
_ERROR_VALUES = frozenset(("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"))


class Merge(NamedTuple):
    """Merged cells, by their first and last row and column, counted from 0."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{column_letters(self.left)}{self.top + 1}:{column_letters(self.right)}{self.bottom + 1}"


class NumberWithUnit(str):
    """A workbook's number whose format shows a unit of time, such as "2.5 h". It is that text, and keeps its parts."""

    number: float
    label: str

    def __new__(cls, number: float, label: str) -> "NumberWithUnit":
        cell = super().__new__(cls, f"{number!r} {label}".replace(".0 ", " "))
        cell.number, cell.label = number, label
        return cell


class Percentage(float):
    """A workbook's number whose format shows 0.9 as 90%."""


@dataclass(frozen=True)
class Sheet:
    """`rows[0]` is row 1, and an empty cell is "". `doubt` deserves a warning.

    Only a CSV file has a `separator` and an `encoding`. `epoch` is the day from which serial dates count.
    """

    name: str
    place: str
    rows: list[list[Any]]
    separator: str | None = None
    merges: Sequence[Merge] = ()
    doubt: str | None = None
    encoding: str | None = None
    epoch: datetime = datetime(1899, 12, 30)


class Source(NamedTuple):
    """A file or a sheet, not yet read. `read` takes the keys of words to expect, which tell a CSV file's separator.

    A CSV file's `preview` gives its first rows and the other lines, far sooner than `read` gives all its cells.
    """

    name: str
    place: str
    read: Callable[[Collection[str]], Sheet]
    preview: Callable[[Collection[str], int], tuple[Sheet, list[str]] | None] | None = None


def check_cell_count(place: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_TABLE_CELLS:
        raise InputError(f"{place}: {rows:,} rows x {columns:,} columns pass the limit of {MAX_TABLE_CELLS:,} cells")


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def spreadsheet_error(text: str) -> str | None:
    """The fault of a cell whose value a spreadsheet could not give."""
    if text == UNCALCULATED:
        return f"the formula has no saved value, or a 0 that was never computed; {RECALCULATE}"
    if text == NEGATIVE_TIME:
        return "the cell holds a negative time or date"
    return f"the cell holds the spreadsheet error {text}" if text in _ERROR_VALUES else None
