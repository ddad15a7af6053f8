"""Adds the columns of times up to each order's operations."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.checks import check_factor
from ...common.errors import InputError, short_repr, unknown
from ...model.dates import SECONDS_IN
from ..layout.columns import Columns
from ..layout.table import Table
from ..line.equipment import Equipment
from ..reading.mapping import mapping_line
from ..values.durations import Durations
from ..words.names import folded, text_of
from ..words.units import Unit, parse_unit
from ..words.vocabulary import DONE
from .grouping import Grouping
from .order_columns import OrderColumns, TimeColumn
from .quantities import locate_quantities, read_quantities

_DONE = -math.inf  # stays so whatever is added to it
_BARE = re.compile(r"[^:]*\d")
_BRACKETS = re.compile(r"[(\[]")
_PLAIN_UNITS = frozenset({"min", "mins", "minutes", "minuten", "hr", "hrs", "hours", "stunden", "sec", "seconds"})


@dataclass
class Operations:
    """Arrays by order and stage. `stage` is that of each row, in the long form.

    Attributes:
        by_machine: By stage and machine, each order's time on it, where orders give such times.
    """

    processing: np.ndarray
    is_done: np.ndarray
    by_machine: dict[tuple[int, int], np.ndarray]
    actual: np.ndarray | None = None
    stage: np.ndarray | None = None

    @property
    def visits(self) -> np.ndarray:
        visits = self.processing > 0
        for (stage, _), times in self.by_machine.items():
            visits[:, stage] |= times > 0
        return visits


class OperationReader:
    def __init__(self, table: Table, columns: OrderColumns, grouping: Grouping, equipment: Equipment) -> None:
        self._table, self._columns, self._grouping, self._equipment = table, columns, grouping, equipment
        roles = columns.roles
        times = [each.column for each in columns.times]
        self._quantities, self._units = locate_quantities(table, roles, times), _unit_columns(table, roles, times)
        numeric = [roles[role] for role in ("release", "due", "actual_factor") if role in roles]
        self.numbers = Durations(table, [*times, *numeric, *self._quantities.values()])

    def read(self) -> Operations:
        shape = len(self._grouping.rows), len(self._equipment.stages)
        operations = Operations(np.zeros(shape), np.zeros(shape, bool), {})
        if not self._columns.is_long:
            self._grouping.refuse_repeats(self._columns.roles["id"])
        counted = dict.fromkeys(self._quantities.values())
        quantities = {column: read_quantities(self._table, column, self._grouping, self.numbers) for column in counted}
        times = {each: self._times(each.column, quantities) for each in self._columns.times}
        (self._add_rows if self._columns.is_long else self._add_columns)(operations, times)
        operations.is_done |= operations.processing == _DONE
        for (stage, _), own in operations.by_machine.items():
            operations.is_done[:, stage] |= own == _DONE
        for values in (operations.processing, *operations.by_machine.values()):
            values[values == _DONE] = 0
        return operations

    def _times(self, column: int, quantities: dict[int, np.ndarray]) -> np.ndarray:
        table, unit = self._table, self._table.unit(column) or Unit()
        values = self.numbers.column(column, words=dict.fromkeys(DONE, _DONE))
        values[np.isnan(values)] = 0
        if column in self._units:
            values = self._in_row_units(values, column, self._units[column])
        elif (
            not table.unit(column)
            and column not in table.heading.plain
            and _BRACKETS.search(table.header[column])
            and self._is_bare(column)
        ):
            answers = (mapping_line("orders", "units", table.name_of(column), value=unit) for unit in SECONDS_IN)
            question = (
                f"{table.listed([column])} names no known unit. Convert its times, unless they are in one of these"
            )
            table.context.ask(table.header_place, question, *answers)
        if column in self._quantities:
            quantity, timed = quantities[self._quantities[column]], values > 0
            for index in np.flatnonzero(np.isnan(quantity) & timed).tolist():
                table.fault(index, self._quantities[column], "the cell is empty, and a time is per piece")
            values[timed] = _tidied(values[timed] * np.nan_to_num(quantity[timed]) / unit.pieces)
        return values

    def _is_bare(self, column: int) -> bool:
        """Whether nothing at all has said what its numbers are."""
        return self._table.header[column] in self._table.context.bare

    def ask_of_blank_times(self, is_waiting: np.ndarray) -> None:
        """A row that is to be planned, by `is_waiting`, would be skipped for want of a time."""
        table, runs = self._table, [each.column for each in self._columns.times if not each.is_setup]
        if not self._columns.is_long or table.context.is_saved:
            return
        is_blank = np.all([table.convert(column, lambda cell: not text_of(cell)) for column in runs], axis=0)
        if rows := np.flatnonzero(is_blank & is_waiting).tolist():
            order, stage = (short_repr(table.names(self._columns.roles[role])[rows[0]]) for role in ("id", "stage"))
            more = f" (and {len(rows) - 1:,} more rows)" * (len(rows) > 1)
            table.context.ask(
                table.place(rows[0], runs[0]),
                f"order {order} has no time at {stage}{more}. Fill it in, with 0 if it takes none",
                mapping_line("orders", "drop", table.name_of(runs[0]), value=[""]) + "  # if such work is not needed",
            )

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
        return _tidied(values * factors) / SECONDS_IN[own]

    def _add_columns(self, operations: Operations, times: dict[TimeColumn, np.ndarray]) -> None:
        for each, values in sorted(times.items(), key=lambda entry: entry[0].is_setup):
            stage, own = each.stage or 0, values[self._grouping.rows]
            if each.machine is not None:
                operations.by_machine[stage, each.machine] = own
                continue
            operations.processing[:, stage] += own
            for (at, _), on_machine in operations.by_machine.items() if each.is_setup else ():
                on_machine += np.where(on_machine > 0, own, 0) if at == stage else 0

    def _add_rows(self, operations: Operations, times: dict[TimeColumn, np.ndarray]) -> None:
        table, roles, order = self._table, self._columns.roles, self._grouping.order
        stage = operations.stage = self._stages()
        machine, total = self._machines(stage), np.sum(list(times.values()), axis=0)
        self._grouping.refuse_second_visits(
            roles["stage"], np.where(stage < 0, -1, stage * (machine.max() + 2) + machine + 1)
        )
        operations.processing[order[machine < 0], stage[machine < 0]] = total[machine < 0]
        for index in np.flatnonzero(machine >= 0).tolist():
            key = int(stage[index]), int(machine[index])
            if key not in operations.by_machine:
                operations.by_machine[key] = np.zeros(len(self._grouping.rows))
            operations.by_machine[key][order[index]] = total[index]
        if "actual_factor" in roles:
            factors = np.array(table.convert(roles["actual_factor"], self._factor, math.nan), float)
            given, operations.actual = ~np.isnan(factors), np.ones(operations.processing.shape)
            operations.actual[order[given], stage[given]] = factors[given]
        self._warn_of_other_routes(stage, total)

    def _stages(self) -> np.ndarray:
        """Each row's, or -1. Work that is not done on this line is one question, however many rows have it."""
        table, column, names = self._table, self._columns.roles["stage"], self._equipment.names
        texts = table.names(column)
        found = {text: names.find(text) for text in dict.fromkeys(texts)}
        if others := [text for text, stage in found.items() if text and stage is None]:
            problem = str(unknown("stage", others[0], names.names))
            problem += "." * (problem[-1] != "?") + f" Also unknown: {', '.join(map(short_repr, others[1:12]))}." * (
                len(others) > 1
            )
            dropped = [*table.section.drop.get(table.name_of(column), ()), *others[:50]]
            answer = mapping_line("orders", "drop", table.name_of(column), value=dropped)
            advice = "Add it to the stages, or leave such rows out"
            table.context.ask(table.place(texts.index(others[0]), column), f"{problem} {advice}", answer)
        numbers = {text: -1 if stage is None else stage for text, stage in found.items()}
        return np.array(list(map(numbers.__getitem__, texts)))

    def _factor(self, cell: Any) -> float:
        return value if math.isnan(value := self.numbers.number(cell)) else check_factor(value, "an actual factor")

    def _machines(self, stage: np.ndarray) -> np.ndarray:
        """The place of the machine that each row's time is for, or -1."""
        places, column = np.full(len(stage), -1), self._columns.roles.get("for_machine")
        for index, name in enumerate(self._table.names(column, required=False) if column is not None else ()):
            if name and stage[index] >= 0:
                if (place := self._equipment.place_of(stage[index], name)) is None:
                    known = (each.name for each in self._equipment.stages[stage[index]].machines)
                    self._table.fault(index, column, str(unknown("machine", name, known)))
                places[index] = place or 0
                self._equipment.stages[stage[index]].is_listed = True
        return places

    def _warn_of_other_routes(self, stage: np.ndarray, total: np.ndarray) -> None:
        """An order's route is the order of its rows, or of their numbers in a column such as 'sequence'."""
        table, roles, order = self._table, self._columns.roles, self._grouping.order
        position = np.arange(len(stage))
        for column in roles.candidates("position"):
            texts = table.convert(column, text_of)
            if all(text.isdecimal() and len(text) < 10 for text in set(texts)):
                roles.take("position", column, "place in the route")
                position = np.array(texts).astype(int)
                break
        rows = np.lexsort((position, order))
        rows = rows[(total[rows] > 0) & (stage[rows] >= 0)]
        turns = np.flatnonzero((np.diff(order[rows]) == 0) & (np.diff(stage[rows]) < 0))
        if len(turns):
            names, ids = self._equipment.names.names, table.cells(roles["id"])
            listed = list(dict.fromkeys(short_repr(text_of(ids[row])) for row in rows[turns].tolist()))
            first, second = (short_repr(names[stage[rows[turns[0] + step]]]) for step in (0, 1))
            others = f" So {'does' if len(listed) == 2 else 'do'} {', '.join(listed[1:6])}" * (len(listed) > 1)
            more = f" and {len(listed) - 6:,} more" * (len(listed) > 6)
            table.warn(
                f"order {listed[0]} lists {first} before {second}, but runs in the order of the line's stages."
                f"{others}{more}{'.' * bool(others)}"
            )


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


def _tidied(products: np.ndarray) -> np.ndarray:
    """So that 300 x 0.07 is 21, and no hair more."""
    return np.where(np.isclose(products, products.round(6), 1e-14, 0), products.round(6), products)
