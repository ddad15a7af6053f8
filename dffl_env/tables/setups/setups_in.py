"""Reads a table of setups: a row per pair of families, or from-to matrices."""

from typing import Any

from ...common.errors import error_context
from ..layout.columns import Columns
from ..layout.filters import apply_filters
from ..layout.header import Header, header_row
from ..layout.table import Table
from ..line.equipment import means_all
from ..reading.context import ReadContext
from ..sheets.sheet import Source
from ..values.durations import Durations
from ..words.headers import roles_named
from ..words.names import StageNames, folded, key_of, text_of
from ..words.roles import HEADER_KEYS, SETUP
from ..words.vocabulary import SETUP_LABELS
from .setup_book import ANY, EVERY_STAGE, SetupBook, initial_labels
from .setup_matrices import Matrices, matrix_header, stage_in


def read_setups(source: Source, stage: int | None, book: SetupBook, context: ReadContext) -> None:
    """Enter a table's setups in the book. `stage` is the one that the table's name gives."""
    said = context.mapping["setups"]
    sheet = source.read(HEADER_KEYS.union(map(key_of, (*book.ordered, *said.headers))))
    if stage is None and len(book.stages.names) == 1:
        stage = 0
    if stage is None and said.stage:
        with error_context(f"{context.mapping.path}: setups.stage"):
            stage = _stage_named(said.stage, book.stages)
    if (row := header_row(sheet, SETUP, set(map(key_of, said.headers)))) is not None:
        headers = [text_of(cell) for cell in sheet.rows[row] if folded(cell) not in book.ordered]
        named = roles_named(SETUP, headers) | {role for role, names in said.columns.items() if names}
        is_no_matrix = book.ordered.keys().isdisjoint(map(folded, sheet.rows[row]))
        has_times = "time" in named or any(stage_in(header, book.stages) is not None for header in headers)
        if named >= {"from", "to"} or len(named) >= 3 or (is_no_matrix and has_times and named & {"stage", "to"}):
            _read_pairs(Table(sheet, "setups", Header(sheet, row, ()), context), stage, book)
            return
    if (row := matrix_header(sheet, book)) is None:
        problem = "no header row was found" if any(map(any, sheet.rows)) else "the table is empty"
        expected = f"the columns {', '.join(SETUP)}, or a matrix with the orders' families above its columns"
        raise context.stop(sheet.place, f"{problem}; expected {expected}")
    Matrices(Table(sheet, "setups", Header(sheet, row), context), sheet.rows[:row], stage, book).read()


def stage_of_table(name: str, stages: StageNames) -> int | None:
    """The stage in a table's name such as "setups cut"."""
    return None if stages.find(name) is not None else stages.find_beside(name, SETUP_LABELS)


def _stage_named(cell: Any, stages: StageNames) -> int:
    return EVERY_STAGE if stages.find(cell) is None and text_of(cell) and means_all(cell) else stages.require(cell)


def _read_pairs(table: Table, stage: int | None, book: SetupBook) -> None:
    """The times are in one column, or in a column per stage."""
    columns, by_stage = Columns(table), {}
    for column in () if columns.candidates("stage") else columns.free():
        if (found := stage_in(table.header[column], book.stages)) is not None:
            by_stage[column] = found
            table.use(column, f"time at {book.stages.names[found]}")
    columns.locate(("from", "to") if by_stage else SETUP, required=["time"])
    if "from" in columns or columns.holding("from", lambda name: folded(name) in book.ordered):
        columns.locate(("from", "to"), required=("from", "to"))
    else:
        change = "to its family" if "to" in columns else "of family"
        table.import_report.remarks.append(f"There is no column 'from', so each time is for any change {change}.")
    table.select_rows([*columns.values(), *by_stage], [columns["to"]] if "to" in columns else ())
    apply_filters(table)
    if by_stage:
        stages = {column: [found] * len(table) for column, found in by_stage.items()}
    elif "stage" in columns:
        stages = {columns["time"]: table.convert(columns["stage"], lambda cell: _stage_named(cell, book.stages))}
    elif stage is not None:
        stages = {columns["time"]: [stage] * len(table)}
    else:
        raise book.ask_for_stage(table)

    sources = table.names(columns["from"], required=False) if "from" in columns else [ANY] * len(table)
    targets = table.names(columns["to"]) if "to" in columns else [ANY] * len(table)
    initial = initial_labels(sources, {*book.ordered, *map(folded, set(targets))})
    named = dict.fromkeys(targets)
    is_complete = len(set(zip(sources, targets, strict=True))) == len(named) * (len(named) + 1)
    if is_complete and {*sources} == {"", *named} and book.ordered.keys() <= set(map(folded, named)):
        for name in named:  # where every pair is listed, as when saved, even * is a family
            book.number(name)
    durations = Durations(table, stages)
    for column, row_stages in stages.items():
        rows = zip(row_stages, sources, targets, durations.column(column).tolist(), strict=True)
        for index, (row_stage, previous, following, time) in enumerate(rows):
            if row_stage is None or not following:
                continue
            if problem := book.enter(row_stage, "" if previous in initial else previous, following, time):
                table.fault(index, column, problem)
    columns.name_the_rest()
