"""The state of one Markov chain of simulated annealing, and the blocks that its moves swap."""

import numpy as np

from dffl_env.kernel_api import inlined, record, subroutine, uniform

CHAIN = record(
    key="i8",
    draws="i8",
    temperature="f8",
    depth="f8",  # this and the next: see `costs.smooth_objective`
    ramp="f8",
    work_penalty="f8",  # on setups and processing, since time that is saved makes room for later moves
    uphill="f8",  # the summed cost of the uphill moves that were accepted
    best="f8",  # the cost of the best plan so far
)
BLOCK = record(machine="i8", first="i8", count="i8")
"""Operations that follow each other on a machine, or jobs in an order. A move swaps two, and one may be empty."""


@inlined
def draw(chain: np.record) -> float:
    chain.draws += 1
    return uniform(chain.key, chain.draws)


@inlined
def draw_threshold(chain: np.record) -> float:
    """The most that the next move may cost, by the Metropolis criterion."""
    return -chain.temperature * np.log(1 - draw(chain))


@subroutine
def swap_within(order: np.ndarray, one: np.record, other: np.record) -> None:
    """Swap a block with a later one of the same array. They then say where they are, so a second call undoes it."""
    stop = other.first + other.count
    _reverse(order, one.first, stop)
    _reverse(order, one.first, one.first + other.count)
    _reverse(order, one.first + other.count, stop - one.count)
    _reverse(order, stop - one.count, stop)
    one.count, other.count, other.first = other.count, one.count, stop - one.count


@inlined
def _reverse(order: np.ndarray, first: int, stop: int) -> None:
    for offset in range((stop - first) >> 1):
        low, high = np.uint64(first + offset), np.uint64(stop - 1 - offset)
        order[low], order[high] = order[high], order[low]
