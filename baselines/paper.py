"""The heuristics of Kia, Ghodsypour and Davoudpour (2017) that are no formulas; docs/model.md has our readings."""

import numpy as np

from dffl_env import Decision
from dffl_env.agent import CompiledAgent
from dffl_env.kernel.state import Sim

from . import pencil


class OrderedQueue(CompiledAgent):
    """Orders the queue. If cyclic, pencils jobs onto all machines; else the first job takes the lowest idle one."""

    def __init__(self, name: str, order: pencil.Order, cyclic: bool) -> None:
        self.name, self._order, self._cyclic = name, int(order), cyclic

    def act(self, decision: Decision) -> int:
        if len(decision) <= 1:
            return 0
        sim = decision._sim
        return decision._index_of(pencil.choose(sim, self._order, self._cyclic, _notepad(sim)))

    def play(self, sim: Sim) -> None:
        pencil.play(sim, self._order, self._cyclic, _notepad(sim))


def _notepad(sim: Sim) -> pencil.Notepad:
    return pencil.Notepad(np.empty(len(sim.jobs), bool), np.empty(len(sim.idle), pencil.PENCILLED))
