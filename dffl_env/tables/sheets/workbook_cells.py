"""Collects the cells of a workbook's sheet, as openpyxl parses them, into rows of values."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import chain, repeat
from string import ascii_letters, digits
from typing import Any
from xml.etree.ElementTree import Element

from openpyxl.utils import column_index_from_string
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from ...common.errors import InputError
from .formulas import Formulas
from .sheet import RECALCULATE, UNCALCULATED, check_cell_count, column_letters

_CELLS_REMEMBERED = 10_000


class CellGrid:
    """A row or a cell without an address follows the one before it. `number_readers` go by a cell's style."""

    def __init__(self, place: str, texts: Sequence[str], number_readers: Mapping[int, Callable[[float], Any]]) -> None:
        self._place, self._number_readers = place, number_readers
        self._parser = WorkSheetParser(None, texts, data_only=True)
        self._formulas = Formulas()
        self._rows: list[list[Any]] = []
        self._row_number = self._width = 0
        # Exports repeat most of their cells, and parsing each anew would double the time to load.
        self._parsed: dict[tuple[Any, ...], Any] = {}

    def add_rows(self, rows: Sequence[Element]) -> None:
        """Cells that are only formatted do not count. Many rows are read at once, with little Python for each cell."""
        cells, parsed, first = list(chain.from_iterable(rows)), self._parsed, 0
        kinds, styles, addresses = (map(Element.get, cells, repeat(name), repeat("")) for name in "tsr")
        # A formula's element makes its cell unlike any other.
        formulas, texts = map(Element.find, cells, repeat(FORMULA_TAG)), map(tuple, map(Element.itertext, cells))
        contents = list(zip(kinds, styles, formulas, texts, strict=True))
        letters = tuple(map(str.rstrip, addresses, repeat(digits)))
        for row in rows:
            address = row.get("r") or (row[0].get("r") if len(row) else None)
            self._row_number = int(address.lstrip(ascii_letters)) if address else self._row_number + 1
            columns, width = _columns(letters[first : first + len(row)])
            values: list[Any] = [""] * width
            width = 0
            for index, column in enumerate(columns, first):
                if (value := parsed.get(content := contents[index])) is None:
                    value = parsed[content] = self._parse(cells[index], content, column)
                if value is not None:
                    values[column] = value
                    width = column + 1 if column >= width else width
            first += len(row)
            if width:
                self._put(values[:width])
        if len(parsed) > _CELLS_REMEMBERED:
            parsed.clear()

    def finish(self, is_never_calculated: bool) -> tuple[list[list[Any]], str | None]:
        """The rows, all of one length, and any doubt about their formulas."""
        check_cell_count(self._place, len(self._rows), self._width)
        for cells in self._rows:
            cells += [""] * (self._width - len(cells))
        uncalculated = self._formulas.uncalculated(self._rows, is_never_calculated)
        for row, column in uncalculated:
            self._rows[row][column] = UNCALCULATED
        is_doubtful = self._formulas.are_all_zero and not uncalculated
        return self._rows, f"every formula gives 0; if that is wrong, {RECALCULATE}." if is_doubtful else None

    def _parse(self, element: Element, content: tuple[Any, ...], column: int) -> Any:
        """None for an empty cell."""
        kind, style, formula, texts = content
        if kind in ("", "n", "inlineStr") and formula is None and len(texts) == 1 and texts[0].strip():
            value, kind = texts[0], kind or "n"  # openpyxl takes many times as long over a plain cell
        else:
            cell = self._parser.parse_cell(element)
            value, kind = cell["value"], cell["data_type"]
        if formula is not None:
            self._formulas.add((self._row_number - 1, column), formula.text or "", value, kind == "n")
        if value is None or value == "":
            return "#VALUE!" if kind == "e" else None if formula is None else ""
        if kind != "n":
            return unescape(value) if isinstance(value, str) and "_x" in value else value
        try:
            return self._number_readers.get(int(style or 0), float)(float(value))
        except InputError as error:
            raise InputError(f"{self._place}, cell {column_letters(column)}{self._row_number}: {error}") from None

    def _put(self, values: list[Any]) -> None:
        rows, number = self._rows, self._row_number
        self._width = max(self._width, len(values))
        check_cell_count(self._place, number, self._width)
        while len(rows) < number:
            rows.append([])
        if rows[number - 1]:
            raise InputError(f"{self._place}: the workbook is damaged, since it has row {number} twice")
        rows[number - 1] = values


@lru_cache(maxsize=256)
def _columns(letters: tuple[str, ...]) -> tuple[list[int], int]:
    """Those of a row's cells, and the width that holds them."""
    columns = [-1]
    for each in letters:
        columns.append(column_index_from_string(each) - 1 if each else columns[-1] + 1)
    return columns[1:], max(columns) + 1
