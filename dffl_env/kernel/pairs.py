"""What an agent that holds chooses among: each job that waits at the stage or is bound for it, with each machine.

A pair that is no candidate cannot start yet. Choosing it only reserves its job and its machine for each other. Pairs
leave out a broken machine and the job that is on one.
"""

from typing import NamedTuple

import numpy as np

from .candidates import can_hold
from .compiling.branchless import lesser, pick
from .compiling.jit import inlined
from .compiling.records import record
from .inbound import is_held_up, list_inbound, time_until_arrival
from .setups import own_setup, setup_identity, setup_time
from .state import HOLD, Sim, is_idle, machines_of
from .timing import is_broken, is_eligible, time_left, wait_for

CROWDED = 32
"""With more jobs waiting, a machine is too scarce to keep for another, and only the candidates are ranked."""
NOT_YET = _NO_PAIR = -1
PAIR = record(
    operation="u4",
    machine="u4",
    candidate="i4",  # or NOT_YET
    is_inbound="?",
    arrives_in="f8",  # this and the next are for one who would wait, and allow for an overrun
    free_in="f8",
    planned_lag="f8",  # as the terminals of candidates reckon it, with no such allowance
    setup="f8",
    priority="f8",
)
_JOB = record(first="u4", stop="u4", best="i8", priority="f8", can_start="?")  # the first two bound its pairs
_MACHINE = record(number="u4", setup_state="u4", is_idle="?", free_in="f8", planned_free="f8")
_USE = record(is_reserved="?", can_start="?")


class PairTable(NamedTuple):
    """Room for the pairs of a decision, which stand job after job."""

    pairs: np.ndarray
    jobs: np.ndarray  # those that have a pair
    machines: np.ndarray  # those of the stage that are not broken
    uses: np.ndarray  # by machine of the line, during a matching

    @classmethod
    def of(cls, sim: Sim, waiting: int = CROWDED) -> "PairTable":
        """Large enough for any decision of this simulation with at most so many jobs in the queue."""
        jobs, machines = min(waiting + len(sim.inbound), len(sim.jobs)) + 1, len(sim.idle)
        pairs = np.empty(jobs * machines, PAIR)
        return cls(pairs, np.empty(jobs, _JOB), np.empty(machines, _MACHINE), np.empty(len(sim.machines), _USE))

    @classmethod
    def empty(cls) -> "PairTable":
        """For a simulation without holding."""
        return cls(*(np.empty(0, kind) for kind in (PAIR, _JOB, _MACHINE, _USE)))


@inlined
def may_reserve(sim: Sim) -> bool:
    return sim.stages[sim.clock[0].stage].waiting <= CROWDED and can_hold(sim)


@inlined
def list_pairs(sim: Sim, table: PairTable) -> tuple[int, int]:
    """List the queue's jobs and then the inbound ones, each by machine. Returns the numbers of pairs and of jobs."""
    here = sim.clock[0].stage
    waiting, machines, count, jobs, candidates = sim.stages[here].waiting, 0, 0, 0, 0
    for number in machines_of(sim, here):
        machine = table.machines[np.uint64(machines)]
        machine.number, machine.setup_state = number, sim.machines[number].setup_state
        machine.is_idle = is_idle(sim, number)
        machine.free_in, machine.planned_free = wait_for(sim, number), time_left(sim, number)
        machines += not is_broken(sim, number)
    for place in range(waiting + list_inbound(sim, here)):
        is_inbound, arrives_in, planned_arrival = place >= waiting, 0.0, 0.0
        if is_inbound:
            inbound = sim.inbound[np.uint64(place - waiting)]
            if is_held_up(sim, inbound):
                continue
            operation = inbound.operation
            arrives_in, planned_arrival = time_until_arrival(sim, inbound)
        else:
            operation = sim.queues[here, np.uint64(place)].operation
        first, identity, own = count, setup_identity(sim, here, operation), own_setup(sim, operation)
        for index in range(machines):
            machine, pair = table.machines[np.uint64(index)], table.pairs[np.uint64(count)]
            pair.operation, pair.machine, pair.is_inbound = operation, machine.number, is_inbound
            pair.arrives_in, pair.free_in = arrives_in, machine.free_in
            pair.planned_lag = max(machine.planned_free - planned_arrival, 0.0)
            pair.setup = setup_time(sim, here, machine.setup_state, identity) + own
            is_listed = is_eligible(sim, here, operation, machine.number)
            can_start = is_listed & machine.is_idle & (not is_inbound)
            pair.candidate = pick(can_start, candidates, NOT_YET)
            count, candidates = count + is_listed, candidates + can_start
        job = table.jobs[np.uint64(jobs)]
        job.first, job.stop = first, count
        jobs += count > first
    return count, jobs


