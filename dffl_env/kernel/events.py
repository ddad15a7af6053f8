"""The event loop: advance to the next decision, and apply a choice."""

from typing import Any

import numpy as np

from .availability import await_opening, review_machines
from .candidates import list_candidates
from .compiling.branchless import lesser, pick
from .compiling.jit import inlined, subroutine
from .compiling.prefetching import fetch
from .setups import setup_identity, setup_on
from .state import HOLD, Sim, job_of
from .timing import run_operation
from .workload import count_work

ROOT = 1  # of `completions`: node n has the children 2n and 2n + 1, and the machines are the leaves
_OPERATIONS_AHEAD = 8  # of the jobs to come, so many are fetched from memory at each release
_Move = tuple[Any, Any, Any, float]  # the arguments of `_send`


@inlined
def advance(sim: Sim) -> int:
    """Run to the next decision. Returns its number of candidates, or 0 once the last measured job is complete."""
    clock = sim.clock[0]
    while clock.measured_left > 0:
        while clock.stage <= clock.last_touched:
            stage = sim.stages[clock.stage]
            if min(stage.waiting, stage.idle) > 0 and not stage.held and list_candidates(sim) > 0:
                return clock.candidates
            if clock.has_closings and stage.waiting > 0:
                await_opening(sim, clock.stage)
            clock.stage += 1
        _apply_next_instant(sim)
    clock.candidates = 0
    return 0


@inlined
def effort_of(sim: Sim) -> int:
    """A rough measure of the work that the open decision takes. See `play_through`."""
    stage = sim.stages[sim.clock[0].stage]
    return (stage.waiting + stage.machines) * stage.machines


@inlined
def apply(sim: Sim, candidate: int) -> None:
    """Start the setup of a candidate of the open decision."""
    clock, chosen = sim.clock[0], sim.candidates[np.uint64(candidate)]
    here, operation = clock.stage, chosen.operation
    stage, machine = sim.stages[here], sim.machines[chosen.machine]
    _dequeue(sim, here, chosen.place)
    identity, setup = setup_identity(sim, here, operation), setup_on(sim, here, chosen.machine, operation)
    start, end, processing = run_operation(sim, here, operation, chosen.machine, setup)

    machine.setup_state, machine.processing_from = identity, start
    occupy(sim, chosen.machine, operation, end)
    stage.setup_total += setup
    stage.processing_total += processing
    clock.measured_setup += setup * job_of(sim, operation).measured
    clock.started += 1
    if sim.operations[operation].job < clock.jobs_in_workload:
        count_work(sim, operation, -1.0)
    log_operation(sim, here, operation, chosen.machine, start, end)


@inlined
def log_operation(sim: Sim, stage: int, operation: int, machine: int, start: float, end: float) -> None:
    """Note an operation whose setup begins now, if a schedule is wanted."""
    if len(sim.log) > 0:
        entry = sim.log[operation]
        entry.setup_start, entry.start, entry.end = sim.clock[0].now, start, end
        entry.machine = machine - sim.stages[stage].first_machine + 1


@inlined
def apply_or_hold(sim: Sim, choice: int) -> None:
    """`apply`, or with `HOLD`, which needs `can_hold`, leave the stage alone until something happens there."""
    if choice == HOLD:
        sim.stages[sim.clock[0].stage].held = True
    else:
        apply(sim, choice)


@inlined
def occupy(sim: Sim, machine_index: int, operation: int, until: float) -> None:
    """Give a machine an operation, which it truly finishes at `until`."""
    machine = sim.machines[machine_index]
    machine.busy, machine.operation, machine.bound_for = True, operation, sim.operations[operation].next_stage
    machine.job = sim.operations[operation].job
    sim.stages[machine.stage].idle -= not machine.closed
    set_completion(sim, machine_index, until)


@inlined
def first_stage(sim: Sim, job: int) -> int:
    """That of a job's first operation, or the number of stages if it has none."""
    record = sim.jobs[job]
    return np.uint32(sim.operations[record.first_operation].stage if record.operations > 0 else len(sim.stages))  # type: ignore[return-value]


@subroutine
def begin_transit(transit: np.ndarray, clock: np.record, job: int, operation: int, stage: int, until: float) -> None:
    """Keep a job out of its next queue, or from completing, until a time."""
    place = np.int64(clock.in_transit)
    while place > 0 and (transit[place - 1].joins_at, transit[place - 1].job) < (until, job):
        transit[place] = transit[place - 1]
        place -= 1
    entry = transit[place]
    entry.joins_at, entry.job, entry.operation, entry.stage = until, job, operation, stage
    clock.in_transit, clock.next_joining = clock.in_transit + 1, lesser(clock.next_joining, until)


