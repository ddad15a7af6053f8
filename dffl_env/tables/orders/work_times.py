"""Reads the columns of times, setups and lags, with their units and the quantities that they are for."""

import math
import re
from typing import Any

import numpy as np

from ...common.checks import check_factor, check_number
from ...common.errors import InputError, short_repr
from ...common.limits import MAX_TIME
from ...model.dates import SECONDS_IN
from ..layout.columns import Columns
from ..layout.table import Table
from ..reading.mapping import mapping_line
from ..values.durations import Durations
from ..words.headers import mentions
from ..words.names import folded, text_of
from ..words.units import MEASURES, PIECES, Unit, parse_unit
from ..words.vocabulary import DONE
from .grouping import Grouping
from .operations import DONE_TIME
from .order_columns import DURATION_ROLES, OrderColumns, WorkColumn
from .quantities import pieces_per_unit, read_time_basis

_BARE = re.compile(r"[^:]*\d")
_BRACKETS = re.compile(r"[(\[]")
_COUNTED = re.compile(rf"(.*\d)\s*(?:{PIECES}|{'|'.join(MEASURES)})", re.IGNORECASE)
_PLAIN_UNITS = frozenset({"min", "mins", "minutes", "minuten", "hr", "hrs", "hours", "stunden", "sec", "seconds"})


class WorkTimes:
    """Gives each operation's times for its whole order, in the reading's unit.

    Args:
        columns: Those of the table of times.
        orders: Those of the orders, which have the quantities. They are the same unless there are routings.
        grouping: The orders' rows.

    Attributes:
        numbers: Reads the orders' numbers.
    """

    def __init__(self, columns: OrderColumns, orders: OrderColumns, grouping: Grouping) -> None:
        self._table, self._orders, self._grouping = columns.table, orders, grouping
        table, roles, times = columns.table, columns.roles, columns.holding(*DURATION_ROLES)
        units = {column: table.unit(column) or Unit() for column in times}
        if not any(units[column].pieces for column in columns.holding("time")):
            roles.locate(["base_quantity"])
        self._base = roles.get("base_quantity")
        self._by_base = columns.holding("time") if self._base is not None else []
        self._basis = read_time_basis(table, roles, [units[column] for column in columns.holding("time")])
        by_basis = columns.holding("time") if self._basis is not None and self._basis.any() else []
        self._quantities = {
            column: _quantity_column(orders, table.listed([column]), unit.measure)
            for column, unit in units.items()
            if unit.pieces or column in self._by_base + by_basis
        }
        self._units = _unit_columns(table, roles, times)
        roles.set_aside.update(self._units.values())
        numeric = [orders.roles[role] for role in ("release", "due") if role in orders.roles]
        numeric += self._quantities.values()
        own = [*times, *(roles[role] for role in ("actual_factor", "base_quantity") if role in roles)]
        self._own_numbers = Durations(table, own + numeric * (orders is columns))
        self.numbers = self._own_numbers if orders is columns else Durations(orders.table, numeric)
        self._counts = {
            column: read_counts(orders.table, column, self.numbers, grouping)
            for column in dict.fromkeys(self._quantities.values())
        }
        if counted := [column for column, each in self._quantities.items() if each == orders.roles.get("quantity")]:
            self._counts[orders.roles["quantity"]] *= pieces_per_unit(
                orders.table, orders.roles, grouping, units[counted[0]].measure
            )

    def read(self, work: WorkColumn, source: np.ndarray, row: np.ndarray) -> np.ndarray:
        """For pairs of a row of times and a row of the orders, with 0 for a blank."""
        table, column = self._table, work.column
        words = dict.fromkeys(DONE, DONE_TIME if work.holds == "time" else 0.0)
        values = self._own_numbers.column(column, -MAX_TIME, words)
        values[np.isnan(values)] = 0
        if column in self._units:
            values = self._in_row_units(values, column, self._units[column])
        elif _BRACKETS.search(table.header[column]) and column not in table.heading.plain:
            self._ask_of_unknown_unit(column)
        values = values[source]
        what = work.holds.replace("_", " ")
        below = np.flatnonzero((values < 0) & (values != DONE_TIME))
        for index in below[np.unique(source[below], return_index=True)[1]].tolist():
            order, typed = short_repr(self._grouping.ids[row[index]]), table.parse(source[index], column, text_of)
            table.fault(source[index], column, f"order {order} has a {what} of {typed}; it cannot be negative")
        values[below] = 0
        if column in self._quantities:
            pieces = np.full(len(table), (table.unit(column) or Unit()).pieces, float)
            if column in self._by_base:
                pieces = np.nan_to_num(self.factors(self._base, "a base quantity"), nan=1.0)
            if self._basis is not None and work.holds == "time":
                pieces = np.where(np.isnan(self._basis), pieces, self._basis)
            quantity, timed = self._counts[self._quantities[column]][row], (values > 0) & (pieces[source] > 0)
            for index in np.unique(row[np.isnan(quantity) & timed]).tolist():
                problem = f"order {short_repr(self._grouping.ids[index])} has none, and a time is per piece"
                self._orders.table.fault(index, self._quantities[column], f"the cell is empty: {problem}")
            values[timed] = tidied(values[timed] * np.nan_to_num(quantity[timed], nan=1.0) / pieces[source[timed]])
        return values

    def factors(self, column: int | None, what: str) -> np.ndarray:
        """Numbers above 0, by row of the table of times, with NaN for a blank."""

        def parse(cell: Any) -> float:
            return value if math.isnan(value := amount(cell, self._own_numbers)) else check_factor(value, what)

        return np.array(self._table.convert(column, parse, math.nan), float)

    def _ask_of_unknown_unit(self, column: int) -> None:
        table = self._table
        if not table.unit(column) and table.header[column] in table.context.bare:
            answers = (mapping_line(table.kind, "units", table.name_of(column), value=unit) for unit in SECONDS_IN)
            advice = "Convert its times, unless they are in one of these"
            table.context.ask(table.header_place, f"{table.listed([column])} names no known unit. {advice}", *answers)

    def _in_row_units(self, values: np.ndarray, times: int, units: int) -> np.ndarray:
        table, own = self._table, self._table.context.time_unit

        def seconds(cell: Any) -> int:
            if (unit := parse_unit(text_of(cell) or own)) is None or not unit.time or unit.pieces:
                raise InputError(f"{short_repr(text_of(cell))} is not a unit of time such as min or h")
            return SECONDS_IN[unit.time]

        table.use(units, "unit of time")
        table.use(times, table.import_report.columns[times].use, f"as {table.listed([units])} says")
        table.context.has_units = True
        table.context.bare[:] = [header for header in table.context.bare if header != table.header[times]]
        is_bare = table.convert(times, lambda cell: bool(_BARE.fullmatch(text_of(cell))))
        factors = np.where(is_bare, table.convert(units, seconds, 1), SECONDS_IN[own])
        return tidied(values * factors) / SECONDS_IN[own]


