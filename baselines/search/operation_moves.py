"""Anneals a plan by moving operations within and between the machines of a stage, and now and then a whole job."""

import numpy as np

from dffl_env.kernel_api import compiled, derive_key, inlined, record, uniforms

from .chain import BLOCK, draw, draw_threshold
from .costs import begin_trial, keep_trial, smooth_objective
from .cycles import closes_cycle
from .delta_evaluation import ESTIMATE_MARGIN, OLD_END, end_trial, estimate, retime, update_delay_rates
from .reinsertion import Reinsertion, reinsert_some
from .shop import Layout, Shop
from .timetable import exchange, load, mark_stale, place_at, processing_time, swaps_tails, write_plan

MOVE_SHAPE = record(count="i2", other_count="i2", offset="i2", is_within="?")
"""A move without its place: the blocks' lengths, and how many places the second is from the first or from its time."""
ALIGNED, TAILS = -1, -2  # in place of a length: as long in time as the first block, or both to their machines' ends

_SHARES = {"within": 0.1, "insert": 0.35, "tails": 0.12, "swap": 0.28, "aligned": 0.15}
_OFFSET_SHARE, _FARTHEST = 0.25, 50
_REJECTED_ABOVE = 8  # in temperatures: an estimate that needs no draw


class OperationMoves:
    """The neighbourhood that inserts and swaps blocks of operations, with one chain's timetable."""

    steps_per_move = 1

    def __init__(self, layout: Layout, plan: np.ndarray) -> None:
        self._shop, self.best_plan = layout.new_shop(), plan.copy()
        load(self._shop, plan, np.empty((len(plan), 3)))
        undo, seen = np.zeros(len(plan) + 1, OLD_END), np.zeros(0 if layout.runs_forward else len(plan), np.uint32)
        self._scratch = np.zeros(2, BLOCK), undo, np.zeros(len(layout.instance.stages)), seen
        self._reinsertion = Reinsertion.of(layout)
        self._choices = layout.planned, _shapes()

    def run(self, chain: np.ndarray, moves: int) -> None:
        _anneal(self._shop, chain, moves, self.best_plan, *self._choices, *self._scratch, self._reinsertion)


def _shapes(count: int = 1024) -> np.ndarray:
    """A sample to draw from, which is quicker than drawing each part."""
    kind, length, other_length, moves_off, distance, side = uniforms(derive_key("shapes"), 6, count)
    kinds = np.array(list(_SHARES))[np.searchsorted(np.cumsum(list(_SHARES.values()))[:-1], kind)]
    shapes = np.zeros(count, MOVE_SHAPE)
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
    chains: np.ndarray,
    moves: int,
    best_plan: np.ndarray,
    planned: np.ndarray,
    shapes: np.ndarray,
    blocks: np.ndarray,
    undo: np.ndarray,
    expected: np.ndarray,
    seen: np.ndarray,
    reinsertion: Reinsertion,
) -> None:
    """`seen` is empty where no move can close a cycle."""
    chain, one, other = chains[0], blocks[0], blocks[1]
    while True:
        smooth_objective(shop.costs, shop.operations, chain.depth, chain.ramp)
        cost = update_delay_rates(shop.costs, shop.operations, shop.sequences, shop.places)
        if cost < chain.best:
            chain.best = cost
            write_plan(shop.sequences, shop.places, best_plan)
        if moves <= 0:
            return
        reinsert_some(shop, chain, min(moves, len(planned)), planned, reinsertion, undo, expected)
        for _ in range(min(moves, len(planned))):
            operation = shop.operations[planned[int(draw(chain) * len(planned))]]
            if not _propose(shop, chain, operation, shapes[int(draw(chain) * len(shapes))], one, other):
                continue
            estimated = estimate(shop, one, other, chain.work_penalty)
            if estimated > _REJECTED_ABOVE * chain.temperature:
                continue
            threshold = draw_threshold(chain)
            if estimated > threshold:
                continue
            work = exchange(shop, one, other, chain.work_penalty)
            if len(seen) > 0 and closes_cycle(shop, one, other, seen):
                exchange(shop, one, other, 0.0)
                continue
            _mark_blocks(shop.sequences, one, other)
            begin_trial(shop.costs.max_terms)
            change, count = retime(
                shop, operation.stage, threshold - work + ESTIMATE_MARGIN * chain.temperature, undo, 0, expected
            )
            end_trial(shop.operations, undo, count, work + change <= threshold)
            if work + change <= threshold:
                keep_trial(shop.costs.max_terms)
                chain.uphill += max(work + change, 0.0)
            else:
                exchange(shop, one, other, 0.0)
        moves -= len(planned)


@inlined
def _propose(
    shop: Shop, chain: np.record, operation: np.record, shape: np.record, one: np.record, other: np.record
) -> bool:
    """Set the blocks of a move that begins at this operation. Returns whether there is such a move."""
    operations, places, stage = shop.operations, shop.places, shop.sim.stages[operation.stage]
    here, first = np.int64(operation.machine), np.int64(operation.place)
    there = stage.first_machine + int(draw(chain) * (stage.machines - 1))
    there += there >= here
    if shape.is_within or stage.machines == 1 or processing_time(shop.sim, operation, there) == 0:
        there = here
    size, other_size = shop.sequences[here].size, shop.sequences[there].size
    count, other_count, offset = min(shape.count, size + 1 - first), int(shape.other_count), shape.offset
    if here == there:
        other_count = max(other_count, 0)
        passed = abs(offset) - (other_count > 0 and offset != 0)
        second = first + count + passed if offset >= 0 else first - passed - other_count
    else:
        start = operation.end - operation.time - operation.setup
        second = place_at(operations, places[there], other_size, start) + offset
        if other_count == TAILS and shop.sequences[here].machine_type == shop.sequences[there].machine_type:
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
def _mark_blocks(sequences: np.ndarray, one: np.record, other: np.record) -> None:
    """After `exchange`."""
    are_tails = swaps_tails(sequences, one, other)
    for block in (one, other):
        mark_stale(sequences[block.machine], block.first, block.first + block.count * (not are_tails))
