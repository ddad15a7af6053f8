"""A job: one order that passes through the line."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..common.checks import check_factor, check_name, check_number
from ..common.errors import InputError, error_context, short_repr
from ..common.limits import MAX_TIME


@dataclass(frozen=True)
class Running:
    """Says that a job is already on a machine of its first stage at the instance's `now`.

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
class Job:
    """One order. It visits the stages at which it has a processing time, in the line's order.

    Args:
        id: Unique within an instance.
        processing: By stage name, its planned time there; an absent or zero time skips the stage. In place of a time,
            a mapping gives one for each machine that can run it, by the machine's name.
        release: When it arrives.
        due: Its due date, which may be negative. None means that it is never late.
        family: Its product family, on which setups and the machines that can run it may depend.
        measured: Whether the objective counts it.
        weight: How much it counts in the objective's terms `flow`, `tardiness` and `late`.
        actual: By stage name, a factor on its planned processing time. Agents see only the planned time.
        running: Where it is running at the instance's `now`, if it is. Stages that it has passed are left out of
            `processing`.
        notes: Text by heading, such as the customer. It has no effect on a run, and is shown in work lists.
    """

    id: str
    processing: Mapping[str, Any]
    release: float = 0.0
    due: float | None = None
    family: str | None = None
    measured: bool = True
    _: KW_ONLY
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
            if not isinstance(self.actual, Mapping | None):
                raise InputError(f"actual must map stage names to factors, not {short_repr(self.actual)}")
            for stage, factor in (self.actual or {}).items():
                check_factor(factor, f"actual at {stage!r}")
            if not isinstance(self.running, Running | None):
                raise InputError(f"running must be a dffl_env.Running(machine, until), not {short_repr(self.running)}")
            if self.notes is not None and not _is_text_by_heading(self.notes):
                raise InputError(f"notes must map headings to text, not {short_repr(self.notes)}")


def _is_text_by_heading(notes: Any) -> bool:
    return isinstance(notes, Mapping) and all(isinstance(text, str) for pair in notes.items() for text in pair)


def _check_processing(processing: Any) -> None:
    if not isinstance(processing, Mapping):
        raise InputError(f"processing must map stage names to times, not {short_repr(processing)}")
    for stage, time in processing.items():
        if type(time) is not float and isinstance(time, Mapping):
            if not time:
                raise InputError(f"processing at {stage!r} names no machine, so no machine is eligible")
            for machine, own_time in time.items():
                if check_number(own_time, f"processing at {stage!r} on {machine!r}") == 0:
                    raise InputError(f"processing at {stage!r} on {machine!r} must be above 0; or leave it out")
        elif time is not None:
            check_number(time, f"processing at {stage!r}")
