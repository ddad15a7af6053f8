"""Lookahead's compiled choice: shortlist by the base rule, then race the shortlist on shared samples of the future."""

import math
from typing import NamedTuple

import numpy as np

from dffl_env.kernel.compiling.jit import compiled, inlined, subroutine, untyped_call
from dffl_env.kernel.events import advance, apply
from dffl_env.kernel.hashing import uniform
from dffl_env.kernel.priorities.program import Program, best_candidate, follow_rule
from dffl_env.kernel.priorities.shop_terminals import queued_work
from dffl_env.kernel.state import Sim, copy_state, machines_of, record

from ..sandbox import QUEUE_LIMIT, Pool, Sandbox, copy_present, repeats_a_machine
from .arrivals import imagine_arrivals
from .cost import Appraisal, cost_so_far, operation_time, set_stakes

CONTENDER = record(
    candidate="i8",
    handicap="f8",  # what the base rule holds against it
    total="f8",  # of its rollouts' costs
    deficit="f8",  # how far it was behind the leader after its latest rollout
    racing="?",
)
CHECKPOINTS = 3  # a rollout's cost is the mean over these, so the surer, nearer future counts for more
CLEAR_LEAD = 0.4  # in mean operations: a contender further behind gets no more rollouts


class Search(NamedTuple):
    sandbox: Sandbox  # it ends at the deciding stage
    pool: Pool
    appraisal: Appraisal
    base: Program
    rollout: Program
    priorities: np.ndarray  # scratch space, by candidate
    shortlist: np.ndarray  # CONTENDER
    samples: int
    horizon: float
    trust: float
    key: int


@untyped_call
@compiled
def compare(sim: Sim, search: Search) -> int:
    """Fill the shortlist for the open decision, and return its length."""
    return _compare(sim, search)


@untyped_call
@compiled
def play(sim: Sim, search: Search) -> None:
    while advance(sim) > 0:
        apply(sim, _winner(search.shortlist, _compare(sim, search)) if sim.clock[0].candidates > 1 else 0)


@subroutine
def _compare(sim: Sim, search: Search) -> int:
    count = _fill_shortlist(sim, search)
    if count == 1:
        return count
    clock, start, pool = sim.clock[0], search.sandbox.start, search.pool
    span, unit = search.horizon * _stage_time(sim), operation_time(sim)
    # The draws hang on the queue alone, not on the past or the clock's origin, so live dispatch repeats them.
    stream = search.key + int(queued_work(sim, clock.stage) / span * 2**30 % 2**52) + clock.stage
    copy_present(sim, start, np.int64(0), np.int64(clock.stage))  # type: ignore[arg-type]
    for sample in range(search.samples if len(pool.jobs) > 0 else 1):
        imagine_arrivals(start, pool, uniform(stream, sample), clock.now + span)
        set_stakes(sim, start, search.appraisal, start.clock[0].arrived if sample > 0 else 0)
        for index in range(count):
            contender = search.shortlist[index]
            if contender.racing:
                contender.total += _roll_out(search, contender.candidate, span)
        if _drop_laggards(search.shortlist[:count], sample + 1, unit) == 1:
            break
    return count


@inlined
def _fill_shortlist(sim: Sim, search: Search) -> int:
    """The base rule's choice, and those that come close to it. In a crowded queue its choice stands."""
    clock, priorities = sim.clock[0], search.priorities
    candidate = best_candidate(sim, search.base, priorities)
    _enter(search.shortlist[0], candidate, 0.0)
    if sim.stages[clock.stage].waiting > QUEUE_LIMIT:
        return 1
    lowest, limit, count = priorities[candidate], CLEAR_LEAD * operation_time(sim), 1
    while count < len(search.shortlist):
        priorities[candidate] = following = np.inf
        for other in range(clock.candidates):
            if priorities[other] < following and not repeats_a_machine(sim, other):
                candidate, following = other, priorities[other]
        handicap = search.trust * (following - lowest)
        if not handicap <= limit:
            break
        _enter(search.shortlist[count], candidate, handicap)
        count += 1
    return count


@inlined
def _enter(contender: np.record, candidate: int, handicap: float) -> None:
    contender.candidate, contender.handicap, contender.racing = candidate, handicap, True
    contender.total = contender.deficit = 0.0


@inlined
def _stage_time(sim: Sim) -> float:
    """The mean time that the deciding stage takes for one of the jobs now at it."""
    here = sim.clock[0].stage
    stage, work = sim.stages[here], queued_work(sim, here)
    jobs = np.int64(stage.waiting)
    for number in machines_of(sim, here):
        if sim.machines[number].busy:
            work, jobs = work + sim.operations[sim.machines[number].job, here].time, jobs + 1
    return work / jobs + stage.mean_setup


@inlined
def _roll_out(search: Search, candidate: int, span: float) -> float:
    start, trial = search.sandbox.start, search.sandbox.trial
    clock, total = start.clock[0], 0.0
    copy_state(start, trial)
    apply(trial, candidate)
    for checkpoint in range(1, CHECKPOINTS + 1):
        until = clock.now + span * checkpoint / CHECKPOINTS
        follow_rule(trial, search.rollout, until, len(trial.jobs))
        total += cost_so_far(trial, clock.stage, until, search.appraisal)
    return total / CHECKPOINTS


@inlined
def _drop_laggards(shortlist: np.ndarray, samples: int, unit: float) -> int:
    """Update the deficits, and return how many contenders stay in the race."""
    leading, racing = np.inf, 0
    for index in range(len(shortlist)):
        contender = shortlist[index]
        if contender.racing:
            contender.deficit = contender.handicap + contender.total / samples
            leading = min(leading, contender.deficit)
    for index in range(len(shortlist)):
        contender = shortlist[index]
        if contender.racing:
            contender.deficit -= leading
            contender.racing = contender.deficit <= CLEAR_LEAD * unit / math.sqrt(samples)
            racing += contender.racing
    return racing


@inlined
def _winner(shortlist: np.ndarray, count: int) -> int:
    """The first candidate wins a tie."""
    best = shortlist[0]
    for index in range(1, count):
        rival = shortlist[index]
        if rival.deficit < best.deficit or (rival.deficit == best.deficit and rival.candidate < best.candidate):
            best = rival
    return best.candidate
