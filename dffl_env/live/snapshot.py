"""How a caller describes the line as it is now."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from ..common.checks import check_list, check_name
from ..common.errors import InputError, short_repr, unknown
from ..common.limits import MAX_JOBS, MAX_MACHINES_PER_STAGE
from ..model.job import Job, Task
from ..model.line import Line

Moment = float | datetime


@dataclass(frozen=True)
class Order:
    """A job in the line. An instance's `Job` serves as one too.

    Args:
        id: Unique within the line.
        processing: Planned times by stage name, as in `Job`, for its whole route: the finished stages too. They may
            be `timedelta`s. It is empty beside a `route`.
        release: When it arrived, which is not after now. It must be given.
        due: Its due date. A `date` is the end of that day, and None means that it is never late.
        family: Its product family.
        route: In place of `processing`, all its operations in order, the finished ones too. Their times, setups and
            lags may be `timedelta`s, and their `not_before` is a moment.
        operations_done: How many of its operations have ended. It is needed for an order in transit, and for one at a
            stage that its route visits more than once.
        waiting_since: When it joined its present queue. Left out, that is now, but for its first operation the later
            of its release and that operation's `not_before`.
        weight: How much it counts in the objective.
    """

    id: str
    processing: Mapping[str, Any] = field(default_factory=dict)
    release: Moment | None = None
    due: Moment | date | None = None
    family: str | None = None
    _: KW_ONLY
    route: Sequence[Task] | None = None
    operations_done: int | None = None
    waiting_since: Moment | None = None
    weight: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", check_name(self.id, "a job's id"))
        if not isinstance(self.processing, Mapping):
            raise InputError(
                f"job {self.id!r}: processing must map stage names to times, not {short_repr(self.processing)}"
            )
        if self.release is None:
            raise InputError(f"job {self.id!r}: release is missing")


@dataclass(frozen=True, kw_only=True)
class Machine:
    """What one machine is doing now. Its speed, families, shifts and stops are the line's.

    Args:
        job: The order that it is setting up for or processing, paused or not.
        free_at: When that order is expected to be done.
        work_left: In place of `free_at`, the order's planned setup and processing time that is left. It is laid over
            the machine's shifts and stops.
        last_family: What a machine without a job is set up for: the family of its last operation. None means that
            it has run nothing yet.
        last_job: In place of that where setups go from job to job: the id of the job that it ran last. Such
            setups exist only among an instance's own jobs, so the dispatcher's line must be that instance.
        down: It has broken down, and is expected back after its `mean_repair`.
        down_until: It has broken down, and is expected back then.
    """

    job: Order | Job | None = None
    free_at: Moment | None = None
    work_left: float | timedelta | None = None
    last_family: str | None = None
    last_job: str | None = None
    down: bool = False
    down_until: Moment | None = None

    def __post_init__(self) -> None:
        if (self.job is not None) != (self.free_at is not None) + (self.work_left is not None):
            raise InputError(
                "a busy machine needs both job and free_at (or work_left in its place), and an idle one neither"
            )
        if self.down not in (True, False):
            raise InputError(f"down must be true or false, not {short_repr(self.down)}; an expected end is down_until")
        object.__setattr__(self, "down", bool(self.down) or self.down_until is not None)
        if self.job is not None:
            object.__setattr__(self, "job", as_order(self.job))
        for name in ("last_family", "last_job"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_name(getattr(self, name), name))


@dataclass(frozen=True)
class InTransit:
    """An order that is in no queue and on no machine, because a lag has yet to pass or its material to come.

    Args:
        job: The order, with its `operations_done`.
        until: When it is expected to join its next queue or, after its last operation, to be complete. It joins no
            earlier than its next operation's `not_before`.
    """

    job: Order
    until: Moment

    def __post_init__(self) -> None:
        object.__setattr__(self, "job", as_order(self.job))


Queues = Mapping[str, Sequence[Order | Job]]
Machines = Mapping[str, Sequence[Machine]]


def as_order(job: object) -> Order:
    if isinstance(job, Job):
        return Order(job.id, job.processing, job.release, job.due, job.family, route=job.route, weight=job.weight)
    if not isinstance(job, Order):
        raise InputError(f"expected an Order, not {short_repr(job)}")
    return job


class Snapshot(NamedTuple):
    """A line's checked state. The queues and the machines are by stage."""

    queues: Sequence[Sequence[Order]]
    machines: Sequence[Sequence[Machine]]
    in_transit: Sequence[InTransit]

    @classmethod
    def of(cls, line: Line, waiting: Queues, machines: Machines, in_transit: Sequence[InTransit]) -> "Snapshot":
        for number, each in enumerate(in_transit := check_list(in_transit, "in_transit", MAX_JOBS)):
            if not isinstance(each, InTransit):
                raise InputError(f"in_transit[{number}] must be an InTransit(job, until), not {short_repr(each)}")
        return cls(_queues_by_stage(line, waiting), _machines_by_stage(line, machines), in_transit)

    def orders(self) -> list[Order]:
        running = [as_order(machine.job) for stage in self.machines for machine in stage if machine.job is not None]
        return running + [order for queue in self.queues for order in queue] + [each.job for each in self.in_transit]


def stage_index(line: Line, name: object) -> int:
    if name not in line.stage_names:
        raise unknown("stage", name, line.stage_names)
    return line.stage_names.index(name)


def _queues_by_stage(line: Line, waiting: Queues) -> list[list[Order]]:
    _check_stages(line, waiting, "waiting")
    queues = (check_list(waiting.get(name, ()), f"waiting[{name!r}]", MAX_JOBS) for name in line.stage_names)
    return [[as_order(job) for job in queue] for queue in queues]


def _machines_by_stage(line: Line, machines: Machines) -> list[Sequence[Machine]]:
    _check_stages(line, machines, "machines")
    stages = []
    for stage in line.stages:
        label = f"machines[{stage.name!r}]"
        listed = check_list(machines.get(stage.name, [Machine()] * stage.machines), label, MAX_MACHINES_PER_STAGE)
        if len(listed) != stage.machines:
            raise InputError(f"{label} lists {len(listed)} machines, but the stage has {stage.machines}")
        for number, machine in enumerate(listed):
            if not isinstance(machine, Machine):
                raise InputError(f"{label}[{number}] must be a Machine, not {short_repr(machine)}")
        stages.append(listed)
    return stages


def _check_stages(line: Line, lists: object, label: str) -> None:
    if not isinstance(lists, Mapping):
        raise InputError(f"{label} must map stage names to lists, not {short_repr(lists)}")
    for name in lists:
        if name not in line.stage_names:
            raise InputError(f"{label}: {unknown('stage', name, line.stage_names)}")
