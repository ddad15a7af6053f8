"""A schedule: where and when each operation runs."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Self, overload

import numpy as np

from ..common.errors import InputError, unknown
from .instance import Instance
from .line import Stage

ROW = np.dtype(
    [("job", "i4"), ("stage", "i4"), ("machine", "i4"), ("setup_start", "f8"), ("start", "f8"), ("end", "f8")]
)


class Operation(NamedTuple):
    """One job's visit to one stage. It pauses while its machine is closed.

    Where a job returns to a stage, `Schedule.operation_number` tells its visits apart.

    Args:
        job: The job's id.
        stage: The stage's name.
        machine: The machine's place in its stage, from 0.
        setup_start: When the setup begins.
        start: When the processing begins.
        end: When the processing ends.
    """

    job: str
    stage: str
    machine: int
    setup_start: float
    start: float
    end: float


class PlanStep(NamedTuple):
    """An operation of a plan, which has no times. Its `number`, if known, puts a job's steps in their route's order."""

    job: str
    stage: str
    machine: int
    number: float | None = None


class Schedule(Sequence[Operation]):
    """Operations in order of their setup's start. `rows` holds them as one array, with indices in place of names.

    Args:
        instance: The instance whose jobs these are.
        rows: A record array with the fields of `Operation`, in any order.
    """

    def __init__(self, instance: Instance, rows: np.ndarray) -> None:
        self.instance = instance
        self.rows = rows[np.lexsort((rows["end"], rows["stage"], rows["setup_start"]))]

    @classmethod
    def from_operations(cls, instance: Instance, operations: Iterable[Operation]) -> Self:
        """A schedule that was made elsewhere. `check_schedule` says whether it is feasible.

        Args:
            instance: The instance whose jobs these are.
            operations: The operations, in any order.
        """
        jobs = {name: index for index, name in enumerate(instance.ids)}
        stages = {name: index for index, name in enumerate(instance.line.stage_names)}
        rows = []
        for job, stage, *rest in operations:
            if job not in jobs or stage not in stages:
                raise unknown("job", job, jobs) if job not in jobs else unknown("stage", stage, stages)
            rows.append((jobs[job], stages[stage], *rest))
        return cls(instance, np.array(rows, ROW))

    @cached_property
    def operation_indices(self) -> np.ndarray:
        """By row, its index in the instance's `routes`, or -1. A job's visits to one stage count in order of time."""
        routes, stages = self.instance.routes, len(self.instance.stages)
        planned, visits = (each["job"].astype(np.int64) * stages + each["stage"] for each in (vars(routes), self.rows))
        by_visit, order = planned.argsort(kind="stable"), visits.argsort(kind="stable")
        planned, visits = np.append(planned[by_visit], -1), visits[order]
        places = np.searchsorted(planned[:-1], visits) + np.arange(len(visits)) - np.searchsorted(visits, visits)
        places, indices = places.clip(max=len(routes)), np.empty(len(visits), np.int64)
        indices[order] = np.where(planned[places] == visits, np.append(by_visit, -1)[places], -1)
        return indices

    @cached_property
    def operation_numbers(self) -> np.ndarray:
        """By row, which of its job's operations it is, from 1."""
        return self.operation_indices - self.instance._first_operations[self.rows["job"]] + 1

    def operation_number(self, operation: Operation) -> int:
        """Which of its job's operations it is, from 1.

        Args:
            operation: One of this schedule's operations.
        """
        for row in range(bisect_left(self.rows["setup_start"], operation.setup_start), len(self)):
            if self[row] == operation:
                return int(self.operation_numbers[row])
        raise InputError(f"{operation} is not in this schedule")

    def lag_ends(self) -> np.ndarray:
        """By row, when the lag after it has passed. Without a lag, that is its end."""
        has_lags = "lags" in self.instance.features
        return self.rows["end"] + (self.instance.routes.lag[self.operation_indices] if has_lags else 0.0)

    def completions(self) -> np.ndarray:
        """When each job leaves the line, after any last lag, in job order; infinite for one with operations left."""
        instance = self.instance
        completion = instance.release.copy()
        np.maximum.at(completion, self.rows["job"], self.lag_ends())
        done = np.bincount(self.rows["job"], minlength=len(completion))
        return np.where(done == np.diff(instance._first_operations), completion, np.inf)

    def machine_name(self, operation: Operation) -> str:
        """The name of an operation's machine. Machines that are not listed by name are called "1", "2" and so on.

        Args:
            operation: One of this schedule's operations.
        """
        return self._stage_of(operation).machine_names[operation.machine]

    def pauses(self, operation: Operation) -> list[tuple[float, float]]:
        """The (start, end) intervals in which an operation waits for its machine to open.

        Args:
            operation: One of this schedule's operations.
        """
        listed = self._stage_of(operation).machine_list
        return list(listed[operation.machine].closed_between(operation.setup_start, operation.end)) if listed else []

    def _stage_of(self, operation: Operation) -> Stage:
        return self.instance.stages[self.instance.line.stage_names.index(operation.stage)]

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, index: int) -> Operation: ...
    @overload
    def __getitem__(self, index: slice) -> list[Operation]: ...
    def __getitem__(self, index: int | slice) -> Operation | list[Operation]:
        if isinstance(index, slice):
            return [self._operation(*row) for row in self.rows[index].tolist()]
        return self._operation(*self.rows[index].item())

    def __iter__(self) -> Iterator[Operation]:
        return (self._operation(*row) for row in self.rows.tolist())

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, Sequence) else NotImplemented

    def __repr__(self) -> str:
        return f"<Schedule: {len(self)} operations>"

    def _operation(self, job: int, stage: int, machine: int, *times: float) -> Operation:
        return Operation(self.instance.ids[job], self.instance.stages[stage].name, machine, *times)
