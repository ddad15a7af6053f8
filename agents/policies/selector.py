"""The network that picks a rule, as a policy runs it: Stable-Baselines3's `MlpPolicy` with two ReLU layers."""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import (
    Program,
    Sim,
    View,
    advance,
    apply,
    best_candidate,
    compiled,
    effort_of,
    observe_summary,
    subroutine,
    untyped_call,
)

from .layers import accumulate, assign, rectify, standardise


class SelectorWeights(NamedTuple):
    """The observation is standardised, and the rule with the highest output is picked."""

    mean: np.ndarray
    scale: np.ndarray
    first: np.ndarray
    first_bias: np.ndarray
    second: np.ndarray
    second_bias: np.ndarray
    out: np.ndarray
    out_bias: np.ndarray


class Activations(NamedTuple):
    inputs: np.ndarray
    first: np.ndarray
    second: np.ndarray
    out: np.ndarray

    @classmethod
    def of(cls, weights: SelectorWeights) -> "Activations":
        return cls(*map(np.zeros_like, (weights.mean, weights.first_bias, weights.second_bias, weights.out_bias)))


@subroutine
def _best_rule(sim: Sim, view: View, weights: SelectorWeights, layers: Activations) -> int:
    observe_summary(sim, view, layers.inputs)
    standardise(layers.inputs, weights.mean, weights.scale)
    assign(weights.first_bias, layers.first)
    accumulate(layers.inputs, weights.first, layers.first)
    rectify(layers.first)
    assign(weights.second_bias, layers.second)
    accumulate(layers.first, weights.second, layers.second)
    rectify(layers.second)
    assign(weights.out_bias, layers.out)
    accumulate(layers.second, weights.out, layers.out)
    best = 0
    for rule in range(len(layers.out)):
        if layers.out[rule] > layers.out[best]:
            best = rule
    return best


@untyped_call
@compiled
def choose(sim: Sim, view: View, weights: SelectorWeights, layers: Activations) -> int:
    """The rule that takes the open decision."""
    return _best_rule(sim, view, weights, layers)


@compiled
def play(
    sim: Sim, view: View, weights: SelectorWeights, layers: Activations, rules: tuple[Program, ...], effort: int
) -> bool:
    """For `play_through`."""
    no_priorities = sim.setup_tables[:0]
    while effort > 0 and advance(sim) > 0:
        effort -= effort_of(sim)
        choice = 0
        if sim.clock[0].candidates > 1:
            choice = best_candidate(sim, rules[_best_rule(sim, view, weights, layers)], no_priorities)
        apply(sim, choice)
    return effort > 0
