"""The kernel's arrays for many lines at once, each with a leading axis of lines."""

import math
from typing import Any

import numpy as np

from ..kernel.compiling.prefetching import CACHE_LINE
from ..kernel.compiling.records import OwnsArrays
from ..kernel.costs import Ledger
from ..kernel.observing.shaping import CostForecast
from ..kernel.observing.stepping import LENGTHS
from ..kernel.state import Sim
from ..model.instance import Instance
from ..model.objective import Objective
from ..simulation.run import Simulation


class StackedLines(OwnsArrays):
    """Each array is padded to hold that of any line so far. There are none before the first `put`."""

    def __init__(self, count: int) -> None:
        self.lengths = np.zeros(count, LENGTHS)
        self.sims: Any = None
        self.ledgers: Any = None
        self.forecasts: Any = None

    def sim_of(self, line: int) -> Sim:
        sim, (stages, nodes) = Sim(*(array[line] for array in self.sims)), self.lengths[line].item()
        return sim._replace(stages=sim.stages[:stages], completions=sim.completions[:nodes])

    def put(self, line: int, sim: Sim, ledger: Ledger, forecast: CostForecast | None) -> None:
        """Replace one line by a simulation that has not begun."""
        self.lengths[line] = len(sim.stages), len(sim.completions)
        empty = ("candidates",) if sim.stages["waiting"].any() else ("candidates", "queues")  # and large
        self.sims = self._with(self.sims, line, sim, empty)
        self.ledgers = self._with(self.ledgers, line, ledger)
        if forecast:
            self.forecasts = self._with(self.forecasts, line, forecast)

    def _with(self, stack: Any, line: int, arrays: Any, empty: tuple[str, ...] = ()) -> Any:
        """A named tuple of stacked arrays, with room for one line's and a copy of them."""
        count = len(self.lengths)
        stack = stack or type(arrays)(*(_aligned_zeros((count, *array.shape), array.dtype) for array in arrays))
        for name, stacked, array in zip(stack._fields, stack, arrays, strict=True):
            if array.shape != stacked.shape[1:] and (np.array(array.shape) > stacked.shape[1:]).any():
                roomy = np.array(array.shape) * 33 // 32  # the next line may be a little larger again
                smaller, stacked = stacked, _aligned_zeros((count, *np.maximum(roomy, stacked.shape[1:])), array.dtype)
                _copy(smaller, stacked)
                stack = stack._replace(**{name: stacked})
            if array.size and name not in empty:
                _copy(array, stacked[line])
        return stack


class StackedSimulation(Simulation):
    """One of the stacked lines at its open decision, for a `Decision` to read."""

    def __init__(self, sim: Sim, instance: Instance, holds: bool, objective: Objective) -> None:
        self.sim, self.instance, self.holds, self.objective = sim, instance, holds, objective
        self.candidates, self.turn = int(sim.clock[0]["candidates"]), 0


def _aligned_zeros(shape: tuple[int, ...], kind: np.dtype) -> np.ndarray:
    """It begins on a cache line, so that a job or an operation is fetched from memory in one go."""
    size = math.prod(shape) * kind.itemsize
    room = np.zeros(size + CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % CACHE_LINE :][:size].view(kind).reshape(shape)


def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Into the target's front. As bytes, since NumPy copies records field by field."""
    source = source.view(np.uint8)
    target.view(np.uint8)[tuple(map(slice, source.shape))] = source
