"""Picks the candidates that an observation shows when there are more than it has rows."""

from enum import IntEnum

import numpy as np

from ..compiling.jit import inlined, subroutine
from ..compiling.records import record
from ..priorities.terminals import slack
from ..setups import setup_on
from ..state import Sim
from ..timing import planned_time


class Criterion(IntEnum):
    SETUP = 0
    QUEUE_PLACE = 1
    SETUP_AND_PROCESSING = 2
    SLACK = 3
    PROCESSING = 4
    REMAINING = 5


CRITERIA = len(Criterion)
RANKED = record(value="f8", setup="f8", candidate="i8")


@subroutine
def fill_shortlist(sim: Sim, rankings: np.ndarray, shown: np.ndarray) -> None:
    """The criteria take turns, each adding its best candidate not yet shown. `shown` ends in the model's order.

    `rankings` is scratch space of RANKED, by criterion and row.
    """
    stage = sim.clock[0].stage
    for candidate in range(sim.clock[0].candidates):
        pair = sim.candidates[candidate]
        setup, time = (
            setup_on(sim, stage, pair.machine, pair.operation),
            planned_time(sim, stage, pair.operation, pair.machine),
        )
        remaining = sim.operations[pair.operation].remaining
        values = (setup, float(pair.place), setup + time, slack(sim, pair.operation), time, remaining)
        for criterion in range(CRITERIA):
            _rank(rankings[criterion], candidate, values[criterion], setup)
    for count in range(len(shown)):
        ranking = rankings[count % CRITERIA]
        rank = 0
        while not _insert_in_order(shown, count, ranking[rank].candidate):
            rank += 1


@inlined
def _rank(ranking: np.ndarray, candidate: int, value: float, setup: float) -> None:
    """Keep the lowest values in order; of equal ones, the least setup and then the earliest candidate comes first."""
    rank = min(candidate, len(ranking))
    while rank > 0:
        ahead = ranking[rank - 1]
        if value > ahead.value or (value == ahead.value and setup >= ahead.setup):
            break
        if rank < len(ranking):
            ranking[rank] = ahead
        rank -= 1
    if rank < len(ranking):
        ranking[rank].value, ranking[rank].setup, ranking[rank].candidate = value, setup, candidate


@inlined
def _insert_in_order(shown: np.ndarray, count: int, candidate: int) -> bool:
    place = 0
    while place < count and shown[place] < candidate:
        place += 1
    if place < count and shown[place] == candidate:
        return False
    for row in range(count, place, -1):
        shown[row] = shown[row - 1]
    shown[place] = candidate
    return True
