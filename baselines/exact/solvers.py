"""The solvers by name, and what each one models."""

from collections.abc import Collection
from importlib.util import find_spec
from typing import NamedTuple

from dffl_env import InputError, Instance, Objective
from dffl_env.common.checks import check_option
from dffl_env.model.fields import BACKLOG, ROUTE_FEATURES, refuse_unmodelled
from dffl_env.model.instance import UNEQUAL_MACHINES


class Solver(NamedTuple):
    """The module that runs a solver, and the features of a line and the terms of an objective that it models."""

    module: str
    features: Collection[str]
    terms: Collection[str]

    def takes(self, instance: Instance, objective: Objective) -> bool:
        return instance.features <= set(self.features) and objective.factors.keys() <= set(self.terms)


SEARCH = "search"
"""The solver that is not exact, and models all that any solver does."""
_OF_JOBS = ("weights", "actual times", BACKLOG, "own setups", "families by operation")
_TIMES = ("flow", "tardiness", "setup", "makespan", "max_flow", "max_tardiness")
SOLVERS = {
    "cp-sat": Solver(
        "cp_sat", (*_OF_JOBS, *ROUTE_FEATURES, *UNEQUAL_MACHINES, "set_up_for", "running jobs"), (*_TIMES, "late")
    ),
    "milp": Solver("milp", _OF_JOBS, _TIMES),
}


def solver_named(wanted: str, instance: Instance, objective: Objective) -> str:
    """Fails, by name, on any feature or term that the solver does not model."""
    name = check_option(str(wanted).lower(), "solver", (SEARCH, *SOLVERS))
    if name != SEARCH:
        advice = f"use the solver {exact_solver_for(instance, objective) or SEARCH}"
        refuse_unmodelled(f"the solver {name}", SOLVERS[name].features, instance.features, advice)
        if missing := [term for term in objective.factors if term not in SOLVERS[name].terms]:
            raise InputError(f"the solver {name} does not model the term {' or '.join(missing)}; {advice}")
    return name


def exact_solver_for(instance: Instance, objective: Objective) -> str | None:
    """The strongest that is installed and models all of it, if any."""
    able = (name for name, solver in SOLVERS.items() if solver.takes(instance, objective))
    return next((name for name in able if name != "cp-sat" or find_spec("ortools")), None)
