"""Plays a run with choices drawn from a scorer. It records decisions, and the cost and state at fixed times."""

import math
from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import (
    Ledger,
    Sim,
    advance,
    apply_or_hold,
    closest_call,
    compiled,
    inlined,
    is_forced,
    job_of,
    record,
    settle,
    uniform,
    untyped_call,
)

from ...policies.layers import assign
from ...policies.pair_scorer import PairView, observe_pairs
from ...policies.scorer import ScorerWeights, Scratch, score_rows
from .critic_inputs import survey

STEP = record(
    tick="i4",
    lead="f4",  # the favourite's score, less its rival's
    relief="f4",  # how much more the rival's job starves than the favourite's
    took_rival="?",
)
CURSOR = record(
    key="i8",  # of the run's random draws
    crowd_limit="i8",
    unit="f8",
    fair_age="f8",  # beyond it, a job starves
    decisions="i8",
    ticks="i8",  # that are recorded
    steps="i8",  # that the trace holds
    cost="f8",
)
_WIDEST_LEAD = 4.0
_BLUR = 2.0  # the closest call often hardly matters, so wider ones get their turn too


class Trace(NamedTuple):
    """Close calls, with their features standardised."""

    steps: np.ndarray  # STEP
    rows: np.ndarray  # by step, the favourite's and the rival's
    shop: np.ndarray
    means: np.ndarray  # of the first layer over all of the decision's rows


class Ticks(NamedTuple):
    """A run at fixed times."""

    times: np.ndarray
    costs: np.ndarray  # so far
    setups: np.ndarray  # likewise
    line: np.ndarray  # LINE_INPUTS
    stages: np.ndarray  # STAGE_INPUTS by stage


@untyped_call
@compiled
def explore(
    sim: Sim,
    ledger: Ledger,
    pair_view: PairView,
    weights: ScorerWeights,
    scratch: Scratch,
    winners: np.ndarray,
    cursors: np.ndarray,
    ticks: Ticks,
    trace: Trace,
) -> bool:
    """Play on, and return false if the trace may be full. A run ends at its last tick, or once its line is jammed."""
    clock, cursor = sim.clock[0], cursors[0]
    cursor.steps = 0
    for _ in range(len(trace.steps)):
        advance(sim)
        _record_ticks(sim, ledger, cursor, ticks)
        if cursor.ticks == len(ticks.times) or clock.arrived - clock.completed > cursor.crowd_limit:
            return True
        apply_or_hold(sim, 0 if is_forced(sim) else _decide(sim, pair_view, weights, scratch, winners, cursor, trace))
    return False


@inlined
def _record_ticks(sim: Sim, ledger: Ledger, cursor: np.record, ticks: Ticks) -> None:
    """Those up to now, or all that are left if the run has ended."""
    clock, before = sim.clock[0], ledger.account[0].settled_at
    cost = settle(sim, ledger)
    while cursor.ticks < len(ticks.times) and (ticks.times[cursor.ticks] <= clock.now or clock.candidates == 0):
        tick, time = cursor.ticks, ticks.times[cursor.ticks]
        ticks.costs[tick] = cursor.cost + cost * (1.0 if time >= clock.now else (time - before) / (clock.now - before))
        for stage in range(len(sim.stages)):
            ticks.setups[tick] += sim.stages[stage].setup_total
        survey(sim, ledger.account[0], cursor.unit, ticks.line[tick], ticks.stages[tick])
        cursor.ticks += 1
    cursor.cost += cost


@inlined
def _decide(
    sim: Sim,
    pair_view: PairView,
    weights: ScorerWeights,
    scratch: Scratch,
    winners: np.ndarray,
    cursor: np.record,
    trace: Trace,
) -> int:
    """The rival is taken with its softmax's chance against the favourite."""
    count = observe_pairs(sim, pair_view, scratch.rows, scratch.shop)
    cursor.decisions += 1
    if count == 1:
        return pair_view.shown[0].candidate
    score_rows(count, weights, scratch)
    for row in range(count):
        pair_view.shown[row].priority = -scratch.scores[row]
    choice, other, favourite, rival = closest_call(
        pair_view.shown[:count], winners, _WIDEST_LEAD, _BLUR, cursor.key + cursor.decisions
    )
    if other == choice:
        return choice
    step = trace.steps[cursor.steps]
    step.tick, step.lead = cursor.ticks - 1, scratch.scores[favourite] - scratch.scores[rival]
    own, rivals = pair_view.shown[favourite].operation, pair_view.shown[rival].operation
    step.relief = _starving(sim, rivals, cursor.fair_age) - _starving(sim, own, cursor.fair_age)
    step.took_rival = uniform(cursor.key, cursor.decisions) * (1 + math.exp(step.lead)) < 1
    assign(scratch.rows[favourite], trace.rows[cursor.steps, 0])
    assign(scratch.rows[rival], trace.rows[cursor.steps, 1])
    assign(scratch.shop, trace.shop[cursor.steps])
    assign(scratch.mean, trace.means[cursor.steps])
    cursor.steps += 1
    return other if step.took_rival else choice


@inlined
def _starving(sim: Sim, operation: int, fair_age: float) -> float:
    """From 0 at the fair age of the operation's job, to 1 at twice that."""
    return min(max((sim.clock[0].now - job_of(sim, operation).release) / fair_age - 1, 0.0), 1.0)
