"""What a Gantt chart shows of a stretch of a schedule, apart from how it is drawn. Each machine has a lane."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..model.fields import ROUTES
from ..model.instance import Instance
from ..model.intervals import merge
from ..model.labels import machine_labels
from ..model.machine import Machine
from ..model.schedule import Schedule

OPERATIONS_PER_MACHINE = 12
_MOST_CLOSINGS = 500  # of a machine in one chart, beyond which they are thinner than a pixel
_NONE = np.empty((0, 2))


class Bar(NamedTuple):
    """`kind` is a key of `COLOURS`. The longest piece of an operation's processing has the job's id as its `name`.

    Where routes differ or return, that piece also has the operation's `number`.
    """

    kind: str
    lane: int
    left: float
    right: float
    job: int = -1
    family: int = -1
    name: str = ""
    number: int = 0

    def label(self, characters: float) -> str:
        """The fullest that is shorter than so many characters."""
        numbered = [f"{self.name}/{self.number}"] if self.number else []
        return next((text for text in (*numbered, self.name) if len(text) < characters), "")


@dataclass(frozen=True)
class Stretch:
    """A schedule from `begin` to `end`. With `now`, it shows nothing of a breakdown that lies later.

    With `lanes`, it shows only those.
    """

    schedule: Schedule
    begin: float
    end: float
    now: float | None = None
    lanes: range | None = None

    @staticmethod
    def latest(schedule: Schedule, now: float) -> "Stretch":
        """The last few operations of each machine, in a run that has got to `now`."""
        rows = schedule.rows
        if not len(rows):
            return Stretch(schedule, now, now + 1, now)
        end = max(now, float(rows["end"].max()))
        begin = min(max(float(rows["setup_start"][0]), end - _span(rows)), now)
        return Stretch(schedule, begin, end if end > begin else begin + 1, now)

    @staticmethod
    def opening(schedule: Schedule, most_operations: int) -> "Stretch":
        """A whole run; or, of a longer one, about this many operations from the first measured job's arrival."""
        instance, rows = schedule.instance, schedule.rows
        if not len(rows):
            return Stretch(schedule, instance.start, instance.start + 1)
        starts = rows["setup_start"]
        first = np.searchsorted(starts, instance.release[instance.measured.argmax()])
        first = max(min(int(first), len(rows) - most_operations), 0)
        begin, end = float(starts[first]), float(schedule.lag_ends()[: first + most_operations].max())
        if first + most_operations < len(rows) and starts[first + most_operations] > begin:
            end = float(starts[first + most_operations])
        return Stretch(schedule, begin, max(end, math.nextafter(begin, math.inf)))

    @property
    def is_whole(self) -> bool:
        rows = self.schedule.rows
        return bool((rows["setup_start"] >= self.begin).all() and (self.schedule.lag_ends() <= self.end).all())

    @property
    def omits_closings(self) -> bool:
        """Whether some machine closes too often to draw."""
        return any(closed is None for closed, _ in self._closings.values())

    @property
    def line_closings(self) -> np.ndarray:
        """When every machine is closed."""
        closings = [closed for closed, _ in self._closings.values() if closed is not None]
        if len(closings) < sum(stage.machines for stage in self.schedule.instance.stages):
            return _NONE
        return self.between(merge(*map(self.between, closings)))

    def between(self, intervals: np.ndarray) -> np.ndarray:
        """The parts of the stretch that lie in none of them."""
        return merge(np.concatenate([[self.begin], intervals.ravel(), [self.end]]).reshape(-1, 2))

    @cached_property
    def bars(self) -> list[Bar]:
        """In the order in which to draw them."""
        shading = [
            Bar(kind, lane, left, right)
            for lane, (closed, broken) in self._closings.items()
            for kind, intervals in (("closed", _NONE if closed is None else closed), ("breakdown", broken))
            for left, right in intervals.tolist()
        ]
        in_view = (bar for bar in self._work() if max(bar.left, self.begin) < min(bar.right, self.end))
        return [bar for bar in (*shading, *in_view, *self._waits()) if self.lanes is None or bar.lane in self.lanes]

    def _work(self) -> Iterator[Bar]:
        schedule, instance = self.schedule, self.schedule.instance
        shown = np.flatnonzero((schedule.rows["end"] > self.begin) & (schedule.rows["setup_start"] < self.end))
        families = instance.operation_families[schedule.operation_indices]
        numbers = schedule.operation_numbers * (ROUTES in instance.features)
        columns = schedule.rows, lanes_of(schedule), late_operations(schedule), families, numbers
        for row, lane, late, family, number in zip(*(column[shown].tolist() for column in columns), strict=True):
            job, _, _, setup_start, start, end = row
            closed = self._closings.get(lane, (None,))[0]
            closed = _NONE if closed is None else _within(closed, setup_start, end)
            yield from (Bar("paused", lane, *pause) for pause in closed.tolist())
            yield from (Bar("setup", lane, *piece) for piece in self._pieces(closed, setup_start, start))
            pieces = self._pieces(closed, start, end)
            longest = max(pieces, key=lambda piece: piece[1] - piece[0], default=None)
            for piece in pieces:
                named = (instance.ids[job], number) if piece is longest else ("", 0)
                yield Bar("late job" if late else "processing", lane, *piece, job, family, *named)

    def _waits(self) -> Iterator[Bar]:
        """They need no machine, so each stands at the edge of its operation's lane."""
        schedule, lanes = self.schedule, lanes_of(self.schedule)
        waits = {"lag": (schedule.rows["end"], schedule.lag_ends()), "awaiting material": material_waits(schedule)}
        for kind, (left, right) in waits.items():
            shown = np.flatnonzero(np.maximum(left, self.begin) < np.minimum(right, self.end))
            yield from (Bar(kind, lanes.item(row), left.item(row), right.item(row)) for row in shown.tolist())

    def _pieces(self, closed: np.ndarray, start: float, end: float) -> list[tuple[float, float]]:
        edges = [max(start, self.begin), *_within(closed, start, end).ravel().tolist(), min(end, self.end)]
        return list(zip(edges[::2], edges[1::2], strict=True))

    @cached_property
    def _closings(self) -> dict[int, tuple[np.ndarray | None, np.ndarray]]:
        """By lane, when its machine is closed for any reason, and when it is broken."""
        closings: dict[int, tuple[np.ndarray | None, np.ndarray]] = {}
        for lane, machine in listed_lanes(self.schedule.instance):
            broken = _within(machine._breakdowns, self.begin, self.end if self.now is None else self.now)
            planned = replace(machine, breakdowns=()).closed_between(self.begin, self.end)
            closed = merge(np.reshape(list(islice(planned, _MOST_CLOSINGS + 1)), (-1, 2)))
            if self.now is not None:  # a broken machine is expected to stay closed for its mean repair time
                closed = merge(
                    closed, _within(np.array([[self.now, expected_repair(machine, self.now)]]), self.now, self.end)
                )
            is_drawn = max(len(closed), len(broken)) <= _MOST_CLOSINGS
            closings[lane] = (merge(closed, broken), broken) if is_drawn else (None, _NONE)
        return closings


