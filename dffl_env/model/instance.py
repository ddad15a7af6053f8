"""An instance: a line and all the jobs that will arrive at it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..common.checks import check_list, check_name, check_number, check_unique
from ..common.errors import InputError, short_repr
from ..common.limits import MAX_JOBS
from . import instance_checks as checks
from .dates import Calendar
from .fields import (
    BACKLOG,
    JOB_FIELDS,
    NO_FAMILY,
    OPERATION_FIELDS,
    PLANT_FEATURES,
    ROUTES,
    Per,
    features_of,
    refuse_unmodelled,
)
from .job import Job
from .job_columns import check_note_count, columns_of, jobs_of, notes_of
from .line import Line, Stage
from .operation_table import JobColumns, mean_of_eligible, operation_table, planned_times
from .routes import Routes, by_listed_machine, by_stage, forward_routes

_PER_JOB = tuple(field for field in JOB_FIELDS if field.per is Per.JOB)
_BY_STAGE = {field.name: field for field in JOB_FIELDS if field.per is not Per.JOB}
_DETAILS = frozenset({"own setups", "lags", "earliest times"})
UNEQUAL_MACHINES = frozenset({"speeds", "machine families", "times by machine"})


class Instance:
    """A line and its jobs, checked on construction and then unchangeable.

    Jobs are kept in job order (by release, then as listed), in read-only arrays with a row for each. Their operations
    are in `routes`. Arrays such as `processing` show those by job and stage, with the sum where a job repeats a stage.

    Args:
        stages: The stages, in the order in which they decide. A job without a `route` passes them in this order.
        jobs: The jobs, in any order.
        families: The names of the product families.
        scenario: The `Scenario` that it was drawn from, if any. Tuned and planning agents read it.
        calendar: Turns its times into date-times.
        now: When the plan starts. Jobs that were released before it wait at that moment, with their true age.

    Attributes:
        line: Its stages and families.
        release: When each job arrives.
        due: Each job's due date, which is infinite if it has none.
        family: An index into `families`, or -1.
        measured: Whether the objective counts each job.
        weight: Each job's weight.
        routes: Every job's operations.
        running_on: The place in its stage of the machine that a job is running on at `now`, or -1.
        running_until: When that operation ends.
        notes: By heading, each job's text.
        features: What it uses beyond the paper's line, such as "shifts" or "weights".

    >>> Instance([Stage("cut", machines=2)], [Job("B", {"cut": 4}, release=3), Job("A", {"cut": 5})]).ids
    ('A', 'B')
    """

    line: Line
    release: np.ndarray
    due: np.ndarray
    family: np.ndarray
    measured: np.ndarray
    weight: np.ndarray
    routes: Routes
    running_on: np.ndarray
    running_until: np.ndarray
    notes: Mapping[str, tuple[str, ...]]
    now: float | None
    features: frozenset[str]
    scenario: Any
    calendar: Calendar | None = None

    def __init__(
        self,
        stages: Sequence[Stage],
        jobs: Sequence[Job],
        families: Sequence[str] = (),
        *,
        scenario: Any = None,
        calendar: Calendar | None = None,
        now: float | None = None,
    ) -> None:
        self.line, self.scenario, self.calendar = Line(stages, families), scenario, calendar
        operations = sum(len(job.route or job.processing) for job in check_list(jobs, "jobs", MAX_JOBS))
        checks.check_size(len(jobs), len(self.stages), len(self.line.listed_machines), operations)
        self._store([job.id for job in jobs], *columns_of(self.line, jobs), notes_of(jobs), now)

    @classmethod
    def from_arrays(
        cls,
        line: Line,
        release: ArrayLike,
        processing: ArrayLike | None = None,
        *,
        routes: Routes | None = None,
        due: ArrayLike | None = None,
        family: ArrayLike | None = None,
        measured: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        machine_times: ArrayLike | None = None,
        actual: ArrayLike | None = None,
        running_on: ArrayLike | None = None,
        running_until: ArrayLike | None = None,
        notes: Mapping[str, Sequence[str]] | None = None,
        ids: Sequence[str] | None = None,
        scenario: Any = None,
        calendar: Calendar | None = None,
        now: float | None = None,
    ) -> Self:
        """Build a large instance without an object for each job.

        Args:
            line: The stages and families.
            release: When each job arrives.
            processing: Times by job and stage, with 0 where a job skips one.
            routes: Any operations, in place of `processing`, `machine_times` and `actual`.
            due: Due dates, infinite for a job without one.
            family: Indices into the line's families, or -1.
            measured: Whether the objective counts each job. By default it counts all.
            weight: Each job's weight.
            machine_times: Times by job and listed machine, or 0. Where a job has any at a stage, they replace its
                `processing` there.
            actual: Factors on the planned times, by job and stage.
            running_on: For a job that is running at `now`, its machine's place in its first operation's stage; else -1.
            running_until: When each such operation ends.
            notes: By heading, text for each job.
            ids: The jobs' ids, by default J1, J2, ... in job order.
            scenario: The `Scenario` that it was drawn from.
            calendar: Turns its times into date-times.
            now: When the plan starts, if jobs wait or run by then.
        """
        given, count = locals(), np.size(release)
        checks.check_size(count, len(line.stages), len(line.listed_machines), len(routes or ()))
        instance = cls.__new__(cls)
        instance.line, instance.scenario, instance.calendar = line, scenario, calendar
        if routes is None and processing is not None:
            arrays = {name: checks.as_column(f, given[name], f.shape(count, line)) for name, f in _BY_STAGE.items()}
            routes = forward_routes(line, **arrays)  # type: ignore[arg-type]
        elif not isinstance(routes, Routes) or any(given[name] is not None for name in _BY_STAGE):
            raise InputError(f"give either processing, or routes as a dffl_env.Routes, not {short_repr(routes)}")
        instance._store(ids, {field.name: given[field.name] for field in _PER_JOB}, routes, notes or {}, now)
        return instance

    def take(self, jobs: slice | ArrayLike = slice(None), **changes: Any) -> Self:
        """Another instance, of some of these jobs with all their fields.

        Args:
            jobs: A slice, indices or a mask, in job order. By default all.
            **changes: Arguments of `from_arrays` to use in place of this instance's own.
        """
        rows = np.arange(len(self))[jobs]  # type: ignore[index]
        kept: dict[str, Any] = {name: column[rows] for name, column in self._columns().items()}
        if not changes.keys().isdisjoint(_BY_STAGE):
            refuse_unmodelled("an array by job and stage", PLANT_FEATURES, self.features, "give routes instead")
            used = (name for name, field in _BY_STAGE.items() if field.feature in (None, *self.features))
            kept |= {name: getattr(self, name)[rows] for name in used if name not in changes}
        elif "routes" not in changes:
            kept["routes"] = self.routes.take(rows)
        if "ids" not in changes:
            kept["ids"] = [self.ids[row] for row in rows.tolist()]
        kept["notes"] = {heading: [texts[row] for row in rows.tolist()] for heading, texts in self.notes.items()}
        kept |= {"line": self.line, "scenario": self.scenario, "calendar": self.calendar, "now": self.now}
        return self.from_arrays(**kept | changes)

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """The jobs' ids, in job order."""
        return tuple(f"J{number}" for number in range(1, len(self) + 1))

    @property
    def start(self) -> float:
        """The first moment at which anything can start: the later of `now` and the first release."""
        return max(float(self.release[0]), self.now or 0.0)

    @property
    def stages(self) -> Sequence[Stage]:
        """The line's stages."""
        return self.line.stages

    @property
    def families(self) -> Sequence[str]:
        """The line's product families."""
        return self.line.families

    @cached_property
    def jobs(self) -> tuple[Job, ...]:
        """The jobs as objects, in job order."""
        return tuple(jobs_of(self.line, self.ids, self._columns(), self.routes, self.notes))

    @cached_property
    def processing(self) -> np.ndarray:
        """By job and stage, the time before any machine's speed, or the mean of the times by machine."""
        return self._by_stage(self.routes.time)

    @cached_property
    def mean_times(self) -> np.ndarray:
        """By job and stage, the mean planned time over the machines that can run the job."""
        return self._by_stage(self.operation_times) if self._planned else self.processing

    @cached_property
    def actual(self) -> np.ndarray:
        """By job and stage, the factor on the planned time. Where a job repeats a stage, it is that of their sum."""
        if "actual times" not in self.features:
            return checks.filled(_BY_STAGE["actual"], (len(self), len(self.stages)))
        routes = self.routes
        share = routes.time / self.processing[routes.job, routes.stage]
        return _read_only(np.where(self.processing > 0, self._by_stage(share * routes.actual), 1.0))

    @cached_property
    def machine_times(self) -> np.ndarray:
        """By job and each of `line.listed_machines`, the time that the job gives for it, or 0."""
        return _read_only(by_listed_machine(self.routes, self.routes.machine_times, self.line, len(self)))

    @cached_property
    def planned_times(self) -> np.ndarray:
        """By job and listed machine, the planned time, or 0. It has no columns where no machines differ."""
        times = by_listed_machine(self.routes, self._planned, self.line, len(self)) if self._planned else None
        return _read_only(np.empty((len(self), 0)) if times is None else times)

    @property
    def operation_times(self) -> np.ndarray:
        """By operation of `routes`, the mean planned time over the machines that can run it."""
        return _read_only(self._table.operations["time"][:-1])

    @property
    def operation_families(self) -> np.ndarray:
        """By operation of `routes`, its own family or else its job's, as an index into `families` or -1."""
        return self._table.operations["family"][:-1].astype(int) - 1

    def operations_of(self, job: int) -> range:
        """The indices in `routes` of a job's operations.

        Args:
            job: The job's place in job order.
        """
        return range(*self._first_operations[job : job + 2].tolist())

    def times_on_machines(self, stage: int) -> np.ndarray:
        """By operation of `routes.at(stage)` and by machine, the planned time, or 0 if the machine cannot run it.

        Args:
            stage: The stage's index.
        """
        if stage in self._planned:
            return _read_only(self._planned[stage])
        times = self.routes.time[self.routes.at(stage), None]
        return np.broadcast_to(times, (len(times), self.stages[stage].machines))

    def __len__(self) -> int:
        return len(self.release)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        same_columns = all(np.array_equal(getattr(self, each.name), getattr(other, each.name)) for each in _PER_JOB)
        rest = ("line", "routes", "ids", "calendar", "now", "notes")
        return same_columns and all(getattr(self, name) == getattr(other, name) for name in rest)

    def __repr__(self) -> str:
        return f"<Instance: {len(self)} jobs, {len(self.stages)} stages>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._freeze()

    @cached_property
    def _first_operations(self) -> np.ndarray:
        return np.append(0, np.bincount(self.routes.job, minlength=len(self)).cumsum())

    def _by_stage(self, values: np.ndarray) -> np.ndarray:
        return _read_only(by_stage(self.routes, values, (len(self), len(self.stages))))

    def _columns(self) -> dict[str, np.ndarray]:
        """The arrays with an entry for each job, without those of features that it does not use."""
        used = (field for field in _PER_JOB if field.feature is None or field.feature in self.features)
        return {field.name: getattr(self, field.name) for field in used}

    def _name_of_job(self, row: int) -> str:
        return f"job {self.ids[row]!r}"

    def _store(
        self,
        ids: Sequence[str] | None,
        columns: dict[str, Any],
        routes: Routes,
        notes: Mapping[str, Sequence[str]],
        now: float | None,
    ) -> None:
        count = np.size(columns["release"])
        order = np.argsort(np.asarray(columns["release"], float), kind="stable")
        self.features = features_of(self.line)
        for field in _PER_JOB:
            array = checks.as_column(field, columns[field.name], (count,))
            setattr(self, field.name, checks.filled(field, (count,)) if array is None else array.take(order))
            self.features |= {field.feature} if field.feature and array is not None else set()
        if ids is not None:
            if len(ids) != count:
                raise InputError(f"there are {len(ids)} ids for {count} jobs")
            self.ids = tuple(check_name(ids[index], "a job's id") for index in order.tolist())
            check_unique(self.ids, "job id")
        self.notes = _ordered_notes(notes, order)
        self.now = None if now is None else check_number(now, "now")
        for field in _PER_JOB:
            if field.feature is None or field.feature in self.features:
                checks.check_bounds(field, getattr(self, field.name), self._name_of_job)
        checks.check_families(self.family, self.line)
        routes = checks.as_arrays(routes, self.line, count)
        is_in_order = (order[:-1] < order[1:]).all() and (routes.job[:-1] <= routes.job[1:]).all()
        self._store_routes(routes if is_in_order else routes.take(order))
        if not self.measured.any():
            raise InputError("no job is measured, so there is nothing to score")
        self.features |= {BACKLOG} if self.start > self.release[0] else set()
        if "running jobs" in self.features:
            checks.check_running(self)
        self._freeze()

    def _store_routes(self, routes: Routes) -> None:
        checks.check_routes(routes, self.line, self._name_of_job)
        family = self.family.take(routes.job)
        if routes.family is not None:
            differs = (routes.family != NO_FAMILY) & (routes.family != family)
            family = np.where(differs, routes.family, family)
            routes = replace(routes, family=np.where(differs, family, NO_FAMILY) if differs.any() else None)
        own = {field: getattr(routes, field.name) for field in OPERATION_FIELDS if field.feature}
        self.features |= {field.feature for field, array in own.items() if field.feature and array is not None}
        self.features |= {"times by machine"} if routes.machine_times else set()
        if ((routes.stage[1:] <= routes.stage[:-1]) & (routes.job[1:] == routes.job[:-1])).any():
            self.features |= {ROUTES}
        shape = (len(routes),)
        copies = {f.name: checks.filled(f, shape) if array is None else array.copy() for f, array in own.items()}
        routes = Routes(routes.job, routes.stage, routes.time, **copies, machine_times=routes.machine_times)

        is_unequal = not self.features.isdisjoint(UNEQUAL_MACHINES)
        planned = planned_times(self.line, routes, family) if is_unequal else {}
        columns = JobColumns(*(getattr(self, name) for name in JobColumns._fields))
        has_details = not self.features.isdisjoint(_DETAILS)
        self._table, self._planned = operation_table(columns, routes, family, planned, len(self.stages), has_details)
        table = self._table.operations[:-1]
        checks.check_runnable(
            routes, self.line, family, table["time"] if is_unequal else routes.time, self._name_of_job
        )
        time = routes.time.copy() if is_unequal else table["time"]
        for stage, times in routes.machine_times.items():
            rows, means = routes.at(stage), mean_of_eligible(times)
            time[rows] = np.where(means > 0, means, time[rows])
        self.routes = replace(routes, job=table["job"], stage=table["stage"], time=time)

    def _freeze(self) -> None:
        holders: tuple[Any, ...] = vars(self), vars(self.routes), self.routes.machine_times
        for arrays in holders:
            arrays.update({name: _read_only(each) for name, each in arrays.items() if isinstance(each, np.ndarray)})


def _read_only(array: np.ndarray) -> np.ndarray:
    """A view, which lets the kernel share the memory."""
    if not array.flags.writeable:
        return array
    view = array.view()
    view.flags.writeable = False
    return view


def _ordered_notes(notes: Mapping[str, Sequence[str]], order: np.ndarray) -> dict[str, tuple[str, ...]]:
    """In job order, without headings that have no text."""
    check_note_count(len(notes), len(order))
    for heading, texts in notes.items():
        if len(texts) != len(order) or not all(isinstance(text, str) for text in (heading, *texts)):
            raise InputError(f"notes: {heading!r} needs text for each of the {len(order)} jobs")
    return {heading: tuple(texts[row] for row in order.tolist()) for heading, texts in notes.items() if any(texts)}
