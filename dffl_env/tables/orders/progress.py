"""Reads how far each order has come by the plan's start: which operations are done."""

import math
from collections import Counter
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...common.errors import InputError, short_repr
from ..layout.columns import Columns
from ..layout.table import Table
from ..line.equipment import Equipment
from ..values.date_cells import is_date
from ..values.date_text import parse_date
from ..values.timeline import Timeline
from ..words.headers import mentions
from ..words.names import DASHES, VISIT, StageNames, key_of, names_in, text_of, visit_name
from ..words.roles import Match
from ..words.vocabulary import DONE, NO, OPEN, YES
from .grouping import Grouping
from .operations import Operations
from .order_columns import OrderColumns
from .routes_by_row import sequence_number
from .work_left import locate_work_left, says_work_left

Place = float | tuple[int, int | None]
"""An operation of a route: its sequence number, or its stage and perhaps the number of the visit there."""
_WHOLE_ROW, _NOT_YET, _NOTHING = "whole row", "not yet", "nothing"
_MARKS = DONE | {"status", "statut", "estado"}


def locate_progress(orders: OrderColumns, equipment: Equipment) -> dict[int, int]:
    """These columns count only in a plan from `now`. Returns those such as "cut done", each with its stage."""
    table, roles, measures = orders.table, orders.roles, locate_work_left(orders)
    found = [role for role in ("done", "next_stage") if _names_progress(table, roles, role, equipment)]
    found += ["started"] * bool(roles.candidates("started"))
    if roles.candidates("running_until", Match.LIKELY if roles.candidates("running_on") else Match.CLEAR):
        found += ["running_until", "running_on"]
    elif roles.candidates("running_on", Match.CLEAR):
        found.append("running_on")
    free = (column for column in roles.free() if key_of(table.header[column]) not in equipment.names.keys)
    marks = {column: equipment.names.find_beside(table.header[column], _MARKS) for column in free}
    by_stage = {column: stage for column, stage in marks.items() if stage is not None and _holds_marks(table, column)}
    if table.context.options.now is not None:
        for column, stage in by_stage.items():
            table.use(column, f"done at {equipment.names.names[stage]}")
        is_running = any(map(table.sample, roles.candidates("running_on", Match.CLEAR)))
        needed = ["running_until"] * (is_running and not says_work_left(orders))
        roles.locate(dict.fromkeys([*found, *needed]), required=needed)
        return by_stage
    set_progress_aside(table, roles, [*by_stage, *measures, *(c for role in found for c in roles.candidates(role))])
    return {}


def set_progress_aside(table: Table, roles: Columns, columns: list[int]) -> None:
    """For a history, which holds finished work on purpose."""
    roles.set_aside.update(columns)
    if filled := [column for column in columns if table.sample(column)]:
        table.warn(
            f"{table.listed(filled)} counts only with --now DATE; without it, each order is played from its release."
        )


def _holds_marks(table: Table, column: int) -> bool:
    """Under "cut status" only the word "done" counts, but "cut done" must say yes or no."""
    is_status = not mentions(table.header[column], DONE)
    return is_status or all(key_of(cell) in {"", *YES, *NO, *DONE} for cell in table.sample(column))


def _names_progress(table: Table, roles: Columns, role: str, equipment: Equipment) -> bool:
    """Under "Completed" there may as well be dates or quantities."""
    cells = [text_of(cell) for column in roles.candidates(role) for cell in table.sample(column)]
    known = [text for text in cells if key_of(text) in {*YES, *NO, *DONE} or _places_in(text, equipment.names)]
    if role == "next_stage" or roles.candidates(role, Match.OWN_NAME):
        known += [text for text in cells if (is_date(text) if role == "done" else sequence_number(text) > 0)]
    return bool(roles.candidates(role)) and (roles.is_said(role) or 2 * len(known) >= len(cells))


def _places_in(text: str, stages: StageNames) -> tuple[Place, ...]:
    """The operations that a cell names by their stages, as in "cut, pack" or "cut #2"."""
    places: list[Place] = []
    for name in [text] if stages.find(text) is not None else names_in(text):
        later = VISIT.fullmatch(name) if stages.find(name) is None else None
        if (stage := stages.find(later[1] if later else name)) is not None:
            places.append((stage, int(later[2]) if later else None))
    return tuple(places)


def _mark(cell: Any, is_strict: bool) -> str:
    if is_strict and key_of(cell) not in {"", *YES, *NO, *DONE}:
        raise InputError(f"expected yes or no, not {short_repr(cell)}")
    return key_of(cell)


