"""Keeps the orders' other columns as notes."""

from datetime import datetime
from typing import Any

from ..layout.table import Table
from ..reading.import_report import LEFT_OUT, NOTE
from ..sheets.sheet import NEGATIVE_TIME, UNCALCULATED, column_letters
from ..words.names import folded, text_of
from .grouping import Grouping
from .order_columns import NOTE_PREFIX


def read_notes(table: Table, grouping: Grouping) -> dict[str, list[str]]:
    """Every column that has no other use, unless the mapping file ignores it."""
    ignored = {column for name in table.section.ignore for column in table.columns_named(name)}
    wanted = {column for name in table.section.notes for column in table.columns_named(name)}
    notes: dict[str, list[str]] = {}
    for column, header in enumerate(table.header):
        if column in ignored or not (table.is_unused(column) or column in wanted):
            continue
        if not header:
            if any(map(text_of, table.sample(column))):
                table.use(column, LEFT_OUT)
            continue
        heading = header[len(NOTE_PREFIX) :].strip() if folded(header).startswith(NOTE_PREFIX) else header
        heading = f"{heading} ({column_letters(column)})" if heading in notes else heading
        notes[heading] = grouping.texts_per_order(table.convert(column, _note))
        if table.is_unused(column):
            table.use(column, NOTE)
    return notes


def _note(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    text = text_of(cell).replace("\r\n", "\n")
    if isinstance(cell, datetime):
        return text.removesuffix(":00")
    return "" if text in (UNCALCULATED, NEGATIVE_TIME) else text
