"""The heuristics of Kia, Ghodsypour and Davoudpour (2017) that are no formulas; docs/model.md has our readings."""

import numpy as np

from dffl_env import Decision
from dffl_env.kernel_api import CompiledAgent, Sim, play_through

from .cyclic_assignment import ASSIGNED, Scratch, choose, play
from .queue_order import Order, Passes


class OrderedQueue(CompiledAgent):
    """Orders the queue. If cyclic, plans jobs onto all machines; else the first job takes the lowest idle one.

    Jobs are ordered by their mean times over the machines that can run them. A plan uses every such machine, busy and
    closed ones too, at the forecast of when it is free.
    """

    def __init__(self, name: str, order: Order, cyclic: bool) -> None:
        self.name, self._order, self._cyclic = name, int(order), cyclic

    def act(self, decision: Decision) -> int:
        if len(decision) <= 1:
            return 0
        sim = decision._sim
        return decision._index_of(choose(sim, self._order, self._cyclic, _scratch(sim)))

    def play(self, sim: Sim) -> None:
        play_through(play, sim, self._order, self._cyclic, _scratch(sim), effort=2**19)


def _scratch(sim: Sim) -> Scratch:
    return Scratch(Passes.of(sim), np.empty(len(sim.idle), ASSIGNED))
