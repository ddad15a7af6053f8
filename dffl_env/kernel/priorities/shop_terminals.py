"""The terminals that look beyond the candidate: at other jobs, other machines and other stages."""

import numpy as np

from ..compiling.branchless import lesser, pick
from ..compiling.jit import inlined
from ..setups import own_setup, setup_identity, setup_time
from ..state import Sim, machines_of
from ..timing import is_eligible, planned_time, time_left

QUEUE_SCAN = 32  # keeps a decision linear in the queue's length
_PENALTIES = np.array([0.0, np.inf])


@inlined
def queued_work(sim: Sim, stage: int) -> float:
    """Summed afresh in queue order: a running total would drift, and depend on the past."""
    record = sim.stages[stage]
    if np.isnan(record.queued_work):
        total = 0.0
        for place in range(record.waiting):
            total += sim.operations[sim.queues[stage, place].operation].time
        record.queued_work = total
    return record.queued_work


@inlined
def backlog(sim: Sim, stage: int) -> float:
    total = queued_work(sim, stage)
    for machine in machines_of(sim, stage):
        total += time_left(sim, machine)
    return total / sim.stages[stage].machines


@inlined
def queued_on_route(sim: Sim, operation: int) -> float:
    """At the stages of the job's later operations."""
    total = 0.0
    for later in range(np.uint32(operation + 1), np.uint32(operation + sim.operations[operation].operations_left)):
        stage = sim.operations[later].stage
        total += queued_work(sim, stage) / sim.stages[stage].machines
    return total


@inlined
def waiting_between(sim: Sim, first: int, stop: int) -> int:
    total = 0
    for stage in range(first, stop):
        total += sim.stages[stage].waiting
    return total


@inlined
def time_until_free(sim: Sim, stage: int, operation: int) -> float:
    least = np.inf
    for machine in machines_of(sim, stage):
        least = lesser(least, time_left(sim, machine) + _penalty(not is_eligible(sim, stage, operation, machine)))
    return least


@inlined
def least_setup_at(sim: Sim, stage: int, operation: int) -> float:
    identity, least = setup_identity(sim, stage, operation), np.inf
    for machine in machines_of(sim, stage):
        setup = setup_time(sim, stage, sim.machines[machine].setup_state, identity)
        least = lesser(least, setup + _penalty(not is_eligible(sim, stage, operation, machine)))
    return least + own_setup(sim, operation)


@inlined
def least_on_machines(sim: Sim, operation: int, excluded: int, with_wait: bool, with_setup: bool) -> tuple[float, int]:
    """Over the deciding stage's eligible machines but one: the least wait, setup or their sum, and its machine.

    With neither, it is the least planned time.
    """
    stage, least, best = sim.clock[0].stage, np.inf, excluded
    identity, own = setup_identity(sim, stage, operation), own_setup(sim, operation)
    for machine in machines_of(sim, stage):
        value = time_left(sim, machine) if with_wait else 0.0
        if with_setup:
            value += setup_time(sim, stage, sim.machines[machine].setup_state, identity) + own
        elif not with_wait:
            value = planned_time(sim, stage, operation, machine)
        value += _penalty((machine == excluded) | (not is_eligible(sim, stage, operation, machine)))
        least, best = lesser(least, value), pick(value < least, np.uint32(machine), best)
    return least, best


@inlined
def least_setup_to_waiting(sim: Sim, operation: int) -> float:
    stage, least = sim.clock[0].stage, np.inf
    identity = setup_identity(sim, stage, operation)
    for place in range(min(sim.stages[stage].waiting, QUEUE_SCAN)):
        other = sim.queues[stage, np.uint64(place)].operation
        least = lesser(least, _setup_after(sim, stage, identity, other) + _penalty(other == operation))
    return _or_mean_setup(sim, least)


@inlined
def least_setup_to_inbound(sim: Sim, operation: int) -> float:
    stage, least = sim.clock[0].stage, np.inf
    if stage > 0:
        identity = setup_identity(sim, stage, operation)
        for index in machines_of(sim, np.uint32(stage - 1)):  # type: ignore[arg-type]
            machine = sim.machines[index]
            if machine.bound_for == stage:
                other = np.uint32(machine.operation + 1)
                least = lesser(least, _setup_after(sim, stage, identity, other) + _penalty(other == operation))  # type: ignore[arg-type]
    return _or_mean_setup(sim, least)


@inlined
def _setup_after(sim: Sim, stage: int, identity: int, operation: int) -> float:
    return setup_time(sim, stage, identity, setup_identity(sim, stage, operation)) + own_setup(sim, operation)


@inlined
def waiting_of_same_family(sim: Sim, operation: int) -> float:
    stage, family, count = sim.clock[0].stage, sim.operations[operation].family, 0
    if family > 0:
        for place in range(min(sim.stages[stage].waiting, QUEUE_SCAN)):
            other = sim.queues[stage, place].operation
            count += (other != operation) & (sim.operations[other].family == family)
    return float(count)


@inlined
def mean_operation_time(sim: Sim) -> float:
    """A unit of time that the present state alone fixes, so that live dispatch and simulation agree on it."""
    clock = sim.clock[0]
    if np.isnan(clock.time_unit):
        work, operations = 0.0, 0
        for place in range(sim.stages[clock.stage].waiting):
            job = sim.jobs[sim.queues[clock.stage, place].job]
            work, operations = work + job.work, operations + job.operations
        for index in machines_of(sim, clock.stage):
            busy, job = sim.machines[index].busy, sim.jobs[sim.machines[index].job]
            work, operations = work + job.work * busy, operations + job.operations * busy
        clock.time_unit = work / operations
    return clock.time_unit


@inlined
def eligible_machines(sim: Sim, operation: int) -> float:
    """How many machines of the deciding stage can run an operation."""
    stage, count = sim.clock[0].stage, 0
    for machine in machines_of(sim, stage):
        count += is_eligible(sim, stage, operation, machine)
    return float(count)


@inlined
def _or_mean_setup(sim: Sim, setup: float) -> float:
    return setup if setup < np.inf else sim.stages[sim.clock[0].stage].mean_setup


@inlined
def _penalty(excluded: bool) -> float:
    """Keeps a value out of a minimum, without a jump."""
    return _PENALTIES[np.uint8(excluded)]
