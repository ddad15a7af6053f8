"""The operations of all jobs, as one table."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from .fields import OPERATION_FIELDS
from .line import Line


@dataclass(frozen=True, eq=False)
class Routes:
    """Every operation of an instance, as arrays with an entry for each. A job's operations stand in their order.

    It is what `Job.route` is, without an object for each operation. Those of `Instance.routes` are read-only, stand job
    after job, and are never None.

    Args:
        job: The index of each operation's job.
        stage: The index of its stage.
        time: Its time before any machine's speed. For one with times by machine, an instance holds their mean here.
        family: An index into the line's families, or -1 for the job's own.
        setup: Its own setup, which is added to the changeover.
        actual: The factor on its planned time.
        lag: The time that must pass after it.
        not_before: The earliest time at which it joins its queue.
        machine_times: By the index of a stage that lists its machines, an array with a row for each operation at that
            stage and a column for each machine. A row has the times of the machines that can run it, and else 0. A row
            of zeros leaves the operation its `time`.
    """

    job: Any
    stage: Any
    time: Any
    _: KW_ONLY
    family: Any = None
    setup: Any = None
    actual: Any = None
    lag: Any = None
    not_before: Any = None
    machine_times: Mapping[int, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.job)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Routes):
            return NotImplemented
        ours, theirs = self._arrays(), other._arrays()
        return ours.keys() == theirs.keys() and all(np.array_equal(ours[name], theirs[name]) for name in ours)

    def at(self, stage: int) -> np.ndarray:
        """The indices of the operations at a stage, which are the rows of its `machine_times`.

        Args:
            stage: The stage's index.
        """
        return np.flatnonzero(self.stage == stage)

    def take(self, jobs: np.ndarray) -> "Routes":
        """The operations of some jobs, which are numbered anew from 0 in the order given.

        Args:
            jobs: The jobs' indices. One may occur several times.
        """
        by_job = np.argsort(self.job, kind="stable")
        first, stop = (np.searchsorted(self.job[by_job], jobs, side) for side in ("left", "right"))
        counts = stop - first
        rows = by_job[np.repeat(stop - counts.cumsum(), counts) + np.arange(counts.sum())]
        columns = {name: getattr(self, name)[rows] for name in _COLUMNS if getattr(self, name) is not None}
        machine_times = {
            stage: times[np.searchsorted(self.at(stage), rows[columns["stage"] == stage])]
            for stage, times in self.machine_times.items()
        }
        return replace(self, job=np.repeat(np.arange(len(jobs)), counts), **columns, machine_times=machine_times)

    def _arrays(self) -> dict[Any, Any]:
        return {name: getattr(self, name) for name in ("job", *_COLUMNS)} | dict(self.machine_times)


_COLUMNS = ("stage", *(each.name for each in OPERATION_FIELDS))


def forward_routes(
    line: Line, processing: np.ndarray, machine_times: np.ndarray | None, actual: np.ndarray | None
) -> Routes:
    """From arrays by job and stage, and by job and listed machine: one operation at each stage that has a time."""
    visits = np.not_equal(processing, 0, order="C")
    own = {} if machine_times is None else {stage: machine_times[:, part] for stage, part in line.listed_columns}
    for index, times in own.items():
        visits[:, index] |= times.any(axis=1)
    cells = np.flatnonzero(visits)
    job = cells // len(line.stages)
    return Routes(
        job,
        cells - job * len(line.stages),
        processing.take(cells),
        actual=None if actual is None else actual.take(cells),
        machine_times={index: times[visits[:, index]] for index, times in own.items()},
    )


def by_stage(routes: Routes, values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A value of each operation, summed by job and stage."""
    sums = np.zeros(shape)
    np.add.at(sums.ravel(), routes.job.astype(np.int64) * shape[1] + routes.stage, values)
    return sums


def by_listed_machine(routes: Routes, times: Mapping[int, np.ndarray], line: Line, jobs: int) -> np.ndarray:
    """Times in the form of `Routes.machine_times`, summed by job and listed machine."""
    sums = np.zeros((jobs, len(line.listed_machines)))
    for stage, columns in line.listed_columns:
        if stage in times:
            np.add.at(sums[:, columns], routes.job[routes.at(stage)], times[stage])
    return sums
