"""Reads the table `orders`: a row per order with a column per stage, or a row per operation."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..dates import Calendar
from ..errors import InputError, located, shown
from ..instance import check_size
from .durations import Durations
from .moments import Moments
from .names import HEADER_KEYS, StageNames, folded, header_key, text_of
from .reading import Reading
from .sheet import Source, Table

ROLES = ("id", "release", "due", "family", "measured")
LONG_ROLES = ("stage", "time")
_TIME_WORDS = ("time", "processing", "processingtime", "duration", "stage", "pt", "minutes", "min")
_ANSWERS = (
    dict.fromkeys(("yes", "y", "true", "1"), 1.0) | dict.fromkeys(("no", "n", "false", "0"), 0.0) | {"": math.nan}
)
_WITHOUT = {"release": "all orders are released at 0", "due": "no order is ever late"}


@dataclass(frozen=True)
class Orders:
    """An entry per order. `rows` is where each first stands in the table; a blank family is ""."""

    table: Table
    columns: dict[str, int]
    rows: np.ndarray
    ids: list[str]
    families: list[str]
    release: np.ndarray
    due: np.ndarray
    measured: np.ndarray
    processing: np.ndarray
    calendar: Calendar | None


def read_orders(source: Source, stages: StageNames, reading: Reading) -> Orders:
    table = Table.find(source.read(HEADER_KEYS.union(stages.keys)), (*ROLES, *LONG_ROLES), reading, stages.keys)
    columns, stage_columns = _layout(table, stages)
    used = [*columns.values(), *stage_columns]
    table.select_rows(used)
    if not len(table):
        raise table.stop("there are no orders below the header")
    _warn_of_columns(table, columns, used)

    moment_columns = {role: columns[role] for role in ("release", "due") if role in columns}
    durations = Durations(table, [*(stage_columns or [columns["time"]]), *moment_columns.values()])
    ids = table.names(columns["id"])
    grouping = _Grouping(table, ids)
    with located(table.sheet.place):
        check_size(len(grouping.rows), len(stages.names))
    if stage_columns:
        grouping.refuse_repeats(columns["id"])
        processing = np.column_stack([durations.column(column) for column in stage_columns])[grouping.rows]
    else:
        processing = grouping.operations(columns["stage"], stages, durations.column(columns["time"]))
    processing = np.nan_to_num(processing)
    if idle := grouping.rows[~processing.any(axis=1)].tolist():
        table.warn_of_rows(idle, "has an order without any processing time, which is done as soon as it is released")

    values, calendar = Moments(table, moment_columns, durations).read(float(np.median(processing.sum(axis=1))))
    spellings: dict[str, tuple[int, str]] = {}
    if "family" in columns:
        names = table.names(columns["family"], required=False)
        numbers = {name: spellings.setdefault(folded(name), (len(spellings), name))[0] for name in dict.fromkeys(names)}
        values["family"] = np.array([numbers[name] if name else math.nan for name in names])
    if "measured" in columns:
        values["measured"] = np.array(table.convert(columns["measured"], _yes_or_no, 1.0))
    if not stage_columns:
        values = {role: grouping.one_per_order(column, columns[role]) for role, column in values.items()}
    else:
        values = {role: column[grouping.rows] for role, column in values.items()}
    if "release" in values:
        for index in grouping.rows[np.isnan(values["release"])].tolist():
            table.fault(index, columns["release"], "the cell is empty")

    def filled(role: str, blank: float) -> np.ndarray:
        return np.nan_to_num(values[role], nan=blank) if role in values else np.full(len(processing), blank)

    family_names = [name for _, name in spellings.values()] + [""]
    release, due = filled("release", 0.0), filled("due", math.inf)
    if overdue := grouping.rows[due < release].tolist():
        table.warn_of_rows(overdue, "has an order that is due before its release")
    families = [family_names[number] for number in filled("family", -1).astype(int).tolist()]
    ids = [ids[index] for index in grouping.rows.tolist()]
    measured = filled("measured", 1.0) > 0
    return Orders(table, columns, grouping.rows, ids, families, release, due, measured, processing, calendar)


def _layout(table: Table, stages: StageNames) -> tuple[dict[str, int], list[int]]:
    """The named columns, and each stage's column; in the long form there are none of those."""
    found: dict[int, list[int]] = {}
    for column, header in enumerate(table.header):
        if header_key(header) not in ROLES and (stage := stages.find_in(header, _TIME_WORDS)) is not None:
            found.setdefault(stage, []).append(column)
    own_names = set(LONG_ROLES) <= set(map(header_key, table.header))
    if all(map(table.has, LONG_ROLES)) and (len(found) < len(stages.names) or own_names):
        columns = table.locate((*LONG_ROLES, *ROLES))
        table.require(columns, "id", *LONG_ROLES)
        return columns, []
    if missing := [shown(name) for stage, name in enumerate(stages.names) if stage not in found]:
        raise table.stop(
            f"there is no column for the stage {' or '.join(missing[:8])}, and no columns 'stage' and 'time'; "
            f"the header has {table.listed()}"
        )
    for stage, candidates in found.items():
        if len(candidates) > 1:
            raise table.stop(f"the stage {shown(stages.names[stage])} has several columns: {table.listed(candidates)}")
    stage_columns = [found[stage][0] for stage in range(len(stages.names))]
    columns = table.locate(ROLES, stage_columns)
    table.require(columns, "id")
    return columns, stage_columns


