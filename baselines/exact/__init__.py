"""Proved optima for small instances. A solver knows every job in advance, and may leave a machine idle."""

import time
from importlib import import_module
from typing import NamedTuple

from dffl_env import Instance, Objective, Schedule

from .bounds import Bounds
from .incumbent import Incumbent, SolverError
from .problem import Problem
from .solvers import SOLVERS


class ExactResult(NamedTuple):
    """An exact solver's result. A bound within the relative `tolerance` of the schedule's cost proves it optimal."""

    schedule: Schedule
    cost: float
    lower_bound: float
    tolerance: float
    status: str
    error: str | None


def prove(instance: Instance, objective: Objective, solver: str, start: Schedule, seconds: float) -> ExactResult:
    """Run a solver that models the instance, from a known schedule. Ctrl-C only ends it sooner."""
    deadline, problem = time.monotonic() + seconds, Problem.of(instance, objective)
    engine, plan = import_module(f".{SOLVERS[solver].module}", __name__), problem.plan_of(start)
    incumbent, failure = Incumbent(problem, plan, Bounds(problem).lower_bound(), deadline), None
    try:
        finished = incumbent.lower_bound >= problem.cost(plan) or engine.improve(incumbent)
        status = "precision_limit" if finished else "time_limit"
    except KeyboardInterrupt:
        status = "interrupted"
    except SolverError as error:
        status, failure = "solver_error", str(error)
    schedule, cost = problem.schedule_of(instance, incumbent.plan), problem.cost(incumbent.plan)
    return ExactResult(schedule, cost, incumbent.lower_bound, incumbent.tolerance, status, failure)


def simple_bound(instance: Instance, objective: Objective) -> float:
    """A cost that no schedule is below, for an instance of any size and kind."""
    return Bounds(Problem.relaxed(instance, objective)).lower_bound()