@inlined
def true_end(sim: Sim, machine: int) -> float:
    """When a busy machine truly finishes. Agents must not see it."""
    return sim.completions[len(sim.completions) // 2 + machine].time


@inlined
def _apply_next_instant(sim: Sim) -> None:
    clock, earliest, has_failure = sim.clock[0], sim.completions[ROOT], False
    clock.now = lesser(lesser(clock.next_release, clock.next_joining), earliest.time)
    clock.stage, clock.last_touched = len(sim.stages), 0
    if clock.now >= clock.next_review:
        failure = clock.next_failure if clock.may_hold else np.inf
        clock.now = lesser(clock.now, lesser(clock.next_wake, failure))
        has_failure = clock.now == failure
        review_machines(sim.intervals, sim.availability, sim.machines, sim.stages, clock)
        _wake_stages(sim)
    while True:
        if earliest.time == clock.now:
            job, operation, stage, lag = _complete_operation(sim, np.uint32(earliest.machine))  # type: ignore[arg-type]
        elif clock.next_release == clock.now:
            job, operation, stage, lag = _release_job(sim)
        elif clock.next_joining == clock.now:
            job, operation, stage, lag = _end_transit(sim)
        else:
            break
        _send(sim, job, operation, stage, lag)
    if has_failure:
        _end_holds_on_failure(sim)


@inlined
def _end_holds_on_failure(sim: Sim) -> None:
    """Ask again at the stage of a machine that has just broken down, and at the stage that its job is bound for."""
    clock = sim.clock[0]
    for index in range(clock.machine_count):
        if sim.availability[index].failed_at == clock.now:
            machine = sim.machines[index]
            _touch(sim, machine.stage)
            if machine.bound_for < len(sim.stages):
                _touch(sim, machine.bound_for)


@inlined
def _wake_stages(sim: Sim) -> None:
    clock = sim.clock[0]
    if clock.next_wake == clock.now:
        clock.next_wake = np.inf
        for index in range(len(sim.stages)):
            stage = sim.stages[index]
            if stage.wake_at == clock.now:
                stage.wake_at = np.inf
                _touch(sim, np.uint32(index))  # type: ignore[arg-type]
            clock.next_wake = min(clock.next_wake, stage.wake_at)


@inlined
def _complete_operation(sim: Sim, machine_index: int) -> _Move:
    clock, machine = sim.clock[0], sim.machines[machine_index]
    following = np.uint32(machine.bound_for)
    machine.busy, machine.free_at, machine.bound_for = False, clock.now, len(sim.stages)
    sim.stages[machine.stage].idle += not machine.closed
    set_completion(sim, machine_index, np.inf)
    _touch(sim, machine.stage)
    lag = sim.details[machine.operation].lag if clock.has_details else 0.0
    return machine.job, np.uint32(machine.operation + 1), following, lag


@inlined
def _release_job(sim: Sim) -> _Move:
    clock = sim.clock[0]
    job = clock.arrived
    clock.arrived += 1
    clock.next_release = sim.jobs[clock.arrived].release if clock.arrived < clock.job_count else np.inf
    sim.progress[job].completion = np.inf
    following = sim.jobs[job].first_operation + sim.jobs[job].operations
    fetch(sim.operations[np.uint64(following) : np.uint64(following + _OPERATIONS_AHEAD)])
    return job, sim.jobs[job].first_operation, first_stage(sim, job), 0.0


@inlined
def _end_transit(sim: Sim) -> _Move:
    clock = sim.clock[0]
    clock.in_transit -= 1
    entry = sim.transit[clock.in_transit]
    clock.next_joining = sim.transit[clock.in_transit - 1].joins_at if clock.in_transit > 0 else np.inf
    return entry.job, entry.operation, entry.stage, 0.0


@inlined
def _send(sim: Sim, job: int, operation: int, stage: int, lag: float) -> None:
    """Move a job to its next operation's queue or, after its last, out of the line; or have it wait in transit."""
    clock, progress, stays = sim.clock[0], sim.progress[job], stage < len(sim.stages)
    progress.operation = operation
    if clock.has_details:
        ready = max(clock.now + lag, sim.details[operation].not_before if stays else 0.0)
        if ready > clock.now:
            begin_transit(sim.transit, clock, job, operation, stage, ready)
            return
    if stays:
        _enqueue(sim, stage, job, operation)
        progress.joined = clock.now
        _touch(sim, stage)
    else:
        progress.completion = clock.now
        sim.finished[clock.completed] = job
        clock.completed += 1
        clock.measured_left -= sim.jobs[job].measured


@inlined
def _touch(sim: Sim, stage: int) -> None:
    clock = sim.clock[0]
    sim.stages[stage].held = False
    clock.stage = min(clock.stage, stage)
    clock.last_touched = max(clock.last_touched, stage)


@inlined
def _enqueue(sim: Sim, stage_index: int, job: int, operation: int) -> None:
    stage, queue, now = sim.stages[stage_index], sim.queues[stage_index], sim.clock[0].now
    place = np.int64(stage.waiting)
    # Jobs that join at one instant stand in job order.
    while stage.last_joined == now and place > 0 and queue[place - 1].job > job:
        if sim.progress[queue[place - 1].job].joined != now:
            break
        queue[place] = queue[place - 1]
        place -= 1
    queue[place].operation, queue[place].job = operation, job
    stage.waiting, stage.last_joined, stage.queued_work = stage.waiting + 1, now, np.nan


@inlined
def _dequeue(sim: Sim, stage_index: int, place: int) -> None:
    stage, queue = sim.stages[stage_index], sim.queues[stage_index]
    stage.waiting -= 1
    for later in range(place, stage.waiting):
        queue[later] = queue[later + 1]
    stage.queued_work = np.nan


@inlined
def set_completion(sim: Sim, machine: int, time: float) -> None:
    """Set a machine's finishing time, and replay its matches up to the root."""
    tree = sim.completions
    node = np.uint64(len(tree) // 2 + machine)
    winner = np.int64(machine)
    tree[node].time, tree[node].machine = time, winner
    while node > np.uint64(ROOT):
        rival = tree[node ^ np.uint64(1)]
        winner = pick(rival.time < time, rival.machine, winner)
        time = lesser(time, rival.time)
        node >>= np.uint64(1)
        tree[node].time, tree[node].machine = time, winner
