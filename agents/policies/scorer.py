"""The network that scores candidates, as a policy runs it. `networks.Scorer` is the same network in training."""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import (
    HOLD,
    Sim,
    View,
    advance,
    apply_or_hold,
    can_hold,
    compiled,
    effort_of,
    inlined,
    is_forced,
    observe,
    subroutine,
    untyped_call,
)

from .layers import accumulate, assign, rectify, standardise


class ScorerWeights(NamedTuple):
    """With `x` a row and `s` the shop, both standardised, the candidate with the highest score is picked:

    first  = relu(x @ row_in + s @ shop_in + first_bias)
    second = relu(first @ own + (mean of first over the rows) @ pooled + second_bias)
    gates  = softsign(s @ gate_in + gate_bias)
    score  = second @ second_out + x @ (row_out + gates @ gate_out)
    """

    row_mean: np.ndarray
    row_scale: np.ndarray
    shop_mean: np.ndarray
    shop_scale: np.ndarray
    row_in: np.ndarray
    shop_in: np.ndarray
    first_bias: np.ndarray
    own: np.ndarray
    pooled: np.ndarray
    second_bias: np.ndarray
    second_out: np.ndarray
    row_out: np.ndarray
    gate_in: np.ndarray
    gate_bias: np.ndarray
    gate_out: np.ndarray


class Scratch(NamedTuple):
    rows: np.ndarray
    shop: np.ndarray
    first: np.ndarray  # by row
    mean: np.ndarray  # of those
    context: np.ndarray  # what all rows of a layer share
    hidden: np.ndarray
    gates: np.ndarray
    linear: np.ndarray  # `row_out`, as the gates have changed it
    scores: np.ndarray  # by row

    @classmethod
    def of(cls, view: View, weights: ScorerWeights) -> "Scratch":
        rows, width, (gates, features) = len(view.shown), len(weights.first_bias), weights.gate_out.shape
        shapes = ((rows, features), len(view.shop_features), (rows, width), *[width] * 3, gates, features, rows)
        return cls(*(np.zeros(shape, np.float32) for shape in shapes))


@subroutine
def score_rows(count: int, weights: ScorerWeights, scratch: Scratch) -> int:
    """Score the observation in `scratch`, which this standardises. Returns the best row."""
    context, hidden = scratch.context, scratch.hidden
    standardise(scratch.shop, weights.shop_mean, weights.shop_scale)
    _open_gates(weights, scratch)
    assign(weights.first_bias, context)
    accumulate(scratch.shop, weights.shop_in, context)
    for row in range(count):
        standardise(scratch.rows[row], weights.row_mean, weights.row_scale)
        assign(context, scratch.first[row])
        accumulate(scratch.rows[row], weights.row_in, scratch.first[row])
        rectify(scratch.first[row])

    for unit in range(len(hidden)):
        total = np.float32(0)
        for row in range(count):
            total += scratch.first[row, unit]
        scratch.mean[unit] = total / np.float32(count)
    assign(weights.second_bias, context)
    accumulate(scratch.mean, weights.pooled, context)

    best = 0
    for row in range(count):
        assign(context, hidden)
        accumulate(scratch.first[row], weights.own, hidden)
        score = np.float32(0)
        for unit in range(len(hidden)):
            score += max(hidden[unit], np.float32(0)) * weights.second_out[unit]
        for column in range(len(scratch.linear)):
            score += scratch.rows[row, column] * scratch.linear[column]
        scratch.scores[row] = score
        if score > scratch.scores[best]:
            best = row
    return best


@inlined
def _open_gates(weights: ScorerWeights, scratch: Scratch) -> None:
    gates = scratch.gates
    assign(weights.gate_bias, gates)
    accumulate(scratch.shop, weights.gate_in, gates)
    for gate in range(len(gates)):
        gates[gate] /= np.float32(1) + abs(gates[gate])
    assign(weights.row_out, scratch.linear)
    accumulate(gates, weights.gate_out, scratch.linear)


@subroutine
def _best(sim: Sim, view: View, weights: ScorerWeights, scratch: Scratch, hold_below: float) -> int:
    row = score_rows(observe(sim, view, scratch.rows, scratch.shop), weights, scratch)
    return HOLD if np.float64(scratch.scores[row]) < hold_below and can_hold(sim) else view.shown[row]


@untyped_call
@compiled
def choose(sim: Sim, view: View, weights: ScorerWeights, scratch: Scratch, hold_below: float) -> int:
    return _best(sim, view, weights, scratch, hold_below)


@untyped_call
@compiled
def play(sim: Sim, view: View, weights: ScorerWeights, scratch: Scratch, hold_below: float, effort: int) -> bool:
    """For `play_through`."""
    while effort > 0 and advance(sim) > 0:
        effort -= effort_of(sim)
        apply_or_hold(sim, 0 if is_forced(sim) else _best(sim, view, weights, scratch, hold_below))
    return effort > 0
