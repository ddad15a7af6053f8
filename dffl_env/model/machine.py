"""A machine that is listed by name, and may differ from the others of its stage."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.checks import check_factor, check_list, check_name, check_number, check_unique
from ..common.errors import InputError, error_context, short_repr
from ..common.limits import MAX_FAMILIES
from .intervals import Interval, Intervals, Shifts, merge

_NO_INTERVALS = Intervals((), "")


@dataclass(frozen=True)
class Machine:
    """One machine of a stage. It is closed outside its shifts, during its stops and during its breakdowns.

    Args:
        name: Unique within its stage.
        speed: A job's time at the stage is divided by this. Setups and times given by machine are not.
        families: The families that it can run, or None for all.
        shifts: Its working hours, or None to work round the clock.
        stops: (start, end) intervals of planned downtime, which agents know in advance.
        breakdowns: (start, end) intervals of downtime that agents learn of only as it happens.
        mean_repair: How long agents expect a breakdown to go on.
        set_up_for: The family that it starts in. Without one, its first job needs the initial setup.
    """

    name: str
    speed: float = 1.0
    families: Sequence[str] | None = None
    shifts: Shifts | None = None
    stops: Sequence[Interval] = _NO_INTERVALS
    breakdowns: Sequence[Interval] = _NO_INTERVALS
    mean_repair: float = 0.0
    set_up_for: str | None = None

    def __post_init__(self) -> None:
        checked: dict[str, object] = {"name": check_name(self.name, "a machine's name")}
        with error_context(f"machine {checked['name']!r}"):
            checked["speed"] = check_factor(self.speed, "speed")
            checked["mean_repair"] = check_number(self.mean_repair, "mean_repair")
            for field in ("stops", "breakdowns"):
                given = getattr(self, field)
                checked[field] = given if isinstance(given, Intervals) else Intervals(given, field)
            if self.families is not None:
                listed = check_list(self.families, "families", MAX_FAMILIES)
                checked["families"] = families = tuple(check_name(name, "each of the families") for name in listed)
                check_unique(families, "families: the family")
            if self.set_up_for is not None:
                checked["set_up_for"] = check_name(self.set_up_for, "set_up_for")
            if not isinstance(self.shifts, Shifts | None):
                raise InputError(
                    f"shifts must be a Shifts, such as Shifts(24, [(6, 14)]), not {short_repr(self.shifts)}"
                )
        for field, value in checked.items():
            object.__setattr__(self, field, value)

    def closed_between(self, start: float, end: float) -> Iterator[Interval]:
        """The time in which it is closed for any reason, in order. Closings that touch are one.

        Args:
            start: Earlier time is left out.
            end: Later time is left out.
        """
        first, stop = np.searchsorted(self._downtime[:, 1], start, "right"), np.searchsorted(self._downtime[:, 0], end)
        downtime = map(tuple, self._downtime[first:stop].clip(start, end).tolist() if start < end else ())
        pending: Interval | None = None
        for opens, closes in heapq.merge(downtime, self.shifts.closed_between(start, end) if self.shifts else ()):
            if pending and opens > pending[1]:
                yield pending
                pending = None
            pending = (pending[0], max(pending[1], closes)) if pending else (opens, closes)
        if pending:
            yield pending

    @property
    def _stops(self) -> np.ndarray:
        return self.stops.merged  # type: ignore[attr-defined]

    @property
    def _breakdowns(self) -> np.ndarray:
        return self.breakdowns.merged  # type: ignore[attr-defined]

    @cached_property
    def _downtime(self) -> np.ndarray:
        return merge(self._stops, self._breakdowns) if self.stops else self._breakdowns
