"""Asks about each unused column of the orders that could change the plan. Only the others become notes unasked."""

import re
from itertools import compress, islice
from typing import Any

import numpy as np

from ...common.errors import short_repr
from ...model.dates import SECONDS_IN
from ..layout.contents import holds_amounts, holds_marks
from ..reading.mapping import mapping_line
from ..values.date_cells import is_date
from ..words.headers import mentions
from ..words.names import DASHES, key_of, names_in, text_of
from ..words.roles import ORDER, WORK_LEFT, Match
from ..words.vocabulary import (
    ACTUAL,
    COMPLETE,
    CONSTRAINTS,
    DONE,
    HALTED,
    NO,
    NORMAL,
    PER_PIECE,
    REMAINING,
    URGENT,
    YES,
    keys,
)
from .operations import Operations
from .order_columns import OrderColumns
from .routes_by_column import stages_listed
from .running import is_actual_start, says_running
from .unused_times import ask_of_times, is_timed

_WITHOUT = {"release": "all orders are released at 0", "due": "no order is ever late"}
_END = keys("end, finish, ende, fin")
_ONE_OF_SEVERAL = ("id", "release", "due", "time", "weight", *WORK_LEFT)
_FOR_PIECES = {"base_quantity", "time_basis"}
_CELLS_SEEN = 200
_A_WEEK = 7 * SECONDS_IN["days"]


def _holds_priorities(cells: list[Any]) -> bool:
    words = set(map(key_of, cells)) - NORMAL - YES
    urgent = {word for word in words if URGENT.fullmatch(word)}
    return bool(urgent) and 2 * len(urgent) >= len(words)


