"""Reads setups: a row per pair of families, or a from-to matrix per stage."""

import math
from collections.abc import Iterable
from typing import Any

from ..errors import shown
from .durations import Durations
from .names import HEADER_KEYS, INITIAL_KEYS, TABLE_KEYS, folded, header_rank, key_of, text_of
from .reading import Reading
from .setup_book import SetupBook
from .sheet import HEADER_SEARCH_ROWS, Sheet, Source, Table, header_row

_ROLES = ("stage", "from", "to", "time")
STAGE_WORDS = (
    TABLE_KEYS["setups"] | {"stage"} | {word + link for word in TABLE_KEYS["setups"] for link in ("at", "for", "stage")}
)
_NO_STAGE = "the stage of these setups is not named; add a column 'stage', or name the table as in 'setups {}'"


def read_setups(source: Source, stage: int | None, book: SetupBook, reading: Reading) -> None:
    """Enter a table's setups in the book. `stage` is the one that the table's name gives."""
    sheet = source.read(HEADER_KEYS.union(map(key_of, book.ordered)))
    if stage is None and len(book.stages.names) == 1:
        stage = 0
    header = header_row(sheet, _ROLES)
    table = None if header is None else Table(sheet, header, reading)
    if table is not None and sum(map(table.has, _ROLES)) >= 3:
        _read_pairs(table, stage, book)
    elif (corner := _matrix_header(sheet, book)) is not None:
        _Matrices(Table(sheet, corner, reading), corner, stage, book).read()
    else:
        found = "no header row was found" if any(map(any, sheet.rows)) else "the table is empty"
        raise reading.stop(sheet.place, f"{found}; expected the columns {', '.join(_ROLES)}, or a matrix of families")


def _read_pairs(table: Table, stage: int | None, book: SetupBook) -> None:
    columns = table.locate(_ROLES)
    table.require(columns, "from", "to", "time")
    table.select_rows(columns.values())
    if "stage" in columns:
        stages = table.convert(columns["stage"], book.stages.require)
    elif stage is None:
        raise table.stop(_NO_STAGE.format(book.stages.names[0]))
    else:
        stages = [stage] * len(table)
    times = Durations(table, [columns["time"]]).column(columns["time"]).tolist()
    rows = zip(stages, table.names(columns["from"], required=False), table.names(columns["to"]), times, strict=True)
    known = {*book.ordered, *map(folded, set(table.cells(columns["to"])))}
    initial = _initial_labels(table.cells(columns["from"]), known)
    for index, (row_stage, previous, following, time) in enumerate(rows):
        if row_stage is not None and following:
            previous = "" if previous in initial else previous
            if problem := book.enter(row_stage, previous, following, time):
                table.fault(index, columns["time"], problem)


def _initial_labels(cells: Iterable[Any], families: set[str]) -> set[str]:
    """Those that stand for a fresh machine: blank, or a word such as "initial" that is no family."""
    labels = set(map(text_of, set(cells)))
    return {
        label
        for label in labels
        if folded(label) not in families and (key_of(label) in INITIAL_KEYS - {""} or not label.strip("-\u2013\u2014"))
    }


def _matrix_header(sheet: Sheet, book: SetupBook) -> int | None:
    """The first row that names a family of the orders anywhere but in its first cell."""
    for index, row in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        if any(folded(cell) in book.ordered for cell in row[1:]):
            return index
    return None


class _Matrices:
    """Rows are "from" and columns "to". A column `stage`, a title or the corner cell may name a matrix's stage."""

    def __init__(self, table: Table, header: int, stage: int | None, book: SetupBook) -> None:
        self._table, self._stage, self._book = table, stage, book
        for row in table.sheet.rows[:header]:
            self._take_stage(row)
        keys = [None if folded(name) in book.ordered else key_of(name) for name in table.header]
        if "tofrom" in keys:
            raise table.stop("a matrix has 'from' in its rows and 'to' in its columns, but this one says to/from")
        self._stage_column = next(
            (c for c, key in enumerate(keys) if header_rank("stage", key or "") is not None), None
        )
        table.select_rows(range(len(table.header)))
        others = [column for column in range(len(keys)) if column != self._stage_column]
        self._cells = {column: table.cells(column) for column in range(len(keys))}
        self._label = next((column for column in others if any(map(text_of, self._cells[column]))), others[0])
        if keys[self._label] is None:
            raise table.stop("a matrix needs the families that it changes from in a column to the left of the times")
        self._known = {*book.ordered, *map(folded, self._cells[self._label])} - {""}
        self._columns = [c for c in others if c > self._label and folded(table.header[c]) in self._known]
        self._take_stage([table.header[self._label]])

    def read(self) -> None:
        table, book = self._table, self._book
        following = {column: table.header[column] for column in self._columns}
        families = {*book.ordered, *map(folded, following.values())}
        initial = _initial_labels(self._cells[self._label], families)
        durations, after_title = Durations(table, self._columns), False
        for index in range(len(table)):
            label = text_of(self._cells[self._label][index])
            cells = {column: self._cells[column][index] for column in self._columns}
            names = {folded(cell) for cell in cells.values()} - {""}
            is_from = folded(label) in families or (label in initial and not after_title)
            after_title = False
            if (
                self._stage_column is not None
                and header_rank("stage", key_of(self._cells[self._stage_column][index])) is None
            ):
                self._take_stage_cell(index)
            if not names and not is_from and label:
                after_title = True
                if not self._take_stage([label]):
                    table.fault(index, self._label, f"{shown(label)} is neither a stage nor a family")
            elif names and names <= families and (not is_from or not any(name[0].isdigit() for name in names)):
                following = {column: text_of(cell) for column, cell in cells.items()}
                self._take_stage([label])
            elif names:
                self._enter_row(index, "" if label in initial else label, following, durations)

    def _enter_row(self, index: int, previous: str, following: dict[int, str], durations: Durations) -> None:
        if self._stage is None:
            raise self._table.stop(_NO_STAGE.format(self._book.stages.names[0]))
        for column, family in following.items():
            cell = self._cells[column][index]
            is_diagonal = folded(previous) == folded(family)
            time = (
                0.0
                if is_diagonal and folded(cell) in ("", "x", "-")
                else self._table.parse(index, column, durations.parse)
            )
            if time is not None and not math.isnan(time):
                problem = (
                    self._book.enter(self._stage, previous, family, time) if family else "no family heads this column"
                )
                if problem:
                    self._table.fault(index, column, problem)

    def _take_stage_cell(self, index: int) -> None:
        """A blank repeats the stage above."""
        assert self._stage_column is not None
        if text_of(self._cells[self._stage_column][index]):
            self._stage = self._table.parse(index, self._stage_column, self._book.stages.require)
            if self._stage is None:
                self._table.reading.stop_if_faulty()

    def _take_stage(self, cells: Iterable[Any]) -> bool:
        for cell in cells:
            if text_of(cell) and (stage := self._book.stages.find_in(cell, STAGE_WORDS)) is not None:
                self._stage = stage
                return True
        return False
