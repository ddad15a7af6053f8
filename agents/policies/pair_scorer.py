"""The scoring network on the pairs of a decision, which are then matched as a holding rule's are."""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import (
    CROWDED,
    LANES,
    NO_OPERATION,
    NOT_YET,
    PAIR,
    PairTable,
    Program,
    Sim,
    Terminal,
    View,
    advance,
    apply_or_hold,
    compares_machines,
    compiled,
    effort_of,
    execute_feature,
    inlined,
    is_forced,
    list_pairs,
    load_pair_terminal,
    match,
    may_reserve,
    mean_operation_time,
    observe,
    observe_shop,
    scaled,
    stage_value,
    subroutine,
    untyped_call,
)

from .scorer import ScorerWeights, Scratch, score_rows

assert len(Terminal) < 64  # see `observe_pairs`


class PairView(NamedTuple):
    """A view, with scratch space for one thread and one simulation."""

    plain: View
    table: PairTable
    values: np.ndarray  # by terminal and row
    places: np.ndarray  # by row, its place in the table, or -1 where only candidates count
    shown: np.ndarray  # PAIR by row
    reach: float

    @classmethod
    def of(cls, view: View, sim: Sim, reach: float) -> "PairView":
        rows = len(view.shown)
        table = PairTable.of(sim, max(rows, CROWDED))  # each row may be of another job
        values = np.empty((len(Terminal), len(table.pairs)))
        return cls(view.copy(), table, values, np.empty(rows, np.int64), np.empty(rows, PAIR), reach)


@subroutine
def observe_pairs(sim: Sim, pair_view: PairView, rows: np.ndarray, shop: np.ndarray) -> int:
    """As `observe`, with rows for the pairs that could start soon enough to be worth waiting for."""
    view = pair_view.plain
    if not may_reserve(sim) or sim.clock[0].candidates > len(pair_view.shown):
        count = observe(sim, view, rows, shop)
        for row in range(count):
            pair, candidate = pair_view.shown[row], sim.candidates[view.shown[row]]
            pair.operation, pair.machine, pair.candidate = candidate.operation, candidate.machine, view.shown[row]
            pair_view.places[row] = -1
        return count
    listed, per_unit = pair_view.table.pairs[: list_pairs(sim, pair_view.table)[0]], 1.0 / mean_operation_time(sim)
    count = _pick_rows(sim, listed, pair_view)
    is_loaded = 0  # a bit for each terminal, since formulas share them
    for column in range(len(view.features)):
        feature = view.features[column]
        for index in range(feature.terminals.first, feature.terminals.stop):
            terminal = view.formulas.terminals[index]
            if is_loaded >> terminal & 1:
                continue
            is_loaded |= 1 << terminal
            _load(sim, terminal, listed, count, pair_view, view.formulas.memos[index])
        if feature.is_terminal:
            values = pair_view.values[feature.first_terminal]
            for row in range(count):
                rows[row, column] = scaled(feature, values[row], per_unit)
        else:
            _compute(view.formulas, feature, count, pair_view.values, rows[:, column])
    observe_shop(sim, view, shop)
    return count


@inlined
def _load(sim: Sim, terminal: int, listed: np.ndarray, count: int, pair_view: PairView, memo: np.record) -> None:
    """A terminal's value for each row. One that compares a job's machines needs the pairs that are not shown too."""
    values, needs_all = pair_view.values[terminal], compares_machines(terminal)
    if terminal >= Terminal.NIQ:
        values[:count] = stage_value(sim, terminal)
        return
    memo.operation = NO_OPERATION
    load_pair_terminal(sim, terminal, listed if needs_all else pair_view.shown[:count], memo, values)
    for row in range(count if needs_all else 0):
        values[row] = values[np.uint64(pair_view.places[row])]


@inlined
def _compute(formulas: Program, feature: np.record, count: int, values: np.ndarray, out: np.ndarray) -> None:
    """A feature that is a formula. It has no unit."""
    for first in range(0, count, LANES):
        width = min(LANES, count - first)
        for index in range(feature.terminals.stop - feature.terminals.first):
            own = values[formulas.terminals[feature.terminals.first + index]]
            for lane in range(width):
                formulas.registers[feature.registers.first + index, lane] = own[first + lane]
        results = formulas.registers[execute_feature(formulas, feature, width)]
        for lane in range(width):
            out[first + lane] = scaled(feature, results[lane], 1.0)


@inlined
def _pick_rows(sim: Sim, listed: np.ndarray, pair_view: PairView) -> int:
    """Waiting can save at most a setup, a slower machine, or a little of another job's time."""
    stage = sim.stages[sim.clock[0].stage]
    reach = 2 * stage.mean_setup + (pair_view.reach + 0.5 * stage.unequal) * mean_operation_time(sim)
    for attempt in range(21):
        count = 0
        for index in range(len(listed)):
            count += _is_within(listed[index], reach)
        if count <= len(pair_view.shown):
            break
        reach = 0.8 * reach if attempt < 19 else 0.0
    count = 0
    for index in range(len(listed)):
        if _is_within(listed[index], reach):
            pair_view.places[count], pair_view.shown[count] = index, listed[index]
            count += 1
    return count


@inlined
def _is_within(pair: np.record, reach: float) -> bool:
    return (pair.candidate != NOT_YET) | (max(pair.arrives_in, pair.free_in) + pair.setup < reach)


@subroutine
def _best(sim: Sim, pair_view: PairView, weights: ScorerWeights, scratch: Scratch) -> int:
    count = observe_pairs(sim, pair_view, scratch.rows, scratch.shop)
    if count > 1:
        score_rows(count, weights, scratch)
    for row in range(count):
        pair_view.shown[row].priority = -scratch.scores[row]
    return match(pair_view.shown[:count], pair_view.table)


@untyped_call
@compiled
def choose(sim: Sim, pair_view: PairView, weights: ScorerWeights, scratch: Scratch) -> int:
    return _best(sim, pair_view, weights, scratch)


@untyped_call
@compiled
def show(sim: Sim, pair_view: PairView, rows: np.ndarray, shop: np.ndarray) -> int:
    return observe_pairs(sim, pair_view, rows, shop)


@untyped_call
@compiled
def play(sim: Sim, pair_view: PairView, weights: ScorerWeights, scratch: Scratch, effort: int) -> bool:
    """For `play_through`."""
    while effort > 0 and advance(sim) > 0:
        effort -= effort_of(sim)
        apply_or_hold(sim, 0 if is_forced(sim) else _best(sim, pair_view, weights, scratch))
    return effort > 0
