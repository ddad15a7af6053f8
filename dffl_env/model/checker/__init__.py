"""Checks any schedule against the model's constraints, in plain Python and without the kernel."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace

from ..instance import Instance
from ..job import Job
from ..line import Stage
from ..machine import Machine
from ..objective import TERMS, Objective
from ..schedule import Operation
from .durations import SetupLookup, actual_time
from .open_time import OpenTime

_ROUNDING = 1e-12


@dataclass(frozen=True)
class ScheduleCheck:
    """True if the schedule is feasible. The figures are recomputed from it, and NaN if a measured job is unfinished.

    Args:
        violations: One sentence for each constraint that is broken.
        objective: The objective's value.
        mean_flow_time: The measured jobs' mean flow time, without weights.
        mean_tardiness: Their mean tardiness, without weights.
        terms: The value of every term that an objective can have.
    """

    violations: tuple[str, ...]
    objective: float
    mean_flow_time: float
    mean_tardiness: float
    terms: Mapping[str, float] = field(default_factory=dict, kw_only=True, hash=False)

    @property
    def feasible(self) -> bool:
        """Whether no constraint is broken."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.feasible


def check_schedule(
    instance: Instance,
    schedule: Iterable[Operation],
    alpha: float | None = None,
    *,
    objective: Objective | str | None = None,
) -> ScheduleCheck:
    """Test a schedule against the paper's Eqs. 4-17, and against all that the instance says of its plant.

    A setup must start on an open, eligible machine, and no earlier than the instance's `now`. It and the processing
    each need their full time while the machine is open. A job that is running at `now` has that as its `setup_start`
    and `start`, and `until` as its `end`. Machines may stand idle, and unmeasured jobs may be unfinished.

    Args:
        instance: The line and its jobs.
        schedule: The operations, in any order.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        objective: What to score by in place of `alpha`, such as "flow + 100*late".
    """
    objective = Objective.of(objective, alpha)
    checker = _Checker(instance)
    violations = tuple(checker.faults(schedule))
    jobs = [job for job in instance.jobs if job.measured]
    ends = [_completion(job, checker.by_job[job.id]) for job in jobs]
    if any(map(math.isnan, ends)):
        return ScheduleCheck(violations, math.nan, math.nan, math.nan, terms=dict.fromkeys(TERMS, math.nan))

    def mean(values: Iterable[float]) -> float:
        return math.fsum(values) / len(jobs)

    def weighted_mean(values: Iterable[float]) -> float:
        return mean(job.weight * value for job, value in zip(jobs, values, strict=True))

    flows = [end - job.release for job, end in zip(jobs, ends, strict=True)]
    tardiness = [0.0 if job.due is None else max(end - job.due, 0.0) for job, end in zip(jobs, ends, strict=True)]
    terms = {
        "flow": weighted_mean(flows),
        "tardiness": weighted_mean(tardiness),
        "late": weighted_mean(late > 0 for late in tardiness),
        "setup": mean(checker.setup_time[job.id] for job in jobs),
        "makespan": max(ends),
        "max_flow": max(flows),
        "max_tardiness": max(tardiness),
    }
    value = objective.value(SimpleNamespace(**terms))
    return ScheduleCheck(violations, value, mean(flows), mean(tardiness), terms=terms)


