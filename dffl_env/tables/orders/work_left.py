"""Reads how much of an operation is left: from a quantity or a share that is complete, or the time that remains."""

import math
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ...common.errors import InputError, short_repr
from ...model.dates import SECONDS_IN
from ..layout.contents import holds_amounts
from ..reading.mapping import mapping_line
from ..sheets.sheet import Percentage
from ..values.durations import Durations
from ..words.headers import match, roles_named
from ..words.names import DASHES, text_of
from ..words.roles import ORDER, WORK_LEFT, Match
from .grouping import Grouping
from .operations import Operations
from .order_columns import OrderColumns
from .work_times import amount, read_counts, tidied

_ROUNDED_SHARE, _ROUNDED_SECONDS = 0.01, 180  # exports round to whole percent, and to tenths of an hour


class _Left(NamedTuple):
    """By operation, the share of its time that is left, or NaN; and how much lower or higher rounding lets it be."""

    share: np.ndarray
    below: np.ndarray | float = _ROUNDED_SHARE
    above: np.ndarray | float = _ROUNDED_SHARE


def locate_work_left(columns: OrderColumns) -> list[int]:
    """These columns count only in a plan from `now`. Without one, they are returned."""
    table, roles = columns.table, columns.roles
    if "start" in roles or table.context.is_saved:  # a log's quantities are what happened
        return []
    found = {
        role: own
        for role in WORK_LEFT
        if (own := [c for c in roles.candidates(role) if roles.is_said(role) or holds_amounts("", table.sample(c))])
    }
    planned = [table.header[column] for column in (*columns.holding("time"), *roles.said_for("quantity"))]
    if roles_named(WORK_LEFT, planned):  # the times are those of the rest already
        found = {role: own for role, own in found.items() if roles.is_said(role)}
    if table.context.options.now is None:
        return [column for own in found.values() for column in own]
    roles.locate(found)
    return []


def says_work_left(columns: OrderColumns) -> bool:
    return not columns.roles.keys().isdisjoint(WORK_LEFT)


