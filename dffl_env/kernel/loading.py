"""The one way to put a state into the kernel: for a new run, for live dispatch, and for a copy of a line.

A state that agents may know is loaded by `begin_snapshot`, then the `put_` functions as needed, and last `resume`.
"""

import numpy as np

from .availability import await_opening, review_machines
from .closings import open_time
from .compiling.jit import inlined, subroutine
from .events import begin_transit, first_stage, log_operation, occupy
from .setups import setup_identity
from .state import Sim
from .timing import free_at, is_broken, true_open_time


@subroutine
def _empty_line(sim: Sim, now: float) -> None:
    """No job is in the line or has yet to come, and every machine is as it was before its first job."""
    clock = sim.clock[0]
    clock.now = now
    clock.next_release = clock.next_joining = clock.next_wake = clock.next_failure = np.inf
    clock.next_review = -np.inf if sim.clock[0].has_closings else np.inf
    clock.arrived = clock.completed = clock.in_transit = clock.jobs_in_workload = 0
    clock.started = clock.candidates = clock.measured_left = 0
    clock.stage, clock.last_touched, clock.measured_setup = len(sim.stages), 0, 0.0
    for index in range(len(sim.stages)):
        stage = sim.stages[index]
        stage.waiting, stage.idle, stage.held, stage.wake_at = 0, stage.machines, False, np.inf
        stage.queued_work = stage.setup_total = stage.processing_total = 0.0
        stage.closed, stage.review_at, stage.last_joined = 0, -np.inf, -np.inf
    for index in range(clock.machine_count):
        machine = sim.machines[index]
        machine.busy, machine.closed, machine.setup_state = False, False, machine.first_setup_state
        machine.free_at = machine.processing_from = machine.operation = machine.job = 0
        sim.workloads[index].total = sim.workloads[index].error = 0.0
        machine.bound_for = len(sim.stages)
        if sim.clock[0].has_closings:
            hours = sim.availability[index]
            hours.review_at = hours.failed_at = hours.repaired_at = hours.closes_at = -np.inf
            hours.next_breakdown = hours.breakdowns.first
    for node in range(len(sim.completions)):
        sim.completions[node].time = np.inf


@inlined
def restart(sim: Sim) -> None:
    """Go back to before the first arrival."""
    clock = sim.clock[0]
    _empty_line(sim, sim.jobs[0].release)
    clock.next_release = clock.now
    for job in range(clock.job_count):
        clock.measured_left += sim.jobs[job].measured


@inlined
def start_late(sim: Sim, now: float, order: np.ndarray, running_on: np.ndarray, running_until: np.ndarray) -> None:
    """After `restart`, go on to `now` with nothing started: the jobs released by then wait, or are already running.

    `order` has those jobs by the time at which they join their first queues.
    """
    clock, measured, released = sim.clock[0], sim.clock[0].measured_left, 0
    clock.now = now
    while measured > 0 and released < len(order):
        record = sim.jobs[released]
        if record.operations == 0:
            _enter(sim, released, record.first_operation, record.release)
            sim.progress[released].completion, sim.finished[clock.completed] = record.release, released
            clock.completed += 1
            measured -= record.measured
        released += 1
    for place in range(len(order)):
        job = order[place]
        record, stage = sim.jobs[job], first_stage(sim, job)
        if job < released and record.operations > 0:
            operation = record.first_operation
            ready = max(record.release, sim.details[operation].not_before if clock.has_details else 0.0)
            if running_on[job] >= 0:
                _put_under_way(sim, sim.stages[stage].first_machine + running_on[job], operation, running_until[job])
            elif ready > now:
                put_in_transit(sim, job, operation, stage, ready)
            else:
                put_waiting(sim, operation, ready)
    clock.measured_left = measured
    if measured == 0:  # the run was over before it began
        clock.now = sim.jobs[released - 1].release
    clock.next_release = sim.jobs[released].release if released < clock.job_count else np.inf
    resume(sim, 0)


