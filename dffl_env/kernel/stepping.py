"""One env step as one compiled call, for a single line or for many."""

from typing import NamedTuple

import numpy as np

from .costs import Ledger, settle
from .events import advance, apply
from .jit import compiled, inlined, subroutine, untyped_call
from .observe import View, observe, observe_shop, summarise
from .state import Sim, sim_at

BEGIN = -1
"""The action that opens an episode's first decision."""
WAIT = -2
"""The action of a line that a vector step leaves alone."""


class Observation(NamedTuple):
    """Arrays of zeros, to be filled."""

    candidates: np.ndarray
    shop: np.ndarray
    action_mask: np.ndarray


@inlined
def _take(sim: Sim, ledger: Ledger, candidate: int, skip_forced: bool) -> float:
    """Apply a candidate, or BEGIN, and go to the next decision. Returns the reward."""
    if candidate == BEGIN:
        skip_forced = False
    chosen = candidate
    while True:
        if chosen != BEGIN and sim.clock[0].candidates > 0:
            apply(sim, chosen)
        if advance(sim) != 1 or not skip_forced:
            return 0.0 if candidate == BEGIN else 0.0 - settle(sim, ledger)
        chosen = 0


@subroutine
def _step(sim: Sim, ledger: Ledger, view: View, action: int, skip_forced: bool, out: Observation) -> float:
    rows = max(min(sim.clock[0].candidates, len(view.shown)), 1)
    reward = _take(sim, ledger, BEGIN if action == BEGIN else view.shown[action % rows], skip_forced)
    # Even the end keeps one valid row, since a mask of zeros gives NaN in many policies.
    for row in range(max(observe(sim, view, out.candidates, out.shop), 1)):
        out.action_mask[row] = 1
    return reward


@untyped_call
@compiled
def step(
    sim: Sim,
    ledger: Ledger,
    view: View,
    action: int,
    skip_forced: bool,
    candidates: np.ndarray,
    shop: np.ndarray,
    action_mask: np.ndarray,
) -> tuple[float, int]:
    """Returns the reward and the next decision's number of candidates."""
    reward = _step(sim, ledger, view, action, skip_forced, Observation(candidates, shop, action_mask))
    return reward, sim.clock[0].candidates


@untyped_call
@compiled
def step_lines(
    sims: Sim,
    ledgers: Ledger,
    views: View,
    actions: np.ndarray,
    skip_forced: bool,
    out: Observation,
    rewards: np.ndarray,
) -> None:
    """`step` on stacked lines, which share the features and scratch space of `views`."""
    for line in range(len(actions)):
        if actions[line] != WAIT:
            rewards[line] = _step(
                sim_at(sims, line),
                Ledger(ledgers.account[line], ledgers.due_order[line]),
                View(views.features, views.shop_features, views.rankings, views.shown[line]),
                actions[line],
                skip_forced,
                Observation(out.candidates[line], out.shop[line], out.action_mask[line]),
            )


@untyped_call
@compiled
def step_summarised(
    sim: Sim, ledger: Ledger, view: View, candidate: int, skip_forced: bool, out: np.ndarray
) -> tuple[float, int]:
    """Like `step`, but takes any candidate, and describes the next decision in one flat array."""
    reward = _take(sim, ledger, candidate, skip_forced)
    observe_summary(sim, view, out)
    return reward, sim.clock[0].candidates


@inlined
def observe_summary(sim: Sim, view: View, out: np.ndarray) -> None:
    if sim.clock[0].candidates > 0:
        observe_shop(sim, view.shop_features, out)
        summarise(sim, view.features, out[len(view.shop_features) :])
