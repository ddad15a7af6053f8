"""The figures of several agents on several lines, as ratios to one reference agent, or gaps to best known values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dffl_env import InputError, Objective
from dffl_env.common.checks import check_option
from dffl_env.scenarios.sources import Source

from .scores import RISING_METRICS, Scores
from .statistics import Estimate, bounded, geometric_mean_ratio

TAIL = "p99_flow_time"


@dataclass(frozen=True, repr=False)
class SuiteScores:
    """Every agent's figures on every line. An agent may have played only the first seeds."""

    suite: str | None
    reference: str
    objective: Objective | None
    split: str
    seeds: Sequence[int]
    best_known: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    _lines: Mapping[str, Scores] = field(kw_only=True)
    _reading_warnings: Sequence[str] = field(default=(), kw_only=True, compare=False)
    _saved_warnings: Sequence[str] | None = field(default=None, kw_only=True, compare=False)

    @property
    def lines(self) -> tuple[str, ...]:
        """The names of the scenarios, or of the instances."""
        return tuple(self._lines)

    @cached_property
    def ranking(self) -> tuple[str, ...]:
        """The agents by mean gap, or else by geometric mean, best first. Those without one come last."""
        if self.best_known:
            return tuple(sorted(self._first.runs, key=self.mean_gap))
        return tuple(
            sorted(self._first.runs, key=lambda agent: np.nan_to_num(self.geometric_mean(agent).mean, nan=math.inf))
        )

    def ratio(self, agent: str, line: str, other: str | None = None, metric: str = "objective") -> Estimate:
        """An agent's mean on one line over the reference's, on the seeds that both played, with its 95% interval.

        Args:
            agent: An agent's label.
            line: A scenario's or an instance's name.
            other: The label of an agent to divide by, in place of the reference.
            metric: The name of one of a `Result`'s figures.
        """
        return self._line(line).ratio(agent, self.reference if other is None else other, metric)

    def geometric_mean(self, agent: str, other: str | None = None, metric: str = "objective") -> Estimate:
        """The geometric mean of an agent's ratios, with its 95% interval. It is NaN if a line's mean is 0.

        Args:
            agent: An agent's label.
            other: The label of an agent to divide by, in place of the reference.
            metric: The name of one of a `Result`'s figures.
        """
        other = self.reference if other is None else other
        pairs = [each._paired(agent, other, metric) for each in self._lines.values()]
        mean = geometric_mean_ratio(*zip(*pairs, strict=True))
        return bounded(mean, *map(self._is_lower_bound, (agent, other))) if metric in RISING_METRICS else mean

    def worst_line(self, agent: str, metric: str = "objective") -> str:
        """The line on which an agent's ratio is highest, or its gap if there are best known values.

        Args:
            agent: An agent's label.
            metric: The name of one of a `Result`'s figures.
        """
        if self.best_known and metric == "objective":
            return max(self.lines, key=lambda line: self.gap(agent, line))
        return max(self.lines, key=lambda line: np.nan_to_num(self.ratio(agent, line, metric=metric).mean, nan=-1))

    def gap(self, agent: str, line: str) -> float:
        """An agent's objective on one instance over the best known value, less 1.

        Args:
            agent: An agent's label.
            line: An instance's name.
        """
        if not self.best_known:
            raise InputError("a gap needs best known values: pass best_known to compare_instances")
        return float(self._line(line).values(agent).mean()) / self.best_known[line] - 1

    def mean_gap(self, agent: str) -> float:
        """The mean of an agent's gaps, in which every instance counts alike.

        Args:
            agent: An agent's label.
        """
        return math.fsum(self.gap(agent, line) for line in self.lines) / len(self.lines)

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the scores, each as a sentence."""
        if self._saved_warnings is not None:
            return list(self._saved_warnings)
        notes = list(self._reading_warnings)
        for line, scores in self._lines.items():
            own = [*(scores._import_report.warnings if scores._import_report else ()), *scores.warnings]
            notes += [note if note.startswith(line) else f"{line}: {note}" for note in own]
            if perfect := [agent for agent in self.ranking if not scores.values(agent).any()]:
                notes.append(f"{line}: The objective is 0 for {', '.join(perfect)}, which leaves no geometric mean.")
        if beaten := [line for line in self.best_known if any(self.gap(agent, line) < -1e-9 for agent in self.ranking)]:
            more = f" and {len(beaten) - 1:,} more" * (len(beaten) > 1)
            notes.append(f"An agent beats the best known value of {beaten[0]}{more}. Is it for the same objective?")
        return notes

    def to_dict(self) -> dict[str, Any]:
        """What `dffl compare --suite NAME --json` prints."""
        return {
            "suite": self.suite,
            "scenarios": list(self.lines),
            "reference": self.reference,
            "alpha": self.objective and self.objective.alpha,
            "objective_formula": self.objective and str(self.objective),
            "objectives": {line: str(each.objective) for line, each in self._lines.items()},
            **({"best_known": dict(self.best_known)} if self.best_known else {}),
            "split": self.split,
            "seed": self.seeds[0],
            "replications": len(self.seeds),
            "best": self.ranking[0],
            "agents": {agent: self._summary(agent) for agent in self.ranking},
            "warnings": self.warnings,
        }

    @property
    def _first(self) -> Scores:
        return self._lines[self.lines[0]]

    @property
    def _kind(self) -> str:
        """What a row of its tables is."""
        return "line" if isinstance(self._first.source, Source) else "instance"

    @property
    def _rivals(self) -> list[str]:
        """The agents that a table of ratios shows."""
        return [agent for agent in self.ranking if agent != self.reference] or [self.reference]

    def _line(self, name: str) -> Scores:
        return self._lines[check_option(name, "line", self._lines)]

    def _is_lower_bound(self, agent: str) -> bool:
        return any(each.is_lower_bound(agent) for each in self._lines.values())

    def _by_training_run(self, agent: str) -> dict[str, float]:
        """The geometric mean of each."""
        pairs = [each._paired(agent, self.reference, "objective") for each in self._lines.values()]
        samples, references = zip(*pairs, strict=True)
        return {
            label: geometric_mean_ratio([np.atleast_2d(sample)[row] for sample in samples], references).mean
            for row, label in enumerate(self._first.training_runs[agent] if agent != self.reference else ())
        }

    def _summary(self, agent: str) -> dict[str, Any]:
        summary = {
            "rank": self.ranking.index(agent) + 1,
            "replications": len(self._first.runs[agent]),
            **({"mean_gap": self.mean_gap(agent)} if self.best_known else {}),
            **_entries("geometric_mean", self.geometric_mean(agent)),
            "is_lower_bound": self._is_lower_bound(agent),
            "worst_line": self.worst_line(agent),
            **_entries(f"worst_{TAIL}_ratio", self.ratio(agent, self.worst_line(agent, TAIL), metric=TAIL)),
            "lines": {line: self._line_summary(agent, line) for line in self.lines},
        }
        if agent in self._first.training_runs:
            means = self._by_training_run(agent).items()
            summary["training_runs"] = {label: None if math.isnan(mean) else mean for label, mean in means}
        return summary

    def _line_summary(self, agent: str, line: str) -> dict[str, Any]:
        scores = self._lines[line]
        summary = _entries("ratio", self.ratio(agent, line))
        summary |= {"gap": self.gap(agent, line)} if self.best_known else {}
        summary |= _entries(f"{TAIL}_ratio", self.ratio(agent, line, metric=TAIL))
        for metric in ("objective", "mean_flow_time", "mean_tardiness", TAIL):
            summary |= _entries(metric, scores.estimate(agent, metric))
        return summary | scores._remarks(agent)


def _entries(name: str, value: Estimate) -> dict[str, Any]:
    return {name: None if math.isnan(value.mean) else value.mean, f"{name}_ci": value.interval}
