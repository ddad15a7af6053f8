"""One env step as one compiled call, for a single line or for many."""

from typing import NamedTuple

import numpy as np

from ..candidates import can_hold, is_forced
from ..compiling.jit import compiled, inlined, untyped_call
from ..compiling.prefetching import fetch
from ..compiling.records import record
from ..costs import Ledger, settle
from ..events import advance, apply_or_hold
from ..state import HOLD, Sim, sim_at
from .observe import View, observe, observe_shop, summarise
from .prefetch import fetch_jobs, fetch_line, fetch_next_due, fetch_next_queue
from .shaping import CostForecast, shaped_reward

BEGIN = -1
"""The action that opens an episode's first decision."""
WAIT = -2
"""The action of a line that a vector step leaves alone."""
LENGTHS = record(stages="u4", nodes="u4")
"""Of a line's `stages` and `completions`, which are padded where it is stacked with larger lines."""


class Observation(NamedTuple):
    """Arrays of zeros, to be filled."""

    candidates: np.ndarray
    shop: np.ndarray
    action_mask: np.ndarray


class Report(NamedTuple):
    """What a vector step says of each line. Zeros, to be filled."""

    rewards: np.ndarray
    terminated: np.ndarray
    hidden: np.ndarray
    was_masked: np.ndarray


@inlined
def _take(sim: Sim, ledger: Ledger, candidate: int, skip_forced: bool) -> float:
    """Apply a candidate, HOLD or BEGIN, and go to the next decision. Returns the reward."""
    if candidate == BEGIN:
        skip_forced = False
    chosen = candidate
    while True:
        if chosen != BEGIN and sim.clock[0].candidates > 0:
            apply_or_hold(sim, chosen)
        advance(sim)
        if not (skip_forced and is_forced(sim)):
            return 0.0 if candidate == BEGIN else 0.0 - settle(sim, ledger)
        chosen = 0


@inlined
def _is_hold(sim: Sim, shown: np.ndarray, action: int) -> bool:
    """An env that holds has one action after its rows."""
    return action == len(shown) and can_hold(sim)


@inlined
def _candidate(sim: Sim, shown: np.ndarray, action: int) -> int:
    if _is_hold(sim, shown, action):
        return HOLD
    return BEGIN if action == BEGIN else shown[action % max(min(sim.clock[0].candidates, len(shown)), 1)]


@inlined
def show(sim: Sim, view: View, out: Observation) -> None:
    # Even the end keeps one valid row, since a mask of zeros gives NaN in many policies.
    for row in range(max(observe(sim, view, out.candidates, out.shop), 1)):
        out.action_mask[row] = 1
    if len(out.action_mask) > len(view.shown) and can_hold(sim):
        out.action_mask[len(view.shown)] = 1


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
    reward = _take(sim, ledger, _candidate(sim, view.shown, action), skip_forced)
    show(sim, view, Observation(candidates, shop, action_mask))
    return reward, sim.clock[0].candidates


@inlined
def line_of(sims: Sim, lengths: np.ndarray, line: int) -> Sim:
    return sim_at(sims, line, lengths[line].stages, lengths[line].nodes)


@untyped_call
@compiled
def step_lines(
    sims: Sim,
    lengths: np.ndarray,
    ledgers: Ledger,
    views: View,
    actions: np.ndarray,
    skip_forced: bool,
    out: Observation,
    report: Report,
) -> None:
    """`step` on stacked lines, which share the features and scratch space of `views`."""
    # Four lines are under way at once, so that one's memory arrives while another is worked on.
    stop = len(actions)
    for line in range(stop + 1):
        if line + 2 < stop:
            fetch_line(line_of(sims, lengths, line + 2))
        if line + 1 < stop:
            sim = line_of(sims, lengths, line + 1)
            fetch_jobs(sim)
            fetch_next_due(sim, Ledger(ledgers.account[line + 1], ledgers.due_order[line + 1]))
            fetch(views.shown[line + 1, :1])
        if line < stop and actions[line] != WAIT:
            sim, ledger = line_of(sims, lengths, line), Ledger(ledgers.account[line], ledgers.due_order[line])
            clock, shown, action = sim.clock[0], views.shown[line], actions[line]
            rows = min(max(clock.candidates, 1), len(shown))
            report.was_masked[line] = action >= rows and not _is_hold(sim, shown, action)
            report.rewards[line] = _take(sim, ledger, _candidate(sim, shown, action), skip_forced)
            report.hidden[line] = max(clock.candidates - len(shown), 0)
            report.terminated[line] = clock.candidates == 0 and action != BEGIN
            fetch_jobs(sim)
            fetch_next_queue(sim)
        if line > 0 and actions[line - 1] != WAIT:
            last = line - 1
            view = View(views.features, views.shop_features, views.rankings, views.shown[last], views.formulas)
            observation = Observation(out.candidates[last], out.shop[last], out.action_mask[last])
            sim = line_of(sims, lengths, last)
            show(sim, view, observation)


@untyped_call
@compiled
def shape_lines(
    sims: Sim, lengths: np.ndarray, ledgers: Ledger, forecasts: CostForecast, actions: np.ndarray, rewards: np.ndarray
) -> None:
    """After `step_lines`, turn its rewards into shaped ones."""
    for line in range(len(actions)):
        if actions[line] != WAIT:
            forecast = CostForecast(forecasts.line[line], forecasts.stages[line], forecasts.processing_from[line])
            rewards[line] = shaped_reward(
                line_of(sims, lengths, line), ledgers.account[line, 0], forecast, rewards[line]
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
        observe_shop(sim, view, out)
        summarise(sim, view, out[len(view.shop_features) :])


@untyped_call
@compiled
def show_candidates(sim: Sim, view: View, rows: np.ndarray, shop: np.ndarray, action_mask: np.ndarray) -> None:
    """For an agent that plays outside an env, as is the next."""
    show(sim, view, Observation(rows, shop, action_mask))


@untyped_call
@compiled
def show_summary(sim: Sim, view: View, out: np.ndarray) -> None:
    observe_summary(sim, view, out)
