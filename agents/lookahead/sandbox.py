"""The copy of the line that lookahead plays on. It holds a few stages, with their jobs as agents may know them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import (
    MOST_IN_TRANSIT,
    Problem,
    SetupKind,
    Sim,
    begin_snapshot,
    has_event_ahead,
    has_known_closings,
    inlined,
    list_candidates,
    machines_of,
    put_as_in,
    put_in_transit,
    put_waiting,
    resume,
    subroutine,
)

REACH = 2  # so many stages before the deciding one, and after it, are near
LONGEST_QUEUE, MOST_STAGES = 16, 12  # that the sandbox has room for
_OPERATIONS = 8  # of each job, which is more than a rollout gets through


class Place(IntEnum):
    """Where a stage lies, as seen from the deciding one."""

    FAR = 0
    BEFORE = 1  # or it is that stage
    AFTER = 2


class Sandbox(NamedTuple):
    """Two simulations that share their jobs: `start` stays at the decision, and `trial` goes on from there."""

    start: Sim
    trial: Sim
    places: np.ndarray  # `Place` by stage

    @classmethod
    def of(cls, sim: Sim) -> "Sandbox":
        room = min(MOST_STAGES, len(sim.stages)) * (LONGEST_QUEUE + 1) + MOST_IN_TRANSIT
        room += int(sim.clock[0]["machine_count"])
        rows = room * _OPERATIONS + 1
        problem = Problem.as_planned(
            sim,
            jobs=np.zeros(room, sim.jobs.dtype),
            operations=np.zeros(rows, sim.operations.dtype),
            details=np.zeros(rows * sim.clock[0]["has_details"], sim.details.dtype),
        )
        holds = bool(sim.clock[0]["may_hold"])
        return cls(problem.new_sim(holds=holds), problem.new_sim(holds=holds), np.zeros(len(sim.stages), np.int64))


@subroutine
def flows_forward(sim: Sim) -> bool:
    """Whether the jobs on the machines and at the front of the queues all go on to stages that are listed later."""
    is_forward = True
    for stage in range(len(sim.stages)):
        for index in range(_jobs_at(sim, stage)):
            operation = _operation_at(sim, stage, index)
            if operation >= 0:
                for later in range(operation, operation + min(sim.operations[operation].operations_left, _OPERATIONS)):
                    is_forward &= sim.operations[later].next_stage > sim.operations[later].stage
    return is_forward


@inlined
def find_near_stages(sim: Sim, places: np.ndarray, is_forward: bool) -> None:
    """Where jobs flow forward, those are the neighbours in the line. Elsewhere the jobs' routes tell them."""
    here = np.int64(sim.clock[0].stage)
    for stage in range(len(sim.stages)):
        is_near = abs(stage - here) <= (REACH if is_forward else 0)
        places[stage] = (Place.AFTER.value if stage > here else Place.BEFORE.value) if is_near else Place.FAR.value
    for stage in range(0 if is_forward else len(sim.stages)):
        for index in range(_jobs_at(sim, stage)):
            operation = _operation_at(sim, stage, index)
            for step in range(1, min(sim.operations[operation].operations_left, REACH + 1) if operation >= 0 else 0):
                later = sim.operations[operation + step].stage
                if stage == here and later != here:
                    places[later] = Place.AFTER.value
                elif later == here and places[stage] == Place.FAR:
                    places[stage] = Place.BEFORE.value


@inlined
def _jobs_at(sim: Sim, stage: int) -> int:
    return sim.stages[stage].machines + min(sim.stages[stage].waiting, LONGEST_QUEUE)


@inlined
def _operation_at(sim: Sim, stage: int, index: int) -> int:
    """That of a stage's machine, or -1 if it has none; and after the machines, those in the queue."""
    record = sim.stages[stage]
    if index >= record.machines:
        return np.int64(sim.queues[stage, index - record.machines].operation)  # type: ignore[return-value]
    machine = sim.machines[record.first_machine + index]
    return np.int64(machine.operation) if machine.busy else -1  # type: ignore[return-value]


@subroutine
def copy_present(sim: Sim, sandbox: Sandbox) -> None:
    """Put `start` at the open decision of `sim`, with the same candidates.

    It gets the near stages, and the jobs that are bound for those. Of the jobs in transit it gets the soonest, and
    beyond them one for each stage that would otherwise have nothing to end a hold.
    """
    start, clock = sandbox.start, sim.clock[0]
    begin_snapshot(start, clock.now)
    start.clock[0].job_count = 0
    for stage in range(len(sim.stages)):
        is_near = _is_near(sandbox, stage)
        for place in range(sim.stages[stage].waiting if is_near else 0):
            queued = sim.queues[stage, place]
            put_waiting(start, _add_job(sim, sandbox, queued.operation), sim.progress[queued.job].joined)
        for number in machines_of(sim, stage):
            machine = sim.machines[number]
            if is_near or _is_near(sandbox, machine.bound_for):
                copied = _add_job(sim, sandbox, machine.operation) if machine.busy else np.uint32(0)
                put_as_in(start, sim, number, copied)  # type: ignore[arg-type]
    for place in range(clock.in_transit - 1, -1, -1):
        transit = sim.transit[place]
        has_room = start.clock[0].in_transit < MOST_IN_TRANSIT
        if _is_near(sandbox, transit.stage) and (has_room or not has_event_ahead(start, transit.stage)):
            copied = _add_job(sim, sandbox, transit.operation)
            put_in_transit(start, start.operations[copied].job, copied, transit.stage, transit.joins_at)
    resume(start, clock.stage)
    list_candidates(start)


@inlined
def _is_near(sandbox: Sandbox, stage: int) -> bool:
    return stage < len(sandbox.places) and sandbox.places[stage] != Place.FAR


@inlined
def _add_job(sim: Sim, sandbox: Sandbox, operation: int) -> int:
    """Copy a job from this operation on, until its route leaves the near stages. Returns the operation's new index."""
    start, job = sandbox.start, sandbox.start.clock[0].job_count
    first = np.uint32(job * _OPERATIONS)
    start.clock[0].job_count += 1
    start.jobs[job] = sim.jobs[sim.operations[operation].job]
    start.jobs[job].measured, start.jobs[job].first_operation = True, first  # all count, whatever the real run measures
    for step in range(_OPERATIONS):
        start.operations[first + step] = sim.operations[operation + step]
        copy = start.operations[first + step]
        copy.job = job
        if sim.clock[0].has_details:
            start.details[first + step] = sim.details[operation + step]
        if step == _OPERATIONS - 1 or not _is_near(sandbox, copy.next_stage):
            copy.next_stage = len(start.stages)
            break
    return first  # type: ignore[return-value]


@inlined
def repeats_a_machine(sim: Sim, candidate: int) -> bool:
    """Whether an earlier idle machine is just like this one, so that trying this one would show nothing new."""
    stage, pair = sim.stages[sim.clock[0].stage], sim.candidates[candidate]
    if stage.unequal or has_known_closings(sim, pair.machine):
        return False
    for earlier in range(candidate - 1, -1, -1):
        if sim.candidates[earlier].operation != pair.operation:
            break
        other = sim.candidates[earlier].machine
        alike = sim.machines[other].setup_state == sim.machines[pair.machine].setup_state
        if (alike or stage.setup_kind == SetupKind.NONE) and not has_known_closings(sim, other):
            return True
    return False
