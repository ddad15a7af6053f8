"""How much work a run of some lines is. It lets a learner size its batches, and its default budget."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernel.pairs import CROWDED
from ..model.instance import Instance
from ..scenarios.mix import ScenarioMix
from ..scenarios.sources import Source
from ..simulation.run import Simulation
from .plant_terminals import sample_instances
from .rule import Rule

_PAIRS_PER_EFFORT, _OPERATIONS_PER_START = 60, 100


class RunSize(NamedTuple):
    """Means over a few runs under SST."""

    operations: float
    effort: float  # of an operation, with its decision and its share of starting a run; about 1 on the default line

    @staticmethod
    def of(lines: Sequence[Source] | ScenarioMix) -> "RunSize":
        operations, pairs = np.array([_operations_and_pairs(each) for each in sample_instances(lines)]).mean(axis=0)
        return RunSize(float(operations), float(0.5 + (pairs / _PAIRS_PER_EFFORT + _OPERATIONS_PER_START) / operations))


def _operations_and_pairs(instance: Instance) -> tuple[int, int]:
    """Those that a run starts, and about how many pairs a holding rule would rank for them."""
    sim = Simulation(instance).sim
    Rule("ST").play(sim)
    started = np.flatnonzero(sim.log["machine"])
    stages, starts, pairs = sim.operations["stage"][started], sim.log["setup_start"][started], 0
    jobs = sim.jobs[sim.operations["job"][started]]
    joinings = np.where(started == jobs["first_operation"], jobs["release"], sim.log["end"][started - 1])
    for stage, machines in enumerate(sim.stages["machines"].tolist()):
        own = np.sort(starts[stages == stage])
        waiting = np.searchsorted(np.sort(joinings[stages == stage]), own, "right") - np.arange(len(own))
        pairs += int(np.where(waiting > CROWDED, waiting, (waiting + machines) * machines).sum())
    return max(len(started), 1), pairs