@inlined
def _put_under_way(sim: Sim, machine: int, operation: int, until: float) -> None:
    """The rest of the operation counts as processing, and is logged."""
    now, record = sim.clock[0].now, sim.machines[machine]
    stage = sim.stages[record.stage]
    put_running(sim, machine, operation, until)
    record.processing_from = now
    stage.processing_total += true_open_time(sim, machine, now, until)
    if sim.clock[0].has_closings:
        hours = sim.availability[machine]
        hours.work_left, hours.worked_from = open_time(sim.intervals, hours, now, until), now
        while hours.next_breakdown < hours.breakdowns.stop and sim.intervals[hours.next_breakdown].end <= now:
            hours.next_breakdown += 1
    log_operation(sim, record.stage, operation, machine, now, until)


@inlined
def begin_snapshot(sim: Sim, now: float) -> None:
    """Empty the line, and make it run as planned from now on: without breakdowns to come, or actual times."""
    sim.clock[0].has_actual_times = False
    for index in range(len(sim.availability)):
        hours = sim.availability[index]
        hours.breakdowns.stop = hours.breakdowns.first
        hours.downtime.first, hours.downtime.stop = hours.stops.first, hours.stops.stop
    _empty_line(sim, now)


@inlined
def put_idle(sim: Sim, machine: int, setup_state: int) -> None:
    sim.machines[machine].setup_state = setup_state


@inlined
def put_running(sim: Sim, machine: int, operation: int, until: float) -> None:
    """Put an operation on a machine that is expected to finish it at `until`."""
    record = sim.machines[machine]
    record.setup_state, record.free_at = setup_identity(sim, record.stage, operation), until
    occupy(sim, machine, operation, after_now(sim, until))
    _enter(sim, sim.operations[operation].job, operation, sim.clock[0].now)


@inlined
def put_broken(sim: Sim, machine: int, repair_time: float) -> None:
    """Close a machine until a repair is expected to be over. Put its job on it first, if it has one."""
    hours, expected = sim.availability[machine], sim.clock[0].now + repair_time
    hours.mean_repair, hours.repaired_at = repair_time, after_now(sim, expected)
    hours.work_left = max(open_time(sim.intervals, hours, expected, sim.machines[machine].free_at), 0.0)


@inlined
def put_as_in(sim: Sim, source: Sim, machine: int, operation: int) -> None:
    """Put a machine as agents know it in another simulation. If it is busy, `operation` is its index in this one."""
    if source.machines[machine].busy:
        put_running(sim, machine, operation, free_at(source, machine))
    else:
        put_idle(sim, machine, source.machines[machine].setup_state)
    if is_broken(source, machine):
        put_broken(sim, machine, source.availability[machine].mean_repair)


@inlined
def put_waiting(sim: Sim, operation: int, joined: float) -> None:
    """Put an operation at the end of its stage's queue."""
    record = sim.operations[operation]
    stage = sim.stages[record.stage]
    entry = sim.queues[record.stage, stage.waiting]
    entry.operation, entry.job = operation, record.job
    stage.waiting, stage.last_joined, stage.queued_work = stage.waiting + 1, max(stage.last_joined, joined), np.nan
    _enter(sim, record.job, operation, joined)


@inlined
def put_in_transit(sim: Sim, job: int, operation: int, stage: int, until: float) -> None:
    """Put a job on its way to an operation at a stage, or, with the number of stages, out of the line."""
    clock = sim.clock[0]
    begin_transit(sim.transit, clock, np.uint32(job), np.uint32(operation), np.uint32(stage), after_now(sim, until))  # type: ignore[arg-type]
    _enter(sim, job, operation, clock.now)


@inlined
def resume(sim: Sim, from_stage: int) -> None:
    """Let `advance` go on with this instant's decisions, from a stage. The stages before it have had their turn."""
    clock = sim.clock[0]
    if sim.clock[0].has_closings:
        review_machines(sim.intervals, sim.availability, sim.machines, sim.stages, clock)
        for stage in range(from_stage):
            if sim.stages[stage].waiting > 0:
                await_opening(sim, stage)
    clock.stage, clock.last_touched = from_stage, len(sim.stages) - 1


@inlined
def _enter(sim: Sim, job: int, operation: int, joined: float) -> None:
    clock, progress = sim.clock[0], sim.progress[job]
    progress.joined, progress.completion, progress.operation = joined, np.inf, operation
    clock.arrived += 1
    clock.measured_left += sim.jobs[job].measured


@inlined
def after_now(sim: Sim, time: float) -> float:
    """What is overdue has still not happened, and is expected at any moment."""
    now = sim.clock[0].now
    return time if time > now else np.nextafter(now, np.inf)
