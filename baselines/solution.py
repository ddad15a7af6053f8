"""What `solve` returns."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

from dffl_env import Schedule

from .replanning.changes import PlanChanges


@dataclass(frozen=True)
class Solution:
    """The best schedule found, and its figures.

    Args:
        status: `optimal`, or why that is unproved: `time_limit`, `step_limit`, `converged`, `interrupted`,
            `precision_limit`, `solver_error`, or `unchanged` if an old plan still holds.
        objective: The objective's value.
        lower_bound: No schedule has a lower objective.
        gap: `(objective - lower_bound) / objective`.
        mean_flow_time: The measured jobs' mean flow time, without weights.
        mean_tardiness: Their mean tardiness, without weights.
        makespan: When the last of them completes.
        alpha: The weight of flow time, if the objective is of that form, and else None.
        solver: The solver that proved the optimum, or else the one that found the schedule.
        best_heuristic: The agent from whose schedule the search started.
        heuristic_objective: That agent's objective.
        seconds: How long it took, without compiling.
        schedule: Every operation, those of unmeasured jobs too. Its `instance` is without what is `left_out`.
        solver_error: What the solver said, if it failed.
        objective_formula: The objective as text, such as "flow + 100*late".
        terms: The value of every term that an objective can have.
        found_by: The solver that first had a schedule this good, or "agent" if none beat the start.
        left_out: What the instance holds and a planner would not know: "actual times", "breakdowns", both or neither.
        skipped_agents: The agents that gave no start, for lack of time or after Ctrl-C. One of them may do better.
        changes: How it differs from the old plan, if it started from one.
    """

    status: str
    objective: float
    lower_bound: float
    gap: float
    mean_flow_time: float
    mean_tardiness: float
    makespan: float
    alpha: float | None
    solver: str
    best_heuristic: str
    heuristic_objective: float
    seconds: float = field(compare=False)
    schedule: Schedule = field(repr=False)
    solver_error: str | None = None
    _: KW_ONLY
    objective_formula: str = ""
    terms: Mapping[str, float] = field(default_factory=dict, repr=False, hash=False)
    found_by: str = ""
    left_out: tuple[str, ...] = ()
    skipped_agents: tuple[str, ...] = ()
    changes: PlanChanges | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The figures and the terms, without the schedule."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.repr} | dict(self.terms)