@inlined
def match(pairs: np.ndarray, table: PairTable) -> int:
    """Take pairs by `priority`, lowest first, each job and machine once. Returns the first candidate taken, or HOLD.

    The first wins a tie, and NaN counts as +infinity. `pairs` may be any of the table's, in their order.
    """
    jobs, startable_jobs, startable_machines = _begin_matching(pairs, table)
    while min(startable_jobs, startable_machines) > 0:
        top, lowest = _NO_PAIR, np.inf
        for index in range(jobs):
            job = table.jobs[np.uint64(index)]
            is_lower = (job.best != _NO_PAIR) & ((job.priority < lowest) | (top == _NO_PAIR))
            top, lowest = pick(is_lower, index, top), pick(is_lower, job.priority, lowest)
        job = table.jobs[np.uint64(top)]
        pair = pairs[np.uint64(job.best)]
        use = table.uses[pair.machine]
        if use.is_reserved:  # a job looks for another machine only when its turn comes, which keeps wide stages quick
            _find_best(pairs, table, job)
        elif pair.candidate != NOT_YET:
            return pair.candidate
        else:
            use.is_reserved, job.best = True, _NO_PAIR
            startable_machines -= use.can_start
        startable_jobs -= job.can_start & (job.best == _NO_PAIR)
    return HOLD


@inlined
def _begin_matching(pairs: np.ndarray, table: PairTable) -> tuple[int, int, int]:
    """Find each job's best pair. Returns the numbers of jobs, and of the jobs and machines that have a candidate."""
    for index in range(len(pairs)):
        use = table.uses[pairs[np.uint64(index)].machine]
        use.is_reserved = use.can_start = False
    first = jobs = startable_jobs = startable_machines = 0
    while first < len(pairs):
        stop, has_candidate = first, False
        while stop < len(pairs) and pairs[np.uint64(stop)].operation == pairs[np.uint64(first)].operation:
            pair = pairs[np.uint64(stop)]
            use, can_start = table.uses[pair.machine], pair.candidate != NOT_YET
            startable_machines += can_start & (not use.can_start)
            use.can_start, has_candidate, stop = use.can_start | can_start, has_candidate | can_start, stop + 1
        job = table.jobs[np.uint64(jobs)]
        job.first, job.stop, job.can_start = first, stop, has_candidate
        _find_best(pairs, table, job)
        first, jobs, startable_jobs = stop, jobs + 1, startable_jobs + has_candidate
    return jobs, startable_jobs, startable_machines


@inlined
def _find_best(pairs: np.ndarray, table: PairTable, job: np.record) -> None:
    """Of the job's pairs whose machines are not reserved."""
    best, lowest = _NO_PAIR, np.inf
    for index in range(job.first, job.stop):
        priority, is_free = lesser(np.inf, pairs[index].priority), not table.uses[pairs[index].machine].is_reserved
        is_lower = is_free & ((priority < lowest) | (best == _NO_PAIR))
        best, lowest = pick(is_lower, np.int64(index), best), pick(is_lower, priority, lowest)
    job.best, job.priority = best, lowest
