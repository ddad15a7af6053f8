"""Tells which formulas of a sheet were never computed."""

import re
from typing import Any

from openpyxl.utils import column_index_from_string

Position = tuple[int, int]
"""A row and a column, counted from 0."""
_OPERAND = re.compile(r"\$?\b([A-Z]{1,3})\$?(\d{1,7})\b(?!\()|(\d*\.?\d+)")
_MAY_GIVE_ZERO = re.compile(r"IF|-|MIN|MOD|INT|ROUND|COUNT")


class Formulas:
    """Programs that cannot calculate store no value for a formula, or 0. Only some of them say that they did."""

    def __init__(self) -> None:
        self._empty: list[Position] = []
        self._zeros: dict[Position, str] = {}
        self._any_computed = False

    def add(self, position: Position, formula: str, value: Any, is_number: bool) -> None:
        """Note a formula and its saved value. A text may be empty, and a truth value false."""
        if value:
            self._any_computed = True
        elif is_number and value is None:
            self._empty.append(position)
        elif is_number:
            self._zeros[position] = formula.upper()

    @property
    def are_all_zero(self) -> bool:
        return bool(self._zeros) and not self._any_computed

    def uncalculated(self, rows: list[list[Any]], is_declared: bool) -> list[Position]:
        """If one 0 cannot be right, none is trusted. `is_declared` is whether the workbook asks to be recalculated."""
        is_stale = is_declared or any(self._cannot_be_zero(text, rows) for text in self._zeros.values())
        return [*self._empty, *(self._zeros if is_stale else ())]

    def _cannot_be_zero(self, formula: str, rows: list[list[Any]]) -> bool:
        """Sums and products of numbers above 0 cannot. Nor, if no formula has another value, can a look-up."""
        if not formula or _MAY_GIVE_ZERO.search(formula):
            return False
        if "LOOKUP" in formula or "INDEX" in formula:
            return self.are_all_zero
        if re.sub(r"SUM|PRODUCT|[+*/(),:\s]", "", _OPERAND.sub("", formula)):
            return False
        for letters, row, number in _OPERAND.findall(formula):
            cells = rows[int(row) - 1] if letters and 0 < int(row) <= len(rows) else []
            column = column_index_from_string(letters or "A") - 1
            value = float(number) if number else cells[column] if column < len(cells) else None
            if not isinstance(value, float) or value <= 0:
                return False
        return True
