"""Reads how far each order has come by the plan's start: what is done, and what is running."""

import math
from functools import partial
from typing import Any

import numpy as np

from ...common.errors import InputError, short_repr
from ..layout.columns import Columns
from ..layout.table import Table
from ..line.equipment import Equipment
from ..values.date_cells import is_date
from ..words.headers import mentions
from ..words.names import DASHES, key_of, names_in, text_of
from ..words.roles import Match
from ..words.vocabulary import DONE, NO, OPEN, YES
from .grouping import Grouping
from .operations import Operations
from .running import RunningOperations
from .statuses import RowStatus

_WHOLE_ROW, _NOTHING = -2, -1
_MARKS = DONE | {"status", "statut", "estado"}


def locate_progress(table: Table, roles: Columns, equipment: Equipment) -> dict[int, int]:
    """These columns count only in a plan from `now`. Returns those such as "cut done", each with its stage."""
    found = [role for role in ("done", "next_stage") if _names_progress(table, roles, role, equipment)]
    found += ["started"] * bool(roles.candidates("started"))
    if roles.candidates("running_until", Match.LIKELY if roles.candidates("running_on") else Match.CLEAR):
        found += ["running_until", "running_on"]
    elif roles.candidates("running_on", Match.CLEAR):
        found.append("running_on")
    marks = {column: equipment.names.find_beside(table.header[column], _MARKS) for column in roles.free()}
    by_stage = {column: stage for column, stage in marks.items() if stage is not None and _holds_marks(table, column)}
    if table.context.options.now is not None:
        for column, stage in by_stage.items():
            table.use(column, f"done at {equipment.names.names[stage]}")
        needed = ["running_until"] * any(map(table.sample, roles.candidates("running_on", Match.CLEAR)))
        roles.locate(dict.fromkeys([*found, *needed]), required=needed)
        return by_stage
    columns = [*by_stage, *(column for role in found for column in roles.candidates(role))]
    roles.set_aside.update(columns)
    if filled := [column for column in columns if table.sample(column)]:
        table.warn(
            f"{table.listed(filled)} counts only with --now DATE; without it, each order is played from its release."
        )
    return {}


def _holds_marks(table: Table, column: int) -> bool:
    """Under "cut status" only the word "done" counts, but "cut done" must say yes or no."""
    is_status = not mentions(table.header[column], DONE)
    return is_status or all(key_of(cell) in {"", *YES, *NO, *DONE} for cell in table.sample(column))


def _names_progress(table: Table, roles: Columns, role: str, equipment: Equipment) -> bool:
    """Under "Completed" there may as well be dates or quantities."""
    cells = [text_of(cell) for column in roles.candidates(role) for cell in table.sample(column)]
    known = [text for text in cells if key_of(text) in {*YES, *NO, *DONE} or _stages_in(text, equipment)]
    return bool(roles.candidates(role)) and (roles.is_said(role) or 2 * len(known) >= len(cells))


def _stages_in(text: str, equipment: Equipment) -> list[int]:
    names = [text] if equipment.names.find(text) is not None else names_in(text)
    return [stage for stage in map(equipment.names.find, names) if stage is not None]


def _is_given(cell: Any) -> bool:
    return text_of(cell) not in DASHES and key_of(cell) not in NO


def _mark(cell: Any, is_strict: bool) -> str:
    if is_strict and key_of(cell) not in {"", *YES, *NO, *DONE}:
        raise InputError(f"expected yes or no, not {short_repr(cell)}")
    return key_of(cell)


class Progress:
    """Marks what is done in the operations, and finds the machines that orders are running on."""

    def __init__(
        self, table: Table, roles: Columns, grouping: Grouping, equipment: Equipment, operations: Operations
    ) -> None:
        self._table, self._roles, self._order = table, roles, grouping.order
        self._equipment, self._operations = equipment, operations
        self._is_open = np.zeros(operations.is_done.shape, bool)  # in so many words
        self.running = RunningOperations(table, roles, grouping, equipment, operations)

    def read(
        self, until: np.ndarray | None, release: np.ndarray, now: float | None, marks: dict[int, int], status: RowStatus
    ) -> None:
        """`until` is by row, `release` by order, and `marks` what `locate_progress` returns."""
        operations = self._operations
        if now is not None:
            self._read_marks(marks)
            for role in (role for role in ("done", "next_stage") if role in self._roles):
                self._read_last_done(role)
            if operations.stage is not None:
                self._is_open[self._order[status.is_waiting], operations.stage[status.is_waiting]] = True
            if until is not None:
                self.running.read_ends(until, self._is_open, release, now)
            has_start = self._table.convert(self._roles.get("started"), _is_given)
            self.running.read_started(status.is_started | has_start, self._is_open)
        operations.processing[operations.is_done] = 0
        for (stage, _), times in operations.by_machine.items():
            times[operations.is_done[:, stage]] = 0

    def waiting_rows(self) -> np.ndarray:
        """By row, whether its work is neither done nor running."""
        operations = self._operations
        if operations.stage is None:
            is_waiting = np.take(operations.visits.any(axis=1) | ~operations.is_done.any(axis=1), self._order)
        else:
            is_waiting = ~operations.is_done[self._order, operations.stage]
        is_waiting[[row for row, _ in self.running.rows.values()]] = False
        return is_waiting

    def _read_marks(self, marks: dict[int, int]) -> None:
        operations, visits = self._operations, self._operations.visits
        for column, stage in marks.items():
            words = DONE | YES if mentions(self._table.header[column], DONE) else DONE
            texts = self._table.convert(column, partial(_mark, is_strict=words != DONE), "")
            done = self._order[np.isin(texts, list(words))]
            self._is_open[self._order[np.isin(texts, list(NO | OPEN))], stage] = True
            for passed in (each for each in range(stage + 1) if each == stage or each not in marks.values()):
                operations.is_done[done, passed] |= visits[done, passed]

    def _read_last_done(self, role: str) -> None:
        operations, order, column = self._operations, self._order, self._roles[role]
        last = np.array(self._table.convert(column, partial(self._last_done, role=role), _NOTHING))
        whole, stages = last == _WHOLE_ROW, np.arange(len(self._equipment.stages))
        if operations.stage is None or role == "next_stage":
            last[whole] = len(stages)
        else:
            operations.is_done[order[whole], operations.stage[whole]] = True
            undone = np.array(self._table.convert(column, lambda cell: key_of(cell) in NO))
            self._is_open[order[undone], operations.stage[undone]] = True
        through = np.full(len(operations.is_done), _NOTHING)
        np.maximum.at(through, order, last)
        operations.is_done |= operations.visits & (stages <= through[:, None])

    def _last_done(self, cell: Any, role: str) -> int:
        text = text_of(cell)
        if stages := _stages_in(text, self._equipment):
            return max(stages) - (role == "next_stage")
        if text in DASHES or key_of(text) in NO:
            return _NOTHING
        if key_of(text) in DONE or (role == "done" and (key_of(text) in YES or is_date(cell))):
            return _WHOLE_ROW
        return self._equipment.names.require(text)


def release_or_now(release: np.ndarray | None, now: float | None, count: int) -> np.ndarray:
    """An order without a release is there when the plan starts. NaN is left where there is no `now` either."""
    if release is None:
        return np.full(count, now or 0.0)
    return np.where(np.isnan(release), math.nan if now is None else now, release)
