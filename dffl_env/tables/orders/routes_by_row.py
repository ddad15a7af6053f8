"""Reads a table with a row per operation. An order's rows are its route, by their numbers or else as listed."""

import math
import re
from typing import Any

import numpy as np

from ...common.errors import InputError, error_context, nearest, short_repr, unknown
from ...common.limits import MAX_ROUTE
from ...model.instance_checks import check_size
from ..line.equipment import Equipment
from ..reading.mapping import mapping_line
from ..words.headers import mentions, roles_named
from ..words.names import DASHES, folded, text_of
from ..words.roles import OPERATION
from ..words.vocabulary import ACTUAL, BEFORE, DONE, LAG_WORDS, MORE_WORK, REMAINING, keys
from .grouping import Grouping
from .operations import DONE_TIME, Operations
from .order_columns import DURATION_ROLES, OrderColumns
from .work_times import WorkTimes

_SEQUENCE_NUMBER = re.compile(r"(?:(?:op|oper|operation|step|ag|afo|vrg)\.?[ #-]?)?(\d{1,15}(?:[.,]\d{1,6})?)", re.I)
_NUMBERING = OPERATION["position"].clear | OPERATION["position"].likely | keys("line, position, order, index, nr")
_AMOUNTS = ACTUAL | BEFORE | DONE | LAG_WORDS | MORE_WORK | REMAINING | keys("qty, quantity, price, cost, scrap")


def sequence_number(cell: Any) -> float:
    """That of 10, "0010" or "Op 10", and else NaN."""
    return float(found[1].replace(",", ".")) if (found := _SEQUENCE_NUMBER.fullmatch(text_of(cell))) else math.nan


