"""Takes the jobs of a queue one by one, in the order of one of the paper's heuristics.

W&I's comparison is not transitive, so its order cannot be sorted. Each next job is the winner of a pass down the queue.
A pass goes on where the last one met its winner, and skips blocks of jobs of which none can win.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import Sim, inlined, lesser, record, slack

NOBODY = -1
_BLOCK = 32
_KEYS = record(key="f8", due="f8", beat="i8")  # the last is the place that led the pass before this one did


class Order(IntEnum):
    """What a queue is ordered by."""

    PROCESSING = 0
    REMAINING = 1
    EMDD = 2
    WILKERSON_IRWIN = 3


class Passes(NamedTuple):
    """Working arrays. A job that is taken has infinite keys."""

    places: np.ndarray
    blocks: np.ndarray  # the least keys of each

    @classmethod
    def of(cls, sim: Sim) -> "Passes":
        return cls(np.empty(len(sim.jobs), _KEYS), np.empty(len(sim.jobs) // _BLOCK + 1, _KEYS))


@inlined
def begin_passes(sim: Sim, order: int, passes: Passes) -> None:
    """For the queue of the open decision."""
    stage = sim.clock[0].stage
    for place in range(sim.stages[stage].waiting):
        index, keys = sim.queues[stage, place].operation, passes.places[place]
        operation = sim.operations[index]
        keys.key = operation.remaining if order == Order.REMAINING else operation.time
        keys.due = sim.jobs[operation.job].due if order == Order.WILKERSON_IRWIN else 0.0
        if order == Order.EMDD:
            keys.key = max(0.0, slack(sim, index))
    for block in range(1, (sim.stages[stage].waiting + _BLOCK - 1) // _BLOCK):
        _sum_up(passes, block, sim.stages[stage].waiting)


@inlined
def take_next(sim: Sim, order: int, passes: Passes, last: int) -> int:
    """The place of the job that follows the one at `last`, which is NOBODY at first."""
    now, waiting, winner = sim.clock[0].now, sim.stages[sim.clock[0].stage].waiting, NOBODY
    if last != NOBODY:
        taken = passes.places[last]
        taken.key, taken.due, winner = np.inf, np.inf, taken.beat
        if last >= _BLOCK:
            _sum_up(passes, last // _BLOCK, waiting)
    key, due = (np.inf, np.inf) if winner == NOBODY else (passes.places[winner].key, passes.places[winner].due)
    for block in range((last + 1) // _BLOCK, (waiting + _BLOCK - 1) // _BLOCK):
        if block == 0 or passes.blocks[block].key < key or passes.blocks[block].due < due:
            for place in range(max(block * _BLOCK, last + 1), min((block + 1) * _BLOCK, waiting)):
                new = passes.places[place]
                by_key = order != Order.WILKERSON_IRWIN or now + max(new.key, key) > max(new.due, due)
                if new.key < key if by_key else new.due < due:
                    new.beat, winner, key, due = winner, place, new.key, new.due
    return winner


@inlined
def _sum_up(passes: Passes, block: int, waiting: int) -> None:
    least = passes.blocks[block]
    least.key = least.due = np.inf
    for place in range(block * _BLOCK, min((block + 1) * _BLOCK, waiting)):
        least.key, least.due = lesser(least.key, passes.places[place].key), lesser(least.due, passes.places[place].due)
