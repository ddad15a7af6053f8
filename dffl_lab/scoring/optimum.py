"""Solved schedules beside agents: the best one in hindsight as a yardstick, and a fixed plan as a rival."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from dffl_env import Agent, Instance, Objective

from ..loading.name_clashes import import_ours
from ..loading.registry import AgentSource, shipped_agents
from .replication import Experiment, Metrics, Task
from .suites import Instances

DEFAULT_TIME_LIMIT = 60.0
PLAN = "fixed plan"
PLAN_DESCRIPTION = "the order on each machine, solved in advance from all the jobs and their planned times"


class Optimum(NamedTuple):
    """The optimum lies from `lower_bound` to `objective`, the best found. They are equal once it is proved."""

    proved: bool
    objective: float
    lower_bound: float

    def at_most(self, objectives: Iterable[float]) -> "Optimum":
        """An agent's schedule counts as found too."""
        return self if self.proved else self._replace(objective=min(self.objective, *objectives))


def starting_agents(instance: Instance) -> dict[str, Agent]:
    """The shipped agents that `baselines` cannot know. A few jobs need no good start, nor the wait to compile them."""
    if len(instance) <= import_ours("baselines.solving").PROVABLE_JOBS:
        return {}
    known = import_ours("baselines.catalogue").AGENTS
    return {name: make() for name, make, _ in shipped_agents() if name not in known and not re.search(r"-v\d+$", name)}


def find_optimum(instance: Instance, objective: Objective, time_limit: float, workers: int | None = None) -> Optimum:
    solution = _solve(instance, objective=objective, time_limit=time_limit, workers=workers, hindsight=True)
    proved = solution.status == "optimal"
    return Optimum(proved, solution.objective, solution.objective if proved else solution.lower_bound)


def play_plan(line: Instances, seed: int, objective: Objective, time_limit: float, workers: int | None) -> Metrics:
    """Solve a seed's instance as planned, and play the plan on it as it is."""
    schedule = _solve(line.draw(seed), objective=objective, time_limit=time_limit, workers=workers).schedule
    plan = import_ours("baselines.fixed_plan").FixedPlan(schedule)
    experiment = Experiment([AgentSource(PLAN, lambda: plan)], [line], objective)
    return experiment.play(Task(0, range(seed, seed + 1), (0,)))[0][0]


def _solve(instance: Instance, **options: Any) -> Any:
    solution = import_ours("baselines.solving").solve(instance, starts=starting_agents(instance), **options)
    if solution.status == "interrupted":
        raise KeyboardInterrupt
    return solution


def optimum_note(optima: Sequence[Optimum]) -> str:
    text = "The solver knows every job in advance and may leave a machine idle for a future one; no agent can."
    if not (unproved := sum(not each.proved for each in optima)):
        return f"It is proved optimal. {text}"
    which = "It is" if unproved == len(optima) else f"For {unproved} of {len(optima)} instances it is"
    return f"{which} the best schedule found and not proved optimal, so the true gap may be larger. {text}"


def foresight_warning(instance: Instance) -> str | None:
    if instance.measured.all():
        return None
    return (
        "The solver knows which jobs are measured, and lets the others wait. For a fair match measure all jobs: "
        "set warmup_jobs and trailing_jobs to 0, or play an instance from 'dffl generate --jobs'."
    )
