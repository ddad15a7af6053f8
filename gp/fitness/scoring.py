"""Scores formulas against the reference rule on shared instances, on threads or on a cluster."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np

from dffl_env import Objective, Scenario
from dffl_env.common.parallel import thread_map, worker_count
from dffl_env.kernel_api import Metrics, derive_key
from dffl_env.rules.formula import Postfix, parse

from ..settings import ALPHA_TERMS, LONGEST_RUN, Settings
from .episodes import Episode, play, varied

_SHORT_RUN = 3000  # operations
_DECISIONS = len(Metrics._fields)  # the column that follows them
_WARMUP_FACTORS = (0.25, 1, 2)
_TASKS_PER_SLOT = 6
_MIX_ROUNDS = 4  # for one of a scenario, since a single line says little of a mix
_FAIR_LONGEST_FLOW, _STARVING_POWER = 1.25, 0.15  # over the reference's; the excess costs this power of itself
_LEAST_RATIO = 0.01  # so that a line on which a rule scores 0 does not outweigh all others


class Cluster(Protocol):
    """What scoring needs of a connection to other machines."""

    @property
    def slots(self) -> int: ...

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]: ...


class Scores(NamedTuple):
    """The `Metrics` of each run, on the last axis."""

    parts: np.ndarray  # by formula, round and scenario
    reference: np.ndarray  # by round and scenario
    mix_objectives: tuple[Objective, ...] = ()  # by round, where each is another line of a mix

    @property
    def means(self) -> Metrics:
        """Each figure by formula and scenario."""
        return Metrics(*np.moveaxis(self.parts.mean(axis=1), -1, 0))

    @property
    def reference_means(self) -> Metrics:
        """Each of the reference's figures by scenario."""
        return Metrics(*self.reference.mean(axis=0).T)

    @property
    def units(self) -> Metrics:
        """A size above 0 for each term, by scenario: all the jobs for `late`, and else the reference's flow time."""
        return Metrics(*[self.reference_means.flow + 1e-300] * len(Metrics._fields))._replace(late=1.0)

    def fitness(self, objective: Objective) -> np.ndarray:
        """Each formula's mean objective over the reference's, averaged over the scenarios. Lower is better."""
        if self.mix_objectives:
            return self._geometric_fitness()
        own, usual = objective.value(self.means), objective.value(self.reference_means)
        floor = 0.01 * objective.value(self.units) * (usual == 0)  # for both, where the reference scores 0
        return np.fmin(((own + floor) / (usual + floor)).mean(axis=1), np.inf)

    def _geometric_fitness(self) -> np.ndarray:
        rounds = (Scores(self.parts[:, [index]], self.reference[[index]]) for index in range(len(self.reference)))
        ratios = [each.fitness(objective) for each, objective in zip(rounds, self.mix_objectives, strict=True)]
        return np.exp(np.log(np.maximum(ratios, _LEAST_RATIO)).mean(axis=0))

    def open_share(self, objective: Objective) -> float:
        """The share of the reference's objective that rules can affect. Most of a makespan is the wait for releases."""
        usual = self.reference_means
        if not objective.makespan:
            return 1.0
        return float(np.mean(objective.value(usual._replace(makespan=usual.max_flow)) / objective.value(usual)))

    def joined(self, later: "Scores", kept: np.ndarray) -> "Scores":
        """The `kept` formulas, with their `later` rounds added."""
        parts, reference = np.hstack([self.parts[kept], later.parts]), np.vstack([self.reference, later.reference])
        return Scores(parts, reference, self.mix_objectives + later.mix_objectives)


