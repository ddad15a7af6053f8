"""Finds the orders' column of families, and reads it."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from ..layout.columns import Columns
from ..layout.table import Table
from ..words.names import folded
from ..words.roles import Match
from .grouping import Grouping
from .operations import Operations
from .order_columns import OrderColumns


def locate_family(table: Table, roles: Columns, known_names: Callable[[], set[str]]) -> None:
    """Unless a header is clear, it is the one column whose values the setups or the machines name."""
    if not roles.candidates("family", Match.CLEAR) and not roles.is_said("family") and (known := known_names()):
        fitting = roles.holding("family", lambda name: folded(name) in known)
        if len(fitting) == 1:
            roles.take("family", fitting[0])
            return
    if len(found := roles.candidates("family")) == 1 or min(found.values(), default=Match.DOUBTFUL) <= Match.CLEAR:
        roles.locate(["family"])


def ask_for_family(table: Table, roles: Columns, who: str) -> None:
    problem = f"{who} need a column 'family'"
    if doubtful := list(roles.candidates("family", Match.DOUBTFUL)):
        roles.ask("family", doubtful, f"{problem}; is it {table.listed(doubtful)}?")
    else:
        roles.ask_for("family", problem)
    table.context.stop_if_faulty()


def read_families(orders: OrderColumns, grouping: Grouping, operations: Operations) -> list[str]:
    """Each order's, or "". An operation has its own where its row or its stage's column names one."""
    table, roles, source = operations.columns.table, operations.columns.roles, operations["source"]
    by_row = np.array(_families_in(orders.table, orders.roles.get("family")), object)
    families = by_row[grouping.first_rows(by_row != "")]
    by_stage = [(each.column, each.stage) for each in operations.columns.work if each.holds == "family"]
    has_own_rows = operations.columns.is_long or table is not orders.table
    of_rows = [(roles[role], None) for role in ("family", "operation_family") if role in roles and has_own_rows]
    for column, stage in of_rows + by_stage:
        own = by_row if (table, column) == (orders.table, orders.roles.get("family")) else _families_in(table, column)
        own = np.asarray(own, object)[source]
        is_own = (own != "") & (own != families[operations["order"]]) & (stage is None or operations["stage"] == stage)
        if is_own.any():
            operations["family"][is_own] = own[is_own]
    return families.tolist()


def _families_in(table: Table, column: int | None) -> list[str]:
    """By row, each in its most common spelling."""
    names = table.names(column, required=False)
    spellings: dict[str, str] = {}
    for name, _ in Counter(names).most_common():
        spellings.setdefault(folded(name), name)
    usual = {name: spellings[folded(name)] for name in set(names)}
    return [usual[name] for name in names]
