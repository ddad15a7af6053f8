"""The best plan and bound that a solver has found. It is kept outside the solver, so that Ctrl-C loses nothing."""

import time
from dataclasses import dataclass

from .problem import Plan, Problem


class SolverError(Exception):
    """A solver gave up. Every model admits the known plan, so even "infeasible" is its failure, and no proof.

    Times of wildly different sizes can cause it. The plan and the bound from before it still hold.
    """


@dataclass
class Incumbent:
    """The best plan and the best bound. Within the relative `tolerance` of each other, they prove an optimum."""

    problem: Problem
    plan: Plan
    lower_bound: float
    deadline: float
    tolerance: float = 1e-6

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def offer(self, plan: Plan) -> None:
        """Keep a plan if it is better with the true times."""
        self.plan = min(self.plan, plan, key=self.problem.cost)

    def prove(self, bound: float) -> None:
        """Keep a bound, unless a known plan refutes it, as rounding inside a solver can."""
        if self.lower_bound < bound <= self.problem.cost(self.plan) * (1 + 1e-6):
            self.lower_bound = bound
