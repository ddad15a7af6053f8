"""The compiled choices of the paper's heuristics that are no formulas: W&I and the cyclic hybrids."""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import (
    Sim,
    advance,
    apply,
    candidates_at,
    compiled,
    effort_of,
    free_at,
    inlined,
    is_eligible,
    own_setup,
    planned_end,
    planned_time,
    record,
    setup_identity,
    setup_on,
    setup_time,
    untyped_call,
)

from .queue_order import NOBODY, Passes, begin_passes, take_next

ASSIGNED = record(free_at="f8", setup_state="u4")


class Scratch(NamedTuple):
    """Working arrays, so that a decision allocates nothing."""

    passes: Passes
    machines: np.ndarray  # ASSIGNED, by machine of the stage


@inlined
def _assign(sim: Sim, operation: int, machines: np.ndarray) -> int:
    """Plan an operation onto the eligible machine where it would complete first, and return that machine."""
    stage = sim.clock[0].stage
    identity, first = setup_identity(sim, stage, operation), sim.stages[stage].first_machine
    best, earliest = 0, np.inf
    for index in range(sim.stages[stage].machines):
        if is_eligible(sim, stage, operation, first + index):
            setup = setup_time(sim, stage, machines[index].setup_state, identity) + own_setup(sim, operation)
            processing = planned_time(sim, stage, operation, first + index)
            end = planned_end(sim, first + index, machines[index].free_at, setup, processing)[1]
            if end < earliest:
                best, earliest = index, end
    machines[best].free_at, machines[best].setup_state = earliest, identity
    return first + best


@inlined
def _with_least_setup(sim: Sim, place: int) -> int:
    """Of the candidates of the job at a place in the queue."""
    (best, last), least = candidates_at(sim, place), np.inf
    for index in range(best, last):
        setup = setup_on(sim, sim.clock[0].stage, sim.candidates[index].machine, sim.candidates[index].operation)
        if setup < least:
            best, least = index, setup
    return best


@inlined
def _choose(sim: Sim, order: int, cyclic: bool, scratch: Scratch) -> int:
    """The first job that is planned onto an idle machine, or else the first that an idle machine can run."""
    clock = sim.clock[0]
    stage, queue = sim.stages[clock.stage], sim.queues[clock.stage]
    begin_passes(sim, order, scratch.passes)
    for index in range(stage.machines if cyclic else 0):
        machine, assigned = stage.first_machine + index, scratch.machines[index]
        assigned.free_at, assigned.setup_state = free_at(sim, machine), sim.machines[machine].setup_state

    fallback = place = NOBODY
    for _ in range(stage.waiting):
        place = take_next(sim, order, scratch.passes, place)
        first, last = candidates_at(sim, place)
        fallback = place if fallback < 0 and first < last else fallback
        if cyclic:
            chosen = _assign(sim, queue[place].operation, scratch.machines)
            for index in range(first, last):
                if sim.candidates[index].machine == chosen:
                    return index
        elif first < last:
            return first
    return _with_least_setup(sim, fallback)


@untyped_call
@compiled
def choose(sim: Sim, order: int, cyclic: bool, scratch: Scratch) -> int:
    """The candidate to start at the open decision."""
    return _choose(sim, order, cyclic, scratch)


@untyped_call
@compiled
def play(sim: Sim, order: int, cyclic: bool, scratch: Scratch, effort: int) -> bool:
    """For `play_through`."""
    while effort > 0 and advance(sim) > 0:
        effort -= effort_of(sim)
        apply(sim, _choose(sim, order, cyclic, scratch) if sim.clock[0].candidates > 1 else 0)
    return effort > 0
