"""The paper's six heuristics, the classic rules, and exact solvers."""

from .apparent_cost import atcs
from .catalogue import heuristic
from .exact import Solution, solve

__all__ = ["Solution", "atcs", "heuristic", "solve"]
