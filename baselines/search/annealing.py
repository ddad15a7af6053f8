"""Simulated annealing of one chain, within a budget of time or steps.

Costs come in every unit and size, so the temperature adapts: it is adjusted until the accepted uphill moves add up
to a target.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .chain import CHAIN
from .shop import Layout

_ROUNDS, _ROUND_SECONDS, _ROUND_STEPS = 300, 0.05, 100_000
_ROUND_WORK = 200_000_000  # steps x operations. Ctrl-C waits for a round, and a step takes longer on a long list.
_QUENCHED = 0.05  # after the adaptive phase, the temperature falls to this much of what it was
_FIRST_TEMPERATURE, _HIGHEST_TEMPERATURE = 0.01, 3.0  # in the cost of delaying a job by one operation
_MOST_REHEATS = 4
_RAMP_END = 0.7  # the share of the budget after which nights are no longer smoothed
_DEPTH, _RAMP = 1.5, 4.0  # in mean operations' times, at the start


class Moves(Protocol):
    """A neighbourhood, with the plan that it works on."""

    steps_per_move: int

    @property
    def best_plan(self) -> np.ndarray: ...

    def run(self, chain: np.ndarray, moves: int) -> None: ...


class Budget(NamedTuple):
    """It ends with whichever runs out first."""

    seconds: float
    steps: float

    def part(self, share: float) -> "Budget":
        return Budget(self.seconds * share, self.steps * share)


class CoolingSchedule(NamedTuple):
    """The target for the accepted uphill cost per move, in temperatures, at the start and at the end.

    A chain that has fewer than `moves` in all could not converge, so it starts cooler. `smoothing` scales every
    difference between the chain's objective and the true one. One is `work_penalty`, which is in temperatures for a
    mean operation's time. `adaptive_share` is the share of the budget that comes before the final quench.
    """

    first: float
    last: float
    moves: float
    smoothing: float = 1.0
    work_penalty: float = 1.0
    adaptive_share: float = 0.7

    def for_size(self, count: int, failures: int = 0) -> "CoolingSchedule":
        """Scaled to this many jobs or operations. Each restart that failed makes it hotter and less smoothed."""
        level = min(failures, _MOST_REHEATS)
        first, last = self.first * (1 + level / 2), self.last * (1 + level)
        return self._replace(first=first, last=last, moves=self.moves * count, smoothing=0.5**level)


def anneal(
    moves: Moves,
    key: int,
    cooling: CoolingSchedule,
    budget: Budget,
    layout: Layout,
    should_continue: Callable[[float, int], bool],
) -> float:
    """Returns the cost of `moves.best_plan`.

    Args:
        moves: What to anneal.
        key: Fixes the random draws.
        cooling: The cooling schedule.
        budget: How long to go on. Without a limit on the seconds, the clock has no effect.
        layout: Gives the size of times and costs.
        should_continue: Is told the best cost and the steps of each round, and can end the chain.
    """
    chains = np.zeros(1, CHAIN)
    chain, mean_time, unit = chains[0], layout.mean_time, layout.delay_rate * layout.mean_time
    temperature = _FIRST_TEMPERATURE * unit
    chain["key"], chain["best"], chain["temperature"] = key, math.inf, temperature
    started, done, count, most = time.monotonic(), 0, 16, max(budget.steps // moves.steps_per_move, 1)
    progress = 0.0
    while True:
        chain["uphill"], chain["depth"] = 0.0, _DEPTH * cooling.smoothing * mean_time * (1.02 - progress)
        chain["ramp"] = _RAMP * cooling.smoothing * mean_time * max(1 - progress / _RAMP_END, 0)
        quenching = max((progress - cooling.adaptive_share) / (1 - cooling.adaptive_share), 0)
        chain["temperature"] = temperature * _QUENCHED**quenching
        chain["work_penalty"] = cooling.work_penalty * cooling.smoothing * chain["temperature"] / mean_time
        count = int(min(count, most - done))
        moves.run(chains, count)
        done, now = done + count, time.monotonic()
        progress = max(done / most, (now - started) / budget.seconds if budget.seconds > 0 else 1)
        if not should_continue(chain["best"], count * moves.steps_per_move) or progress >= 1:
            return float(chain["best"])
        if progress <= cooling.adaptive_share:
            scale = min(done / progress / cooling.moves, 1)
            decay = (cooling.last / cooling.first) ** (progress / cooling.adaptive_share)
            wanted = count * cooling.first * math.sqrt(scale) * decay
            temperature *= min(max(((wanted + 1) / (chain["uphill"] / temperature + 1)) ** 0.3, 0.7), 1.5)
            temperature = min(temperature, _HIGHEST_TEMPERATURE * max(unit, chain["best"] / len(layout.planned)))
        count = int(min(2 * count, max(most // _ROUNDS, 200), max(_ROUND_STEPS // moves.steps_per_move, 1)))
        if budget.seconds < math.inf:
            seconds = min(budget.seconds / _ROUNDS, _ROUND_SECONDS)
            count = max(min(count, int(seconds * done / max(now - started, 1e-6))), 1)
        else:
            count = max(min(count, _ROUND_WORK // (len(layout.planned) * moves.steps_per_move)), 1)
