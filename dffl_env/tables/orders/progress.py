"""Reads how far each order has come by the plan's start: what is done, and what is running."""

import math
from functools import partial
from typing import Any

import numpy as np

from ...common.errors import InputError, short_repr
from ...model.fields import NOT_RUNNING
from ..layout.columns import Columns
from ..layout.table import Table
from ..line.equipment import Equipment
from ..words.headers import mentions
from ..words.names import DASHES, key_of, names_in, text_of
from ..words.roles import Match
from ..words.vocabulary import DONE, NO, YES
from .grouping import Grouping
from .operations import Operations

_WHOLE_ROW, _NOTHING = -2, -1
_MARKS = DONE | {"status", "statut", "estado"}


def locate_progress(table: Table, roles: Columns, equipment: Equipment) -> dict[int, int]:
    """These columns count only in a plan from `now`. Returns those such as "cut done", each with its stage."""
    found = [role for role in ("done", "next_stage") if _names_progress(table, roles, role, equipment)]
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


class Progress:
    """Marks what is done in the operations, and finds the machines that orders are running on."""

    def __init__(
        self, table: Table, roles: Columns, grouping: Grouping, equipment: Equipment, operations: Operations
    ) -> None:
        self._table, self._roles, self._grouping = table, roles, grouping
        self._equipment, self._operations = equipment, operations
        self.running_on, self.running_until = np.full(len(grouping.rows), NOT_RUNNING), np.zeros(len(grouping.rows))

    def read(self, until: np.ndarray | None, release: np.ndarray, now: float | None, marks: dict[int, int]) -> None:
        """`until` is by row, `release` by order, and `marks` what `locate_progress` returns."""
        operations, order = self._operations, self._grouping.order
        for column, stage in marks.items():
            words = DONE | YES if mentions(self._table.header[column], DONE) else DONE
            done = order[np.isin(self._table.convert(column, key_of), list(words))]
            for passed in (each for each in range(stage + 1) if each == stage or each not in marks.values()):
                operations.is_done[done, passed] |= operations.visits[done, passed]
        for role in ("done", "next_stage"):
            if role in self._roles:
                last = np.array(self._table.convert(self._roles[role], partial(self._last_done, role=role), _NOTHING))
                whole = last == _WHOLE_ROW
                if operations.stage is None or role == "next_stage":
                    last[whole] = len(self._equipment.stages)
                else:
                    operations.is_done[order[whole], operations.stage[whole]] = True
                through = np.full(len(release), _NOTHING)
                np.maximum.at(through, order, last)
                operations.is_done |= operations.visits & (np.arange(len(self._equipment.stages)) <= through[:, None])
        if until is not None and now is not None:
            self._read_running(until, release, now)
        operations.processing[operations.is_done] = 0
        for (stage, _), times in operations.by_machine.items():
            times[operations.is_done[:, stage]] = 0

    def _last_done(self, cell: Any, role: str) -> int:
        text = text_of(cell)
        if stages := _stages_in(text, self._equipment):
            return max(stages) - (role == "next_stage")
        if text in DASHES or key_of(text) in NO:
            return _NOTHING
        if key_of(text) in DONE or (key_of(text) in YES and role == "done"):
            return _WHOLE_ROW
        return self._equipment.names.require(text)

    def _read_running(self, until: np.ndarray, release: np.ndarray, now: float) -> None:
        table, column, order = self._table, self._roles.get("running_on"), self._grouping.order
        machines, visits, over = table.names(column, required=False), self._operations.visits, []
        if column is not None and key_of(table.header[column]).startswith(("running", "current")):
            timed = set(order[~np.isnan(until)].tolist())
            for index in (i for i, name in enumerate(machines) if name not in DASHES and order[i] not in timed):
                table.fault(index, self._roles["running_until"], "the order is running, so this must say until when")
        seen = set()
        for index in np.flatnonzero(~np.isnan(until)).tolist():
            if (job := int(order[index])) in seen:
                continue
            seen.add(job)
            try:
                stage, place = self._machine(index, machines[index], visits[job] & ~self._operations.is_done[job])
                if release[job] > now:
                    raise InputError("the order is running, but is released only after the plan's start")
            except InputError as error:
                table.fault(index, column, str(error))
                continue
            has_ended = bool(until[index] <= now)
            self._operations.is_done[job, : stage + has_ended] |= visits[job, : stage + has_ended]
            if has_ended:
                over.append(index)
            else:
                self.running_on[job], self.running_until[job] = place, until[index]
        table.warn_of_rows(over, "was running until a time before the plan's start, so that operation counts as done")

    def _machine(self, index: int, name: str, remaining: np.ndarray) -> tuple[int, int]:
        """The first stage still to come that has the machine, by its name or as in "cut 2", and its place there."""
        stages, rows = np.flatnonzero(remaining).tolist(), self._operations.stage
        if rows is not None and rows[index] in stages:
            stages.insert(0, int(rows[index]))
        for stage in stages:
            entry = self._equipment.stages[stage]
            own = name[len(entry.name) :] if name.casefold().startswith(entry.name.casefold()) else name
            for spelling in (name, own):
                if (place := self._equipment.place_of(stage, spelling)) is not None:
                    return stage, place
            if not own and len(entry.machines) == 1:
                return stage, 0
            if not own:
                raise InputError(f"say which machine of {short_repr(entry.name)} the order is running on")
        known = ", ".join(each.name for stage in stages[:4] for each in self._equipment.stages[stage].machines[:6])
        raise InputError(
            f"no stage that the order has yet to pass has a machine {short_repr(name)}; they have: {known}"
        )


def release_or_now(release: np.ndarray | None, now: float | None, count: int) -> np.ndarray:
    """An order without a release is there when the plan starts. NaN is left where there is no `now` either."""
    if release is None:
        return np.full(count, now or 0.0)
    return np.where(np.isnan(release), math.nan if now is None else now, release)
