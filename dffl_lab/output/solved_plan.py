"""A solver's answer, for the terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich.console import RenderableType

from dffl_env import Instance, Objective
from dffl_env.plot.wording import worded

from .plan_changes import HEADER, change_rows, summary
from .terminal_tables import table
from .wording import duration, figure, late_jobs, moment, objective_heading, objective_notes

if TYPE_CHECKING:
    from baselines import PlanChanges, Solution

_VERDICTS = {
    "optimal": "Proved optimal.",
    "time_limit": "Not proved optimal: the time ran out.",
    "step_limit": "Not proved optimal: the steps ran out.",
    "converged": "Not proved optimal: the search began anew several times, and found nothing better.",
    "interrupted": "Not proved optimal: the search was interrupted.",
    "unchanged": "Nothing has changed since the old plan, so nothing moves.",
    "precision_limit": "Not proved optimal: the search ended, but the solver's rounding leaves a gap.",
    "solver_error": "Not proved optimal: the solver failed, so this is only the best schedule known before that.",
}
FORESIGHT = "The solver knows every job in advance, and may wait for one to arrive."
_MOST_CHANGES_SHOWN = 20  # of each kind


def verdict(solution: "Solution") -> str:
    if solution.status == "unchanged" and solution.changes and solution.changes.retimed:
        return "The orders are the same, so your edited plan keeps its sequences, and gets its true times."
    return _VERDICTS[solution.status]


def describe(solution: "Solution", instance: Instance, goal: Objective) -> Iterator[RenderableType]:
    """The figures, how far they are proved, and any changes to an old plan."""
    is_plain = goal.alpha is not None and "weights" not in instance.features
    late = int((instance.measured & (solution.schedule.completions() > instance.due)).sum())
    best_agent = "best agent that played" if solution.skipped_agents else "best agent"
    rows = [
        (objective_heading(goal), figure(solution.objective)),
        ("found by", solution.best_heuristic if solution.found_by == "agent" else solution.found_by),
        ("lower bound", figure(solution.lower_bound)),
        ("gap to the bound", f"{solution.gap:.2%}"),
        ("mean flow time", duration(solution.mean_flow_time, instance)),
        ("mean tardiness", duration(solution.mean_tardiness, instance)),
        ("late jobs", late_jobs(late, instance)),
        ("last job done" if instance.calendar else "makespan", moment(solution.makespan, instance)),
        *((f"term {term}", figure(solution.terms[term])) for term in goal.factors if not is_plain),
        (
            "the old sequences, with new work last"
            if solution.changes
            else f"{best_agent} ({solution.best_heuristic})",
            figure(solution.heuristic_objective),
        ),
    ]
    header = f"{solution.solver}, {solution.seconds:.1f} s", ""
    yield table(header, [(worded(label, instance), value) for label, value in rows])
    yield from objective_notes(goal, instance, "weights" in instance.features)
    yield f"\n{verdict(solution)}"
    if solution.solver == "search" and solution.status not in ("optimal", "unchanged"):
        yield "The bound is a simple one, and may lie far below the optimum."
    yield worded(FORESIGHT, instance)
    if solution.changes:
        yield from _changes(solution.changes, instance)


def _changes(changes: "PlanChanges", instance: Instance) -> Iterator[RenderableType]:
    *groups, _gone = change_rows(changes, instance)
    yield "\n" + "\n".join(summary(changes, instance))
    if rows := [row for group in groups for row in group[:_MOST_CHANGES_SHOWN]]:
        yield table(HEADER, rows, left=range(len(HEADER)))
    if others := sum(map(len, groups)) - len(rows):
        yield f"To see the other {others:,}, write a workbook with --schedule, or give --report or --json."
