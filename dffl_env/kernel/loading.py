"""The one way to put a state into the kernel: for a new run, for live dispatch, and for lookahead's copy of a line.

A state that agents may know is loaded by `begin_snapshot`, then the `put_` functions as needed, and last `resume`.
"""

import numpy as np

from .availability import await_opening, review_machines
from .closings import open_time
from .compiling.jit import inlined, subroutine
from .events import log_operation, occupy
from .setups import setup_identity
from .state import Sim, has_closings
from .timing import free_at, is_broken, true_open_time


@subroutine
def _empty_line(sim: Sim, now: float) -> None:
    """No job is in the line or has yet to come, and every machine is as it was before its first job."""
    clock = sim.clock[0]
    clock.now, clock.next_release, clock.next_wake = now, np.inf, np.inf
    clock.next_review = -np.inf if has_closings(sim) else np.inf
    clock.arrived = clock.completed = clock.started = clock.candidates = clock.measured_left = 0
    clock.stage, clock.last_touched, clock.measured_setup = len(sim.stages), 0, 0.0
    for index in range(len(sim.stages)):
        stage = sim.stages[index]
        stage.waiting, stage.idle, stage.held, stage.wake_at = 0, stage.machines, False, np.inf
        stage.queued_work = stage.setup_total = stage.processing_total = 0.0
        stage.closed, stage.review_at = 0, -np.inf
    for index in range(clock.machine_count):
        machine = sim.machines[index]
        machine.busy, machine.closed, machine.setup_state = False, False, machine.first_setup_state
        machine.free_at = machine.processing_from = machine.job = 0
        if has_closings(sim):
            hours = sim.availability[index]
            hours.review_at = hours.repaired_at = hours.closes_at = -np.inf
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
def start_late(sim: Sim, now: float, running_on: np.ndarray, running_until: np.ndarray) -> None:
    """After `restart`, go on to `now` with nothing started: the jobs released by then wait, or are already running."""
    clock, measured = sim.clock[0], sim.clock[0].measured_left
    clock.now = now
    while measured > 0 and clock.arrived < clock.job_count and sim.jobs[clock.arrived].release <= now:
        job = clock.arrived
        stage, release = sim.jobs[job].first_stage, sim.jobs[job].release
        if stage == len(sim.stages):
            _enter(sim, job, release)
            sim.progress[job].completion, sim.finished[clock.completed] = release, job
            clock.completed += 1
            measured -= sim.jobs[job].measured
        elif running_on[job] < 0:
            put_waiting(sim, stage, job, release)
        else:
            _put_under_way(sim, sim.stages[stage].first_machine + running_on[job], job, running_until[job])
    clock.measured_left = measured
    if measured == 0:  # the run was over before it began
        clock.now = sim.jobs[clock.arrived - 1].release
    clock.next_release = sim.jobs[clock.arrived].release if clock.arrived < clock.job_count else np.inf
    resume(sim, 0)


@inlined
def _put_under_way(sim: Sim, machine: int, job: int, until: float) -> None:
    """The rest of the operation counts as processing, and is logged."""
    now, record = sim.clock[0].now, sim.machines[machine]
    stage = sim.stages[record.stage]
    put_running(sim, machine, job, until)
    record.processing_from = now
    stage.processing_total += true_open_time(sim, machine, now, until)
    if has_closings(sim):
        hours = sim.availability[machine]
        hours.work_left, hours.worked_from = open_time(sim.intervals, hours, now, until), now
        while hours.next_breakdown < hours.breakdowns.stop and sim.intervals[hours.next_breakdown].end <= now:
            hours.next_breakdown += 1
    log_operation(sim, record.stage, job, machine, now, until)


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
def put_running(sim: Sim, machine: int, job: int, until: float) -> None:
    """Put a job on a machine that is expected to finish it at `until`."""
    record = sim.machines[machine]
    record.setup_state, record.free_at = setup_identity(sim, record.stage, job), until
    occupy(sim, machine, job, _after_now(sim, until))
    _enter(sim, job, sim.clock[0].now)


@inlined
def put_broken(sim: Sim, machine: int, repair_time: float) -> None:
    """Close a machine until a repair is expected to be over. Put its job on it first, if it has one."""
    hours, expected = sim.availability[machine], sim.clock[0].now + repair_time
    hours.mean_repair, hours.repaired_at = repair_time, _after_now(sim, expected)
    hours.work_left = max(open_time(sim.intervals, hours, expected, sim.machines[machine].free_at), 0.0)


@inlined
def put_as_in(sim: Sim, source: Sim, machine: int, job: int) -> None:
    """Put a machine as agents know it in another simulation. `job` is its job's index in this one, if it has any."""
    if source.machines[machine].busy:
        put_running(sim, machine, job, free_at(source, machine))
    else:
        put_idle(sim, machine, source.machines[machine].setup_state)
    if is_broken(source, machine):
        put_broken(sim, machine, source.availability[machine].mean_repair)


@inlined
def put_waiting(sim: Sim, stage: int, job: int, joined: float) -> None:
    """Put a job at the end of a stage's queue."""
    record = sim.stages[stage]
    sim.queues[stage, record.waiting] = job
    record.waiting, record.queued_work = record.waiting + 1, np.nan
    _enter(sim, job, joined)


@inlined
def resume(sim: Sim, first_stage: int) -> None:
    """Let `advance` go on with this instant's decisions, from a stage. The stages before it have had their turn."""
    clock = sim.clock[0]
    if has_closings(sim):
        review_machines(sim.intervals, sim.availability, sim.machines, sim.stages, clock)
        for stage in range(first_stage):
            if sim.stages[stage].waiting > 0:
                await_opening(sim, stage)
    clock.stage, clock.last_touched = first_stage, len(sim.stages) - 1


@inlined
def _enter(sim: Sim, job: int, joined: float) -> None:
    clock = sim.clock[0]
    sim.progress[job].joined, sim.progress[job].completion = joined, np.inf
    clock.arrived += 1
    clock.measured_left += sim.jobs[job].measured


@inlined
def _after_now(sim: Sim, time: float) -> float:
    """What is overdue has still not happened, and is expected at any moment."""
    now = sim.clock[0].now
    return time if time > now else np.nextafter(now, np.inf)
