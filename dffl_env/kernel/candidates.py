"""What an agent may choose at a decision."""

import numpy as np

from .compiling.branchless import pick
from .compiling.jit import inlined
from .inbound import list_inbound
from .state import Sim, is_idle, machines_of
from .timing import is_eligible


@inlined
def list_candidates(sim: Sim) -> int:
    """List the eligible pairs of a waiting operation and an idle machine at the clock's stage, and count them."""
    clock = sim.clock[0]
    here = clock.stage
    stage, queue = sim.stages[here], sim.queues[here]
    idle = 0
    for machine in machines_of(sim, here):
        sim.idle[np.uint32(idle)] = machine
        idle += is_idle(sim, machine)
    # One flat loop, since the processor would mispredict the end of an inner one.
    count, place, turn = 0, 0, 0
    for _ in range(stage.waiting * idle):
        candidate, operation = sim.candidates[np.uint64(count)], queue[np.uint32(place)].operation
        machine = sim.idle[np.uint32(turn)]
        candidate.operation, candidate.machine, candidate.place = operation, machine, place
        count += is_eligible(sim, here, operation, machine)
        wraps = turn + 1 == idle
        place, turn = place + wraps, pick(wraps, 0, turn + 1)
    clock.time_unit, clock.greatest_work, clock.candidates = np.nan, np.nan, count
    return count


@inlined
def candidates_at(sim: Sim, place: int) -> tuple[int, int]:
    """The first and the end of the candidates of the operation at a place in the queue. It may have none."""
    clock = sim.clock[0]
    if not sim.stages[clock.stage].unequal:
        idle = np.int64(sim.stages[clock.stage].idle)
        return place * idle, (place + 1) * idle  # type: ignore[return-value]
    first, last = 0, clock.candidates
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if sim.candidates[middle].place < place else (first, middle)
    while last < clock.candidates and sim.candidates[last].place == place:
        last += 1
    return first, last


@inlined
def can_hold(sim: Sim) -> bool:
    """Whether the agent holds, and something is sure to happen at the deciding stage if it waits."""
    clock = sim.clock[0]
    return clock.may_hold and clock.candidates > 0 and has_event_ahead(sim, clock.stage)


@inlined
def has_event_ahead(sim: Sim, here: int) -> bool:
    """Whether a job is on one of a stage's machines, or is bound for it."""
    is_busy = False
    for index in machines_of(sim, here):
        is_busy |= sim.machines[index].busy
    return is_busy or list_inbound(sim, here) > 0


@inlined
def is_forced(sim: Sim) -> bool:
    return sim.clock[0].candidates == 1 and not can_hold(sim)
