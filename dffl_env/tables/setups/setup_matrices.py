"""Reads setups as from-to matrices, one to a table or one below the other."""

import math
from collections.abc import Iterable
from typing import Any

from ...common.errors import short_repr
from ..layout.columns import Columns
from ..layout.table import Table
from ..sheets.sheet import HEADER_SEARCH_ROWS, Sheet
from ..values.durations import Durations
from ..words.headers import match
from ..words.names import StageNames, folded, text_of
from ..words.roles import SETUP, Match
from ..words.units import header_key, split_unit
from ..words.vocabulary import SETUP_LABELS
from .setup_book import ANY, SetupBook, initial_labels

_NO_CHANGE = ("", "x", "-")


def matrix_header(sheet: Sheet, book: SetupBook) -> int | None:
    """The first row that names a family of the orders anywhere but in its first cell."""
    for index, row in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        if any(folded(cell) in book.ordered for cell in row[1:]):
            return index
    return None


class Matrices:
    """Rows are "from" and columns "to". A column `stage`, a title or the corner cell may name a matrix's stage."""

    def __init__(self, table: Table, titles: list[list[Any]], stage: int | None, book: SetupBook) -> None:
        self._table, self._stage, self._book, self.names_its_stages = table, stage, book, False
        keys = {c: header_key(name) for c, name in enumerate(table.header) if folded(name) not in book.ordered}
        if "tofrom" in keys.values():
            raise table.stop("a matrix has 'from' in its rows and 'to' in its columns, but this one says to/from")
        table.select_rows(range(len(table.header)), ragged=True)
        self._cells = [table.cells(column) for column in range(len(table.header))]
        self._stage_column = next((column for column in keys if _heads_stages(table.header[column])), None)
        self._label = self._label_column([column for column in keys if column != self._stage_column])
        known = {ANY, *book.ordered, *book.spellings, *map(folded, self._cells[self._label])} - {""}
        headed = (column for column, name in enumerate(table.header) if folded(name) in known)
        self._following = {column: table.header[column] for column in headed if column != self._label}
        self._durations = Durations(table, self._following)
        self._unit = self._durations.unit_of(self._label)
        table.use(self._label, "from")
        if self._stage_column is not None:
            table.use(self._stage_column, "stage")
        for column in self._following:
            table.use(column, "to", self._unit.text(table.context.time_unit))
        if not self._unit.time:
            table.context.bare.append(table.sheet.name)
        Columns(table).name_the_rest()
        for row in (*titles, [table.header[self._label]]):
            self._take_stage(row)

    def _label_column(self, columns: list[int]) -> int:
        """Of the columns that no family of the orders heads, the one with the families to change from."""
        if not columns or (len(self._table) and not any(map(self._names_in, columns))):
            raise self._table.stop("a matrix needs a column with the families that it changes from")
        return max(columns, key=lambda column: (not _is_number(self._table.header[column]), self._names_in(column)))

    def _names_in(self, column: int) -> int:
        return len(self._book.ordered.keys() & set(map(folded, self._cells[column])))

    def read(self) -> None:
        families = {ANY, *self._book.ordered, *self._book.spellings, *map(folded, self._following.values())}
        initial = initial_labels(self._cells[self._label], families)
        after_title = False
        for index, label in enumerate(map(text_of, self._cells[self._label])):
            cells = {column: self._cells[column][index] for column in self._following}
            names = set(map(folded, cells.values())) - {""}
            is_from = folded(label) in families or (label in initial and not after_title)
            new_stage = self._take_stage_cell(index)
            after_title = not names and (new_stage or (bool(label) and not is_from))
            if not names:
                if label and not is_from and not self._take_stage([label]):
                    self._table.fault(index, self._label, f"{short_repr(label)} is neither a stage nor a family")
            # Families that are numbers make a header look like a row of times; then its label tells.
            elif names <= families and not (is_from and any(map(_is_number, names))):
                self._following = {column: text_of(cell) for column, cell in cells.items()}
                if not self._take_stage([label]) and label not in ("", self._table.header[self._label]):
                    self._table.fault(index, self._label, f"{short_repr(label)} is neither a stage nor a family")
            else:
                self._enter_row(index, "" if label in initial else label)

    def _enter_row(self, index: int, previous: str) -> None:
        if self._stage is None:
            raise self._book.ask_for_stage(self._table)
        for column, family in self._following.items():
            if folded(previous) == folded(family) != "" and folded(self._cells[column][index]) in _NO_CHANGE:
                time = 0.0
            else:
                time = self._table.parse(index, column, lambda cell: self._durations.parse(cell, self._unit))
            if time is None or math.isnan(time):
                continue
            if problem := self._book.enter(self._stage, previous, family, time) if family else "no family is above it":
                self._table.fault(index, column, problem)

    def _take_stage_cell(self, index: int) -> bool:
        """A blank repeats the stage above."""
        if self._stage_column is None:
            return False
        text = text_of(self._cells[self._stage_column][index])
        if not text or text == self._table.header[self._stage_column]:
            return False
        self.names_its_stages = True
        self._stage = self._table.parse(index, self._stage_column, self._book.stages.require)
        if self._stage is None:
            self._table.context.stop_if_faulty()
        return True

    def _take_stage(self, cells: Iterable[Any]) -> bool:
        for cell in cells:
            if text_of(cell) and (stage := stage_in(text_of(cell), self._book.stages)) is not None:
                self._stage, self.names_its_stages = stage, True
                return True
        return False


def stage_in(label: str, stages: StageNames) -> int | None:
    """The stage that a label such as "cut" or "Setups at cut (min)" names."""
    name = split_unit(label)[0]
    found = (stages.find(label), stages.find(name), stages.find_beside(name, SETUP_LABELS))
    return next((stage for stage in found if stage is not None), None)


def _heads_stages(header: str) -> bool:
    return match(SETUP, "stage", header) not in (None, Match.DOUBTFUL)


def _is_number(text: str) -> bool:
    return text[:1].isdigit()
