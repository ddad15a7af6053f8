"""Warns of the orders' unused columns that may have been meant to count, with the lines that would make them."""

import re
from typing import Any

from ...common.errors import short_repr
from ..layout.filters import warn_of_status
from ..layout.table import Table
from ..reading.mapping import mapping_line
from ..values.date_cells import date_columns, is_date
from ..values.date_text import time_of_day
from ..words.headers import mentions
from ..words.names import DASHES, StageNames, folded, key_of, text_of
from ..words.roles import Match
from ..words.vocabulary import DONE, HALTED, NO, NOT_APPLICABLE, YES
from .order_columns import OrderColumns

_AMOUNT = re.compile(r"[\d.,: ]*\d\s*(h ?\d*|hrs?|min|mins|s)?", re.IGNORECASE)
_NO_TIME = re.compile(
    r"price|cost|value|amount|total|preis|wert|prix|precio|importe|kg|\b(no|nr|id|number|code)\b|[€$£]"
)
_WITHOUT = {"release": "all orders are released at 0", "due": "no order is ever late"}
_ROUTE = frozenset({"route", "routing", "sequence", "arbeitsplan", "reihenfolge", "gamme", "ruta"})
_TIME = frozenset({"time", "zeit", "temps", "tiempo"})
_CELLS_SEEN, _NAMES_SHOWN = 200, 15


def warn_of_unused_columns(table: Table, columns: OrderColumns, stages: StageNames) -> None:
    roles = columns.roles
    for role, consequence in _WITHOUT.items():
        if role not in roles and not roles.is_said(role) and (role == "due" or table.context.options.now is None):
            dated = date_columns(table, roles.free())
            others = dated or [column for column in roles.free() if table.header[column]]
            hint = f"; if it is one of {table.listed(others)}, say which" if others else ""
            answers = [roles.line(role, column) for column in (*dated[:4], None)] if dated else []
            table.warn(f"there is no column {role!r}, so {consequence}{hint}.", *answers)
    for column in roles.mentioning("status"):
        warn_of_status(table, column, _as_note(table, column))
        roles.set_aside.add(column)
    for column in roles.free():
        if mentions(table.header[column], DONE | HALTED):
            _warn_of_mark(table, columns, column)
        elif mentions(table.header[column], _ROUTE):
            _warn_of_routes(table, columns, column, stages)
    quantities = list(roles.candidates("quantity", Match.LIKELY)) or roles.mentioning("quantity")
    if quantities and not any((unit := table.unit(each.column)) and unit.pieces for each in columns.times):
        _warn_of_quantity(table, columns, quantities[0])
        roles.set_aside.add(quantities[0])
    _warn_of_numbers(table, columns)


def _as_note(table: Table, *columns: int) -> str:
    return table.context.mapping.adding("orders", "notes", names=list(map(table.name_of, columns)))


def _warn_of_mark(table: Table, columns: OrderColumns, column: int) -> None:
    """For a column such as "On hold" or "Completed" that holds yes and no, or the dates when that happened."""
    marks = [cell for cell in dict.fromkeys(table.cells(column)) if text_of(cell) and key_of(cell) not in NO]
    are_dates = all(map(is_date, marks[:_CELLS_SEEN]))
    if not marks or not (are_dates or all(key_of(cell) in YES for cell in marks)):
        return
    name, is_done = table.name_of(column), mentions(table.header[column], DONE)
    if is_done and table.context.options.now is None:  # a history holds finished orders on purpose
        return
    verb, values = ("keep", [""]) if are_dates else ("drop", list(map(text_of, marks)))
    line = columns.roles.line("done", column) if is_done and not are_dates else None
    table.warn(
        f"{short_repr(name)} is kept as a note, so the rows that it marks are planned too.",
        line or mapping_line("orders", verb, name, value=values),
        _as_note(table, column),
    )
    columns.roles.set_aside.add(column)


def _warn_of_routes(table: Table, columns: OrderColumns, column: int, stages: StageNames) -> None:
    def turns_back(cell: Any) -> bool:
        route = [stage for stage in map(stages.find, re.split(r"[-,;/|>\u2192]+", text_of(cell))) if stage is not None]
        return route != sorted(route)

    pairs = zip(table.cells(columns.roles["id"]), table.convert(column, turns_back), strict=True)
    if ids := list(dict.fromkeys(short_repr(text_of(name)) for name, turns in pairs if turns)):
        listed = ", ".join(ids[:6]) + f" and {len(ids) - 6:,} more" * (len(ids) > 6)
        table.warn(f"{table.listed([column])} gives another route for {listed}, but stages come in the line's order.")


def _warn_of_quantity(table: Table, columns: OrderColumns, column: int) -> None:
    if runs := [each.column for each in columns.times if not each.is_setup]:
        lines = [mapping_line("orders", "units", table.name_of(each), value="per piece") for each in runs]
        if column not in columns.roles.candidates("quantity"):
            lines.append(columns.roles.line("quantity", column))
        table.warn(
            f"{table.listed([column])} is kept as a note, and each time is read as the whole order's. Is it per piece?",
            _as_note(table, column),
            "\n".join(lines),
        )


def _warn_of_numbers(table: Table, columns: OrderColumns) -> None:
    found = (c for c in columns.roles.free() if may_hold_times(table.header[c], table.sample(c)))
    if not (numeric := list(found)[:_NAMES_SHOWN]):
        return
    names, answers = ", ".join(short_repr(table.name_of(column)) for column in numeric), [_as_note(table, *numeric)]
    ending = ", since no stage has such a name."
    if columns.is_long:
        timed = [column for column in numeric if table.unit(column) or mentions(table.header[column], _TIME)]
        used = [table.name_of(each.column) for each in columns.times if not each.is_setup]
        answers += [mapping_line("orders", "columns", "time", value=[*used, table.name_of(c)]) for c in timed[:4]]
        ending = "; are they part of an operation's time?" if timed else "."
    table.warn(f"the numbers in {names} are ignored{ending}", *answers)


def may_hold_times(header: str, cells: list[Any]) -> bool:
    filled = [cell for cell in cells if text_of(cell) not in DASHES and key_of(cell) not in DONE | NOT_APPLICABLE]
    amounts = (cell for cell in filled if not is_date(cell) or time_of_day(cell) is not None)
    count = sum(bool(_AMOUNT.fullmatch(text_of(cell)[:50])) or time_of_day(cell) is not None for cell in amounts)
    return bool(filled) and 2 * count >= len(filled) and not _NO_TIME.search(folded(header))
