"""Reads the table `routings`, which has the operations of each part, and finds each order's routing."""

from typing import NamedTuple

import numpy as np

from ...common.errors import short_repr, unknown
from ..layout.contents import holds_amounts, holds_dates, holds_marks
from ..layout.table import Table
from ..line.equipment import Equipment
from ..words.headers import match, mentions
from ..words.names import folded, key_of, text_of
from ..words.roles import ORDER, Match
from ..words.vocabulary import keys
from .grouping import Grouping, complete_ids
from .order_columns import OrderColumns, find_columns
from .statuses import RowStatus, filter_orders

_VERSION = keys("version, rev, revision, variant, alternative, alternate, group counter, variante, plangruppenzähler")


class Routings(NamedTuple):
    """The rows of the parts that are ordered. `of_order` is the number in `grouping` of each order's part."""

    columns: OrderColumns
    grouping: Grouping
    status: RowStatus
    of_order: np.ndarray


def open_routings(table: Table, orders: OrderColumns, equipment: Equipment) -> OrderColumns:
    """Find their columns, and the orders' column of parts. That may be the family's or the id's too."""
    columns = find_columns(table, equipment)
    columns.roles.locate(("family", "assigned_machine"))
    columns.select_rows([])
    complete_ids(table, columns.roles, columns.is_long)
    header, parts = table.header[columns.roles["part"]], set(map(folded, set(table.cells(columns.roles["part"]))))
    own, roles = orders.table, orders.roles
    named = [c for c, name in enumerate(own.header) if match(own.roles, "part", name) is not None]
    holding = [c for c in range(len(own.header)) if not parts.isdisjoint(map(folded, own.sample(c)))]
    choices = (
        roles.said_for("part"),
        [column for column, name in enumerate(own.header) if key_of(name) == key_of(header)],
        [roles["id"]] * (match(ORDER, "id", header) in (Match.OWN_NAME, Match.CLEAR)),
        [column for column in named if column in holding] or named,
    )
    if len(found := next(filter(None, choices), [])) != 1:
        roles.ask_for("part", f"which column names each order's {short_repr(header)} of the routings", found or holding)
        own.context.stop_if_faulty()
    use = "part" if own.is_unused(found[0]) else f"{own.import_report.columns[found[0]].use} and part"
    roles.take("part", found[0], use)
    return columns


def join_routings(columns: OrderColumns, orders: OrderColumns, grouping: Grouping) -> Routings:
    """Every order must have a routing. Other parts' rows are not read, so they may have faults."""
    table, key, own = columns.table, columns.roles["part"], orders.table
    wanted, parts = own.convert(orders.roles["part"], folded), table.convert(key, folded)
    known, ordered = dict.fromkeys(map(text_of, table.cells(key))), set(wanted)
    alike = {key_of(part): part for part in dict.fromkeys(own.names(orders.roles["part"], required=False))}
    strays = {part for part in set(parts) - ordered if key_of(part) in alike}
    table.keep_rows([part in ordered or part in strays or not part for part in parts])
    of_operations = set(range(len(table.header))) - {key} if columns.is_long else None
    status = filter_orders(columns, of_operations, [])
    spellings = dict(zip(table.convert(key, folded), table.names(key), strict=True))
    by_part = Grouping(table, [spellings[part] for part in table.convert(key, folded)])
    numbers = {folded(name): number for number, name in enumerate(by_part.names)}
    for part in strays & numbers.keys():
        name, header = spellings[part], table.name_of(key)
        table.context.ask(
            table.place(by_part.rows[numbers[part]], key),
            f"no order has the part {short_repr(name)}, but some have {short_repr(alike[key_of(part)])}. Correct it",
            table.context.mapping.line("routings", "drop", header, value=[*table.section.drop.get(header, ()), name])
            + "  # a part of its own",
        )
    if lacking := [index for index, part in enumerate(wanted) if part not in numbers]:
        _ask_of_parts(orders, grouping, lacking, [*known], table)
        own.context.stop_if_faulty()
    return Routings(columns, by_part, status, np.array([numbers[wanted[row]] for row in grouping.rows.tolist()]))


def ask_of_other_columns(columns: OrderColumns) -> None:
    """Text becomes notes, and any column that could change the plan is asked about."""
    table, roles = columns.table, columns.roles
    parts = table.convert(roles["part"], folded)
    for column in roles.free():
        cells = table.sample(column)
        if mentions(table.header[column], _VERSION):
            versions = table.names(column, required=False)
            if len({pair for pair in zip(parts, versions, strict=True) if pair[1]}) > len(set(parts)):
                kept = table.context.mapping.line("routings", "keep", table.name_of(column), value=versions[:1])
                problem = f"a part has several routings, by {table.listed([column])}. Which count?"
                table.context.ask(table.header_place, problem, kept, roles.ignoring([column]))
            roles.set_aside.add(column)
        elif not (holds_amounts(table.header[column], cells) or holds_dates(cells) or holds_marks(cells)):
            roles.set_aside.add(column)
    roles.name_the_rest()


def _ask_of_parts(orders: OrderColumns, grouping: Grouping, rows: list[int], known: list[str], routings: Table) -> None:
    table, column = orders.table, orders.roles["part"]
    parts = table.names(column, required=False)
    lacking, name = [*dict.fromkeys(parts[index] for index in rows)], table.name_of(column)
    if folded(lacking[0]) in map(folded, known):
        cause = "the statuses or filters leave none of its rows."
    else:
        cause = str(unknown("part", lacking[0], known)) if lacking[0] else "it names no part."
    others = f" Also without one: {', '.join(map(short_repr, lacking[1:12]))}." * (len(lacking) > 1)
    table.context.ask(
        table.place(rows[0], column),
        f"{grouping.name(rows[0])} has no routing in {routings.sheet.place}: {cause}{'.' * (cause[-1] not in '.?')}"
        f"{others} Add the routing, or leave such orders out",
        table.context.mapping.line("orders", "drop", name, value=[*table.section.drop.get(name, ()), *lacking[:50]]),
    )