def ranges(first: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Runs of indices, one after the other.

    >>> ranges(np.array([5, 0]), np.array([2, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    return np.repeat(first + counts - counts.cumsum(), counts) + np.arange(counts.sum())


class RouteRows:
    """The rows of each route, in their order. Those that give one operation's times by machine stand together.

    Args:
        columns: Those of the table.
        grouping: Its rows, by order or by part.
        equipment: The line.
        starts: In an event log, when each row began.
    """

    def __init__(
        self, columns: OrderColumns, grouping: Grouping, equipment: Equipment, starts: np.ndarray | None
    ) -> None:
        self._columns, self._grouping, self._equipment = columns, grouping, equipment
        self._table, self._roles = columns.table, columns.roles
        self._stage = self._stages()
        self._machine = self._machines()
        self._number = self._numbers() if starts is None else np.full(len(starts), math.nan)
        self._rows = np.lexsort((self._number if starts is None else starts, grouping.order))
        self._is_further = self._further_machines()
        self._counts = np.bincount(grouping.order)
        operations = np.bincount(grouping.order[~self._is_further])
        for index in grouping.rows[operations > MAX_ROUTE].tolist():
            problem = f"{grouping.name(index)} passes the limit of {MAX_ROUTE:,} operations"
            raise InputError(f"{self._table.place(index)}: {problem}")

    def operations(self, route: np.ndarray, ids: list[str], rows: np.ndarray | None, times: WorkTimes) -> Operations:
        """`route` numbers each order's route. `rows` are the orders' own, if they stand in another table."""
        counts = self._counts[route]
        with error_context(self._table.sheet.place):
            check_size(len(ids), len(self._equipment.stages), operations=int(counts.sum()))
        source = self._rows[ranges((self._counts.cumsum() - self._counts)[route], counts)]
        order = np.repeat(np.arange(len(route)), counts)
        row = source if rows is None else rows[order]
        arrays = {"order": order, "row": row, "source": source, "time": np.zeros(len(order))}
        operations = Operations(self._columns, ids, self._equipment, **arrays)
        operations |= {"stage": self._stage[source].clip(0), "number": self._number[source]}
        for work in (each for each in self._columns.work if each.holds in DURATION_ROLES):
            operations[work.holds] += times.read(work, source, row)
        if runs := self._columns.holding("time"):
            for index in np.flatnonzero(operations["time"] == 0).tolist():
                if not any(self._table.parse(source[index], column, text_of) for column in runs):
                    operations["time"][index] = math.nan
        if "actual_factor" in self._roles:
            factors = times.factors(self._roles["actual_factor"], "an actual factor")
            operations["actual"] = np.nan_to_num(factors[source], nan=1.0)
        if rows is None:
            operations.of_row = np.empty(len(source), int)
            operations.of_row[source] = (~self._is_further[source]).cumsum() - 1
        return operations

    def merge_machines(self, operations: Operations) -> None:
        """Make one operation of the rows that differ in their machines."""
        source = operations["source"]
        if self._machine.max() < 0:
            return
        is_further, machine = self._is_further[source], self._machine[source]
        first = np.flatnonzero(~is_further)[(~is_further).cumsum() - 1]
        # An own setup is the same on all machines, so what one needs more of it counts as its time.
        setup = np.where(operations["setup"] > 0, operations["setup"], math.nan)
        np.fmin.at(least := setup.copy(), first, setup)
        operations["setup"], more = np.nan_to_num(least), np.nan_to_num(setup - least[first])
        time, on_machines = operations["time"], operations["on_machines"]
        for index in np.flatnonzero((machine >= 0) & (time > 0)).tolist():
            on_machines[first[index]] = (on_machines[first[index]] or {}) | {machine[index]: time[index] + more[index]}
        operations["is_done"][first[operations["is_done"] | (time == DONE_TIME)]] = True
        np.fmax.at(time, first, time.copy())
        for name, blank in (("lag", 0), ("wait_before", 0), ("not_before", 0), ("actual", 1), ("family", None)):
            values = operations[name]
            for index in np.flatnonzero(is_further & (values != blank)).tolist():
                if values[first[index]] not in (blank, values[index]):
                    what, row = name.replace("_", " "), self._table.row_numbers[source[first[index]]]
                    problem = f"{operations.order_name(index)} has another '{what}' for this operation in row {row}"
                    self._table.fault(source[index], None, problem)
                values[first[index]] = values[index]
        operations.keep(~is_further)

    def _stages(self) -> np.ndarray:
        """Each row's, or -1. Work that is not done on this line is one question, however many rows have it."""
        table, column, names = self._table, self._roles["stage"], self._equipment.names
        texts = table.names(column)
        spelt, found = table.context.mapping.spellings, {text: names.find(text) for text in dict.fromkeys(texts)}
        found |= {text: names.find(spelt.get(folded(text), text)) for text, stage in found.items() if stage is None}
        if others := [text for text, stage in found.items() if text and stage is None]:
            index, problem = texts.index(others[0]), str(unknown("stage", others[0], names.names))
            problem += "." * (problem[-1] != "?")
            problem += f" Also unknown: {', '.join(map(short_repr, others[1:12]))}." * (len(others) > 1)
            dropped = [*table.section.drop.get(table.name_of(column), ()), *others[:50]]
            slips = {text: meant for text in others[:50] if (meant := nearest(text, names.names))}
            table.context.ask(
                table.place(index, column),
                f"{self._grouping.name(index)}: {problem} Add it to the stages, or leave such rows out",
                *["\n".join(mapping_line("spellings", text, value=meant) for text, meant in slips.items())]
                * bool(slips),
                table.context.mapping.line(table.kind, "drop", table.name_of(column), value=dropped),
            )
        numbers = {text: -1 if stage is None else stage for text, stage in found.items()}
        return np.array(list(map(numbers.__getitem__, texts)))

    def _machines(self) -> np.ndarray:
        """The place of the machine that each row's time is for, or -1."""
        stage, column = self._stage, self._roles.get("for_machine")
        places = np.full(len(stage), -1)
        for index, name in enumerate(self._table.names(column, required=False) if column is not None else ()):
            if name and stage[index] >= 0:
                entry = self._equipment.stages[stage[index]]
                if (place := self._equipment.place_of(stage[index], name)) is None:
                    problem = unknown("machine", name, (each.name for each in entry.machines))
                    self._table.fault(index, column, f"{self._grouping.name(index)}: {problem}")
                places[index], entry.is_listed = place or 0, True
        return places

    def _numbers(self) -> np.ndarray:
        """Each row's sequence number. They are NaN throughout an order whose rows count as listed."""
        table, grouping = self._table, self._grouping
        for column in self._roles.candidates("position"):
            numbers = np.array(table.convert(column, sequence_number))
            is_given = np.array(table.convert(column, lambda cell: text_of(cell) not in DASHES))
            if not self._roles.is_said("position") and 2 * np.isfinite(numbers).sum() < is_given.sum():
                continue  # such as the operations' names
            self._roles.take("position", column, "place in the route")
            is_numbered = is_given[grouping.first_rows(is_given)][grouping.order]
            for index in np.flatnonzero(np.isnan(numbers) & is_numbered).tolist():
                table.fault(index, column, f"{grouping.name(index)} needs a sequence number such as 10 in each row")
            return numbers
        for column in () if self._roles.is_said("position") else self._roles.free():
            if self._gives_other_routes(column):
                question = f"{table.listed([column])} numbers the rows in another order. Does it give the routes?"
                as_listed = table.context.mapping.adding(table.kind, "notes", names=[table.name_of(column)])
                table.context.ask(table.header_place, question, self._roles.line("position", column), as_listed)
                self._roles.set_aside.add(column)
        return np.full(len(table), math.nan)

    def _gives_other_routes(self, column: int) -> bool:
        """Any whole numbers may, unless their header says what else they are."""
        table, header = self._table, self._table.header[column]
        numbers, order = np.array(table.convert(column, sequence_number)), self._grouping.order
        is_other = table.unit(column) or roles_named(table.roles, [header]) or mentions(header, _AMOUNTS)
        if not mentions(header, _NUMBERING) and (is_other or not header or (numbers % 1 > 0).any()):
            return False
        rows = np.lexsort((numbers, order))
        is_same_order = np.diff(order[rows]) == 0
        return bool((np.diff(numbers[rows])[is_same_order] > 0).all() and (np.diff(rows)[is_same_order] < 0).any())

    def _further_machines(self) -> np.ndarray:
        """By row, whether it only adds a machine to the operation of the row before it in its route."""
        before, after = self._rows[:-1], self._rows[1:]
        order, stage, number, machine = self._grouping.order, self._stage, self._number, self._machine
        is_repeated = (order[before] == order[after]) & (number[before] == number[after])
        may_go_on = (order[before] == order[after]) & (stage[before] == stage[after]) & (machine.max() >= 0)
        may_go_on &= is_repeated | (np.isnan(number[after]) & (machine[before] >= 0) & (machine[after] >= 0))
        is_further, seen = np.zeros(len(order), bool), set[int]()
        for earlier, index in zip(before[may_go_on].tolist(), after[may_go_on].tolist(), strict=True):
            seen = seen | {machine[earlier]} if is_further[earlier] else {machine[earlier]}
            is_further[index] = machine[index] not in seen
        if len(faulty := np.flatnonzero(is_repeated & ~is_further[after])):
            self._ask_of_repeated_number(int(after[faulty[0]]), int(before[faulty[0]]), len(faulty))
        return is_further

    def _ask_of_repeated_number(self, index: int, earlier: int, count: int) -> None:
        table, roles = self._table, self._roles
        table.context.understood.pop((table.kind, "columns", "position"))
        others = [column for column in roles.candidates("position") if column != roles["position"]]
        table.context.ask(
            table.place(index, roles["position"]),
            f"{self._grouping.name(index)} has the sequence number {self._number[index]:g} in row "
            f"{table.row_numbers[earlier]} too{f' ({count:,} such rows in all)' * (count > 1)}. Correct one, or name "
            "each row's machine under 'for machine' if they are alternatives",
            *(roles.line("position", column) for column in others),
            f"# if each row is an operation, in the order listed\n{roles.line('position', None)}\n"
            + roles.ignoring([roles["position"]]),
        )
