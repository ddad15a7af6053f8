"""Resamples the orders of a line with shifts, so that each keeps its time of the day or week.

The history is cut into slices, a whole number of them to a period of the shifts. Each slice of a new list is a copy
of the same slice of a random period: the seasonal block bootstrap of Dudek, Leskow, Paparoditis and Politis (2014).
Changing anything here changes users' instances.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.checks import check_factor, check_integer, check_list
from ..common.errors import InputError
from ..common.limits import MAX_INTERVALS
from ..kernel.hashing import uniforms
from ..scenarios.streams import StreamKey

_RATE_RANGE = 50  # the most by which the recorded arrival rate can be multiplied or divided


@dataclass(frozen=True)
class Periods:
    """How a history is sliced, from its first release on.

    Args:
        period: That of the line's shifts.
        slices: Their number in a period.
        fixed: Slices in which the whole line stopped. They are not drawn, and recur as the stops do.
    """

    period: float
    slices: int
    fixed: Sequence[int] = ()

    def __post_init__(self) -> None:
        fixed = tuple(check_integer(each, "fixed") for each in check_list(self.fixed, "fixed", MAX_INTERVALS))
        object.__setattr__(self, "period", check_factor(self.period, "period"))
        object.__setattr__(self, "slices", check_integer(self.slices, "slices", 1, MAX_INTERVALS))
        object.__setattr__(self, "fixed", fixed)

    def slice_of(self, times: np.ndarray, first: float) -> np.ndarray:
        """The slice that holds each time, for a history whose first release is `first`."""
        return np.floor((times - first) * self.slices / self.period).astype(np.int64)

    def count(self, last: float) -> int:
        """The number of periods from time 0 that a history with this last release touches."""
        return math.floor(last / self.period) + 1


class Slices:
    """A history's orders by slice, ready to be drawn."""

    def __init__(self, periods: Periods, release: np.ndarray) -> None:
        self._periods, self._first, last = periods, float(release[0]), float(release[-1])
        per_period, self._cycle = periods.slices, periods.count(last) * periods.slices
        if not 0 <= self._first < periods.period <= last - self._first or self._cycle > MAX_INTERVALS:
            raise InputError(
                f"the releases must begin in the first period, and span from one period to {MAX_INTERVALS:,} slices"
            )
        count = int(periods.slice_of(release[-1:], self._first)[0]) + 1
        # The history ends within its last slice, which is completed from the period before.
        later = release + periods.period
        added = np.flatnonzero((later > last) & (periods.slice_of(later, self._first) < count))
        self._orders, self._release = np.append(np.arange(len(release)), added), np.append(release, later[added])
        self._bounds = np.searchsorted(periods.slice_of(self._release, self._first), np.arange(count + 1))

        self._is_fixed = np.isin(np.arange(self._cycle), [each for each in periods.fixed if each < count])
        free = np.flatnonzero(~self._is_fixed[:count])
        self._free = free[np.argsort(free % per_period, kind="stable")]  # by place in the period
        self._choices = np.bincount(free % per_period, minlength=per_period)
        if not self._choices.all():
            raise InputError("fixed leaves a part of the period with no slice to draw")

        sizes = np.diff(self._bounds)
        means = np.bincount(free % per_period, sizes[free], per_period) / self._choices
        drawn = means[np.flatnonzero(~self._is_fixed) % per_period]
        per_cycle = math.fsum(drawn.tolist()) + int(sizes[self._is_fixed[:count]].sum())
        self.mean_gap = periods.count(last) * periods.period / per_cycle

    def draw(self, count: int, gap: float, start: float, key: StreamKey) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the releases of the first orders from `start` on, with this mean gap.

        Stretching time would move orders out of their hours. So a lower rate leaves out orders at random, and a
        higher one lays further copies of other periods over the first.
        """
        copies = self.check_rate(gap)
        first = int(self._periods.slice_of(np.array(start), self._first))
        length = (math.ceil(count * gap / self._periods.period) + 1) * self._periods.slices
        while True:
            layers = [self._layer(first, length, layer, copies - layer, key) for layer in range(math.ceil(copies))]
            rows, release = map(np.concatenate, zip(*layers, strict=True))
            order = np.argsort(release, kind="stable")
            if len(order := order[release[order] >= start]) >= count:
                return rows[order[:count]], release[order[:count]]
            length *= 2

    def check_rate(self, gap: float) -> float:
        """The arrival rate of this mean gap, as a multiple of the recorded one."""
        copies = round(self.mean_gap / gap, 8)
        if not 1 / _RATE_RANGE <= copies <= _RATE_RANGE:
            raise InputError(
                f"load or interarrival_mean asks for {self.mean_gap / gap:.3g} times the recorded arrival rate; "
                f"a fit of a line with shifts can multiply or divide it by {_RATE_RANGE} at most"
            )
        return copies

    def _layer(self, first: int, length: int, layer: int, kept: float, key: StreamKey) -> tuple[np.ndarray, np.ndarray]:
        per_period, targets = self._periods.slices, np.arange(first, first + length)
        choices = self._choices[targets % per_period]
        picks = ((uniforms(key("slices"), length) * choices).astype(int) + layer) % choices
        drawn = self._free[(np.cumsum(self._choices) - self._choices)[targets % per_period] + picks]
        sources = np.where(self._is_fixed[targets % self._cycle], targets % self._cycle, drawn)
        sizes = np.diff(self._bounds)[sources]
        places = np.arange(sizes.sum()) + np.repeat(self._bounds[sources] - (np.cumsum(sizes) - sizes), sizes)
        release = self._release[places] + np.repeat((targets - sources) // per_period * self._periods.period, sizes)
        stays = uniforms(key("thinning", layer), len(places)) < kept
        return self._orders[places[stays]], release[stays]
