"""Gathers the rows of the table `orders` by order, or those of `routings` by part."""

from itertools import accumulate, compress

import numpy as np

from ...common.errors import short_repr
from ..layout.columns import Columns
from ..layout.table import Table
from ..words.headers import mentions
from ..words.roles import FURTHER, OPERATION, WORK_LEFT
from ..words.vocabulary import ACTUAL, DONE

_OF_AN_OPERATION = (
    *(*OPERATION, *FURTHER, *WORK_LEFT),
    *("done", "started", "assigned_machine", "running_on", "running_until"),
)


def complete_ids(table: Table, roles: Columns, is_long: bool) -> None:
    """Join the columns that make up an id. In the long form, a list may give each id and its dates only once."""
    column, parts = roles["id"], roles.said_for("id")
    if len(parts) > 1:
        joined = zip(*(table.names(part, required=False) for part in parts), strict=True)
        table.set_cells(column, ("-".join(filter(None, texts)) for texts in joined))
        for part in parts[1:]:
            table.use(part, "id, further part")
    if not is_long or "" not in (ids := table.cells(column)):
        return
    dates = (table.cells(roles[role]) for role in ("release", "due") if role in roles)
    has_own_dates = any(own == "" != cell for cells in dates for own, cell in zip(ids, cells, strict=True))
    if ids[0] != "" and len(set(ids)) - 1 == len(ids) - ids.count("") and not has_own_dates:
        table.set_cells(column, accumulate(ids, lambda above, own: above if own == "" else own))
        table.import_report.remarks.append("A row without an id belongs to the order above it.")


def columns_of_operations(table: Table, roles: Columns, times: list[int]) -> set[int]:
    """In a table with a row per operation, the columns whose values belong to that operation and not to its order.

    Of the unused ones, these are those in which an order's rows differ. But a list that gives its dates only in each
    order's first row may give anything else so.
    """
    own = {*times, *(column for role, column in roles.items() if role in _OF_AN_OPERATION)}
    own |= {*roles.candidates("running_on"), *(c for c in roles.free() if mentions(table.header[c], ACTUAL | DONE))}
    ids = table.cells(roles["id"])
    firsts = set(dict(zip(reversed(ids), reversed(range(len(ids))), strict=True)).values())
    is_later = [index not in firsts for index in range(len(ids))]
    dates = [table.cells(roles[role]) for role in ("release", "due") if role in roles]
    is_given_once = not any(any(compress(cells, is_later)) for cells in dates)
    of_orders = {column for role in ("weight", "priority", "quantity") for column in roles.mentioning(role)}
    for column in (c for c in range(len(table.header)) if table.is_unused(c) and c not in of_orders | own):
        cells = table.cells(column)
        if len(set(zip(ids, cells, strict=True))) > len(firsts) and (
            not is_given_once or any(compress(cells, is_later))
        ):
            own.add(column)
    return own


class Grouping:
    """By row, `ids` and `order` are its order's id and number; by order, `names` and `rows` its id and first row."""

    def __init__(self, table: Table, ids: list[str]) -> None:
        self._table, self.ids = table, ids
        # A row without an id is a fault already, and stands alone so as not to cause more.
        keys: list[str | int] = [*ids] if all(ids) else [name or row for row, name in enumerate(ids)]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self.order = np.array(list(map(numbers.__getitem__, keys)), int)
        self.rows = np.unique(self.order, return_index=True)[1]
        self.names = [ids[index] for index in self.rows.tolist()]

    def name(self, index: int) -> str:
        """That of a row's order or part, for a message."""
        return f"{'part' if self._table.kind == 'routings' else 'order'} {short_repr(self.ids[index])}"

    def refuse_repeats(self, column: int) -> None:
        table, firsts = self._table, self.rows[self.order]
        for index in np.flatnonzero(firsts != np.arange(len(firsts))).tolist():
            repeated = f"the {'part' if table.kind == 'routings' else 'id'} {short_repr(self.ids[index])}"
            table.fault(index, column, f"{repeated} is repeated from row {table.row_numbers[firsts[index]]}")

    def first_rows(self, is_given: np.ndarray) -> np.ndarray:
        """By order, the first of its rows that gives a value, or else its first."""
        rows, given = self.rows.copy(), np.flatnonzero(is_given)[::-1]
        rows[self.order[given]] = given
        return rows

    def texts_per_order(self, texts: list[str]) -> list[str]:
        """The different texts of each order's rows, joined."""
        if len(self.rows) == len(texts):
            return texts
        joined: list[list[str]] = [[] for _ in self.rows]
        for order, text in dict.fromkeys(zip(self.order.tolist(), texts, strict=True)):
            if text:
                joined[order].append(text)
        return [", ".join(each) for each in joined]

    def extreme_per_order(self, values: np.ndarray, extreme: np.ufunc) -> np.ndarray:
        """`extreme` is `np.fmin` or `np.fmax`, which pass over blanks."""
        found = np.full(len(self.rows), np.nan)
        extreme.at(found, self.order, values)
        return found

    def one_per_order(self, values: np.ndarray, column: int, *answers: str) -> np.ndarray:
        """A value need stand in only one of an order's rows. They may not disagree, unless `answers` settle that."""
        if len(self.rows) == len(values):
            return values
        given = np.flatnonzero(~np.isnan(values))
        source = self.first_rows(~np.isnan(values))
        others = given[values[given] != values[source][self.order[given]]].tolist()
        for index in others[: 1 if answers else None]:
            row = self._table.row_numbers[source[self.order[index]]]
            problem = f"{self.name(index)} has another value in row {row}"
            if answers:
                more = f" ({len(others):,} such rows in all)" * (len(others) > 1)
                self._table.context.ask(self._table.place(index, column), problem + more, *answers)
            else:
                self._table.fault(index, column, problem)
        return values[source]
