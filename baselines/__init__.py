"""The paper's six heuristics, the classic rules, and solvers that know every job in advance."""

from .catalogue import heuristic
from .fixed_plan import FixedPlan
from .heuristics.apparent_cost import atcs
from .replanning.changes import OperationChange, OrderChange, PlanChanges
from .solution import Solution
from .solving import solve
from .tuning import tune

__all__ = [
    "FixedPlan",
    "OperationChange",
    "OrderChange",
    "PlanChanges",
    "Solution",
    "atcs",
    "heuristic",
    "solve",
    "tune",
]
