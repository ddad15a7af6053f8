"""The figures of several agents on the same seeds, and what follows from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dffl_env import InputError, Instance, Objective, Scenario
from dffl_env.common.checks import check_option
from dffl_env.model.fields import ROUTES
from dffl_env.model.objective import TERMS
from dffl_env.scenarios.own_instances import OwnInstances
from dffl_env.scenarios.sources import Source
from dffl_env.tables import ImportReport

from .optimum import Optimum
from .replication import Metrics
from .statistics import CONFIDENCE, Estimate, bounded, estimate, p_values_against, paired_difference, paired_ratio
from .suites import Instances
from .window_check import favours_measured_jobs

FIRST_METRICS = (
    "objective",
    "mean_flow_time",
    "mean_tardiness",
    "late_share",
    "max_flow_time",
    "max_tardiness",
    "makespan",
)
"""Those of version 1 of a saved comparison."""
METRICS = tuple(dict.fromkeys((*FIRST_METRICS, *TERMS, "p95_flow_time", "p99_flow_time")))
RISING_METRICS = frozenset(METRICS) - {"setup"}
"""Those that grow if a job waits longer."""
VARIANT_FIELDS = ("variant", "parameters")
UNWEIGHTED = {"flow": "mean_flow_time", "tardiness": "mean_tardiness", "late": "late_share"}
"""The terms that count weights, each with the figure that it equals where all weights are 1."""


@dataclass(frozen=True, repr=False)
class Scores:
    """Every agent's figures in every replication."""

    source: Source | Instance | None
    alpha: float | None
    split: str
    seeds: Sequence[int]
    runs: Mapping[str, Sequence[Metrics]]
    optima: Sequence[Optimum] = ()
    objective: Objective = field(default=None, kw_only=True)  # type: ignore[assignment]
    training_runs: Mapping[str, Mapping[str, Sequence[Metrics]]] = field(default_factory=dict, kw_only=True)
    _descriptions: Mapping[str, str] = field(default_factory=dict, kw_only=True, compare=False)  # what each agent does
    _import_report: ImportReport | None = field(default=None, kw_only=True, compare=False)  # how the instance was read
    # A saved comparison has the verdicts, but not all that they followed from.
    _favouring: frozenset[str] = field(default=frozenset(), kw_only=True, compare=False)
    _saved_warnings: Sequence[str] | None = field(default=None, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "objective", self.objective or Objective.of(alpha=self.alpha))

    def values(self, agent: str, metric: str = "objective") -> np.ndarray:
        """One value for each replication. For an agent with several training runs, it is their mean.

        Args:
            agent: An agent's label.
            metric: The name of one of a `Result`'s figures.
        """
        return _column(self.runs[check_option(agent, "agent", self.runs)], metric)

    def estimate(self, agent: str, metric: str = "objective") -> Estimate:
        """The mean over the replications, with its 95% interval.

        Args:
            agent: An agent's label.
            metric: The name of one of a `Result`'s figures.
        """
        return self._bounded(estimate(self._sample(agent, metric)), metric, agent)

    def difference(self, agent: str, other: str, metric: str = "objective") -> Estimate:
        """The mean difference between two agents, paired by seed, with its 95% interval.

        Args:
            agent: An agent's label.
            other: The label of the agent whose figures are subtracted.
            metric: The name of one of a `Result`'s figures.
        """
        return self._bounded(paired_difference(*self._paired(agent, other, metric)), metric, agent, other)

    def ratio(self, agent: str, other: str, metric: str = "objective") -> Estimate:
        """One agent's mean over another's, paired by seed, with its 95% interval.

        Args:
            agent: An agent's label.
            other: The label of the agent whose mean is the divisor.
            metric: The name of one of a `Result`'s figures.
        """
        return self._bounded(paired_ratio(*self._paired(agent, other, metric)), metric, agent, other)

    def gap(self, agent: str) -> Estimate:
        """The mean objective over the optimum's, less 1. An unproved optimum counts as the best found.

        Args:
            agent: An agent's label.
        """
        if not self.optima:
            raise InputError("a gap needs the optimum: pass optimum=True to compare")
        values, best = self._sample(agent), np.array([each.objective for each in self.optima])
        ratio = paired_ratio(values, best) if values.any() else estimate(values + 1)
        return self._bounded(Estimate(*(end - 1 for end in ratio)), "objective", agent)

    def is_lower_bound(self, agent: str) -> bool:
        """Whether an agent's scores are only lower bounds, since even the longest list of arrivals ran out in a run.

        Args:
            agent: An agent's label.
        """
        return check_option(agent, "agent", self.runs) in self._lower_bounds

    @cached_property
    def ranking(self) -> tuple[str, ...]:
        """The agents by mean objective, best first."""
        return tuple(sorted(self.runs, key=lambda agent: self.values(agent).mean()))

    def to_dict(self) -> dict[str, Any]:
        """What `dffl compare --json` prints."""
        p_values = p_values_against(0, [self._sample(agent) for agent in self.ranking])
        return {
            "scenario": self.source.name if isinstance(self.source, Source) else None,
            "alpha": self.alpha,
            "objective_formula": str(self.objective),
            "split": self.split,
            "seed": self.seeds[0],
            "replications": len(self.seeds),
            "best": self.ranking[0],
            "agents": {agent: self._summary(agent, p) for agent, p in zip(self.ranking, p_values, strict=True)},
            **({"optimum": self._optimum_summary()} if self.optima else {}),
            "warnings": self.warnings,
        }

    @property
    def scenario(self) -> Scenario | None:
        """The scenario that was played, or that the instance was drawn from, if any."""
        if isinstance(self.source, OwnInstances):
            return None
        return self.source.scenario if isinstance(self.source, Instance) else self.source

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the scores, each as a sentence."""
        if self._saved_warnings is not None:
            return list(self._saved_warnings)
        notes = [self.scenario.overload_warning] if self.scenario and self.scenario.overload_warning else []
        counts = {agent: int(self.values(agent, "arrivals_ran_out").sum()) for agent in self.ranking}
        ran_out = ", ".join(f"{agent} ({count} of {len(self.runs[agent])})" for agent, count in counts.items() if count)
        if self._lower_bounds:
            notes.append(
                f"The score is only a lower bound (>=) for {ran_out}: in these runs, even the longest list of arrivals "
                "ended while a measured job was still in the line."
            )
        elif ran_out:
            notes.append(f"The arrivals ran out before the end, which flatters the score, for {ran_out}.")
        if favouring := [agent for agent in self.ranking if self._favours_measured_jobs(agent)]:
            notes.append(
                "The measured jobs were treated clearly better than the jobs just before and after them, which "
                f"flatters the score, by {', '.join(favouring)}. Does it count arrivals, or read the clock?"
            )
        return notes

    @cached_property
    def _metrics(self) -> tuple[str, ...]:
        """Runs that an earlier release stored lack the newer ones."""
        return tuple(name for name in METRICS if all(name in runs[0] for runs in self.runs.values()))

    @cached_property
    def _is_weighted(self) -> bool:
        return any(run.get("flow") not in (None, run["mean_flow_time"]) for runs in self.runs.values() for run in runs)

    @cached_property
    def _lower_bounds(self) -> frozenset[str]:
        ran_out = frozenset(a for a, runs in self.runs.items() if any(run.get("arrivals_ran_out") for run in runs))
        return ran_out if ran_out and self.source and Instances(self.source, self.split).can_lengthen else frozenset()

    def _bounded(self, value: Estimate, metric: str, *agents: str) -> Estimate:
        return bounded(value, *map(self.is_lower_bound, agents)) if metric in RISING_METRICS else value

    def _members(self, agent: str) -> Mapping[str, Sequence[Metrics]]:
        """An agent's training runs, or else the agent itself."""
        return self.training_runs.get(agent) or {agent: self.runs[check_option(agent, "agent", self.runs)]}

    def _rows(self) -> list[dict[str, Any]]:
        """The figures of each agent, training run and seed, for a table."""
        rows = []
        for agent in self.runs:
            for label, runs in self._members(agent).items():
                member = {"training_run": label if agent in self.training_runs else None} if self.training_runs else {}
                for seed, run in zip(self.seeds[: len(runs)], runs, strict=True):
                    figures = {name: run[name] for name in (*self._metrics, "arrivals_ran_out")}
                    rows.append({"agent": agent, **member, "seed": seed, **figures})
        return rows

    def _sample(self, agent: str, metric: str = "objective") -> np.ndarray:
        """A row for each training run, and a column for each seed."""
        sample = np.array([_column(runs, metric) for runs in self._members(agent).values()], float)
        return sample.mean(axis=2) if sample.ndim > 2 else sample  # a figure by stage counts as their mean

    def _paired(self, agent: str, other: str, metric: str) -> tuple[np.ndarray, np.ndarray]:
        """Two samples, on the seeds that both agents played."""
        first, second = self._sample(agent, metric), self._sample(other, metric)
        if agent == other:  # the luck of its training cancels
            first = second = first.mean(axis=0, keepdims=True)
        count = min(first.shape[1], second.shape[1])
        return first[:, :count], second[:, :count]

    def _favours_measured_jobs(self, agent: str) -> bool:
        leads = ([run.get("overtaking_lead", 0.0) for run in runs] for runs in self._members(agent).values())
        own = self.source.samples if isinstance(self.source, OwnInstances) else ()
        in_job_shop = bool(self.scenario and self.scenario.operations) or any(ROUTES in each.features for each in own)
        return agent in self._favouring or any(favours_measured_jobs(np.array(each), in_job_shop) for each in leads)

    def _remarks(self, agent: str) -> dict[str, Any]:
        return {
            "arrivals_ran_out": int(self.values(agent, "arrivals_ran_out").sum()),
            "is_lower_bound": self.is_lower_bound(agent),
            "favours_measured_jobs": self._favours_measured_jobs(agent),
            **{name: value for name, value in self.runs[agent][0].items() if name in VARIANT_FIELDS},
        }

    def _summary(self, agent: str, p_value: float) -> dict[str, Any]:
        summary: dict[str, Any] = {"rank": self.ranking.index(agent) + 1}
        for metric in self._metrics:
            value = self.estimate(agent, metric)
            summary |= {metric: value.mean, f"{metric}_ci": value.interval}
        difference = self.difference(agent, self.ranking[0])
        summary |= {
            "difference_to_best": difference.mean,
            "difference_to_best_ci": difference.interval,
            "p_holm": None if math.isnan(p_value) else p_value,
            "significant": p_value < 1 - CONFIDENCE and not self.is_lower_bound(self.ranking[0]),
        }
        if self.optima:
            gap = self.gap(agent)
            summary |= {"gap": None if math.isnan(gap.mean) else gap.mean, "gap_ci": gap.interval}
        if agent in self.training_runs:
            means = self._sample(agent).mean(axis=1).tolist()
            summary["training_runs"] = dict(zip(self.training_runs[agent], means, strict=True))
        return summary | self._remarks(agent)

    def _optimum_summary(self) -> dict[str, Any]:
        proved, objective, lower_bound = np.array(self.optima, float).T
        return {"objective": objective.mean(), "lower_bound": lower_bound.mean(), "proved": int(proved.sum())}


def rows_by_line(lines: Mapping[str, Scores]) -> list[dict[str, Any]]:
    """The rows of several lines' tables, each with its line's name as "scenario"."""
    return [{"scenario": line, **row} for line, scores in lines.items() for row in scores._rows()]


def _column(runs: Sequence[Metrics], metric: str) -> np.ndarray:
    if metric not in runs[0]:  # runs that were stored before jobs had weights
        metric = UNWEIGHTED.get(metric, metric)
    check_option(metric, "metric", runs[0])
    if len({np.shape(run[metric]) for run in runs}) > 1:
        raise InputError(f"the instances differ in their stages, so {metric} makes no table; each of runs has its own")
    return np.array([run[metric] for run in runs])
