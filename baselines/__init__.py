"""The paper's six heuristics, the classic rules, and solvers that know every job in advance."""

from .catalogue import heuristic
from .fixed_plan import FixedPlan
from .heuristics.apparent_cost import atcs
from .solution import Solution
from .solving import solve
from .tuning import tune

__all__ = ["FixedPlan", "Solution", "atcs", "heuristic", "solve", "tune"]
