"""Checks any schedule against the model's constraints, in plain Python and without the kernel."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from types import SimpleNamespace

from ..instance import Instance
from ..line import Stage
from ..machine import Machine
from ..objective import TERMS, Objective
from ..schedule import Operation
from .durations import SetupLookup, Step, actual_time, steps_of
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
    """Test a schedule against the paper's Eqs. 4-17, and against all that the instance says of its plant and routes.

    A setup must start on an open, eligible machine, and no earlier than the instance's `now`. It and the processing
    each need their full time while the machine is open. A job that is running at `now` has that as its `setup_start`
    and `start`, and `until` as its `end`. Machines may stand idle, and unmeasured jobs may be unfinished. Where a job
    returns to a stage, its rows there are taken for its operations there in order of time.

    Args:
        instance: The line and its jobs.
        schedule: The operations, in any order.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        objective: What to score by in place of `alpha`, such as "flow + 100*late". With neither, it is the objective
            of the instance's scenario, or else an alpha of 0.5.
    """
    objective = Objective.of(objective, alpha, instance.scenario)
    checker = _Checker(instance)
    violations = tuple(checker.faults(schedule))
    jobs = [job for job in instance.jobs if job.measured]
    ends = [checker.completion(job.id, job.release) for job in jobs]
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
        self.routes = {job.id: steps_of(job) for job in instance.jobs}
        self.stages = {stage.name: stage for stage in instance.stages}
        self.now, self.setups = instance.now or 0.0, SetupLookup(instance)
        self.placed: dict[Step, Operation] = {}
        self.setup_time: dict[str, float] = defaultdict(float)
        self.running: dict[Step, Operation] = {}
        for job in instance.jobs:
            if job.running:
                first = self.routes[job.id][0]
                place = self.stages[first.task.stage].machine_names.index(job.running.machine)
                self.running[first] = Operation(job.id, first.task.stage, place, self.now, self.now, job.running.until)

    def faults(self, schedule: Iterable[Operation]) -> Iterator[str]:
        yield from self._assignment_faults(schedule)
        by_machine: dict[tuple[str, int], list[Step]] = defaultdict(list)
        for step, operation in self.placed.items():
            if step not in self.running:
                by_machine[operation.stage, operation.machine].append(step)
        running = {(each.stage, each.machine): step for step, each in self.running.items()}
        for (stage, place), steps in by_machine.items():
            yield from self._machine_faults(self.stages[stage], int(place), running.get((stage, place)), steps)
        for job in self.jobs:
            yield from self._route_faults(job)

    def completion(self, job: str, release: float) -> float:
        route = self.routes[job]
        if not all(step in self.placed for step in route):
            return math.nan
        return max((self.placed[step].end + step.task.lag for step in route), default=release)

    def _assignment_faults(self, schedule: Iterable[Operation]) -> Iterator[str]:
        """Gives each row its step."""
        visits: dict[tuple[str, str], list[Step]] = defaultdict(list)
        for step in chain.from_iterable(self.routes.values()):
            visits[step.job, step.task.stage].append(step)
        rows: dict[tuple[str, str], list[Operation]] = defaultdict(list)
        for operation in schedule:
            visit = operation.job, operation.stage
            if fault := self._row_fault(operation) if visit in visits else "is no operation of the instance":
                yield f"job {operation.job!r} at stage {operation.stage!r} {fault}"
            else:
                rows[visit].append(operation)
        for (job, stage), operations in rows.items():
            steps = visits[job, stage]
            if len(operations) > len(steps):
                often = "twice" if len(operations) == 2 else f"{len(operations)} times, not {len(steps)}"
                yield f"job {job!r} at stage {stage!r} is scheduled {often} (Eqs. 4, 5 and 8)"
            for step, operation in zip(steps, sorted(operations, key=_in_time), strict=False):
                running = self.running.get(step)
                if running and not all(map(_is_same, operation[2:], running[2:])):
                    machine = _machine(self.stages[stage], running.machine)
                    yield f"{step.name} must stay on {machine} from {self.now:g} until {running.end:g}"
                else:
                    self.placed[step] = operation

    def _row_fault(self, operation: Operation) -> str | None:
        if operation.machine not in range(self.stages[operation.stage].machines):
            return f"is on machine {operation.machine}, which does not exist"
        if not all(0 <= time < math.inf for time in (operation.setup_start, operation.start, operation.end)):
            return "has a time that is negative or not finite (Eq. 14)"
        return None

    def _machine_faults(self, stage: Stage, place: int, previous: Step | None, steps: Sequence[Step]) -> Iterator[str]:
        machine = stage.machine_list[place] if stage.machine_list else Machine("always open")
        open_time, name = OpenTime(machine), _machine(stage, place)
        free = self.running[previous].end if previous else 0.0
        for step in sorted(steps, key=lambda each: _in_time(self.placed[each])):
            *_, begin, start, end = self.placed[step]
            if _before(begin, self.now):
                yield f"{step.name} is set up before the instance's now of {self.now:g}"
            if previous and _before(begin, free):
                yield f"{step.name} overlaps job {previous.job!r} on {name} (Eq. 12)"
            if not (open_time.is_open(begin) or open_time.is_open(begin * (1 + _ROUNDING))):
                yield f"{step.name} is set up at {begin:g}, while {name} is closed"
            setup = self.setups.between(stage, previous, step, machine.set_up_for) + step.task.setup
            self.setup_time[step.job] += setup
            if _is_too_short(open_time, begin, start, setup):
                yield f"{step.name} starts before its setup of {setup:g} is over (Eqs. 11-13)"
            if (time := actual_time(self.jobs[step.job], stage, place, step.task)) is None:
                yield f"{step.name} is on {name}, which is not eligible for it"
            elif _is_too_short(open_time, start, end, time):
                yield f"{step.name} gets less than its processing time of {time:g} (Eqs. 11-13)"
            previous, free = step, end

    def _route_faults(self, job: str) -> Iterator[str]:
        ready = after_lag = self.jobs[job].release
        for step in self.routes[job]:
            operation = self.placed.get(step)
            if operation is None:
                if self.jobs[job].measured:
                    yield f"{step.name} is not scheduled (Eqs. 4 and 5)"
                ready = math.inf
                continue
            if _before(operation.setup_start, ready):
                yield f"{step.name} is set up before the job is there (Eqs. 10, 11 and 13)"
            elif _before(operation.setup_start, after_lag):
                yield f"{step.name} is set up before the lag after the operation before it ends, at {after_lag:g}"
            elif step not in self.running and _before(operation.setup_start, step.task.not_before or 0.0):
                yield f"{step.name} is set up before its not_before of {step.task.not_before:g}"
            ready, after_lag = operation.end, operation.end + step.task.lag


def _in_time(operation: Operation) -> tuple[float, float]:
    return operation.setup_start, operation.end


def _is_too_short(open_time: OpenTime, start: float, end: float, work: float) -> bool:
    return _before(end, start) or open_time.between(start, end) < work - _ROUNDING * end


def _before(time: float, bound: float) -> bool:
    """Earlier by more than rounding."""
    return time < bound and not _is_same(time, bound)


def _is_same(time: float, other: float) -> bool:
    return math.isclose(time, other, rel_tol=_ROUNDING)


def _machine(stage: Stage, place: int) -> str:
    return f"machine {stage.machine_list[place].name!r}" if stage.machine_list else f"machine {place}"