def read_counts(table: Table, column: int, numbers: Durations, grouping: Grouping | None = None) -> np.ndarray:
    """By row. An order's rows may differ, as where scrap is allowed for, and a blank takes the order's first."""

    def parse(cell: Any) -> float:
        return value if math.isnan(value := amount(cell, numbers)) else check_number(value, "a quantity")

    values = np.array(table.convert(column, parse, 1.0), float)
    if grouping is None:
        return values
    return np.where(np.isnan(values), values[grouping.first_rows(~np.isnan(values))][grouping.order], values)


def amount(cell: Any, numbers: Durations) -> float:
    """A number, perhaps with a word such as "pcs"."""
    counted = _COUNTED.fullmatch(text_of(cell)[:100]) if isinstance(cell, str) else None
    return numbers.number(counted[1] if counted else cell)


def _quantity_column(orders: OrderColumns, times: str, measure: str | None) -> int:
    """For the times under this header. A time per kg needs a column that says kg."""
    table, roles = orders.table, orders.roles
    spellings = frozenset(word for word, each in MEASURES.items() if each == measure)
    taken = [column for column, each in table.import_report.columns.items() if each.use == "quantity"]
    measured = [c for c in (*roles.free(), *taken) if mentions(table.header[c], spellings) and not table.unit(c)]
    if len(measured) == 1:
        table.use(measured[0], "quantity", measure)
        return measured[0]
    if "quantity" not in roles and not roles.is_said("quantity") and (measure or not roles.candidates("quantity")):
        lack = f"no one column has a quantity in {measure}" if measure else "no column has a quantity"
        roles.ask_for("quantity", f"{times} is per {measure or 'piece'}, but {lack}", measured)
        table.context.stop_if_faulty()
    roles.locate(["quantity"], required=["quantity"])
    return roles["quantity"]


def _unit_columns(table: Table, roles: Columns, times: list[int]) -> dict[int, int]:
    """For each column of times, that of its rows' units: one each, or the next on the right, or the only one."""
    timed = sorted(column for column in times if not (table.unit(column) or Unit()).time)
    # A column "Unit" may as well be that of the quantity, and one of sizes may hold "S".
    named = roles.mentioning("time_unit")
    units = roles.said_for("time_unit") or [c for c in roles.free() if _names_units(table, c, c in named)]
    if len(units) == len(timed):
        return dict(zip(timed, units, strict=True))
    following = {column: [each for each in units if each > column or len(units) == 1] for column in timed}
    return {column: found[0] for column, found in following.items() if found}


def _names_units(table: Table, column: int, is_named: bool) -> bool:
    texts = list(map(folded, table.sample(column)))
    units = {text for text in set(texts) if (unit := parse_unit(text)) and unit.time}
    if not is_named:
        return bool(units & _PLAIN_UNITS) and units == set(texts)
    return 2 * sum(text in units for text in texts) > len(texts)


def tidied(products: np.ndarray) -> np.ndarray:
    """So that 300 x 0.07 is 21, and no hair more."""
    return np.where(np.isclose(products, products.round(6), 1e-14, 0), products.round(6), products)
