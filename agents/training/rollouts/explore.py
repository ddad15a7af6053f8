"""Plays a line with choices drawn from a scorer, and records the steps that PPO learns from."""

import math
from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import (
    HOLD,
    NOT_YET,
    CostForecast,
    Ledger,
    Sim,
    advance,
    apply_or_hold,
    compiled,
    inlined,
    is_forced,
    record,
    settle,
    shaped_reward,
    uniform,
    untyped_call,
)

from ...policies.layers import assign
from ...policies.pair_scorer import PairView, observe_pairs
from ...policies.scorer import ScorerWeights, Scratch, score_rows
from .critic_inputs import CriticInputs, Hindsight, excess_setup, survey

STEP = record(
    draw="f8",  # uniform, and set beforehand
    reward="f8",
    elapsed="f8",
    excess_setup="f8",
    first_row="i8",
    rows="i8",
    choice="i8",  # a candidate, or HOLD
    log_chance="f4",
    ends_episode="?",
)
MARK = record(rounds="u1", picked="?")  # of a row: how many picks it took part in, and whether it won one


class Trace(NamedTuple):
    steps: np.ndarray  # STEP
    rows: np.ndarray  # the valid rows of each step, one step after another
    marks: np.ndarray  # MARK by row
    shop: np.ndarray  # by step


@untyped_call
@compiled
def explore(
    sim: Sim,
    ledger: Ledger,
    hindsight: Hindsight,
    cost_forecast: CostForecast,
    pair_view: PairView,
    weights: ScorerWeights,
    scratch: Scratch,
    trace: Trace,
    critic_inputs: CriticInputs,
    start: int,
    stop: int,
) -> int:
    """Record steps from `start` up to `stop`, or to the episode's end. Returns the first step not recorded."""
    clock, is_shaped = sim.clock[0], len(cost_forecast.line) > 0
    for index in range(start, stop):
        step, before, setups_before = trace.steps[index], clock.now, excess_setup(sim)
        step.first_row = trace.steps[index - 1].first_row + trace.steps[index - 1].rows if index > 0 else 0
        step.rows = observe_pairs(sim, pair_view, scratch.rows, scratch.shop)
        for row in range(step.rows):
            assign(scratch.rows[row], trace.rows[step.first_row + row])
        assign(scratch.shop, trace.shop[index])
        if not is_shaped:
            survey(sim, hindsight, critic_inputs, index)

        score_rows(step.rows, weights, scratch)
        marks = trace.marks[step.first_row : step.first_row + step.rows]
        step.choice, step.log_chance = _match_at_random(pair_view.shown, scratch.scores, step.draw, marks)
        apply_or_hold(sim, step.choice)
        while advance(sim) > 0 and is_forced(sim):
            apply_or_hold(sim, 0)
        step.ends_episode = clock.candidates == 0
        step.reward, step.elapsed = -settle(sim, ledger), clock.now - before
        step.excess_setup = excess_setup(sim) - setups_before
        if is_shaped:
            step.reward = shaped_reward(sim, ledger.account[0], cost_forecast, step.reward)
            step.elapsed /= cost_forecast.line[0].operation_time
        if step.ends_episode:
            return index + 1
    return stop


@compiled
def mark_best(pairs: np.ndarray, scores: np.ndarray, marks: np.ndarray) -> int:
    """Mark the picks that take the highest score each time, and return the choice that they make."""
    return _match_at_random(pairs, scores, -1.0, marks)[0]


@inlined
def _match_at_random(pairs: np.ndarray, scores: np.ndarray, draw: float, marks: np.ndarray) -> tuple[int, float]:
    """As `pairs.match`, with the softmax's chances unless `draw` is negative. Returns the picks' log chance too."""
    for row in range(len(marks)):
        marks[row].rounds, marks[row].picked = 0, False
    key, picks, log_chance, choice, goes_on = int(draw * 2**53), 0, 0.0, HOLD, True
    while goes_on:
        picked, log_own = _pick(scores, marks, uniform(key, picks) if draw >= 0 else draw)
        taken, picks, log_chance, goes_on = pairs[picked], picks + 1, log_chance + log_own, False
        marks[picked].picked = True
        for row in range(len(marks)):
            if marks[row].rounds == 0:
                if pairs[row].operation == taken.operation or pairs[row].machine == taken.machine:
                    marks[row].rounds = picks
                else:
                    goes_on |= pairs[row].candidate != NOT_YET
        if taken.candidate != NOT_YET:
            choice, goes_on = taken.candidate, False
    for row in range(len(marks)):
        if marks[row].rounds == 0:
            marks[row].rounds = picks
    return choice, log_chance


@inlined
def _pick(scores: np.ndarray, marks: np.ndarray, draw: float) -> tuple[int, float]:
    """One of the rows that are left, with the log of its chance."""
    best, total = -1, 0.0
    for row in range(len(marks)):
        if marks[row].rounds == 0 and (best < 0 or scores[row] > scores[best]):
            best = row
    for row in range(len(marks)):
        if marks[row].rounds == 0:
            total += math.exp(scores[row] - scores[best])
    picked, left = best, draw * total
    for row in range(len(marks) if draw >= 0 else 0):
        if marks[row].rounds == 0:
            left -= math.exp(scores[row] - scores[best])
            if left < 0:
                picked = row
                break
    return picked, scores[picked] - scores[best] - math.log(total)


@compiled
def accumulate_backwards(values: np.ndarray, carried: np.ndarray) -> None:
    """`values[i] += carried[i] * values[i + 1]`, from the end."""
    for index in range(len(values) - 2, -1, -1):
        values[index] += carried[index] * values[index + 1]
