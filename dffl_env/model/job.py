"""A job: one order that passes through the line."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

import numpy as np

from ..common.checks import check_factor, check_list, check_name, check_number
from ..common.errors import InputError, error_context, short_repr
from ..common.limits import MAX_ROUTE, MAX_TIME


@dataclass(frozen=True)
class Running:
    """Says that a job is already on a machine with its first operation at the instance's `now`.

    Args:
        machine: The machine's name. Machines that are not listed by name are called "1", "2" and so on.
        until: When the operation ends, whatever the machine's closings.
    """

    machine: str
    until: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "machine", check_name(self.machine, "running: machine"))
        object.__setattr__(self, "until", check_number(self.until, "running: until"))


@dataclass(frozen=True, slots=True)
class Task:
    """One operation of a job's route.

    Args:
        stage: The name of its stage.
        time: Its planned time, above 0. In its place, a mapping gives one for each machine that can run it, by name.
        family: What setups and eligibility go by for this operation. By default it is the job's.
        setup: Its own setup, which is added to the changeover. Neither speed nor `actual` applies to it.
        actual: A factor on its planned time. Agents see only the planned time.
        lag: Time that must pass after it, as for drying or transport. It needs no machine, and runs on the clock.
        not_before: The earliest time at which it joins its queue.
    """

    stage: str
    time: Any
    _: KW_ONLY
    family: str | None = None
    setup: float = 0.0
    actual: float = 1.0
    lag: float = 0.0
    not_before: float | None = None

    def _check(self) -> None:
        """Its job calls this, so that a message can name the job and the operation."""
        object.__setattr__(self, "stage", check_name(self.stage, "stage"))
        if isinstance(self.time, numbers.Real) and self.time <= 0:
            raise InputError(f"time must be above 0, not {short_repr(self.time)}")
        _check_time(self.time, "time")
        if self.family is not None:
            object.__setattr__(self, "family", check_name(self.family, "family"))
        check_number(self.setup, "setup")
        check_factor(self.actual, "actual")
        check_number(self.lag, "lag")
        if self.not_before is not None:
            check_number(self.not_before, "not_before")

    def _given(self) -> dict[str, Any]:
        """The optional fields that differ from their defaults."""
        return {name: value for name, default in _TASK_DEFAULTS.items() if (value := getattr(self, name)) != default}


_TASK_DEFAULTS = {each.name: each.default for each in fields(Task) if each.kw_only}


@dataclass(frozen=True, slots=True)
class Job:
    """One order. It follows its `route`, or else visits the stages of its `processing` in the line's order.

    Args:
        id: Unique within an instance.
        processing: By stage name, its planned time there; an absent or zero time skips the stage. In place of a time,
            a mapping gives one for each machine that can run it, by the machine's name. It is empty beside a `route`.
        release: When it arrives.
        due: Its due date, which may be negative. None means that it is never late.
        family: Its product family, on which setups and the machines that can run it may depend.
        measured: Whether the objective counts it.
        route: In place of `processing`, its operations in order. Stages may come in any order, and more than once.
        weight: How much it counts in the objective's terms `flow`, `tardiness` and `late`.
        actual: By stage name, a factor on its planned processing time. Agents see only the planned time.
        running: Where it is running at the instance's `now`, if it is. Operations that are done are left out of
            `processing` or `route`.
        notes: Text by heading, such as the customer. It has no effect on a run, and is shown in work lists.
    """

    id: str
    processing: Mapping[str, Any] = field(default_factory=dict)
    release: float = 0.0
    due: float | None = None
    family: str | None = None
    measured: bool = True
    _: KW_ONLY
    route: Sequence[Task] | None = None
    weight: float = 1.0
    actual: Mapping[str, float] | None = None
    running: Running | None = None
    notes: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", check_name(self.id, "a job's id"))
        with error_context(f"job {self.id!r}"):
            check_number(self.release, "release")
            check_factor(self.weight, "weight")
            if self.due is not None:
                check_number(self.due, "due", -MAX_TIME)
            if self.family is not None:
                object.__setattr__(self, "family", check_name(self.family, "family"))
            if not isinstance(self.measured, bool | np.bool_):
                raise InputError(f"measured must be true or false, not {short_repr(self.measured)}")
            _check_processing(self.processing)
            if self.route is not None:
                self._check_route()
            if not isinstance(self.actual, Mapping | None):
                raise InputError(f"actual must map stage names to factors, not {short_repr(self.actual)}")
            for stage, factor in (self.actual or {}).items():
                check_factor(factor, f"actual at {stage!r}")
            if not isinstance(self.running, Running | None):
                raise InputError(f"running must be a dffl_env.Running(machine, until), not {short_repr(self.running)}")
            if self.notes is not None and not _is_text_by_heading(self.notes):
                raise InputError(f"notes must map headings to text, not {short_repr(self.notes)}")

    def _check_route(self) -> None:
        route = tuple(check_list(self.route, "route", MAX_ROUTE))
        object.__setattr__(self, "route", route)
        if self.processing:
            raise InputError("it has both processing and a route; give one of them")
        if self.actual:
            raise InputError("beside a route, actual belongs to each operation")
        for number, task in enumerate(route, 1):
            with error_context(f"operation {number}"):
                if not isinstance(task, Task):
                    raise InputError(f"expected a dffl_env.Task, not {short_repr(task)}")
                task._check()


def route_of(job: Job) -> Sequence[Task]:
    """The route of one of `Instance.jobs`, or the one that its `processing` is short for."""
    actual = job.actual or {}
    return job.route or [Task(stage, time, actual=actual.get(stage, 1.0)) for stage, time in job.processing.items()]


def _is_text_by_heading(notes: Any) -> bool:
    return isinstance(notes, Mapping) and all(isinstance(text, str) for pair in notes.items() for text in pair)


def _check_processing(processing: Any) -> None:
    if not isinstance(processing, Mapping):
        raise InputError(f"processing must map stage names to times, not {short_repr(processing)}")
    for stage, time in processing.items():
        if time is not None:
            _check_time(time, f"processing at {stage!r}")


def _check_time(time: Any, label: str) -> None:
    if type(time) is float or not isinstance(time, Mapping):
        check_number(time, label)
        return
    if not time:
        raise InputError(f"{label} names no machine, so no machine is eligible")
    for machine, own_time in time.items():
        if check_number(own_time, f"{label} on {machine!r}") == 0:
            raise InputError(f"{label} on {machine!r} must be above 0; or leave it out")