class _Checker:
    """Finds a schedule's faults, and on the way each job's operations and the setup time that they need."""

    def __init__(self, instance: Instance) -> None:
        self.jobs = {job.id: job for job in instance.jobs}
        self.stages = {stage.name: stage for stage in instance.stages}
        self.now, self.setups = instance.now or 0.0, SetupLookup(instance)
        self.by_job: dict[str, dict[str, Operation]] = defaultdict(dict)
        self.setup_time: dict[str, float] = defaultdict(float)
        self.running: dict[tuple[str, str], Operation] = {}
        for job in instance.jobs:
            if job.running:
                stage = self.stages[next(iter(job.processing))]
                place, until = stage.machine_names.index(job.running.machine), job.running.until
                self.running[job.id, stage.name] = Operation(job.id, stage.name, place, self.now, self.now, until)

    def faults(self, schedule: Iterable[Operation]) -> Iterator[str]:
        by_machine: dict[tuple[str, int], list[Operation]] = defaultdict(list)
        for operation in schedule:
            if fault := self._assignment_fault(operation):
                yield f"{_named(operation)} {fault}"
                continue
            self.by_job[operation.job][operation.stage] = operation
            if (operation.job, operation.stage) not in self.running:
                by_machine[operation.stage, operation.machine].append(operation)
        running = {(each.stage, each.machine): each for each in self.running.values()}
        for (stage, place), operations in by_machine.items():
            yield from self._machine_faults(self.stages[stage], int(place), running.get((stage, place)), operations)
        for job in self.jobs.values():
            yield from _route_faults(job, self.by_job[job.id])

    def _assignment_fault(self, operation: Operation) -> str | None:
        job = self.jobs.get(operation.job)
        if job is None or operation.stage not in job.processing:
            return "is no operation of the instance"
        if operation.stage in self.by_job[job.id]:
            return "is scheduled twice (Eqs. 4, 5 and 8)"
        stage, times = self.stages[operation.stage], (operation.setup_start, operation.start, operation.end)
        if operation.machine not in range(stage.machines):
            return f"is on machine {operation.machine}, which does not exist"
        if not all(0 <= time < math.inf for time in times):
            return "has a time that is negative or not finite (Eq. 14)"
        if running := self.running.get((job.id, stage.name)):
            is_on_time = all(map(_is_same, times, (running.setup_start, running.start, running.end)))
            if operation.machine != running.machine or not is_on_time:
                return f"must stay on {_machine(stage, running.machine)} from {self.now:g} until {running.end:g}"
        return None

    def _machine_faults(
        self, stage: Stage, place: int, previous: Operation | None, operations: Sequence[Operation]
    ) -> Iterator[str]:
        machine = stage.machine_list[place] if stage.machine_list else Machine("always open")
        open_time, name = OpenTime(machine), _machine(stage, place)
        for operation in sorted(operations, key=lambda each: (each.setup_start, each.end)):
            job, begin, start, end = self.jobs[operation.job], operation.setup_start, operation.start, operation.end
            if _before(begin, self.now):
                yield f"{_named(operation)} is set up before the instance's now of {self.now:g}"
            if previous and _before(begin, previous.end):
                yield f"{_named(operation)} overlaps job {previous.job!r} on {name} (Eq. 12)"
            if not (open_time.is_open(begin) or open_time.is_open(begin * (1 + _ROUNDING))):
                yield f"{_named(operation)} is set up at {begin:g}, while {name} is closed"
            setup = self.setups(stage, previous.job if previous else None, job.id, machine.set_up_for)
            self.setup_time[job.id] += setup
            if _is_too_short(open_time, begin, start, setup):
                yield f"{_named(operation)} starts before its setup of {setup:g} is over (Eqs. 11-13)"
            if (time := actual_time(job, stage, place)) is None:
                yield f"{_named(operation)} is on {name}, which is not eligible for it"
            elif _is_too_short(open_time, start, end, time):
                yield f"{_named(operation)} gets less than its processing time of {time:g} (Eqs. 11-13)"
            previous = operation


def _route_faults(job: Job, placed: dict[str, Operation]) -> Iterator[str]:
    ready = job.release
    for stage in job.processing:
        operation = placed.get(stage)
        if operation is None:
            if job.measured:
                yield f"job {job.id!r} at stage {stage!r} is not scheduled (Eqs. 4 and 5)"
            ready = math.inf
            continue
        if _before(operation.setup_start, ready):
            yield f"{_named(operation)} is set up before the job is there (Eqs. 10, 11 and 13)"
        ready = operation.end


def _completion(job: Job, placed: dict[str, Operation]) -> float:
    if len(placed) < len(job.processing):
        return math.nan
    return max((operation.end for operation in placed.values()), default=job.release)


def _is_too_short(open_time: OpenTime, start: float, end: float, work: float) -> bool:
    return _before(end, start) or open_time.between(start, end) < work - _ROUNDING * end


def _before(time: float, bound: float) -> bool:
    """Earlier by more than rounding."""
    return time < bound and not _is_same(time, bound)


def _is_same(time: float, other: float) -> bool:
    return math.isclose(time, other, rel_tol=_ROUNDING)


def _machine(stage: Stage, place: int) -> str:
    return f"machine {stage.machine_list[place].name!r}" if stage.machine_list else f"machine {place}"


def _named(operation: Operation) -> str:
    return f"job {operation.job!r} at stage {operation.stage!r}"
