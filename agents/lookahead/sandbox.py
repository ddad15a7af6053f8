"""The copy of the line that lookahead plays on. It holds a few stages, with their jobs as agents may know them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import (
    MOST_IN_TRANSIT,
    Extent,
    Problem,
    SetupKind,
    Sim,
    copy_present,
    has_known_closings,
    inlined,
    list_candidates,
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
        problem = Problem.for_copies(sim, room, room * _OPERATIONS)
        holds = bool(sim.clock[0]["may_hold"])
        return cls(problem.new_sim(holds=holds), problem.new_sim(holds=holds), np.zeros(len(sim.stages), np.uint32))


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


@inlined
def fill_sandbox(sim: Sim, sandbox: Sandbox) -> None:
    """Put `start` at the open decision of `sim`, with the same candidates and the near stages."""
    copy_present(sim, sandbox.start, Extent(sandbox.places, 0, _OPERATIONS, MOST_IN_TRANSIT))
    resume(sandbox.start, sim.clock[0].stage)
    list_candidates(sandbox.start)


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
