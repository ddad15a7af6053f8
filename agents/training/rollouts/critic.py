"""The advantage of each run of a group over the others, from each tick on.

Arrivals swamp the effect of any one choice, but all runs of a group share them. So costs and inputs are taken as
differences from the group's mean. What is left is nearly linear, and least-squares temporal differences fit it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import compiled

from ..settings import Settings
from .groups import Group

_FITTED_TRACE = 100  # ticks; a critic that leans more on itself undervalues a machine's time
_MEMORY = 0.95  # the share of the earlier batches' equations that is kept
_RIDGE = 1e-3
_RECENT = 30  # ticks
_SHARED_INPUTS, _INPUTS_BY_STAGE = 25, 2


class Comparison(NamedTuple):
    """A group's differences, in units of their spread."""

    group: Group
    changes: np.ndarray  # by tick and run: each input's fall within the trace, and last the cost
    equations: np.ndarray  # its part of the critic's


class Critic:
    """On a single scenario, each stage also has weights of its own."""

    def __init__(self, settings: Settings) -> None:
        stages = 0 if settings.lines_differ else len(settings.scenario.stage_names)
        self._settings, self._by_stage, size = settings, stages > 0, _SHARED_INPUTS + _INPUTS_BY_STAGE * stages
        self.equations, self._weights = np.zeros((size, size + 1)), np.zeros(size)

    def compared(self, group: Group) -> Comparison:
        """Threads may call this at once."""
        by_run = zip(*(run.ticks for run in group.runs), strict=True)
        _, costs, setups, line, stages = (np.stack(each, axis=1) for each in by_run)
        costs, setups = np.diff(costs, axis=0), np.diff(setups, axis=0) / group.unit
        urgency = costs.sum() / max(costs.size * line["weight"].mean(), 1e-9)  # the cost of delaying a job by a tick
        costs += self._settings.setup_charge * urgency * setups
        inputs = self._inputs(line, stages, _recent(setups), group, urgency)
        inputs -= inputs.mean(1, keepdims=True)
        discount = 1.0 if group.ends else math.exp(-1 / self._settings.horizon)
        steps = np.dstack([inputs[:-1] - discount * inputs[1:], costs - costs.mean(1, keepdims=True)])
        fitted, used = (_summed(steps, discount * math.exp(-1 / t)) for t in (_FITTED_TRACE, self._settings.trace_time))
        if group.jammed:  # no critic can be fitted on such runs, but a machine's lost time is sure to be dear
            lost = setups + np.minimum(stages["idle"], stages["waiting"])[1:] @ group.machines
            lost, changes = lost - lost.mean(1, keepdims=True), np.zeros_like(used)
            changes[..., -1] = used[..., -1] * _per_spread(used[..., -1], costs) + lost * _per_spread(lost, setups)
            return Comparison(group, changes, np.zeros_like(self.equations))
        scale = _per_spread(fitted[..., -1], costs)
        return Comparison(group, scale * used, scale**2 * np.tensordot(inputs[:-1], fitted, ((0, 1), (0, 1))))

    def learn_from(self, comparisons: Sequence[Comparison]) -> None:
        self.equations = _MEMORY * self.equations + np.sum([each.equations for each in comparisons], axis=0)
        left, sizes = self.equations[:, :-1], np.sqrt(np.abs(self.equations.diagonal()))
        sizes[sizes <= 1e-9 * sizes.max()] = np.inf  # an input that never differs
        scaled = left / np.outer(sizes, sizes) + _RIDGE * np.eye(len(left))
        self._weights = np.linalg.lstsq(scaled, self.equations[:, -1] / sizes, rcond=None)[0] / sizes

    def advantages(self, comparison: Comparison) -> np.ndarray:
        """By close call, run after run. A run may have gone on past another's jam, and there its advantage is 0."""
        by_tick = comparison.changes[..., :-1] @ self._weights - comparison.changes[..., -1]
        runs = zip(comparison.group.runs, by_tick.T, strict=True)
        return np.concatenate([np.append(own, 0).take(run.trace.steps["tick"], mode="clip") for run, own in runs])

    def _inputs(
        self, line: np.ndarray, stages: np.ndarray, spent: np.ndarray, group: Group, urgency: float
    ) -> np.ndarray:
        """By tick, run and input, each of about the size of a cost. `spent` is the time of recent setups."""
        times = (stages[name] / group.unit for name in ("near", "running", "soon", "work", "setups"))
        (near, running, soon, work, setups), waiting, idle = times, stages["waiting"], stages["idle"]
        by_machine = [waiting, idle, near, running, soon, work, setups, idle * soon]
        by_machine += [np.sqrt(each) for each in (waiting, near, work, near + soon, near * work)]
        by_machine += [near * np.sqrt(near), work * np.sqrt(work), running * np.sqrt(waiting), soon * np.sqrt(near)]
        greatest = [line["weight"].mean() * each for each in (work.max(2), line["longest"] / group.unit)]
        counted = [*(each @ group.machines for each in by_machine), *greatest, line["weight"]]
        counted.append(spent * (line["weight"] > 0))  # by the queues alone, a setup seems cheaper than it is
        costs = [line[name] for name in ("unhindered", "queueing", "delayed", "congested")]
        return np.dstack([urgency * np.dstack([*counted, *[near, work] * self._by_stage]), *costs])


def _per_spread(differences: np.ndarray, whole: np.ndarray) -> float:
    """The factor that gives them a spread of 1, or 0 if they are only the rounding errors of `whole`."""
    spread = math.sqrt(np.sum(differences**2) / max(differences.size, 1))
    return 1 / spread if spread > 1e-9 * np.abs(whole).max(initial=0) else 0.0


def _recent(steps: np.ndarray) -> np.ndarray:
    """By tick and run, the sum of the steps before it, in which the older ones fade."""
    return np.pad(_summed(steps[::-1, :, None], math.exp(-1 / _RECENT))[::-1, :, 0], ((1, 0), (0, 0)))


def _summed(steps: np.ndarray, carried: float) -> np.ndarray:
    """Each tick's, with the later ticks' at a share that falls by `carried` each time."""
    sums = steps.copy()
    _sum_backwards(sums.reshape(len(sums), sums.shape[1] * sums.shape[2]), carried)
    return sums


@compiled
def _sum_backwards(table: np.ndarray, carried: float) -> None:
    for tick in range(len(table) - 2, -1, -1):
        for column in range(table.shape[1]):
            table[tick, column] += carried * table[tick + 1, column]
