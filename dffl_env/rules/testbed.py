"""Scores many formulas on the same instances, with none of a `Result`'s overhead: the inner loop of tuning and GP."""

import threading
from collections.abc import Sequence

import numpy as np

from ..common.limits import MAX_JOBS
from ..common.parallel import thread_map
from ..kernel import entry
from ..kernel.costs import Metrics
from ..kernel.priorities.program import Program
from ..kernel.priorities.terminals import HOLDING_TERMINALS, Terminal
from ..kernel.state import Sim
from ..model.instance import Instance
from ..model.objective import Objective
from ..simulation.problem import Problem
from .formula import Postfix, parse, to_program
from .rule import run_rule

_HOLDING_CODES = frozenset(Terminal[name] for name in HOLDING_TERMINALS)
_HOPELESS = Metrics(*[np.inf] * len(Metrics._fields))


def peak_crowd(sim: Sim) -> int:
    """The most jobs that have been in the line at once."""
    arrived = int(sim.clock[0]["arrived"])
    gone = np.searchsorted(np.sort(sim.progress["completion"][:arrived]), sim.jobs["release"][:arrived])
    return int((np.arange(1, arrived + 1) - gone).max())


class Testbed:
    """Instances laid out once. Its scores equal those of `evaluate` exactly."""

    __test__ = False  # no test class, whatever pytest makes of the name

    def __init__(
        self, instances: Sequence[Instance], objective: Objective | None = None, workers: int | None = None
    ) -> None:
        self.problems = [Problem.of(instance) for instance in instances]
        self._objective, self._workers = objective or Objective.of(), workers
        self._sims: dict[tuple[int, int, bool], Sim] = {}

    def run(self, program: Program, index: int, crowd_limit: int = MAX_JOBS) -> tuple[Metrics, int]:
        """The figures and the number of decisions on one instance.

        A run with more than `crowd_limit` jobs in the line at once is given up, and scores infinity.
        """
        sim = self._own_sim(index, program)
        self.problems[index].restart(sim)
        run_rule(sim, program, crowd_limit)
        return _HOPELESS if sim.clock[0]["measured_left"] else entry.measure(sim), int(sim.clock[0]["started"])

    def peak_crowd(self, program: Program, index: int) -> int:
        """The most jobs that are in the line at once."""
        self.run(program, index)
        return peak_crowd(self._own_sim(index, program))

    def objectives(self, formulas: Sequence[str | Postfix]) -> np.ndarray:
        """By formula and instance."""

        def score(formula: str | Postfix) -> list[float]:
            program = to_program(parse(formula) if isinstance(formula, str) else formula)
            return [self._objective.value(self.run(program, index)[0]) for index in range(len(self.problems))]

        return np.array(list(thread_map(score, formulas, self._workers)))

    def _own_sim(self, index: int, program: Program) -> Sim:
        """This thread's simulation of an instance."""
        holds = not _HOLDING_CODES.isdisjoint(program.terminals.tolist())
        key = threading.get_ident(), index, holds
        if key not in self._sims:
            self._sims[key] = self.problems[index].new_sim(holds=holds, objective=self._objective)
        return self._sims[key]
