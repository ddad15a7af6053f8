"""An instance: a line and all the jobs that will arrive at it."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..common.checks import check_list, check_name, check_number, check_unique
from ..common.errors import InputError, error_context
from ..common.limits import MAX_CELLS, MAX_JOBS, MAX_MACHINE_CELLS
from .dates import Calendar
from .fields import BACKLOG, JOB_FIELDS, NO_FAMILY, NOT_RUNNING, JobField, features_of
from .job import Job
from .job_columns import check_note_count, columns_of, jobs_of, listed_columns, notes_of
from .line import Line, Stage
from .planned_times import mean_of_eligible, times_on_machines

UNEQUAL_MACHINES = frozenset({"speeds", "machine families", "times by machine"})


class Instance:
    """A line and its jobs, checked on construction and then unchangeable.

    Jobs are kept in job order (by release, then as listed), in read-only arrays with a row for each.

    Args:
        stages: The stages, in the order in which jobs pass them.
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
        processing: By job and stage, the time before any machine's speed, or the mean of the times by machine.
        machine_times: By job and each of `line.listed_machines`, the time that the job gives for it, or 0.
        actual: By job and stage, the factor on the planned time.
        running_on: The place in its stage of the machine that a job is running on at `now`, or -1.
        running_until: When that operation ends.
        notes: By heading, each job's text.
        planned_times: By job and listed machine, the planned time, or 0 if the machine cannot run the job. It has no
            columns where the machines of every stage are equal.
        mean_times: By job and stage, the mean planned time over the machines that can run the job.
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
    processing: np.ndarray
    machine_times: np.ndarray
    actual: np.ndarray
    running_on: np.ndarray
    running_until: np.ndarray
    notes: Mapping[str, tuple[str, ...]]
    now: float | None
    planned_times: np.ndarray
    mean_times: np.ndarray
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
        check_size(len(check_list(jobs, "jobs", MAX_JOBS)), len(self.stages), len(self.line.listed_machines))
        self._store([job.id for job in jobs], columns_of(self.line, jobs), notes_of(jobs), now)

    @classmethod
    def from_arrays(
        cls,
        line: Line,
        release: ArrayLike,
        processing: ArrayLike,
        *,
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
            due: Due dates, infinite for a job without one.
            family: Indices into the line's families, or -1.
            measured: Whether the objective counts each job. By default it counts all.
            weight: Each job's weight.
            machine_times: Times by job and listed machine, or 0. Where a job has any at a stage, they replace its
                `processing` there.
            actual: Factors on the planned times, by job and stage.
            running_on: For a job that is running at `now`, its machine's place in its first stage; else -1.
            running_until: When each such operation ends.
            notes: By heading, text for each job.
            ids: The jobs' ids, by default J1, J2, ... in job order.
            scenario: The `Scenario` that it was drawn from.
            calendar: Turns its times into date-times.
            now: When the plan starts, if jobs wait or run by then.
        """
        given = locals()
        check_size(np.size(release), len(line.stages), len(line.listed_machines))
        instance = cls.__new__(cls)
        instance.line, instance.scenario, instance.calendar = line, scenario, calendar
        instance._store(ids, {field.name: given[field.name] for field in JOB_FIELDS}, notes or {}, now)
        return instance

    def take(self, jobs: slice | ArrayLike = slice(None), **changes: Any) -> Self:
        """Another instance, of some of these jobs with all their fields.

        Args:
            jobs: A slice, indices or a mask, in job order. By default all.
            **changes: Arguments of `from_arrays` to use in place of this instance's own.
        """
        rows = np.arange(len(self))[jobs]  # type: ignore[index]
        kept: dict[str, Any] = {name: column[rows] for name, column in self._columns().items()}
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
        return jobs_of(self.line, self.ids, self._columns(), self.notes)

    def __len__(self) -> int:
        return len(self.release)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        same_columns = all(np.array_equal(getattr(self, each.name), getattr(other, each.name)) for each in JOB_FIELDS)
        rest = ("line", "ids", "calendar", "now", "notes")
        return same_columns and all(getattr(self, name) == getattr(other, name) for name in rest)

    def __repr__(self) -> str:
        return f"<Instance: {len(self)} jobs, {len(self.stages)} stages>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._freeze()

    def _columns(self) -> dict[str, np.ndarray]:
        """The arrays of `JOB_FIELDS`, without those of features that it does not use."""
        used = (field for field in JOB_FIELDS if field.feature is None or field.feature in self.features)
        return {field.name: getattr(self, field.name) for field in used}

    def _store(
        self, ids: Sequence[str] | None, columns: dict[str, Any], notes: Mapping[str, Sequence[str]], now: float | None
    ) -> None:
        count = np.size(columns["release"])
        order = np.argsort(np.asarray(columns["release"], float), kind="stable")
        self.features = features_of(self.line)
        for field in JOB_FIELDS:
            values, shape = columns[field.name], field.shape(count, self.line)
            array = _filled(field, shape) if values is None else np.asarray(values, type(field.default))
            if array.shape != shape:
                raise InputError(f"{field.name} must have the shape {shape}, not {array.shape}")
            if field.feature and (values is None or (array == field.default).all()):
                setattr(self, field.name, _filled(field, shape))
            else:
                setattr(self, field.name, array.take(order, axis=0))
                self.features |= {field.feature} if field.feature else set()
        if ids is not None:
            if len(ids) != count:
                raise InputError(f"there are {len(ids)} ids for {count} jobs")
            self.ids = tuple(check_name(ids[index], "a job's id") for index in order.tolist())
            check_unique(self.ids, "job id")
        self.notes = _ordered_notes(notes, order)
        self.now = None if now is None else check_number(now, "now")
        for field in JOB_FIELDS:
            if field.bounds and (field.feature is None or field.feature in self.features):
                self._check_bounds(field, *field.bounds)
        if not NO_FAMILY <= self.family.min() <= self.family.max() < len(self.families):
            raise InputError(f"family must be -1 or an index into the {len(self.families)} families")
        self._plan_times()
        self._check_jobs()
        self.features |= {BACKLOG} if self.start > self.release[0] else set()
        if "running jobs" in self.features:
            self._check_running()
        self._freeze()

    def _check_bounds(self, field: JobField, low: float, high: float) -> None:
        values = getattr(self, field.name)
        if field.default > high:  # stands for no value
            values = np.where(values == field.default, low, values)
        if not low <= values.min() <= values.max() <= high:
            place = tuple(np.argwhere(~((values >= low) & (values <= high)))[0])
            check_number(float(values[place]), f"job {self.ids[place[0]]!r}: {field.name}", low, high)

    def _plan_times(self) -> None:
        self.planned_times, self.mean_times = np.empty((len(self), 0)), self.processing
        if self.features.isdisjoint(UNEQUAL_MACHINES):
            return
        own_times = self.machine_times if "times by machine" in self.features else None
        self.planned_times = times_on_machines(self.line, self.processing, self.family, own_times)
        self.mean_times = self.processing.copy()
        for stage, columns in listed_columns(self.line):
            if own_times is not None:
                own = mean_of_eligible(self.machine_times[:, columns])
                self.processing[:, stage] = np.where(own > 0, own, self.processing[:, stage])
            means = self.mean_times[:, stage] = mean_of_eligible(self.planned_times[:, columns])
            name = self.stages[stage].name
            if (stranded := (means == 0) & (self.processing[:, stage] > 0)).any():
                family = self.family[stranded.argmax()]
                why = "it has no family" if family < 0 else f"its family is {self.families[family]!r}"
                raise InputError(
                    f"job {self.ids[stranded.argmax()]!r}: no machine of stage {name!r} is eligible for it ({why}); "
                    "see the machines' families, and any times by machine in its processing"
                )

    def _check_jobs(self) -> None:
        for index, stage in enumerate(self.stages):
            if stage.has_family_setups and (lacking := (self.family < 0) & (self.processing[:, index] > 0)).any():
                job = self.ids[lacking.argmax()]
                raise InputError(f"job {job!r}: family is missing, and the setups at stage {stage.name!r} need it")
        if not self.measured.any():
            raise InputError("no job is measured, so there is nothing to score")

    def _check_running(self) -> None:
        taken: dict[tuple[int, int], str] = {}
        columns = dict(listed_columns(self.line))
        for row in np.flatnonzero(self.running_on != NOT_RUNNING).tolist():
            stage, place, until = (
                int((self.processing[row] > 0).argmax()),
                self.running_on[row],
                self.running_until[row],
            )
            with error_context(f"job {self.ids[row]!r}: running"):
                if self.now is None:
                    raise InputError("this needs the instance's now, the moment at which it is running")
                if not self.release[row] <= self.now < until:
                    raise InputError(
                        f"its release must be at or before now ({self.now:g}), and until ({until:g}) after it"
                    )
                if not (self.processing[row].any() and 0 <= place < self.stages[stage].machines):
                    raise InputError(f"its first stage has no machine {place}")
                name = f"machine {self.stages[stage].machine_names[place]!r} of stage {self.stages[stage].name!r}"
                if self.planned_times.size and stage in columns and not self.planned_times[row, columns[stage]][place]:
                    raise InputError(f"{name} is not eligible for it")
                if (other := taken.setdefault((stage, place), self.ids[row])) != self.ids[row]:
                    raise InputError(f"{name} is already running job {other!r}")

    def _freeze(self) -> None:
        """Each array becomes a read-only view, which lets the kernel share its memory."""
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and value.flags.writeable:
                view = vars(self)[name] = value.view()
                view.flags.writeable = False


@lru_cache(maxsize=64)
def _filled(field: JobField, shape: tuple[int, ...]) -> np.ndarray:
    """A read-only array of the field's default, which takes no memory."""
    return np.broadcast_to(field.default, shape)


def _ordered_notes(notes: Mapping[str, Sequence[str]], order: np.ndarray) -> dict[str, tuple[str, ...]]:
    """In job order, without headings that have no text."""
    check_note_count(len(notes), len(order))
    for heading, texts in notes.items():
        if len(texts) != len(order) or not all(isinstance(text, str) for text in (heading, *texts)):
            raise InputError(f"notes: {heading!r} needs text for each of the {len(order)} jobs")
    return {heading: tuple(texts[row] for row in order.tolist()) for heading, texts in notes.items() if any(texts)}


def check_size(jobs: int, stages: int, listed_machines: int = 0) -> None:
    """Refuse an instance that is empty or too large, before any work starts."""
    if jobs == 0:
        raise InputError("jobs is empty; an instance needs at least one job")
    if jobs > MAX_JOBS:
        raise InputError(f"{jobs:,} jobs pass the limit of {MAX_JOBS:,}")
    if jobs * stages > MAX_CELLS:
        raise InputError(f"{jobs:,} jobs x {stages} stages pass the limit of {MAX_CELLS:,}")
    if jobs * listed_machines > MAX_MACHINE_CELLS:
        raise InputError(f"{jobs:,} jobs x {listed_machines:,} listed machines pass the limit of {MAX_MACHINE_CELLS:,}")
