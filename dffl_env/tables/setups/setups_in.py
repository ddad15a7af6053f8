"""Reads a table of setups: a row per pair of families, or from-to matrices."""

import math
from typing import Any

from ...common.errors import error_context, short_repr
from ..layout.columns import Columns
from ..layout.filters import apply_filters
from ..layout.header import Header, header_row
from ..layout.table import Table
from ..line.equipment import means_all
from ..reading.context import ReadContext
from ..sheets.sheet import Sheet, Source
from ..values.durations import Durations
from ..words.headers import match, roles_named
from ..words.names import StageNames, folded, key_of, text_of
from ..words.roles import HEADER_KEYS, MACHINE, SETUP, Match
from ..words.vocabulary import SETUP_LABELS
from .setup_book import ANY, EVERY_STAGE, SetupBook, initial_labels
from .setup_matrices import Matrices, matrix_header, stage_in

_BY_MACHINE = "setups cannot differ by machine, only by stage"


def read_setups(source: Source, stage: int | None, book: SetupBook, context: ReadContext) -> None:
    """Enter a table's setups in the book. `stage` is the one that the table's name gives."""
    said = context.mapping["setups"]
    sheet = source.read(HEADER_KEYS.union(map(key_of, (*book.ordered, *said.headers))))
    takes_the_said_stage = stage is None and bool(said.stage)
    if takes_the_said_stage:
        with error_context(f"{context.mapping.path}: setups.stage"):
            stage = _stage_named(said.stage, book.stages)
    if len(book.stages.names) == 1:
        stage = 0
    names_its_stages = _read(sheet, stage, book, context)
    if takes_the_said_stage and (len(book.stages.names) == 1 or not names_its_stages):
        context.understood["setups", "stage"] = said.stage


def _read(sheet: Sheet, stage: int | None, book: SetupBook, context: ReadContext) -> bool:
    """Returns whether the table names its stages itself."""
    said = context.mapping["setups"]
    if (row := header_row(sheet, SETUP, set(map(key_of, said.headers)))) is not None:
        headers = [text_of(cell) for cell in sheet.rows[row] if folded(cell) not in book.ordered]
        named = roles_named(SETUP, headers) | {role for role, names in said.columns.items() if names}
        is_no_matrix = book.ordered.keys().isdisjoint(map(folded, sheet.rows[row]))
        has_times = "time" in named or any(stage_in(header, book.stages) is not None for header in headers)
        # Below the title of a matrix stand its families, but below the header of a list stands a time.
        below = [text for cells in sheet.rows[row + 1 : row + 2] for text in map(folded, cells) if text]
        is_a_list = len(list(filter(None, headers))) == len(below) > 2 and below[-1][0].isdigit()
        is_a_list = (is_a_list and below[-1] not in book.ordered) or bool(named & {"stage", "to"})
        if named >= {"from", "to"} or len(named) >= 3 or (is_no_matrix and has_times and is_a_list):
            return _read_pairs(Table(sheet, "setups", Header(sheet, row, ()), context), stage, book)
    if (row := matrix_header(sheet, book)) is None:
        problem = "no header row was found" if any(map(any, sheet.rows)) else "the table is empty"
        expected = f"the columns {', '.join(SETUP)}, or a matrix with the orders' families above its columns"
        raise context.stop(sheet.place, f"{problem}; expected {expected}")
    matrices = Matrices(Table(sheet, "setups", Header(sheet, row), context), sheet.rows[:row], stage, book)
    matrices.read()
    return matrices.names_its_stages


def stage_of_table(name: str, stages: StageNames) -> int | None:
    """The stage in a table's name such as "setups cut"."""
    return None if stages.find(name) is not None else stages.find_beside(name, SETUP_LABELS)


def _stage_named(cell: Any, stages: StageNames) -> int:
    return EVERY_STAGE if stages.find(cell) is None and text_of(cell) and means_all(cell) else stages.require(cell)


def _read_pairs(table: Table, stage: int | None, book: SetupBook) -> bool:
    """The times are in one column, or in a column per stage. Returns whether the table names its stages."""
    columns, by_stage = Columns(table), {}
    for column in () if columns.candidates("stage") else columns.free():
        if (found := stage_in(table.header[column], book.stages)) is not None:
            by_stage[column] = found
            table.use(column, f"time at {book.stages.names[found]}")
    machine = _machine_column(table, columns, book)
    columns.locate(("from", "to") if by_stage else SETUP, required=["time"])
    families = columns.holding("from", lambda name: folded(name) in book.ordered)
    if len(families) == 2 and not ("from" in columns or "to" in columns):
        answers = (f"{columns.line('from', one)}\n{columns.line('to', two)}" for one, two in (families, families[::-1]))
        raise table.stop(f"there is no column 'from' or 'to'; which of {table.listed(families)} is which?", *answers)
    if "from" in columns or families:
        for role in (role for role in ("from", "to") if role not in columns and families):
            columns.ask_for(role, likely=families)
            table.context.stop_if_faulty()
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
        rows = list(zip(row_stages, sources, targets, durations.column(column).tolist(), strict=True))
        if machine is not None:
            _refuse_setups_by_machine(table, machine, rows, book)
        for index, (row_stage, previous, following, time) in enumerate(rows):
            if row_stage is None or not following:
                continue
            if problem := book.enter(row_stage, "" if previous in initial else previous, following, time):
                table.fault(index, column, problem)
    columns.name_the_rest()
    return bool(by_stage) or "stage" in columns


def _machine_column(table: Table, columns: Columns, book: SetupBook) -> int | None:
    """One that names machines, and not the stages."""
    for column in columns.free():
        are_stages = all(book.stages.find(cell) is not None for cell in table.sample(column))
        if match(MACHINE, "name", table.header[column]) == Match.CLEAR and not are_stages:
            table.use(column, "machine")
            return column
    return None


def _refuse_setups_by_machine(table: Table, column: int, rows: list[tuple[Any, ...]], book: SetupBook) -> None:
    """The rows may name machines only if all those of a stage get the same setups."""
    given: dict[int, dict[int, set[Any]]] = {}
    for index, (name, (stage, *setup)) in enumerate(zip(table.names(column, required=False), rows, strict=True)):
        if not means_all(name) and stage is not None and not math.isnan(setup[-1]):
            if stage == EVERY_STAGE or (place := book.equipment.place_of(stage, name)) is None:
                raise table.context.stop(table.place(index, column), f"{_BY_MACHINE}; {short_repr(name)} is no stage")
            given.setdefault(stage, {}).setdefault(place, set()).add(tuple(map(folded, setup)))
    for stage, by_machine in given.items():
        entry = book.equipment.stages[stage]
        if any(by_machine.get(place) != by_machine.get(0) for place in range(len(entry.machines))):
            raise table.stop(f"{_BY_MACHINE}; give one time for all machines of {short_repr(entry.name)}")
