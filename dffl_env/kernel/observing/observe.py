"""Turns terminals and formulas into the scaled features that envs and learned policies see."""

from typing import NamedTuple

import numpy as np

from ..compiling import lanes
from ..compiling.branchless import lesser, pick
from ..compiling.jit import inlined
from ..compiling.records import record
from ..priorities.program import Program, execute
from ..priorities.shop_terminals import mean_operation_time
from ..priorities.terminals import stage_value, terminal_value
from ..state import SPAN, Sim
from .shortlist import fill_shortlist

FEATURE_LIMIT = 10.0
FEATURE = record(
    terminals=SPAN,  # this and the next two are its part of `View.formulas`
    instructions=SPAN,
    registers=SPAN,
    first_terminal="i8",
    scale="f8",
    is_duration="?",
    is_terminal="?",
)


class View(NamedTuple):
    """What an observation shows."""

    features: np.ndarray  # FEATURE by column of a candidate's row
    shop_features: np.ndarray  # FEATURE, of terminals that all candidates share
    rankings: np.ndarray  # the shortlist's scratch space
    shown: np.ndarray  # the candidate in each row
    formulas: Program  # the programs of all features, one after another

    def copy(self) -> "View":
        """With scratch space of its own, for another thread."""
        return self._replace(rankings=self.rankings.copy(), shown=self.shown.copy(), formulas=self.formulas.copy())


@inlined
def _per_unit(sim: Sim) -> float:
    """What turns a duration into multiples of MPT."""
    return 1.0 / max(mean_operation_time(sim), 1e-300) if sim.clock[0].candidates else 0.0


@inlined
def scaled(feature: np.record, value: float, per_unit: float) -> float:
    value *= feature.scale * pick(feature.is_duration, per_unit, 1.0)
    return lesser(FEATURE_LIMIT, -lesser(FEATURE_LIMIT, -value))


@inlined
def execute_feature(formulas: Program, feature: np.record, width: int) -> int:
    """Once its terminals are in its first registers. Returns the row of results."""
    registers = formulas.registers[feature.registers.first : feature.registers.stop]
    execute(formulas.instructions[feature.instructions.first : feature.instructions.stop], registers, width)
    return feature.registers.stop - 1


@inlined
def _row_value(sim: Sim, view: View, feature: np.record, operation: int, machine: int) -> float:
    """One call of `terminal_value` serves terminals and formulas, since each call takes seconds to compile."""
    terminal, row = feature.first_terminal, 0
    while True:
        value = terminal_value(sim, terminal, operation, machine)
        if feature.is_terminal:
            return value
        lanes.fill(view.formulas.registers, feature.registers.first + row, value)
        row += 1
        if feature.terminals.first + row == feature.terminals.stop:
            return view.formulas.registers[execute_feature(view.formulas, feature, 1), 0]
        terminal = view.formulas.terminals[feature.terminals.first + row]


@inlined
def _shop_value(sim: Sim, view: View, feature: np.record) -> float:
    if feature.is_terminal:
        return stage_value(sim, feature.first_terminal)
    for row in range(feature.terminals.stop - feature.terminals.first):
        terminal = view.formulas.terminals[feature.terminals.first + row]
        lanes.fill(view.formulas.registers, feature.registers.first + row, stage_value(sim, terminal))
    return view.formulas.registers[execute_feature(view.formulas, feature, 1), 0]


@inlined
def observe(sim: Sim, view: View, rows: np.ndarray, shop: np.ndarray) -> int:
    """Describe the open decision, and return how many rows that took. The other rows are left as they are."""
    clock, per_unit = sim.clock[0], _per_unit(sim)
    count = min(clock.candidates, len(view.shown))
    if clock.candidates > count:
        fill_shortlist(sim, view.rankings, view.shown)
    else:
        for row in range(count):
            view.shown[row] = row
    for row in range(count):
        operation, machine = sim.candidates[view.shown[row]].operation, sim.candidates[view.shown[row]].machine
        for column in range(len(view.features)):
            feature = view.features[column]
            rows[row, column] = scaled(feature, _row_value(sim, view, feature, operation, machine), per_unit)
    observe_shop(sim, view, shop)
    return count


@inlined
def observe_shop(sim: Sim, view: View, shop: np.ndarray) -> None:
    per_unit = _per_unit(sim)
    for column in range(len(view.shop_features)):
        feature = view.shop_features[column]
        shop[column] = scaled(feature, _shop_value(sim, view, feature), per_unit) if per_unit else 0.0


@inlined
def summarise(sim: Sim, view: View, out: np.ndarray) -> None:
    """The least, mean and greatest value of each feature, over all candidates."""
    clock, per_unit = sim.clock[0], _per_unit(sim)
    for column in range(len(view.features)):
        feature, least, total, greatest = view.features[column], np.inf, 0.0, -np.inf
        for index in range(clock.candidates):
            candidate = sim.candidates[index]
            value = scaled(feature, _row_value(sim, view, feature, candidate.operation, candidate.machine), per_unit)
            least, total, greatest = min(least, value), total + value, max(greatest, value)
        out[3 * column], out[3 * column + 1], out[3 * column + 2] = least, total / clock.candidates, greatest