def _warn_of_columns(table: Table, columns: dict[str, int], used: Sequence[int]) -> None:
    """Extra columns are harmless, unless one was meant as a stage, a quantity, a release or a due date."""
    ignored = [column for column, header in enumerate(table.header) if header and column not in used]
    for role, consequence in _WITHOUT.items():
        if role not in columns:
            hint = f"; if it is one of {table.listed(ignored)}, rename that" if ignored else ""
            table.reading.warn(table.sheet.place, f"there is no column {role!r}, so {consequence}{hint}.")
    if numeric := [column for column in ignored if _holds_numbers(table.cells(column)[:100])]:
        message = f"the numbers in {table.listed(numeric)} are ignored, since no stage has such a name."
        table.reading.warn(table.sheet.place, message)


def _holds_numbers(cells: list[Any]) -> bool:
    texts = [text for text in map(text_of, cells) if text]
    return bool(texts) and all(re.fullmatch(r"\d+([.,:]\d+)?", text) for text in texts)


def _yes_or_no(cell: Any) -> float:
    if folded(cell) not in _ANSWERS:
        raise InputError(f"expected yes or no, not {shown(cell)}")
    return _ANSWERS[folded(cell)]


class _Grouping:
    """Which order each row belongs to. `rows` holds each order's first row."""

    def __init__(self, table: Table, ids: list[str]) -> None:
        self._table, self._ids = table, ids
        numbers: dict[str | int, int] = {}
        # A row without an id is a fault already, and stands alone so as not to cause more.
        self._order = np.array([numbers.setdefault(name or row, len(numbers)) for row, name in enumerate(ids)])
        self.rows = np.unique(self._order, return_index=True)[1]

    def refuse_repeats(self, column: int) -> None:
        for index, first in self._repeats(self._order):
            self._table.fault(index, column, f"the id {shown(self._ids[index])} is repeated from row {first}")

    def operations(self, column: int, stages: StageNames, times: np.ndarray) -> np.ndarray:
        stage = np.array(self._table.convert(column, stages.require, -1))
        slots = np.where(stage < 0, -1 - np.arange(len(stage)), self._order * len(stages.names) + stage)
        for index, first in self._repeats(slots):
            message = f"order {shown(self._ids[index])} has this stage in row {first} too, and can visit it only once"
            self._table.fault(index, column, message)
        processing = np.zeros((len(self.rows), len(stages.names)))
        processing[self._order, stage] = times
        return processing

    def one_per_order(self, values: np.ndarray, column: int) -> np.ndarray:
        """A value need stand in only one of an order's rows, but its rows may not disagree."""
        given = np.flatnonzero(~np.isnan(values))
        orders, firsts = np.unique(self._order[given], return_index=True)
        source = self.rows.copy()
        source[orders] = given[firsts]
        for index in given[values[given] != values[source][self._order[given]]].tolist():
            row = self._table.row_numbers[source[self._order[index]]]
            self._table.fault(index, column, f"order {shown(self._ids[index])} has another value in row {row}")
        return values[source]

    def _repeats(self, keys: np.ndarray) -> list[tuple[int, int]]:
        """The index of each row whose key came before, and the number of the row where it did."""
        _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        repeated = np.flatnonzero(firsts[inverse] != np.arange(len(keys)))
        return [(index, self._table.row_numbers[firsts[inverse[index]]]) for index in repeated.tolist()]
