"""Asks about the unused columns of times in a table with a row per operation."""

from collections import defaultdict

from ..layout.table import Table
from ..words.headers import mentions
from ..words.vocabulary import BEFORE, LAG_WORDS, MORE_WORK
from .order_columns import OrderColumns

_MEANINGS = {
    "time": "if it is part of each operation's time",
    "wait_before": "if it must pass before each operation, even when a machine is free",
    "lag": "if it must pass after each operation, off the machine",
}


def is_timed(table: Table, column: int) -> bool:
    """Whether a column's header says that its numbers are times."""
    return bool(table.unit(column)) or mentions(table.header[column], MORE_WORK | BEFORE | LAG_WORDS)


def ask_of_times(columns: OrderColumns, unused: list[int]) -> None:
    """The columns that could have one role share a question, since the mapping file has one line for it."""
    table, by_role = columns.table, defaultdict(list)
    for column in unused:
        header = table.header[column]
        role = "time" if mentions(header, MORE_WORK) else "wait_before" if mentions(header, BEFORE) else "lag"
        by_role[role].append(column)
    for role, own in by_role.items():
        names, mapping = [*map(table.name_of, own)], table.context.mapping
        line = mapping.line(table.kind, "columns", role, value=[*map(table.name_of, columns.holding(role)), *names])
        table.context.ask(
            table.header_place,
            f"{table.listed(own)} {'have' if own[1:] else 'has'} numbers, and nothing is read from them",
            f"{line}  # {_MEANINGS[role]}",
            mapping.adding(table.kind, "notes", names=names) + "  # to plan without it",
        )
    columns.roles.set_aside.update(unused)
