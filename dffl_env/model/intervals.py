"""Stretches of time: a machine's stops and breakdowns, and its shifts."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..common.checks import check_list, check_name, check_number
from ..common.errors import InputError, short_repr
from ..common.limits import MAX_FACTOR, MAX_INTERVALS, MAX_SHIFT_INTERVALS, MAX_TIME

Interval = tuple[float, float]


class Intervals(Sequence[Interval]):
    """(start, end) pairs as they were given, checked. Each holds its start and not its end."""

    array: np.ndarray

    def __init__(self, pairs: Any, field: str, most: int = MAX_INTERVALS) -> None:
        rows = check_list(pairs.array if isinstance(pairs, Intervals) else pairs, field, most)
        if not _are_sound(rows):
            rows = [_checked_pair(row, f"{field}[{index}]") for index, row in enumerate(rows)]
        self.array = np.array(rows, float).reshape(-1, 2)
        self.array.flags.writeable = False

    @classmethod
    def _of_sound(cls, array: np.ndarray) -> "Intervals":
        """Without checks or a copy, for those that a scenario draws."""
        intervals = cls.__new__(cls)
        intervals.array, array.flags.writeable = array, False
        return intervals

    @cached_property
    def merged(self) -> np.ndarray:
        """In order, with those that overlap or touch joined, and empty ones left out."""
        edges = self.array.ravel()
        return self.array if (edges[1:] > edges[:-1]).all() else merge(self.array)

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        rows = self.array[index].tolist()
        return tuple(map(tuple, rows)) if isinstance(index, slice) else tuple(rows)

    def __iter__(self) -> Iterator[Interval]:
        return iter(self[:])

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Intervals):
            return len(self) == len(other) and (not self or np.array_equal(self.array, other.array))
        return (
            self.array.tolist() == np.array(other, object).tolist() if isinstance(other, Sequence) else NotImplemented
        )

    def __hash__(self) -> int:
        return hash((self.array + 0.0).tobytes())

    def __repr__(self) -> str:
        return repr(list(self)) if len(self) <= 6 else f"<{len(self):,} intervals>"


def merge(*arrays: np.ndarray) -> np.ndarray:
    """The union of some arrays of intervals, as intervals in order that do not touch."""
    rows = np.concatenate(arrays)
    rows = rows[rows[:, 0] < rows[:, 1]]
    if not len(rows):
        return rows
    starts, ends = rows[np.argsort(rows[:, 0], kind="stable")].T
    ends = np.maximum.accumulate(ends)
    is_gap = starts[1:] > ends[:-1]
    return np.column_stack([starts[np.append(True, is_gap)], ends[np.append(is_gap, True)]])


@dataclass(frozen=True)
class Shifts:
    """Working hours that repeat from time 0.

    Args:
        period: The time after which the pattern repeats, such as a day or a week.
        open: The (start, end) intervals of one period in which a machine works.
        name: What an instance file calls the pattern. It plays no part in comparing two patterns.

    >>> list(Shifts(24, [(6, 14)]).closed_between(0, 36))
    [(0, 6.0), (14.0, 30.0)]
    """

    period: float
    open: Sequence[Interval]
    name: str = field(default="shifts", compare=False)

    def __post_init__(self) -> None:
        period = check_number(self.period, "period", 1 / MAX_FACTOR)
        intervals = self.open if isinstance(self.open, Intervals) else Intervals(self.open, "open", MAX_SHIFT_INTERVALS)
        for name, value in (("period", period), ("open", intervals), ("name", check_name(self.name, "name"))):
            object.__setattr__(self, name, value)
        for index in np.flatnonzero(intervals.array[:, 1] > period).tolist():
            raise InputError(f"open[{index}] ends at {intervals[index][1]:g}, which is past the period of {period:g}")
        if self.open_share < 1 / MAX_FACTOR:
            raise InputError("open needs an interval that is not empty; these shifts are never open")

    @cached_property
    def open_share(self) -> float:
        """The share of a period that is open."""
        return math.fsum(np.diff(self._merged).ravel().tolist()) / self.period

    def closed_between(self, start: float, end: float) -> Iterator[Interval]:
        """The time outside the shifts, in order.

        Args:
            start: Earlier time is left out.
            end: Later time is left out.
        """
        edges, closed_from = self._merged.tolist(), start
        if edges == [[0, self.period]]:
            return
        for cycle in itertools.count(math.floor(start / self.period)):
            base = cycle * self.period
            for opens, closes in edges:
                if closed_from < min(base + opens, end):
                    yield closed_from, min(base + opens, end)
                closed_from = max(closed_from, (cycle + 1) * self.period if closes == self.period else base + closes)
                if closed_from >= end:
                    return

    @cached_property
    def _shortest(self) -> float:
        """The length of its shortest open or closed stretch."""
        lengths = np.diff([0, *self._merged.ravel(), self.period])
        return float(lengths[lengths > 0].min())

    @property
    def _merged(self) -> np.ndarray:
        return self.open.merged  # type: ignore[attr-defined]


def _are_sound(rows: Any) -> bool:
    """A quick answer for the long arrays that scenarios draw."""
    if not isinstance(rows, np.ndarray) or rows.dtype.kind not in "fiu" or rows.shape[1:] != (2,):
        return False
    return bool(((rows[:, 0] >= 0) & (rows[:, 0] <= rows[:, 1]) & (rows[:, 1] <= MAX_TIME)).all())


def _checked_pair(row: Any, field: str) -> Interval:
    if not isinstance(row, list | tuple | np.ndarray) or len(row) != 2:
        raise InputError(f"{field} must be a pair [start, end], not {short_repr(row)}")
    start, end = check_number(row[0], f"{field}: its start"), check_number(row[1], f"{field}: its end")
    if end < start:
        raise InputError(f"{field} ends at {end:g}, before it starts at {start:g}")
    return start, end
