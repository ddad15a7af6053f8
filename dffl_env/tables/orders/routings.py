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
from ..words.vocabulary import VERSIONS
from .alternatives import alternatives
from .grouping import Grouping, complete_ids
from .operations import Operations
from .order_columns import OrderColumns, find_columns
from .progress import set_progress_aside
from .running import is_actual_start
from .statuses import RowStatus, filter_orders
from .unused_times import ask_of_times, is_timed
from .work_left import locate_work_left, says_work_left


class Routings(NamedTuple):
    """The rows of the parts that are ordered. `of_order` is the number in `grouping` of each order's part."""

    columns: OrderColumns
    grouping: Grouping
    status: RowStatus
    of_order: np.ndarray


def open_routings(table: Table, orders: OrderColumns, equipment: Equipment) -> OrderColumns:
    """Find their columns, and the orders' column of parts. That may be the family's or the id's too."""
    columns = find_columns(table, equipment)
    set_progress_aside(table, columns.roles, locate_work_left(columns))
    # Beside the progress, a column "Machine" may name only those of the running work.
    is_open = says_work_left(columns) and not columns.roles.candidates("assigned_machine")
    columns.roles.locate(("family", *["assigned_machine"] * (not is_open)))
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
    routings = Routings(columns, by_part, status, np.array([numbers[wanted[row]] for row in grouping.rows.tolist()]))
    for column, split in alternatives(columns, by_part).items():
        routings = _join_on(routings, column, split, own, grouping)
    return routings


def _join_on(routings: Routings, column: int, split: set[str], orders: Table, grouping: Grouping) -> Routings:
    """Where a column gives the parts in `split` several routings, the orders' column of that name chooses."""
    table, by_part = routings.columns.table, routings.grouping
    is_version = mentions(table.header[column], VERSIONS)
    twins = orders.columns_named(table.header[column])
    twins = twins or [c for c, header in enumerate(orders.header) if is_version and key_of(header) in VERSIONS]
    is_split = np.array([part in split for part in by_part.ids])
    values = np.where(is_split, table.convert(column, folded), "")
    if len(twins) != 1 or orders.name_of(twins[0]) in orders.section.ignore or (values[is_split] == "").any():
        return routings
    texts, keys = orders.names(twins[0], required=False), [*zip(by_part.order.tolist(), values.tolist(), strict=True)]
    chosen = zip(routings.of_order.tolist(), grouping.rows.tolist(), strict=True)
    wanted = [(part, folded(texts[row]) if is_split[by_part.rows[part]] else "") for part, row in chosen]
    known, ordered = set(keys), set(wanted)
    for key, row in zip(wanted, grouping.rows.tolist(), strict=True):
        if key not in known:
            part, typed = short_repr(by_part.names[key[0]]), short_repr(texts[row]) if texts[row] else "a blank"
            orders.fault(row, twins[0], f"the part {part} has several routings, but none for {typed}")
    orders.context.stop_if_faulty()
    is_kept = [key in ordered for key in keys]
    table.keep_rows(is_kept)
    table.use(column, "choice of routing")
    if orders.is_unused(twins[0]):
        orders.use(twins[0], "choice of routing")
    names = {key: by_part.names[key[0]] + f" ({key[1]})" * bool(key[1]) for key in keys if key in ordered}
    numbers = {key: number for number, key in enumerate(names)}
    by_routing = Grouping(table, [names[key] for key in keys if key in ordered])
    status = RowStatus(*(each[is_kept] for each in routings.status))
    return Routings(routings.columns, by_routing, status, np.array([numbers[key] for key in wanted]))


def ask_of_other_columns(columns: OrderColumns, operations: Operations) -> None:
    """Text becomes notes, and any column that could change the plan is asked about."""
    table, roles = columns.table, columns.roles
    if says_work_left(columns):
        waiting = operations["source"][~operations["has_begun"]]
        for column in {*roles.candidates("assigned_machine", Match.DOUBTFUL), *filter(None, [roles.get("running_on")])}:
            is_settled = roles.is_said("assigned_machine") or column in roles.set_aside or "assigned_machine" in roles
            if not is_settled and np.array(table.names(column, False), object)[waiting].any():
                question = f"{table.listed([column])} also names machines for work that waits. Is it bound to them?"
                roles.ask("assigned_machine", [column], question, is_optional=True)
        for column in (c for c in roles.free() if is_actual_start(table.header[c])):
            if not np.array(table.names(column, False), object)[waiting].any():
                roles.set_aside.add(column)
    amounts = [column for column in roles.free() if holds_amounts(table.header[column], table.sample(column))]
    ask_of_times(columns, [c for c in amounts if columns.is_long and columns.holding("time") and is_timed(table, c)])
    for column in roles.free():
        cells = table.sample(column)
        if mentions(table.header[column], VERSIONS) or not (
            column in amounts or holds_dates(cells) or holds_marks(cells)
        ):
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
