"""An objective as the solvers see it: prices on the jobs' completions and setups."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dffl_env import Instance, Objective


class Delay(NamedTuple):
    """Costs `rate` times the longest time by which one of some jobs completes after its limit.

    The terms `flow` and `tardiness` have one for each job. `makespan` and the greatest values have one for all jobs.
    """

    term: str
    rate: float
    limits: Mapping[int, float]

    def length(self, completions: Mapping[int, float] | Sequence[float]) -> float:
        return max(0, *(completions[job] - limit for job, limit in self.limits.items()))


class Arc(NamedTuple):
    """The choice that an operation directly follows another, on a machine of some group."""

    stage: int
    group: int
    previous: int
    operation: int


class Lateness(NamedTuple):
    """A job costs `price` if it completes after `due`, or if the plan has every arc of one of the `late_paths`."""

    price: float
    due: float
    late_paths: tuple[frozenset[Arc], ...] = ()


class Costs(NamedTuple):
    """Every part is 0 or more, and none falls if a job completes later."""

    delays: Sequence[Delay]
    lateness: Mapping[int, Lateness]
    setup_rates: Mapping[int, float]

    @classmethod
    def of(cls, instance: Instance, objective: Objective) -> "Costs":
        """The costs whose sum is the objective."""
        jobs = instance.measured.nonzero()[0].tolist()
        share = {job: float(instance.weight[job]) / len(jobs) for job in jobs}
        release = {job: float(instance.release[job]) for job in jobs}
        due = {job: float(instance.due[job]) for job in jobs if instance.due[job] < math.inf}
        delays = [
            Delay(term, getattr(objective, term) * share[job], {job: limit})
            for term, limits in (("flow", release), ("tardiness", due))
            for job, limit in limits.items()
        ]
        for term, limits in (("makespan", dict.fromkeys(jobs, 0.0)), ("max_flow", release), ("max_tardiness", due)):
            delays.append(Delay(term, getattr(objective, term), limits))
        return cls(
            [delay for delay in delays if delay.rate and delay.limits],
            {job: Lateness(objective.late * share[job], due[job]) for job in due if objective.late},
            {job: objective.setup / len(jobs) for job in jobs if objective.setup},
        )

    def total(self, completions: Mapping[int, float], setups: Mapping[int, float], late: Sequence[int]) -> float:
        """The cost of these completions, setup times by job, and late jobs."""
        parts = [delay.rate * delay.length(completions) for delay in self.delays]
        parts += [rate * setups[job] for job, rate in self.setup_rates.items()]
        return math.fsum(parts + [self.lateness[job].price for job in late])