class UnusedColumns:
    """Judges the columns that have no role by their cells in the rows that are still to be planned.

    Args:
        columns: Those of the orders that have a role.
        operations: Those that are to be planned.
        is_waiting: By row, whether its work is neither done nor running.
    """

    def __init__(self, columns: OrderColumns, operations: Operations, is_waiting: np.ndarray) -> None:
        self._table, self._columns, self._roles = columns.table, columns, columns.roles
        self._operations, self._equipment = operations, operations.equipment
        self._is_waiting, self._is_from_now = is_waiting.tolist(), columns.table.context.options.now is not None
        lacking = (role for role in _WITHOUT if role not in self._roles and not self._roles.is_said(role))
        self._missing = [role for role in lacking if role == "due" or "start" not in self._roles]
        self._times, self._runs = operations.columns.table, operations.columns.holding("time")
        self._timed: list[int] = []
        is_unbegun = is_waiting.copy()
        is_unbegun[operations["row"][operations["has_begun"]]] = False
        self._is_unbegun = is_unbegun.tolist()

    def ask(self) -> None:
        table, roles = self._table, self._roles
        for role in (role for role in self._missing if role == "due" or not self._is_from_now):
            others = [column for column in roles.free() if table.header[column]]
            hint = f"; if it is one of {table.listed(others)}, say which" if others else ""
            table.warn(f"there is no column {role!r}, so {_WITHOUT[role]}{hint}.")
        self._ask_of_quantity()
        # Beside "Until", a column "Machine" may also name those of the orders that wait.
        shared = [roles["running_on"]] if "running_on" in roles and not roles.is_said("running_on") else []
        noted = {column for name in table.section.notes for column in table.columns_named(name)}
        for column in set(shared) - noted - {roles.get("assigned_machine"), roles.get("for_machine")}:
            if not says_running(table.header[column]) and self._cells(column):
                self._ask_of_shared_machines(column)
        families = roles.candidates("family", Match.DOUBTFUL)  # asked about where the setups or machines need one
        for column in (c for c in roles.free() if c not in families and not roles.is_passed_over(c, _ONE_OF_SEVERAL)):
            if table.header[column] and (cells := self._cells(column)):
                self._ask_of(column, table.header[column], cells)
        ask_of_times(self._columns, self._timed)

    def _cells(self, column: int) -> list[Any]:
        """Its first different values, but for blanks."""
        # Work that has begun has a start and a machine, even if its rest waits.
        is_past = column == self._roles.get("running_on") or is_actual_start(self._table.header[column])
        cells = dict.fromkeys(compress(self._table.cells(column), self._is_unbegun if is_past else self._is_waiting))
        return list(islice((cell for cell in cells if text_of(cell) not in DASHES), _CELLS_SEEN))

    def _ask_of(self, column: int, header: str, cells: list[Any]) -> None:
        is_progress = mentions(header, DONE | ACTUAL | REMAINING)
        if is_progress and not self._is_from_now and not mentions(header, REMAINING):
            return  # a history holds finished orders on purpose
        if not is_progress and 2 * sum(map(self._lists_stages, cells)) > len(cells):
            has_stage_columns = self._times is self._table and not self._columns.is_long
            self._ask(
                column, "lists stages. Is it the route?", *[self._roles.line("route", column)] * has_stage_columns
            )
        elif self._holds_machines(header, cells):
            self._ask_of_machines(column)
        elif holds_marks(cells) and (is_progress or not holds_amounts(header, cells) or mentions(header, HALTED)):
            self._ask_of_marks(column, header, [text_of(cell) for cell in cells if key_of(cell) not in NO])
        elif 2 * sum(map(is_date, cells)) > len(cells):
            self._ask_of_dates(column, header)
        elif holds_amounts(header, cells):
            self._ask_of_amounts(column, header)
        elif mentions(header, ORDER["priority"].clear | {"priority"}) and len(cells) > 1:
            self._ask(column, "looks like a priority, but another column gives the weights")
        elif self._is_from_now and (mentions(header, DONE) or column in self._roles.candidates("next_stage")):
            self._ask(
                column, f"may say how far the work is, but {short_repr(cells[0])} is neither a stage nor yes or no"
            )
        elif _holds_priorities(cells):
            self._ask(column, "may be the orders' priority", self._roles.line("priority", column))
        elif mentions(header, HALTED):
            self._ask(column, "may hold orders back", self._dropping(column, [*map(text_of, cells)]))
        elif mentions(header, CONSTRAINTS) or self._names_other_orders(column):
            self._ask(column, "looks like a constraint, which the plan cannot follow")

    def _ask(self, column: int, problem: str, *answers: str, may_be_a_note: bool = True) -> None:
        table = self._table
        as_note = [self._as_note(column) + "  # to plan without it"] * may_be_a_note
        table.context.ask(table.header_place, f"{table.listed([column])} {problem}", *answers, *as_note)

    def _as_note(self, column: int) -> str:
        return self._table.context.mapping.adding("orders", "notes", names=[self._table.name_of(column)])

    def _holds_machines(self, header: str, cells: list[Any]) -> bool:
        stages = [index for index, stage in enumerate(self._equipment.stages) if len(stage.machines) > 1]
        is_named = mentions(header, ORDER["running_on"].likely)
        texts = [text for text in map(text_of, cells) if is_named or not text.isdecimal()]
        known = [text for text in texts if any(self._equipment.place_of(stage, text) is not None for stage in stages)]
        return bool(stages) and (is_named or 2 * len(known) > len(cells))

    def _ask_of_machines(self, column: int) -> None:
        line = self._roles.line("assigned_machine", column)
        self._ask(column, "names machines. Must the work be done on those?", line)

    def _ask_of_shared_machines(self, column: int) -> None:
        has_ends = self._table.context.understood.pop(("orders", "columns", "running_on"), None) is not None
        answers = [self._roles.line(role, column) for role in ("assigned_machine", *["running_on"] * has_ends)]
        self._ask(
            column,
            "also names machines for work that waits. Is it bound to them?",
            *answers,
            may_be_a_note=not has_ends,
        )

    def _ask_of_marks(self, column: int, header: str, marks: list[str]) -> None:
        if marks and mentions(header, DONE):
            self._ask(column, "marks rows. Are they done?", self._roles.line("done", column))
        elif marks and mentions(header, HALTED):
            self._ask(column, "marks rows. Are they to be left out?", self._dropping(column, marks))
        elif marks and mentions(header, CONSTRAINTS):
            self._ask(column, "marks a constraint. To hold an operation, mark it as locked in the old plan instead")
        elif marks:
            self._ask(column, "says yes or no, and nothing is read from it")

    def _dropping(self, column: int, values: list[str]) -> str:
        is_of_orders = self._columns.is_long and not re.search(
            "cancel|delet|storn|an+ul", key_of(self._table.header[column])
        )
        return mapping_line(
            "orders", "drop_orders" if is_of_orders else "drop", self._table.name_of(column), value=values
        )

    def _ask_of_dates(self, column: int, header: str) -> None:
        if mentions(header, DONE) or (mentions(header, ACTUAL) and mentions(header, _END)):
            line = self._roles.line("done", column)
            self._ask(column, "has dates. Is a row with one done?", line, may_be_a_note=not mentions(header, ACTUAL))
        elif is_actual_start(header):
            line = self._roles.line("started", column)
            self._ask(column, "has dates. Has a row with one begun?", line, may_be_a_note=False)
        else:
            roles = self._missing + ["not_before"] * ("not_before" not in self._roles and not mentions(header, _END))
            lines = [self._roles.line(role, column) for role in roles]
            if mentions(header, CONSTRAINTS):  # an earliest time does not fix a start
                lines = []
            self._ask(column, "has dates, and nothing is read from them", *lines)

    def _ask_of_amounts(self, column: int, header: str) -> None:
        table, name = self._table, self._table.name_of(column)
        if self._is_from_now and "start" not in self._roles and mentions(header, COMPLETE | REMAINING | {"confirmed"}):
            is_left = mentions(header, REMAINING)
            roles = [role for role in WORK_LEFT if role.endswith("left") == is_left and role not in self._roles]
            lines = [self._roles.line(role, column) for role in roles if role == "time_left" or not table.unit(column)]
            self._ask(column, "has numbers. Do they say how far the work is?", *lines)
        elif self._times is not table or not self._runs:
            self._ask(column, "has numbers, and nothing is read from them")
        elif not self._columns.is_long:
            self._ask(column, "has numbers, but no stage has such a name; add the stage, if it is one")
        elif mentions(header, REMAINING) and (table.unit(column) or mentions(header, keys("time, zeit, temps"))):
            line = table.context.mapping.line("orders", "columns", "time", value=name)
            self._ask(column, "may be the time that is left to plan", line)
        elif is_timed(table, column):
            self._timed.append(column)
        else:
            self._ask(column, "has numbers, and nothing is read from them")

    def _names_other_orders(self, column: int) -> bool:
        ids = self._table.cells(self._roles["id"])
        pairs = islice(
            (pair for pair in zip(ids, self._table.cells(column), strict=True) if pair[1] != ""), _CELLS_SEEN
        )
        links = [
            (own, other) for own, cell in pairs for other in names_in(text_of(cell)[:200]) if not other.isdecimal()
        ]
        known = set(ids) if links else set()
        return 2 * sum(other != own and other in known for own, other in links) > len(links)

    def _lists_stages(self, cell: Any) -> bool:
        names = stages_listed(cell, self._equipment.names)
        return len(names) > 1 and all(self._equipment.names.find(name) is not None for name in names)

    def _ask_of_quantity(self) -> None:
        table, roles = self._table, self._roles
        found = list(roles.candidates("quantity", Match.LIKELY)) or roles.mentioning("quantity")
        found = [column for column in found if not mentions(table.header[column], DONE | REMAINING)]
        is_per_piece = any((unit := self._times.unit(each)) and unit.pieces for each in self._runs)
        # A log's times are what the whole quantity took.
        if "start" in self._operations or "time_basis" in self._operations.columns.roles:
            roles.set_aside.update(found)
        if not (found and self._runs) or is_per_piece or self._operations.columns.roles.keys() & _FOR_PIECES:
            return
        roles.set_aside.add(column := found[0])
        lines = list(map(self._per_piece, self._runs))
        lines += [roles.line("quantity", column)] * (column not in roles.candidates("quantity"))
        # A quantity that the mapping file names may be there only for the part of it that is complete.
        is_for_times = roles.is_said("quantity") and not any(
            role in each or each.candidates(role)
            for role in ("quantity_done", "quantity_left")
            for each in (roles, self._operations.columns.roles)
        )
        is_noted = any(column in table.columns_named(name) for name in table.section.notes)
        if is_for_times or (not is_noted and self._may_be_per_piece(column)):
            question = f"{table.listed([column])} is a quantity. Is each time the whole order's, or per piece?"
            answers = [self._as_note(column)] * (not is_for_times)
            table.context.ask(table.header_place, question, *answers, "\n".join(lines))
        else:
            table.import_report.remarks.append("Each time is the whole order's, whatever its quantity.")

    def _per_piece(self, column: int) -> str:
        """The line keeps a unit of time that the mapping file has given the column."""
        table = self._times
        for name, unit in table.section.units.items():
            if table.column_named(name) == column:
                parts = f"{unit.time or ''} per piece".strip(), unit.clock
                return table.context.mapping.line(table.kind, "units", name, value=", ".join(filter(None, parts)))
        return mapping_line(table.kind, "units", table.name_of(column), value="per piece")

    def _may_be_per_piece(self, column: int) -> bool:
        """Not if every quantity is 1, nor if the stated units would make a usual operation last over a week."""
        table, times = self._times, self._operations["time"]
        counts = [int(re.sub(r"[.,]\d\d?\b|\D", "", text_of(cell))[:9] or 1) for cell in self._cells(column)]
        if max(counts, default=1) == 1 or not len(times):
            return False
        is_stated = all(table.unit(each) and not mentions(table.header[each], PER_PIECE) for each in self._runs)
        usual = np.median(times) * np.median(counts) * SECONDS_IN[table.context.time_unit]
        return not is_stated or table.kind == "routings" or bool(usual <= _A_WEEK)
