"""Lookahead's compiled choice: the plan proposes, and rollouts of its choice and the closest rivals decide."""

import numpy as np

from dffl_env.kernel_api import (
    HOLD,
    Sim,
    advance,
    apply_or_hold,
    can_hold,
    compiled,
    effort_of,
    inlined,
    is_forced,
    play_through,
    setup_on,
    subroutine,
    untyped_call,
)

from .plan import Plan
from .rollout import Rollouts, open_window, prepare, roll_out
from .sandbox import repeats_a_machine
from .search import LEAST_GAIN, planned_choice, regret_of

_EFFORT = 2**21  # to be divided by the square of the plan's size


def choose(sim: Sim, plan: Plan, rollouts: Rollouts, may_hold: bool, regrets: np.ndarray) -> int:
    """A candidate of the open decision, or HOLD. `regrets` receives those of as many candidates as it has room for."""
    return _decide(sim, plan, rollouts, may_hold, regrets, 0)


def play(sim: Sim, plan: Plan, rollouts: Rollouts) -> None:
    play_through(_decide, sim, plan, rollouts, True, np.empty(0), effort=_EFFORT // len(plan.delay_costs) ** 2)


@untyped_call
@compiled
def _decide(sim: Sim, plan: Plan, rollouts: Rollouts, may_hold: bool, regrets: np.ndarray, effort: int) -> int:
    """With an effort it serves `play_through`, and with none `choose`."""
    if effort > 0:
        while effort > 0 and advance(sim) > 0:
            effort -= effort_of(sim)
            apply_or_hold(sim, 0 if is_forced(sim) else _best_choice(sim, plan, rollouts, can_hold(sim)))
        return effort > 0
    choice = _best_choice(sim, plan, rollouts, may_hold)
    for candidate in range(len(regrets)):
        regrets[candidate] = regret_of(sim, plan, candidate)
    return choice


@subroutine
def _best_choice(sim: Sim, plan: Plan, rollouts: Rollouts, may_hold: bool) -> int:
    """A candidate, or HOLD."""
    best = planned_choice(sim, plan, may_hold)
    if rollouts.width == 1 or not open_window(sim, plan, rollouts):
        return best
    prices, regrets, rivals = rollouts.prices[0], rollouts.regrets[: sim.clock[0].candidates], 0
    for candidate in range(len(regrets)):
        is_rival = candidate != best and not repeats_a_machine(sim, candidate)
        regrets[candidate] = max(regret_of(sim, plan, candidate), 0.0) if is_rival else np.inf
        rivals += regrets[candidate] < np.inf
    # A rollout would take a repair's expected end for certain.
    tries_hold = (
        may_hold and not plan.frame[0].sees_breakdown and best != HOLD and _has_long_setup(sim, best, prices.hold_from)
    )
    if rivals == 0 and not tries_hold:
        return best

    prepare(sim, plan, rollouts)
    trust, operation_cost = rollouts.window[0].trust, rollouts.window[0].urgency * plan.frame[0].unit
    least = roll_out(plan, rollouts, best) - LEAST_GAIN * operation_cost
    for _ in range(min(rivals, rollouts.width - 1)):
        rival = _lowest(regrets)
        score, regrets[rival] = roll_out(plan, rollouts, rival) + trust * regrets[rival], np.inf
        if score < least:
            best, least = rival, score
    if tries_hold:
        cost = roll_out(plan, rollouts, np.int64(HOLD))  # type: ignore[arg-type]
        return HOLD if cost + trust * prices.hold_regret * operation_cost < least else best
    return best


@inlined
def _has_long_setup(sim: Sim, candidate: int, share: float) -> bool:
    stage, pair = sim.clock[0].stage, sim.candidates[candidate]
    return setup_on(sim, stage, pair.machine, pair.operation) > share * sim.stages[stage].mean_setup


@inlined
def _lowest(values: np.ndarray) -> int:
    best = 0
    for index in range(len(values)):
        best = index if values[index] < values[best] else best
    return best