class WorkLeft:
    """Shortens the operations that are partly done, and marks those of which nothing is left.

    Args:
        columns: Those of the table that says how much is left: the orders, or their routings.
        orders: Those of the orders.
        grouping: The orders' rows.
        operations: With those marked that other columns call done.
    """

    def __init__(self, columns: OrderColumns, orders: OrderColumns, grouping: Grouping, operations: Operations) -> None:
        self._columns, self._table, self._roles = columns, columns.table, columns.roles
        self._orders, self._grouping, self._operations = orders, grouping, operations
        self._rows = operations["row" if columns is orders else "source"]
        self._given = [role for role in WORK_LEFT if role in self._roles]
        self._numbers = Durations(self._table, [*map(self._roles.__getitem__, self._given), *columns.holding("time")])

    def read(self, has_end: np.ndarray) -> None:
        """`has_end` says, by operation, that its row tells until when it runs, which is more exact."""
        operations, time = self._operations, self._operations["time"]
        is_meant = (time != 0) & ~operations["is_done"] & ~has_end
        is_whole = np.zeros(len(time), bool)
        if not self._columns.is_long:
            is_meant, is_whole = self._current(is_meant)
        lefts = {role: self._left(role, is_meant, is_whole) for role in self._given}
        self._ask_of_disagreements(lefts)
        share = np.full(len(time), math.nan)
        for left in lefts.values():
            share = np.where(np.isnan(share), left.share, share)
        self._ask_of_shared_routings(share)
        over = self._rows[(share == 0) & operations["is_open"]].tolist()
        self._table.warn_of_rows(over, "is marked as open, but has no work left, so that operation counts as done")
        operations["is_done"] |= share == 0
        operations["is_open"] |= share > 0
        operations["is_partly_done"] = (share > 0) & (share < 1)
        changed = np.flatnonzero((share > 0) & (share != 1))
        time[changed] = tidied(time[changed] * share[changed])
        for index in changed.tolist() if "on_machines" in operations else ():
            if own := operations["on_machines"][index]:
                operations["on_machines"][index] = {place: each * share[index] for place, each in own.items()}
        if partly := int(operations["is_partly_done"].sum()):
            self._table.import_report.remarks.append(f"Operations of which only the rest is planned: {partly:,}.")

    def _current(self, is_left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A row per order speaks of its current operation. Where nothing names one, it speaks of the whole order."""
        operations, order, roles = self._operations, self._operations["order"], self._orders.roles
        is_first = np.zeros(len(order), bool)
        is_first[np.flatnonzero(is_left)[np.diff(order[is_left], prepend=-1) > 0]] = True
        is_named = ~np.isin(self._orders.table.names(roles.get("next_stage"), False), DASHES)[operations["row"]]
        is_known = operations.any_by_order(is_named | operations["is_done"] | operations["is_open"])
        is_whole = is_left & (~is_known & operations.any_by_order(is_left & ~is_first))[order]
        return is_first | is_whole, is_whole

    def _left(self, role: str, is_meant: np.ndarray, is_whole: np.ndarray) -> _Left:
        operations, column = self._operations, self._roles[role]
        if role == "time_left":
            values = self._numbers.column(column, -math.inf)
        elif role == "percent_done":
            values = self._shares(column)
        else:
            values = np.array(self._table.convert(column, lambda cell: amount(cell, self._numbers), math.nan), float)
        by_operation = values[self._rows]
        if operations.of_row is not None:  # any of an operation's rows for its machines may have it
            by_operation[operations.of_row[~np.isnan(values)]] = values[~np.isnan(values)]
        values = np.where(is_meant, by_operation, math.nan)
        self._refuse(values < 0, role, "cannot be negative", values)
        if role.startswith("quantity"):
            return self._by_quantity(role, values)
        if role == "percent_done":
            self._refuse(values > 1 + 1e-9, role, "is more than 100%", values)
        left = self._by_time(values, is_whole) if role == "time_left" else _Left((1 - values).round(9))
        self._ask_of_whole_orders(role, values, left.share, is_whole)
        return left

    def _shares(self, column: int) -> np.ndarray:
        """By row, with 1 for all. The numbers without a sign share one scale."""
        table, said = self._table, self._table.section.shares

        def parse(cell: Any) -> float:
            text = text_of(cell)
            return self._numbers.number(text[:-1]) / 100 if text.endswith("%") else self._numbers.number(cell)

        values = np.array(table.convert(column, parse, math.nan), float)
        is_bare = np.array([not (type(c) is Percentage or text_of(c).endswith("%")) for c in table.cells(column)])
        bare = np.where(is_bare, values, 0)
        # The rows that a status has left out show the scale too.
        is_percent = (bare > 1).any() or "100" in map(text_of, table.sample(column))
        is_small = (bare > 0) & (bare < 1)
        is_doubtful = is_small if is_percent else (bare == 1) & ~is_small.any()
        if said is None and is_doubtful.any():
            value = values[index := int(is_doubtful.argmax())]
            answers = (mapping_line(table.kind, "shares", value=each) for each in ("percent", "fraction"))
            question = f"is {value:g} a share of {value:g}% or of {100 * value:g}%? A sign, as in 90%, would tell"
            table.context.ask(table.place(index, column), question, *answers)
        return np.where(is_bare & (said == "percent" if said else is_percent), values / 100, values)

    def _by_quantity(self, role: str, values: np.ndarray) -> _Left:
        is_counted = values > 0
        whole = self._quantities(role) if is_counted.any() else np.ones(len(values))
        self._refuse(is_counted & np.isnan(whole), role, "needs the whole quantity, which is blank", values)
        self._refuse(values > whole, role, "is more than the whole quantity", values)
        whole = np.where(whole > 0, whole, 1.0)
        # The piece that is being made is not counted yet.
        return _Left(values / whole if role == "quantity_left" else (whole - values) / whole, 0.98 / whole, 0.0)

    def _quantities(self, role: str) -> np.ndarray:
        """By operation. A quantity that is kept as a note counts too: that only says that no time is per piece."""
        for columns in (self._columns, self._orders):
            table, roles = columns.table, columns.roles
            ranks = {c: match(ORDER, "quantity", table.header[c]) for c in range(len(table.header))}
            ignored = {column for name in table.section.ignore for column in table.columns_named(name)}
            named = [c for rank in Match for c in ranks if ranks[c] == rank and c not in ignored]
            found = roles.said_for("quantity") if roles.is_said("quantity") else named
            if (column := roles.get("quantity", next(iter(found), None))) is None:
                continue
            if table.is_unused(column) and (roles.is_said("quantity") or columns is not self._orders):
                table.use(column, "whole quantity")
            if columns is self._orders:
                return read_counts(table, column, Durations(table, [column]), self._grouping)[self._operations["row"]]
            return read_counts(table, column, self._numbers)[self._rows]
        problem = f"{self._table.listed([self._roles[role]])} needs a column with the whole quantity"
        self._orders.roles.ask_for("quantity", problem)
        self._table.context.stop_if_faulty()
        raise InputError(problem)

    def _by_time(self, values: np.ndarray, is_whole: np.ndarray) -> _Left:
        """What remains beyond an operation's time is its setup, as far as it has one."""
        time, setup = self._operations["time"], self._operations["setup"]
        time[:] = np.where(np.isnan(time) & (values > 0), values, time)
        planned = np.where(time > 0, time, 1.0)
        rounding = _ROUNDED_SECONDS / SECONDS_IN[self._table.context.time_unit]
        is_longer = (values > time + setup + rounding) & ~is_whole
        if self._columns.is_long:
            self._table.warn_of_rows(self._rows[is_longer].tolist(), "has more time left than planned, and gets it")
        else:
            problem = "is more than its current operation takes; give the time that is left of that operation alone"
            self._refuse(is_longer, "time_left", problem, values)
        share = np.where(is_longer, values / planned, np.minimum(values / planned, 1))
        if is_whole.any():
            order = self._operations["order"]
            total = np.bincount(order, np.where(is_whole, planned, 0))[order]
            share[is_whole] = np.minimum((values[is_whole] + rounding * (values[is_whole] > 0)) / total[is_whole], 1)
        return _Left(share, rounding / planned, rounding / planned)

    def _ask_of_whole_orders(self, role: str, values: np.ndarray, share: np.ndarray, is_whole: np.ndarray) -> None:
        """An order's share or hours do not tell which of its operations are done."""
        order, is_partly = self._operations["order"], (share > 0) & (share < 1)
        follows = (np.diff(order) == 0) & ~np.isnan(np.diff(values))
        is_alike = follows & (np.diff(values) == 0)
        if (is_doubtful := is_partly & is_whole).any():
            problem = "is partly done, but at which operation? Say so in a column 'current stage'"
            self._ask(is_doubtful, role, problem, self._without(role))
        elif not self._roles.is_said(role) and self._columns.is_long and (is_alike == follows).all():
            problem = "has the same value in each row. Is it that of each operation, and not of the whole order?"
            is_doubtful = np.append(is_alike, False) & is_partly
            self._ask(is_doubtful, role, problem, self._roles.line(role, self._roles[role]), self._without(role))

    def _ask_of_disagreements(self, lefts: dict[str, _Left]) -> None:
        for (role, one), (other, two) in combinations(lefts.items(), 2):
            gap = np.minimum(one.share, 1) - np.minimum(two.share, 1)
            if (differs := (gap > one.below + two.above) | (-gap > two.below + one.above)).any():
                first, header = differs.argmax(), self._table.listed([self._roles[other]])
                problem = f"has {one.share[first]:.0%} of its work left by this, but {two.share[first]:.0%} by {header}"
                answers = self._without(other), self._without(role)
                self._ask(differs, role, f"{problem}. Correct one, or leave one column out", *answers)
                self._table.context.understood.pop((self._table.kind, "columns", other), None)

    def _ask_of_shared_routings(self, share: np.ndarray) -> None:
        if self._columns is not self._orders and self._columns.is_long:
            is_shared = (np.bincount(self._rows)[self._rows] > 1) & (share < 1)
            answer = "\n".join(map(self._without, self._given))
            self._ask(is_shared, self._given[0], "shares this routing with other orders; whose progress is it?", answer)

    def _without(self, role: str) -> str:
        return self._roles.line(role, None)

    def _ask(self, which: np.ndarray, role: str, problem: str, *answers: str) -> None:
        """Once, for all these operations."""
        if rows := len(set(self._rows[which].tolist())):
            first, context = int(which.argmax()), self._table.context
            more = f" (and {rows - 1:,} more)" * (rows > 1)
            place = self._table.place(self._rows[first], self._roles[role])
            context.ask(place, f"{self._operations.order_name(first)}{more} {problem}", *answers)
            context.understood.pop((self._table.kind, "columns", role), None)

    def _refuse(self, which: np.ndarray, role: str, problem: str, values: np.ndarray) -> None:
        """Their values become blank, so as to cause no more faults."""
        column = self._roles[role]
        cells = self._table.cells(column)
        for row, index in dict(zip(self._rows[which].tolist(), np.flatnonzero(which).tolist(), strict=True)).items():
            typed = f"{cells[row]:.0%}" if type(cells[row]) is Percentage else text_of(cells[row])
            self._table.fault(row, column, f"{self._operations.order_name(index)}: {short_repr(typed)} {problem}")
        values[which] = math.nan
