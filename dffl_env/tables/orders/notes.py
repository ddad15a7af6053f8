"""Keeps the orders' other columns as notes."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

import numpy as np

from ...common.errors import error_context
from ...model.job_columns import check_note_count
from ..layout.table import Table
from ..reading.import_report import LEFT_OUT, NOTE
from ..sheets.sheet import NEGATIVE_TIME, UNCALCULATED, column_letters
from ..words.names import AT_STAGE, folded, text_of, visit_name
from .grouping import Grouping
from .operations import Operations
from .order_columns import NOTE_PREFIX


def read_notes(
    table: Table, grouping: Grouping | None, own: Collection[int], operations: Operations
) -> dict[str, list[str]]:
    """Every column that has no other use, unless the mapping file ignores it.

    Args:
        table: The orders, or the routings.
        grouping: The orders' rows. Without it, every text is that of one operation.
        own: The columns whose texts belong to one operation. Each gives notes such as "Tool @ cut" and "Tool @ cut #2".
        operations: Those that are to be planned.
    """
    ignored = {column for name in table.section.ignore for column in table.columns_named(name)}
    wanted = {column for name in table.section.notes for column in table.columns_named(name)}
    if table.context.keeps_numbers and not table.context.is_saved and operations.columns.table is table:
        wanted |= {column for role, column in operations.columns.roles.items() if role == "position"}
    notes, headings = dict[str, list[str]](), set[str]()
    for column, header in enumerate(table.header):
        if column in ignored or not (table.is_unused(column) or column in wanted):
            continue
        if not header:
            if any(map(text_of, table.sample(column))):
                table.use(column, LEFT_OUT)
            continue
        heading = header[len(NOTE_PREFIX) :].strip() if folded(header).startswith(NOTE_PREFIX) else header
        heading = f"{heading} ({column_letters(column)})" if heading in headings else heading
        headings.add(heading)
        texts = table.convert(column, _note)
        if grouping and column not in own:
            notes[heading] = grouping.texts_per_order(texts)
        else:
            notes |= _by_visit(heading, np.array(texts, object)[operations["source"]], operations, len(notes))
        if table.is_unused(column):
            table.use(column, NOTE)
    return notes


def _by_visit(heading: str, texts: np.ndarray, operations: Operations, others: int) -> dict[str, list[str]]:
    """`others` is the number of headings so far."""
    stages, order, filled = operations.equipment.names.names, operations["order"], np.flatnonzero(texts)
    keys = (visit_numbers(order, operations["stage"]) * len(stages) + operations["stage"])[filled]
    visits, number = np.unique(keys, return_inverse=True)
    with error_context(operations.columns.table.sheet.place):
        check_note_count(others + len(visits), len(operations.ids))
    by_visit = np.full((len(visits), len(operations.ids)), "", object)
    by_visit[number, order[filled]] = texts[filled]
    names = (visit_name(stages[key % len(stages)], key // len(stages)) for key in visits.tolist())
    return {f"{heading}{AT_STAGE}{name}": each for name, each in zip(names, by_visit.tolist(), strict=True)}


def visit_numbers(job: np.ndarray, stage: np.ndarray) -> np.ndarray:
    """For each operation, which of its job's visits to its stage it is, from 1.

    >>> visit_numbers(np.array([0, 0, 0, 1]), np.array([4, 2, 4, 4])).tolist()
    [1, 1, 2, 1]
    """
    keys = job.astype(np.int64) * (int(stage.max(initial=0)) + 1) + stage
    order = np.argsort(keys, kind="stable")
    visits = np.empty(len(keys), int)
    visits[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order]) + 1
    return visits


def _note(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    text = text_of(cell).replace("\r\n", "\n")
    if isinstance(cell, datetime):
        return text.removesuffix(":00")
    return "" if text in (UNCALCULATED, NEGATIVE_TIME) else text
