"""The terminals that look beyond the candidate: at other jobs, other machines and other stages."""

import numpy as np

from ..compiling.branchless import lesser
from ..compiling.jit import inlined
from ..setups import setup_between, setup_on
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
            total += sim.operations[sim.queues[stage, place], stage].time
        record.queued_work = total
    return record.queued_work


@inlined
def backlog(sim: Sim, stage: int) -> float:
    total = queued_work(sim, stage)
    for machine in machines_of(sim, stage):
        total += time_left(sim, machine)
    return total / sim.stages[stage].machines


@inlined
def queued_on_route(sim: Sim, job: int, stage: int) -> float:
    total = 0.0
    while stage < len(sim.stages):
        total += queued_work(sim, stage) / sim.stages[stage].machines
        stage = sim.operations[job, stage].next_stage
    return total


@inlined
def waiting_between(sim: Sim, first: int, stop: int) -> int:
    total = 0
    for stage in range(first, stop):
        total += sim.stages[stage].waiting
    return total


@inlined
def time_until_free(sim: Sim, stage: int, job: int, excluded: int) -> float:
    least = np.inf
    for machine in machines_of(sim, stage):
        least = lesser(least, time_left(sim, machine) + _unless_eligible(sim, stage, job, machine, excluded))
    return least if least < np.inf else 0.0


@inlined
def least_setup_at(sim: Sim, stage: int, job: int) -> float:
    least = np.inf
    for machine in machines_of(sim, stage):
        least = lesser(least, setup_on(sim, stage, machine, job) + _unless_eligible(sim, stage, job, machine, -1))
    return least


@inlined
def least_setup_elsewhere(sim: Sim, job: int, excluded: int, wait_weight: float) -> float:
    stage, least = sim.clock[0].stage, np.inf
    for machine in machines_of(sim, stage):
        ready = wait_weight * time_left(sim, machine) + setup_on(sim, stage, machine, job)
        least = lesser(least, ready + _unless_eligible(sim, stage, job, machine, excluded))
    return _or_mean_setup(sim, least)


@inlined
def least_setup_to_waiting(sim: Sim, job: int) -> float:
    stage, least = sim.clock[0].stage, np.inf
    for place in range(min(sim.stages[stage].waiting, QUEUE_SCAN)):
        other = sim.queues[stage, place]
        setup = setup_between(sim, stage, job, other)
        least = lesser(least, setup + _penalty(other == job))
    return _or_mean_setup(sim, least)


@inlined
def least_setup_to_inbound(sim: Sim, job: int) -> float:
    stage, least = sim.clock[0].stage, np.inf
    if stage > 0:
        for index in machines_of(sim, stage - 1):
            machine = sim.machines[index]
            inbound = machine.busy & (sim.operations[machine.job, stage].time > 0) & (machine.job != job)
            least = lesser(least, setup_between(sim, stage, job, machine.job) + _penalty(not inbound))
    return _or_mean_setup(sim, least)


@inlined
def waiting_of_same_family(sim: Sim, job: int) -> float:
    stage, family, count = sim.clock[0].stage, sim.jobs[job].family, 0
    if family > 0:
        for place in range(min(sim.stages[stage].waiting, QUEUE_SCAN)):
            other = sim.queues[stage, place]
            count += (other != job) & (sim.jobs[other].family == family)
    return float(count)


@inlined
def mean_operation_time(sim: Sim) -> float:
    """A unit of time that the present state alone fixes, so that live dispatch and simulation agree on it."""
    clock = sim.clock[0]
    if np.isnan(clock.time_unit):
        work, operations = 0.0, 0
        for place in range(sim.stages[clock.stage].waiting):
            job = sim.jobs[sim.queues[clock.stage, place]]
            work, operations = work + job.work, operations + job.operations
        for index in machines_of(sim, clock.stage):
            busy, job = sim.machines[index].busy, sim.jobs[sim.machines[index].job]
            work, operations = work + job.work * busy, operations + job.operations * busy
        clock.time_unit = work / operations
    return clock.time_unit


@inlined
def eligible_machines(sim: Sim, job: int) -> tuple[float, float]:
    """How many machines of the deciding stage can run a job, and its least planned time on one."""
    stage, count, least = sim.clock[0].stage, 0.0, np.inf
    for machine in machines_of(sim, stage):
        time = planned_time(sim, stage, job, machine)
        count, least = count + (time > 0), lesser(least, time + _penalty(time == 0))
    return count, least


@inlined
def _or_mean_setup(sim: Sim, setup: float) -> float:
    return setup if setup < np.inf else sim.stages[sim.clock[0].stage].mean_setup


@inlined
def _unless_eligible(sim: Sim, stage: int, job: int, machine: int, excluded: int) -> float:
    return _penalty((machine == excluded) | (not is_eligible(sim, stage, job, machine)))


@inlined
def _penalty(excluded: bool) -> float:
    """Keeps a value out of a minimum, without a jump."""
    return _PENALTIES[np.uint8(excluded)]
