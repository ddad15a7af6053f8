"""Anneals a plan by moving operations within and between the machines of a stage, and now and then a whole job."""

import numpy as np

from dffl_env.kernel.compiling.jit import compiled, inlined
from dffl_env.kernel.hashing import derive_key, uniforms
from dffl_env.kernel.state import record

from .costs import begin_trial, keep_trial, soften
from .prices import DOUBT, OLD_END, estimate, restore, retime, update_prices
from .reinsertion import Reinsertion, reinsert_some
from .shop import Layout, Shop
from .timetable import exchange, load, mark_stale, place_at, processing_time, swaps_tails, write_plan
from .walk import RUN, draw, draw_allowance

SHAPE = record(count="i2", other_count="i2", offset="i2", is_within="?")
"""A move, but for where: the runs' lengths, and how many places the second is from the first or from its time."""
ALIGNED, TAILS = -1, -2  # in place of a length: as long in time as the first run, or both to their machines' ends

_SHARES = {"within": 0.1, "insert": 0.35, "tails": 0.12, "swap": 0.28, "aligned": 0.15}
_OFFSET_SHARE, _FARTHEST = 0.25, 50
_HOPELESS = 8  # in temperatures: an estimate that needs no draw


class OperationMoves:
    """One walk's timetable, and its room to work in."""

    steps_per_move = 1

    def __init__(self, layout: Layout, plan: np.ndarray) -> None:
        self._shop, self.best_plan = layout.new_shop(), plan.copy()
        load(self._shop, plan, np.empty((len(plan), 3)))
        undo = np.zeros(3 * len(plan), OLD_END)  # a reinsertion sets an end up to three times
        self._room = np.zeros(2, RUN), undo, np.zeros(layout.width)
        self._reinsertion = Reinsertion.of(layout)
        self._choices = layout.planned, _shapes()

    def run(self, walk: np.ndarray, moves: int) -> None:
        _anneal(self._shop, walk, moves, self.best_plan, *self._choices, *self._room, self._reinsertion)


def _shapes(count: int = 1024) -> np.ndarray:
    """A sample to draw from, which is quicker than drawing each part."""
    kind, length, other_length, moves_off, distance, side = uniforms(derive_key("shapes"), 6, count)
    kinds = np.array(list(_SHARES))[np.searchsorted(np.cumsum(list(_SHARES.values()))[:-1], kind)]
    shapes = np.zeros(count, SHAPE)
    within = shapes["is_within"] = kinds == "within"
    is_long = np.isin(kinds, ("tails", "aligned"))
    shapes["count"] = np.where(is_long, 2 + np.log(length) // np.log(0.5), 1 + np.log(length) // np.log(0.3))
    others = np.log(other_length) // np.log(np.where(within, 0.4, 0.2)) + ~within
    shapes["other_count"] = np.select([kinds == "insert", kinds == "tails", is_long], [0, TAILS, ALIGNED], others)
    offset = (_FARTHEST ** (distance**4)).astype(int) * np.where(side < 0.5, -1, 1)
    shapes["offset"] = offset * (within | (moves_off < _OFFSET_SHARE))
    return shapes


@compiled
def _anneal(
    shop: Shop,
    walks: np.ndarray,
    moves: int,
    best_plan: np.ndarray,
    planned: np.ndarray,
    shapes: np.ndarray,
    runs: np.ndarray,
    undo: np.ndarray,
    expected: np.ndarray,
    reinsertion: Reinsertion,
) -> None:
    walk, one, other = walks[0], runs[0], runs[1]
    while True:
        soften(shop.costs, shop.operations, walk.depth, walk.ramp)
        cost = update_prices(shop.costs, shop.operations, shop.routes, shop.places)
        if cost < walk.best:
            walk.best = cost
            write_plan(shop.routes, shop.places, best_plan)
        if moves <= 0:
            return
        reinsert_some(shop, walk, min(moves, len(planned)), planned, reinsertion, undo, expected)
        for _ in range(min(moves, len(planned))):
            operation = shop.operations[planned[int(draw(walk) * len(planned))]]
            if not _propose(shop, walk, operation, shapes[int(draw(walk) * len(shapes))], one, other):
                continue
            guess = estimate(shop, one, other, walk.work_price)
            if guess > _HOPELESS * walk.temperature:
                continue
            allowed = draw_allowance(walk)
            if guess > allowed:
                continue
            work = exchange(shop, one, other, walk.work_price)
            _mark_runs(shop.routes, one, other)
            begin_trial(shop.costs.peaks)
            change, count = retime(shop, operation.stage, allowed - work + DOUBT * walk.temperature, undo, 0, expected)
            if work + change <= allowed:
                keep_trial(shop.costs.peaks)
                walk.climbed += max(work + change, 0.0)
            else:
                restore(shop.operations, undo, count)
                exchange(shop, one, other, 0.0)
        moves -= len(planned)


@inlined
def _propose(
    shop: Shop, walk: np.record, operation: np.record, shape: np.record, one: np.record, other: np.record
) -> bool:
    """Set the runs of a move that begins at this operation. Returns whether there is such a move."""
    operations, places, stage = shop.operations, shop.places, shop.sim.stages[operation.stage]
    here, first = np.int64(operation.machine), np.int64(operation.place)
    there = stage.first_machine + int(draw(walk) * (stage.machines - 1))
    there += there >= here
    if shape.is_within or stage.machines == 1 or processing_time(shop.sim, operation, there) == 0:
        there = here
    size, other_size = shop.routes[here].size, shop.routes[there].size
    count, other_count, offset = min(shape.count, size + 1 - first), int(shape.other_count), shape.offset
    if here == there:
        other_count = max(other_count, 0)
        passed = abs(offset) - (other_count > 0 and offset != 0)
        second = first + count + passed if offset >= 0 else first - passed - other_count
    else:
        start = operation.end - operation.time - operation.setup
        second = place_at(operations, places[there], other_size, start) + offset
        if other_count == TAILS and shop.routes[here].twin == shop.routes[there].twin:
            count, other_count = size + 1 - first, other_size + 1 - second
        elif other_count < 0:
            end = operations[places[here, first + count - 1]].end
            other_count = max(place_at(operations, places[there], other_size, end) + offset - second, 1)
    if second < 1 or other_count < 0 or second + other_count > other_size + 1:
        return False
    if here == there and second < first:
        first, count, second, other_count = second, other_count, first, count
    one.machine, one.first, one.count = here, first, count
    other.machine, other.first, other.count = there, second, other_count
    return bool(here != there or second > first + count or other_count > 0)


@inlined
def _mark_runs(routes: np.ndarray, one: np.record, other: np.record) -> None:
    """After `exchange`."""
    are_tails = swaps_tails(routes, one, other)
    for run in (one, other):
        mark_stale(routes[run.machine], run.first, run.first + run.count * (not are_tails))
