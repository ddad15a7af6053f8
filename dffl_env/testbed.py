"""Scores many formulas on the same instances, with none of a `Result`'s overhead: the inner loop of tuning and GP."""

import threading
from collections.abc import Sequence

import numpy as np

from .formula import Postfix, parse, to_program
from .instance import Instance
from .kernel import entry
from .kernel.state import Sim
from .limits import MAX_JOBS
from .parallel import thread_map
from .rule import run_rule
from .simulation import Problem, objective_of


class Testbed:
    """Instances laid out once. Its scores equal those of `evaluate` exactly."""

    __test__ = False  # no test class, whatever pytest makes of the name

    def __init__(self, instances: Sequence[Instance], alpha: float = 0.5, workers: int | None = None) -> None:
        self.problems = [Problem.of(instance) for instance in instances]
        self._alpha, self._workers = alpha, workers
        self._sims: dict[tuple[int, int], Sim] = {}

    def parts(self, formula: str | Postfix, crowd_limits: Sequence[int] | None = None) -> np.ndarray:
        """Mean flow time and mean tardiness, by instance.

        With `crowd_limits`, a run that has more jobs in the line than its instance's limit is hopeless: it and the
        runs after it are not finished, and score infinity.
        """
        program = to_program(parse(formula) if isinstance(formula, str) else formula)
        parts = np.full((len(self.problems), 2), np.inf)
        for index in range(len(self.problems)):
            sim = self._restarted(index)
            if not run_rule(sim, program, np.inf, MAX_JOBS if crowd_limits is None else int(crowd_limits[index])):
                break
            parts[index, 0], _, parts[index, 1], _, _ = entry.measure(sim)
        return parts

    def objectives(self, formulas: Sequence[str | Postfix]) -> np.ndarray:
        """By formula and instance."""
        parts = np.array(list(thread_map(self.parts, formulas, self._workers)))
        return objective_of(parts[..., 0], parts[..., 1], self._alpha)

    def _restarted(self, index: int) -> Sim:
        """This thread's simulation of an instance."""
        key = threading.get_ident(), index
        if key not in self._sims:
            self._sims[key] = self.problems[index].new_sim()
        entry.restart(self._sims[key])
        return self._sims[key]
