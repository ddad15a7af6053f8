"""The paper's six heuristics, the classic rules, and exact solvers."""

from .apparent_cost import atcs
from .catalogue import heuristic

__all__ = ["atcs", "heuristic"]
