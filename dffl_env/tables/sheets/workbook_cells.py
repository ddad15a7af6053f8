"""Collects the cells of a workbook's sheet, as openpyxl parses them, into rows of values."""

from collections.abc import Callable, Mapping, Sequence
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
        self._parsed: dict[tuple[str | None, ...], Any] = {}

    def add_row(self, row: Element) -> None:
        """Cells that are only formatted do not count."""
        address = row.get("r") or (row[0].get("r") if len(row) else None)
        self._row_number = int(address.lstrip(ascii_letters)) if address else self._row_number + 1
        values: list[Any] = []
        column, parsed = -1, self._parsed
        for cell in row:
            column = column_index_from_string(address.rstrip(digits)) - 1 if (address := cell.get("r")) else column + 1
            content = (cell.get("t"), cell.get("s"), *cell.itertext())
            if cell.find(FORMULA_TAG) is not None:
                value = self._parse(cell, column)
            elif (value := parsed.get(content)) is None:
                value = parsed[content] = self._parse(cell, column)
            if value is None:
                continue
            if column == len(values):
                values.append(value)
            else:
                values += [""] * (column + 1 - len(values))
                values[column] = value
        if len(parsed) > _CELLS_REMEMBERED:
            parsed.clear()
        if values:
            self._put(values)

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

    def _parse(self, element: Element, column: int) -> Any:
        """None for an empty cell."""
        cell = self._parser.parse_cell(element)
        value, kind = cell["value"], cell["data_type"]
        if (formula := element.find(FORMULA_TAG)) is not None:
            self._formulas.add((self._row_number - 1, column), formula.text or "", value, kind == "n")
        if value is None or value == "":
            return "#VALUE!" if kind == "e" else None if formula is None else ""
        if kind != "n":
            return unescape(value) if isinstance(value, str) and "_x" in value else value
        try:
            return self._number_readers.get(cell["style_id"], float)(float(value))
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