def expected_repair(machine: Machine, now: float) -> float:
    """When a machine is taken to be in order again: now, unless it is broken."""
    starts, ends = machine._breakdowns.T
    return now + machine.mean_repair * bool(((starts <= now) & (now < ends)).any())


def lane_labels(instance: Instance) -> list[str]:
    return [label for stage in instance.stages for label in machine_labels(stage)]


def first_lanes(instance: Instance) -> np.ndarray:
    """Of each stage."""
    return np.cumsum([0, *(stage.machines for stage in instance.stages[:-1])])


def listed_lanes(instance: Instance) -> Iterator[tuple[int, Machine]]:
    for first, stage in zip(first_lanes(instance).tolist(), instance.stages, strict=True):
        yield from enumerate(stage.machine_list, first)


def lanes_of(schedule: Schedule) -> np.ndarray:
    return first_lanes(schedule.instance)[schedule.rows["stage"]] + schedule.rows["machine"]


def late_operations(schedule: Schedule) -> np.ndarray:
    """Whether each operation's job has one that, with its lag, ends after the due date."""
    jobs = schedule.rows["job"]
    return np.isin(jobs, jobs[schedule.lag_ends() > schedule.instance.due[jobs]])


def queue_times(schedule: Schedule) -> np.ndarray:
    """By row, how long it waits for a machine once nothing else holds it back."""
    return (schedule.rows["setup_start"] - np.maximum(*material_waits(schedule))).clip(0)


def material_waits(schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """By row, from when to when nothing but its `not_before` kept it from its queue. Most begin after they end."""
    instance, indices = schedule.instance, schedule.operation_indices
    lag_ends = np.zeros(len(instance.routes))
    lag_ends[indices] = schedule.lag_ends()
    arrivals = instance.release[schedule.rows["job"]].clip(instance.start)
    ready = np.where(schedule.operation_numbers > 1, lag_ends[indices - 1], arrivals)
    return ready, np.minimum(instance.routes.not_before[indices], schedule.rows["setup_start"])


def _span(rows: np.ndarray) -> float:
    return OPERATIONS_PER_MACHINE * float(np.mean(rows["end"] - rows["setup_start"]))


def _within(intervals: np.ndarray, start: float, end: float) -> np.ndarray:
    clipped = intervals.clip(start, end)
    return clipped[clipped[:, 0] < clipped[:, 1]]