class Progress:
    """Marks the operations that are done."""

    def __init__(self, orders: OrderColumns, grouping: Grouping, operations: Operations) -> None:
        self._table, self._roles, self._grouping = orders.table, orders.roles, grouping
        self._stages, self._operations = operations.equipment.names, operations

    def read(self, marks: dict[int, int], timeline: Timeline) -> None:
        """`marks` is what `locate_progress` returns."""
        for column, stage in marks.items():
            self._read_marks(column, stage, {*marks.values()} - {stage})
        for role in (role for role in ("done", "next_stage") if role in self._roles):
            self._read_last_done(role, timeline)

    def _read_marks(self, column: int, stage: int, others: set[int]) -> None:
        """Earlier operations are done too, but for those at the `others`, which have such a column of their own."""
        operations, order = self._operations, self._grouping.order
        words = DONE | YES if mentions(self._table.header[column], DONE) else DONE
        texts = self._table.convert(column, partial(_mark, is_strict=words != DONE), "")
        is_open, is_done = (np.isin(operations["order"], order[np.isin(texts, [*each])]) for each in (NO | OPEN, words))
        operations["is_open"] |= is_open & (operations["stage"] == stage)
        last = operations.last_by_order(is_done := is_done & (operations["stage"] == stage))[operations["order"]]
        indices = np.arange(len(last))
        for index in np.flatnonzero(is_done & (indices < last)).tolist():
            problem = f"visits {operations.stage_name(index)} more than once; say how far it is in a column 'done'"
            self._table.fault(operations["row"][index], column, f"{operations.order_name(index)} {problem}")
        operations["is_done"] |= (indices <= last) & ~np.isin(operations["stage"], [*others])

    def _read_last_done(self, role: str, timeline: Timeline) -> None:
        operations, column, seen = self._operations, self._roles[role], set()
        cells = self._table.cells(column)
        meanings = self._table.convert(column, partial(self._meaning, role=role), _NOTHING)
        for index, (order, meaning) in enumerate(zip(self._grouping.order.tolist(), meanings, strict=True)):
            own = None if operations.of_row is None or role == "next_stage" else operations.of_row[index]
            if meaning == _WHOLE_ROW:
                operations["is_done"][operations.of(order) if own is None else own] = True
                if own is not None and (
                    "wait_before" in operations or ("lag" in operations and operations["lag"][own])
                ):
                    operations["end"][own] = self._end(cells[index], timeline)
            elif meaning == _NOT_YET and own is not None:
                operations["is_open"][own] = True
            elif isinstance(meaning, tuple) and (order, meaning) not in seen:
                seen.add((order, meaning))
                route = operations.of(order)
                try:
                    count = self._count_done(route, meaning, role)
                    operations["is_done"][route.start : route.start + count] = True
                except InputError as error:
                    self._table.fault(index, column, f"{self._grouping.name(index)} {error}")

    def _meaning(self, cell: Any, role: str) -> str | tuple[Place, ...]:
        text = text_of(cell)
        if places := _places_in(text, self._stages):
            return places
        if text in DASHES or key_of(text) in NO:
            return _NOTHING if text in DASHES else _NOT_YET
        if key_of(text) in DONE or (role == "done" and (key_of(text) in YES or is_date(cell))):
            return _WHOLE_ROW
        if (number := sequence_number(text)) in self._numbers:
            return (number,)
        return ((self._stages.require(text), None),)

    @cached_property
    def _numbers(self) -> set[float]:
        return set(np.unique(self._operations["number"]).tolist())

    def _count_done(self, route: range, places: tuple[Place, ...], role: str) -> int:
        """How many of a route's operations are done, if these are the last finished ones, or the next."""
        stages, numbers = (self._operations[name][route.start : route.stop].tolist() for name in ("stage", "number"))
        counts, listed = [0], Counter[int]()
        for place in places:
            if isinstance(place, float):
                if place not in numbers:
                    raise InputError(f"has no operation {place:g}")
                counts.append(numbers.index(place) + (role == "done"))
                continue
            stage, visit = place
            visits, name = [at for at, each in enumerate(stages) if each == stage], self._stages.names[stage]
            listed[stage] += 1
            if len(visits) > 1 and len(places) == 1 and not visit:
                raise InputError(f"visits {short_repr(name)} more than once; say which, as in '{name} #1'")
            if (visit := visit or listed[stage]) <= len(visits):
                counts.append(visits[visit - 1] + (role == "done"))
            # The rows of finished operations may be gone, but then none of an earlier stage should be left.
            elif visits or (len(places) == 1 and min(stages, default=stage) < stage):
                raise InputError(f"has no operation at {short_repr(visit_name(name, visit))}")
        return max(counts)

    def _end(self, cell: Any, timeline: Timeline) -> float:
        """When a row was done, if its cell says so beyond doubt."""
        order, dates = self._table.context.date_order, parse_date(text_of(cell)) or ()
        moments = {cell} if isinstance(cell, date) else {*filter(None, dates)}
        if len(moments) > 1 and order:
            moments &= {dates[order == "month-first"]}
        if len(moments) != 1 or timeline.calendar is None:
            return math.nan
        return min(timeline.time(moments.pop(), at_end=True), timeline.now or 0.0)
