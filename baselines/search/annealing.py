"""Cools one walk within a budget of time or steps.

Costs come in every unit and size, so no temperature is set. It is steered so that the walk climbs as much as wanted.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .shop import Layout
from .walk import WALK

_ROUNDS, _ROUND_SECONDS, _ROUND_STEPS = 300, 0.05, 100_000
_QUENCHED = 0.05  # once it is no longer steered, the temperature falls to this much of what it was
_COOL, _MELTED = 0.01, 3.0  # the first temperature and the highest, in what it costs to delay a job by an operation
_MOST_REHEATS = 4
_RAMP_END = 0.7  # the share of the budget after which nights are steps again
_DEPTH, _RAMP = 1.5, 4.0  # in mean operations' times, at the start


class Moves(Protocol):
    """A kind of move, with the plan that it works on."""

    steps_per_move: int

    @property
    def best_plan(self) -> np.ndarray: ...

    def run(self, walk: np.ndarray, moves: int) -> None: ...


class Budget(NamedTuple):
    """It ends with whichever runs out first."""

    seconds: float
    steps: float

    def part(self, share: float) -> "Budget":
        return Budget(self.seconds * share, self.steps * share)


class Heat(NamedTuple):
    """How much a walk climbs for each move, in temperatures, at the start and at the end.

    A walk that has fewer than `moves` in all could not come down again, so it starts cooler. `softness` scales
    all by which the walk's costs differ from the true ones, among them `work_price`, which is in temperatures for a
    mean operation's time. `steered` is the share of the budget that comes before the final quench.
    """

    first: float
    last: float
    moves: float
    softness: float = 1.0
    work_price: float = 1.0
    steered: float = 0.7

    def for_size(self, count: int, failures: int = 0) -> "Heat":
        """From the moves for each job or operation. It is hotter and truer after each cycle that found nothing."""
        level = min(failures, _MOST_REHEATS)
        first, last = self.first * (1 + level / 2), self.last * (1 + level)
        return self._replace(first=first, last=last, moves=self.moves * count, softness=0.5**level)


def anneal(
    moves: Moves,
    key: int,
    heat: Heat,
    budget: Budget,
    layout: Layout,
    goes_on: Callable[[float, int], bool],
) -> float:
    """Returns the cost of `moves.best_plan`.

    Args:
        moves: What to anneal.
        key: Fixes the random draws.
        heat: How much to climb.
        budget: How long to go on. Without a limit on the seconds, the clock has no effect.
        layout: Gives the size of times and costs.
        goes_on: Is told the best cost and the steps of each round, and can end the walk.
    """
    walks = np.zeros(1, WALK)
    walk, mean_time, unit = walks[0], layout.mean_time, layout.delay_rate * layout.mean_time
    temperature = _COOL * unit
    walk["key"], walk["best"], walk["temperature"] = key, math.inf, temperature
    started, done, count, most = time.monotonic(), 0, 16, max(budget.steps // moves.steps_per_move, 1)
    progress = 0.0
    while True:
        walk["climbed"], walk["depth"] = 0.0, _DEPTH * heat.softness * mean_time * (1.02 - progress)
        walk["ramp"] = _RAMP * heat.softness * mean_time * max(1 - progress / _RAMP_END, 0)
        walk["temperature"] = temperature * _QUENCHED ** max((progress - heat.steered) / (1 - heat.steered), 0)
        walk["work_price"] = heat.work_price * heat.softness * walk["temperature"] / mean_time
        count = int(min(count, most - done))
        moves.run(walks, count)
        done, now = done + count, time.monotonic()
        progress = max(done / most, (now - started) / budget.seconds if budget.seconds > 0 else 1)
        if not goes_on(walk["best"], count * moves.steps_per_move) or progress >= 1:
            return float(walk["best"])
        if progress <= heat.steered:
            scale = min(done / progress / heat.moves, 1)
            wanted = count * heat.first * math.sqrt(scale) * (heat.last / heat.first) ** (progress / heat.steered)
            temperature *= min(max(((wanted + 1) / (walk["climbed"] / temperature + 1)) ** 0.3, 0.7), 1.5)
            temperature = min(temperature, _MELTED * max(unit, walk["best"] / len(layout.planned)))
        count = int(min(2 * count, max(most // _ROUNDS, 200), max(_ROUND_STEPS // moves.steps_per_move, 1)))
        if budget.seconds < math.inf:
            seconds = min(budget.seconds / _ROUNDS, _ROUND_SECONDS)
            count = max(min(count, int(seconds * done / max(now - started, 1e-6))), 1)
