"""Tells the instances that the field scores by their makespan."""

import numpy as np

from .fields import ROUTES
from .instance import Instance
from .objective import Objective

MAKESPAN = Objective(makespan=1)


def has_due_dates(instance: Instance) -> bool:
    return bool(np.isfinite(instance.due).any())


def is_makespan_problem(instance: Instance) -> bool:
    """Whether it is as the published shops are: no due dates, weights or objective, and all jobs there at the start."""
    is_bare = instance.scenario is None and not has_due_dates(instance) and "weights" not in instance.features
    return is_bare and bool(instance.release[-1] <= instance.start)


def is_published_job_shop(instance: Instance) -> bool:
    """Whether it is such a problem, and has routes."""
    return ROUTES in instance.features and is_makespan_problem(instance)


def objective_for(
    instance: Instance, objective: Objective | str | None = None, alpha: float | None = None
) -> Objective:
    """As `Objective.of`, but a published job shop's own objective is the makespan."""
    if objective is None and alpha is None and is_published_job_shop(instance):
        return MAKESPAN
    return Objective.of(objective, alpha, instance.scenario)
