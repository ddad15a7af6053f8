"""Lays a snapshot out in the kernel's arrays, so that an agent cannot tell it from a moment of a simulation."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ..common.checks import check_integer, check_list, check_number
from ..common.errors import InputError, error_context, unknown
from ..common.limits import MAX_ROUTE
from ..kernel import loading
from ..kernel.candidates import has_event_ahead
from ..kernel.compiling.jit import compiled, untyped_call
from ..kernel.compiling.records import record
from ..kernel.state import DETAILS, TRANSIT, Sim
from ..kernel.timing import planned_end
from ..model.instance import Instance
from ..model.intervals import Intervals, Shifts, merge
from ..model.job import Job, Task
from ..model.line import Line, RandomSetups, Stage
from ..model.objective import Objective
from ..scenarios.scenario import Scenario
from ..simulation.problem import Problem
from ..simulation.run import Simulation
from .clock import Clock
from .snapshot import InTransit, Machine, Order, Snapshot, as_order

_WAITING = record(operation="u4", joined="f8")
# An operation or setup state of -1, or a time of NaN, is not given.
_MACHINE = record(operation="i8", setup_state="i8", free_at="f8", work_left="f8", repair_time="f8")
JobNumbers = Mapping[str, int]
"""Each job's place in a generated instance, from 1: what its job-to-job setups hang on. Empty on other lines."""


def lay_out(
    line: Line,
    clock: Clock,
    snapshot: Snapshot,
    numbers: JobNumbers,
    holds: bool,
    held: Collection[int],
    objective: Objective,
    scenario: Scenario | None,
) -> Simulation:
    """A simulation of the jobs in the line, of which there must be one, about to take this instant's decisions."""
    jobs = [_as_job(order, clock) for order in snapshot.orders()]
    stages = [_delayed(stage, clock.offset) for stage in line.stages]
    instance = Instance(stages, jobs, line.families, scenario=scenario)
    is_down = any(each.down for stage in snapshot.machines for each in stage)
    simulation = Simulation(instance, holds=holds, may_close=is_down, objective=objective)
    sim, places = simulation.sim, {name: place for place, name in enumerate(instance.ids)}
    if snapshot.in_transit and not len(sim.details):  # no route foresees a transit, so the kernel has no room for one
        problem = Problem.as_planned(sim, details=np.zeros(len(sim.operations), DETAILS))
        sim = simulation.sim = problem.new_sim(holds=holds, objective=objective)
    if numbers:
        sim.jobs["number"] = [_number_of(name, numbers) for name in instance.ids]

    waiting, states, transit = [], [], []
    for index, stage in enumerate(line.stages):
        for order in snapshot.queues[index]:
            with error_context(f"job {order.id!r}"):
                operation = _operation_at(instance, places[order.id], order, index)
                waiting.append((operation, _joined(order, clock, instance, operation)))
        for number, machine in enumerate(snapshot.machines[index]):
            with error_context(f"machine {number} of stage {stage.name!r}"):
                operation, setup_state = -1, -1
                if machine.job is None:
                    setup_state = _setup_state(line, stage, machine, numbers)
                else:
                    with error_context(f"job {machine.job.id!r}"):
                        operation = _operation_at(instance, places[machine.job.id], as_order(machine.job), index)
                mean_repair = stage.machine_list[number].mean_repair if stage.machine_list else 0.0
                states.append((operation, setup_state, *_expectations(machine, clock, mean_repair)))
    for each in snapshot.in_transit:
        with error_context(f"job {each.job.id!r}"):
            transit.append(_transit_entry(instance, places[each.job.id], each, clock))
    is_held = np.isin(np.arange(len(line.stages)), list(held) if holds else [])
    arrays = np.array(waiting, _WAITING), np.array(states, _MACHINE), np.array(sorted(transit, reverse=True), TRANSIT)
    _load(sim, float(clock.now), *arrays, is_held)
    return simulation


@untyped_call
@compiled
def _load(
    sim: Sim, now: float, waiting: np.ndarray, machines: np.ndarray, transit: np.ndarray, is_held: np.ndarray
) -> None:
    loading.begin_snapshot(sim, now)
    for index in range(len(machines)):
        machine = machines[index]
        is_broken, free_at = not np.isnan(machine.repair_time), machine.free_at
        if not np.isnan(machine.work_left):
            goes_on_at = now + machine.repair_time if is_broken else now
            free_at = planned_end(sim, index, goes_on_at, 0.0, machine.work_left)[1]
        if machine.operation >= 0:
            loading.put_running(sim, index, machine.operation, free_at)
        elif machine.setup_state >= 0:
            loading.put_idle(sim, index, machine.setup_state)
        if is_broken:
            loading.put_broken(sim, index, machine.repair_time)
    for index in range(len(waiting)):
        loading.put_waiting(sim, waiting[index].operation, waiting[index].joined)
    for index in range(len(transit)):
        entry = transit[index]
        loading.put_in_transit(sim, entry.job, entry.operation, entry.stage, entry.joins_at)
    for index in range(len(is_held)):  # with nothing left to wait for, a hold would never end
        sim.stages[index].held = is_held[index] and has_event_ahead(sim, index)
    loading.resume(sim, 0)