class Scorer:
    """A round is one episode of each scenario, or of one line of a mix."""

    def __init__(self, settings: Settings, workers: int | None = None, cluster: Cluster | None = None) -> None:
        self.settings, self.objective = settings, settings.minimised
        self.reference, self.decisions = settings._reference, 0
        self._slots = cluster.slots if cluster else worker_count(workers)
        self._map = cluster.map if cluster else functools.partial(thread_map, workers=self._slots)

    def training_rounds(self, count: int, *purpose: object, short: bool = False) -> list[list[Episode]]:
        """New rounds for each `purpose`."""
        count *= _MIX_ROUNDS if self.settings.mix else 1
        return self._new_rounds(count, purpose, _SHORT_RUN if short else LONGEST_RUN)

    def tuning_rounds(self, count: int, *purpose: object) -> list[list[Episode]]:
        """Likewise, and no more on a mix."""
        return self._new_rounds(count, purpose, LONGEST_RUN)

    def _new_rounds(self, count: int, purpose: tuple[object, ...], operations: int) -> list[list[Episode]]:
        # A greatest value grows with the number of jobs measured, so those terms keep the scenario's own number.
        has_maxima = not {"max_flow", "max_tardiness"}.isdisjoint(self.settings.terms)
        long_window = self.settings.uses("long window") and not has_maxima
        seeds = [derive_key("gp", self.settings.seed, *purpose, index) for index in range(count)]
        return [[varied(each, long_window, operations) for each in self._round(seed, "train")] for seed in seeds]

    def validation_rounds(self, count: int) -> list[list[Episode]]:
        """Always the same rounds."""
        return self.rounds(self.settings._validation_seeds(count), "validation")

    def rounds(self, seeds: Iterable[int], split: str) -> list[list[Episode]]:
        return [[varied(each, False) for each in self._round(seed, split)] for seed in seeds]

    def _round(self, seed: int, split: str) -> list[Episode]:
        if self.settings.mix is None:
            return [Episode(each, seed, split, self.objective) for each in self.settings.scenarios]
        scenario, own = self.settings.mix.draw(seed, split)
        return [Episode(scenario, seed, split, own if self.settings.objective_varies else self.objective)]

    def worst_window_fitness(self, formulas: Sequence[Postfix]) -> np.ndarray:
        """The worst validation fitness over an early, the usual and a late measured window.

        On an overloaded line, a rule that reads the clock can gain on average by holding back the first jobs, which
        are seldom measured. It loses badly when they are.
        """
        seeds = self.settings._validation_seeds(self.settings.validation_seeds // 5 + 1)
        rounds = [self._round(seed, "validation") for seed in seeds]

        def moved(episode: Episode, factor: float) -> Episode:
            if not isinstance(episode.scenario, Scenario):
                return episode
            warmup = int(factor * episode.scenario.warmup_jobs)
            return episode._replace(scenario=episode.scenario.replace(warmup_jobs=warmup))

        windows = ([[moved(each, factor) for each in episodes] for episodes in rounds] for factor in _WARMUP_FACTORS)
        fitness = [self.fitness(formulas, window) for window in windows]
        return np.max(fitness, axis=0)

    def score(self, formulas: Sequence[Postfix], rounds: Sequence[Sequence[Episode]], give_up: bool = False) -> Scores:
        """With `give_up`, a run whose line fills up far beyond the usual stops early, and scores infinity."""
        return self._score_all([(formulas, rounds)], give_up)[0]

    def fitness_on_own_rounds(
        self, formulas: Sequence[Sequence[Postfix]], rounds: Sequence[Sequence[Episode]]
    ) -> np.ndarray:
        """By round, the fitness of the formulas that are listed for it. On a mix, starving a job is charged for."""
        scores = self._score_all([(own, [each]) for own, each in zip(formulas, rounds, strict=True)], give_up=False)
        fitness = np.array([each.fitness(self.objective) for each in scores])
        if not self.settings.mix:
            return fitness
        longest = np.array([np.ravel(each.means.max_flow / each.reference_means.max_flow) for each in scores])
        return fitness * np.maximum(longest / _FAIR_LONGEST_FLOW, 1) ** _STARVING_POWER

    def _score_all(
        self, contests: Sequence[tuple[Sequence[Postfix], Sequence[Sequence[Episode]]]], give_up: bool
    ) -> list[Scores]:
        reference, count = parse(self.reference.formula), sum(len(each) for _, rounds in contests for each in rounds)
        # On a front of other terms, a rule may earn its place however full its line gets.
        may_stop = give_up and self.settings.uses("early stop") and {*self.settings.pareto_terms} <= {*ALPHA_TERMS}
        tasks = []
        for formulas, rounds in contests:
            distinct = list(dict.fromkeys([reference, *formulas]))
            shares = min(math.ceil(_TASKS_PER_SLOT * self._slots / count), len(distinct))
            for episode in chain(*rounds):
                stop_by = (Objective.of() if self.settings.pareto else episode.objective) if may_stop else None
                tasks += [(episode, distinct[share::shares], stop_by) for share in range(shares)]
        rows: dict[Episode, dict[Postfix, tuple[float, ...]]] = {}
        for (episode, played, _), found in zip(tasks, self._map(play, tasks), strict=True):
            rows.setdefault(episode, {}).update(zip(played, found, strict=True))
            self.decisions += sum(int(row[_DECISIONS]) for row in found)

        def scores(formulas: Sequence[Postfix], rounds: Sequence[Sequence[Episode]]) -> Scores:
            own = [[rows[episode] for episode in each] for each in rounds]
            table = np.array([[[row[f][:_DECISIONS] for row in each] for each in own] for f in (reference, *formulas)])
            objectives = tuple(each.objective for each in chain(*rounds)) if self.settings.mix else ()
            return Scores(table[1:], table[0], objectives)

        return [scores(*each) for each in contests]

    def fitness(
        self, formulas: Sequence[Postfix], rounds: Sequence[Sequence[Episode]], give_up: bool = False
    ) -> np.ndarray:
        """By formula, as `Scores.fitness` gives it for the search's objective."""
        return self.score(formulas, rounds, give_up).fitness(self.objective)
