"""Which comparisons decide a matching of pairs. The learners explore, and measure a change, by the closest of them."""

import numpy as np

from .compiling.jit import compiled, inlined, subroutine
from .hashing import uniform
from .pairs import NOT_YET
from .state import HOLD

UNBEATEN = -1
_MOST_TRIES = 4


@subroutine
def find_winners(pairs: np.ndarray, winners: np.ndarray) -> int:
    """As `pairs.match`. `winners` gets, for each pair, the taken one that used its job or machine, or UNBEATEN."""
    for index in range(len(pairs)):
        winners[index] = UNBEATEN
    while True:
        top, can_start = UNBEATEN, False
        for index in range(len(pairs)):
            if winners[index] == UNBEATEN:
                can_start |= pairs[index].candidate != NOT_YET
                top = index if top == UNBEATEN or pairs[index].priority < pairs[top].priority else top
        if not can_start:
            return HOLD
        taken = pairs[top]
        for index in range(len(pairs)):
            clashes = (pairs[index].operation == taken.operation) | (pairs[index].machine == taken.machine)
            winners[index] = top if clashes & (winners[index] == UNBEATEN) else winners[index]
        if taken.candidate != NOT_YET:
            return taken.candidate


@inlined
def closest_call(
    pairs: np.ndarray, winners: np.ndarray, widest: float, blur: float, key: int
) -> tuple[int, int, int, int]:
    """The choice, and another that follows if a winner and a pair that it beat change places; and those two pairs.

    They are the closest such two, apart from ties, once each margin is widened by up to `blur` at random, by the stream
    `key`. If none is closer than `widest`, both choices are the same.
    `winners` is scratch space of two rows.
    """
    choice, least = find_winners(pairs, winners[0]), 0.0
    for _ in range(_MOST_TRIES):
        loser, rank = UNBEATEN, np.inf
        for index in range(len(pairs)):
            margin = pairs[index].priority - pairs[winners[0, index]].priority
            own = margin + blur * uniform(key, index)
            if (winners[0, index] != UNBEATEN) & (0 < margin < widest) & (least < own < rank):
                loser, rank = index, own
        if loser == UNBEATEN:
            break
        winner, least = winners[0, loser], rank
        low, high = pairs[winner].priority, pairs[loser].priority
        pairs[winner].priority, pairs[loser].priority = high, low
        other = find_winners(pairs, winners[1])
        pairs[winner].priority, pairs[loser].priority = low, high
        if other != choice:
            return choice, other, winner, loser
    return choice, choice, 0, 0


@compiled
def close_call_of(pairs: np.ndarray, winners: np.ndarray) -> tuple[int, int, int, int]:
    """`closest_call`, however wide."""
    return closest_call(pairs, winners, np.inf, 0.0, 0)
