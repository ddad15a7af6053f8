"""The scoring network on the pairs of a decision, which are then matched as a holding rule's are."""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel.compiling.jit import compiled, inlined, subroutine, untyped_call
from dffl_env.kernel.compiling.lanes import LANES
from dffl_env.kernel.events import advance_to_choice, apply_or_hold
from dffl_env.kernel.observing.observe import View, observe, observe_shop, program_of, scaled
from dffl_env.kernel.pairs import NOT_YET, PAIR, list_pairs, match, may_reserve, room_for_pairs
from dffl_env.kernel.priorities.pair_terminals import load_pair_terminal
from dffl_env.kernel.priorities.program import Program, execute
from dffl_env.kernel.priorities.shop_terminals import mean_operation_time
from dffl_env.kernel.priorities.terminals import Terminal, stage_value
from dffl_env.kernel.state import Sim

from .scorer import ScorerWeights, Scratch, score_rows

assert len(Terminal) < 64  # see `observe_pairs`


class PairView(NamedTuple):
    """A view, with scratch space for one thread and one simulation."""

    plain: View
    listed: np.ndarray  # PAIR: all of the decision's
    values: np.ndarray  # by terminal and listed pair
    places: np.ndarray  # by row, its place in `listed`, or -1 where only candidates count
    shown: np.ndarray  # PAIR by row

    @classmethod
    def of(cls, view: View, sim: Sim) -> "PairView":
        listed, rows = room_for_pairs(sim), len(view.shown)
        values = np.empty((len(Terminal), len(listed)))
        return cls(view.copy(), listed, values, np.empty(rows, np.int64), np.empty(rows, PAIR))


@subroutine
def observe_pairs(sim: Sim, sight: PairView, rows: np.ndarray, shop: np.ndarray) -> int:
    """As `observe`, with rows for the pairs that could start soon enough to be worth waiting for."""
    view = sight.plain
    if not may_reserve(sim) or sim.clock[0].candidates > len(sight.shown):
        count = observe(sim, view, rows, shop)
        for row in range(count):
            pair, candidate = sight.shown[row], sim.candidates[view.shown[row]]
            pair.job, pair.machine, pair.candidate = candidate.job, candidate.machine, view.shown[row]
            sight.places[row] = -1
        return count
    listed, per_unit = sight.listed[: list_pairs(sim, sight.listed)], 1.0 / mean_operation_time(sim)
    count = _pick_rows(sim, listed, sight)
    places, is_loaded = sight.places[:count], 0  # a bit for each terminal, since formulas share them
    for column in range(len(view.features)):
        feature = view.features[column]
        for index in range(feature.terminals.first, feature.terminals.stop):
            terminal = view.formulas.terminals[index]
            if is_loaded >> terminal & 1:
                continue
            is_loaded |= 1 << terminal
            if terminal < Terminal.NIQ:
                load_pair_terminal(sim, terminal, listed, sight.values[terminal])
            else:
                sight.values[terminal, : len(listed)] = stage_value(sim, terminal)
        if feature.is_terminal:
            values = sight.values[feature.first_terminal]
            for row in range(count):
                rows[row, column] = scaled(feature, values[np.uint64(places[row])], per_unit)
        else:
            _compute(view.formulas, feature, places, sight.values, rows[:, column])
    observe_shop(sim, view, shop)
    return count


@inlined
def _compute(formulas: Program, feature: np.record, places: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """A feature that is a formula, for the pairs at these places. It has no unit."""
    program = program_of(formulas, feature)
    for first in range(0, len(places), LANES):
        block = places[first : first + LANES]
        for index in range(feature.terminals.stop - feature.terminals.first):
            own = values[formulas.terminals[feature.terminals.first + index]]
            for lane in range(len(block)):
                program.registers[index, lane] = own[np.uint64(block[lane])]
        execute(program)
        for lane in range(len(block)):
            out[first + lane] = scaled(feature, program.registers[len(program.registers) - 1, lane], 1.0)


@inlined
def _pick_rows(sim: Sim, listed: np.ndarray, sight: PairView) -> int:
    """Waiting can save at most a setup, a slower machine, or a little of another job's time."""
    stage = sim.stages[sim.clock[0].stage]
    reach, count = 2 * stage.mean_setup + (0.25 + 0.5 * stage.unequal) * mean_operation_time(sim), len(sight.shown) + 1
    for attempt in range(21):
        count = 0
        for index in range(len(listed)):
            count += _is_within(listed[index], reach)
        if count <= len(sight.shown):
            break
        reach = 0.8 * reach if attempt < 19 else 0.0
    count = 0
    for index in range(len(listed)):
        if _is_within(listed[index], reach):
            sight.places[count], sight.shown[count] = index, listed[index]
            count += 1
    return count


@inlined
def _is_within(pair: np.record, reach: float) -> bool:
    return (pair.candidate != NOT_YET) | (max(pair.arrives_in, pair.free_in) + pair.setup < reach)


@subroutine
def _best(sim: Sim, sight: PairView, weights: ScorerWeights, scratch: Scratch) -> int:
    count = observe_pairs(sim, sight, scratch.rows, scratch.shop)
    if count > 1:
        score_rows(count, weights, scratch)
    for row in range(count):
        sight.shown[row].priority = -scratch.scores[row]
    return match(sight.shown[:count])


@untyped_call
@compiled
def choose(sim: Sim, sight: PairView, weights: ScorerWeights, scratch: Scratch) -> int:
    return _best(sim, sight, weights, scratch)


@untyped_call
@compiled
def show(sim: Sim, sight: PairView, rows: np.ndarray, shop: np.ndarray) -> int:
    return observe_pairs(sim, sight, rows, shop)


@untyped_call
@compiled
def play(sim: Sim, sight: PairView, weights: ScorerWeights, scratch: Scratch) -> None:
    while advance_to_choice(sim) > 0:
        apply_or_hold(sim, _best(sim, sight, weights, scratch))