def _expectations(machine: Machine, clock: Clock, mean_repair: float) -> tuple[float, float, float]:
    """A machine's `free_at`, `work_left` and `repair_time`."""
    free_at = np.nan if machine.free_at is None else clock.time(machine.free_at, "free_at")
    work_left = np.nan if machine.work_left is None else check_number(clock.duration(machine.work_left), "work_left")
    if machine.down_until is not None:
        return free_at, work_left, max(clock.time(machine.down_until, "down_until") - clock.now, 0.0)
    return free_at, work_left, mean_repair if machine.down else np.nan


def _delayed(stage: Stage, offset: float) -> Stage:
    """The stage on a clock that starts earlier than the line's own."""

    def later(shifts: Shifts) -> Shifts:
        pairs = shifts._merged + offset % shifts.period
        wrapped = merge(np.vstack([pairs, pairs - shifts.period]).clip(0, shifts.period))
        return Shifts(shifts.period, Intervals(wrapped, "open"))

    if not offset or not stage.machine_list:
        return stage
    machines = [
        replace(each, shifts=each.shifts and later(each.shifts), stops=each._stops + offset, breakdowns=())
        for each in stage.machine_list
    ]
    return replace(stage, machines=machines)


def _as_job(order: Order, clock: Clock) -> Job:
    with error_context(f"job {order.id!r}"):
        release = clock.time(order.release, "release")
        if release > clock.now:
            raise InputError(f"its release, {order.release}, is after now; list only jobs that have arrived")
        due = None if order.due is None else clock.due(order.due)
        tasks = () if order.route is None else check_list(order.route, "route", MAX_ROUTE)
        route = [_as_planned(task, number, clock) for number, task in enumerate(tasks, 1)] or None
    return Job(order.id, clock.duration(order.processing), release, due, order.family, route=route, weight=order.weight)


def _as_planned(task: Task, number: int, clock: Clock) -> Task:
    """In the simulator's times. `Job` refuses what is no task."""
    if not isinstance(task, Task):
        return task
    earliest = 0.0 if task.not_before is None else clock.time(task.not_before, f"operation {number}: not_before")
    lengths = {name: clock.duration(getattr(task, name)) for name in ("time", "setup", "lag")}
    return replace(task, **lengths, actual=1.0, not_before=max(earliest, 0.0))


def _operation_at(instance: Instance, job: int, order: Order, stage: int) -> int:
    """The index in the instance's routes of the operation that an order runs or waits for at a stage."""
    route, name = instance.operations_of(job), instance.stages[stage].name
    visits = [operation for operation in route if instance.routes.stage[operation] == stage]
    if not visits:
        raise InputError(f"it is at stage {name!r}, but has no processing time there")
    possible = " or ".join(str(operation - route.start) for operation in visits)
    if order.operations_done is None:
        if len(visits) > 1:
            raise InputError(f"its route returns to stage {name!r}, so give its operations_done: {possible}")
        return visits[0]
    operation = route.start + check_integer(order.operations_done, "operations_done", 0)
    if operation not in visits:
        raise InputError(f"it is at stage {name!r}, so operations_done must be {possible}, not {order.operations_done}")
    return operation


def _transit_entry(instance: Instance, job: int, given: InTransit, clock: Clock) -> tuple[float, int, int, int]:
    """A TRANSIT."""
    route, until = instance.operations_of(job), clock.time(given.until, "until")
    if given.job.operations_done is None:
        raise InputError("it is in transit, so give its operations_done")
    operation = route.start + check_integer(given.job.operations_done, "operations_done", 0, len(route))
    if operation == route.stop:
        return until, job, operation, len(instance.stages)
    return max(until, instance.routes.not_before[operation]), job, operation, instance.routes.stage[operation]


def _joined(order: Order, clock: Clock, instance: Instance, operation: int) -> float:
    job, earliest = instance.routes.job[operation], instance.routes.not_before[operation]
    if earliest > clock.now:
        raise InputError("its operation's not_before is after now, so list it under in_transit, and not in a queue")
    if order.waiting_since is None:
        return max(instance.release[job], earliest) if operation == instance.operations_of(job).start else clock.now
    joined = clock.time(order.waiting_since, "waiting_since")
    if not instance.release[job] <= joined <= clock.now:
        raise InputError(f"waiting_since, {order.waiting_since}, must lie between its release and now")
    return joined


def _setup_state(line: Line, stage: Stage, machine: Machine, numbers: JobNumbers) -> int:
    if machine.last_family is None and machine.last_job is None:
        return -1
    if isinstance(stage.setup, RandomSetups):
        if machine.last_job is None:
            raise InputError("setups go from job to job here, so last_job is needed")
        return _number_of(machine.last_job, numbers)
    if machine.last_family is None:
        if stage.has_family_setups:
            raise InputError("setups go from family to family here, so last_family is needed")
        return -1
    if machine.last_family not in line.families:
        raise unknown("family", machine.last_family, line.families)
    return line.families.index(machine.last_family) + 1


def _number_of(job: str, numbers: JobNumbers) -> int:
    if job not in numbers:
        raise InputError(f"job {job!r} is not in the instance, so its job-to-job setups are unknown")
    return numbers[job]
