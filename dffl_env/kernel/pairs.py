"""What an agent that holds chooses among: every job in sight, with every machine of the stage that can run it.

A job is in sight if it waits at the deciding stage, or is on a machine of an earlier stage and visits this one next.
A pair that is no candidate cannot start yet. Choosing it only reserves its job and its machine for each other.
"""

import numpy as np

from .candidates import can_hold, has_job_bound_for
from .compiling.branchless import lesser, pick
from .compiling.jit import inlined
from .setups import setup_on
from .state import HOLD, Sim, is_closed, machines_of, record
from .timing import is_eligible, time_left, wait_for

CROWDED = 32
"""With more jobs waiting, a machine is too scarce to keep for another, and only the candidates are ranked."""
NOT_YET = _WAITING = -1
PAIR = record(
    job="u4",
    machine="u4",
    first="u4",  # this and the next bound the pairs of the same job
    stop="u4",
    candidate="i8",  # or NOT_YET
    arrives_in="f8",
    free_in="f8",
    planned_lag="f8",  # as the terminals of candidates reckon it, with no allowance for an overrun
    setup="f8",
    priority="f8",
    is_inbound="?",
)


def room_for_pairs(sim: Sim) -> np.ndarray:
    """Scratch space that is large enough for any decision of this simulation."""
    return np.empty((CROWDED + len(sim.machines)) * len(sim.idle), PAIR)


@inlined
def may_reserve(sim: Sim) -> bool:
    return sim.stages[sim.clock[0].stage].waiting <= CROWDED and can_hold(sim)


@inlined
def list_pairs(sim: Sim, pairs: np.ndarray) -> int:
    """List and count them: the queue's jobs, then the inbound ones by their present machines; each by machine."""
    here = sim.clock[0].stage
    stage, count, candidates = sim.stages[here], 0, 0
    for place in range(stage.waiting):
        first, count = count, _add_job(sim, pairs, count, sim.queues[here, place], np.int64(_WAITING))  # type: ignore[arg-type]
        for index in range(first, count):
            pair = pairs[np.uint64(index)]
            is_idle = not (sim.machines[pair.machine].busy | is_closed(sim, pair.machine))
            pair.candidate = pick(is_idle, candidates, NOT_YET)
            candidates += is_idle
    for index in range(stage.first_machine):
        machine = sim.machines[index]
        if has_job_bound_for(sim, machine, here):
            count = _add_job(sim, pairs, count, machine.job, np.int64(index))  # type: ignore[arg-type]
    return count


@inlined
def _add_job(sim: Sim, pairs: np.ndarray, first: int, job: int, running_on: int) -> int:
    here, stop, is_inbound = sim.clock[0].stage, np.int64(first), running_on != _WAITING
    arrives_in, as_planned = (wait_for(sim, running_on), time_left(sim, running_on)) if is_inbound else (0.0, 0.0)
    for machine in machines_of(sim, here):
        pair = pairs[np.uint64(stop)]
        pair.job, pair.machine, pair.first, pair.candidate = job, machine, first, NOT_YET
        pair.is_inbound, pair.arrives_in, pair.free_in = is_inbound, arrives_in, wait_for(sim, machine)
        pair.setup, pair.planned_lag = setup_on(sim, here, machine, job), max(time_left(sim, machine) - as_planned, 0.0)
        stop += is_eligible(sim, here, job, machine)
    for index in range(first, stop):
        pairs[np.uint64(index)].stop = stop
    return stop  # type: ignore[return-value]


@inlined
def match(pairs: np.ndarray) -> int:
    """Take pairs by `priority`, lowest first, each job and machine once. Returns the first candidate taken, or HOLD.

    The first wins a tie, and NaN counts as +infinity. The array is left in no useful order.
    """
    count, startable = len(pairs), True
    while startable:
        best, lowest = 0, np.inf
        for index in range(count):
            priority = pairs[np.uint64(index)].priority
            best, lowest = pick(priority < lowest, index, best), lesser(lowest, priority)
        taken = pairs[np.uint64(best)]
        if taken.candidate != NOT_YET:
            return taken.candidate
        job, machine, kept, startable = taken.job, taken.machine, 0, False
        for index in range(count):
            pair, place = pairs[np.uint64(index)], pairs[np.uint64(kept)]
            stays = (pair.job != job) & (pair.machine != machine)
            place.job, place.machine = pair.job, pair.machine
            place.candidate, place.priority = pair.candidate, pair.priority
            kept, startable = kept + stays, startable | (stays & (pair.candidate != NOT_YET))
        count = kept
    return HOLD
