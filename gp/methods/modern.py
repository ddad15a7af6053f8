"""The modern method: docs/gp.md measures what each of its parts is worth."""

import math
import random
from collections.abc import Callable

import numpy as np

from dffl_env.rules.formula import parse

from ..fitness.sample_decisions import SampleDecisions
from ..fitness.scoring import Scorer
from ..terminals import leaf_formula
from ..trees.individual import Individual
from ..trees.tree import CONSTANT, Tree, from_postfix, primitive_set, rounded, tokens_of, tree_of
from ..trees.variation import Variation
from .method import Ranked, first_acceptable, with_rank_as_fitness
from .terms import TermMutations

TOURNAMENT, ELITE_SHARE = 7, 0.02
COST_PER_NODE = 5e-5
RACE = ((1.0, 1), (0.25, 1), (0.05, 3))  # the share of the population that goes on, and its further rounds


class ModernMethod:
    """Tournaments on a raced ranking, with mutations that are scaled on sample decisions."""

    def __init__(self, scorer: Scorer, sample: SampleDecisions) -> None:
        self._scorer, self._settings, self._sample = scorer, scorer.settings, sample
        constants = [CONSTANT] * (1 + len(self._settings.terminals) // 8)
        self._primitives = primitive_set(self._settings.function_set, [*self._settings.terminals, *constants])

    def first_population(self, rng: random.Random) -> list[Individual]:
        variation, seen = Variation(rng), set[bytes]()
        given = [self._given(formula) for formula in self._settings.start_from][: self._settings.population]
        if given:
            return given + self.children(with_rank_as_fitness(given), self._settings.population - len(given), rng, 1)

        terms = self._terms(variation)

        def make() -> Individual | None:
            tree = variation.ramped_half_and_half(self._primitives, 0, 3)
            holding = terms.with_waiting_priced(tree)
            return self._if_new(holding if len(holding) <= self._settings.max_nodes else tree, seen)

        leaf = self._settings.terminals[0]
        return [
            first_acceptable(make, Individual(tree_of(leaf), None, leaf_formula(leaf)))
            for _ in range(self._settings.population)
        ]

    def rank(self, population: list[Individual], run: int, generation: int) -> Ranked:
        """A race: everyone plays a round, and only the better ones play more. Whoever gets further ranks higher."""
        steps = RACE if self._settings.uses("racing") else ((1.0, 2),)
        purpose = run, generation if self._settings.uses("fresh seeds") else 0
        order, scores, places = np.arange(len(population)), None, np.arange(len(population))
        for step, (share, count) in enumerate(steps):
            size = math.ceil(share * len(population))
            formulas = [population[index].postfix for index in order[:size]]
            is_short = step == 0 and self._settings.uses("short runs first")
            rounds = self._scorer.training_rounds(count, *purpose, step, short=is_short)
            latest = self._scorer.score(formulas, rounds, give_up=True)
            scores = latest if scores is None else scores.joined(latest, places[:size])
            fitness = scores.fitness(self._scorer.objective)
            node_cost = COST_PER_NODE * scores.open_share(self._scorer.objective)
            places = np.argsort(np.fmin(fitness, 1e6) + node_cost * np.array(list(map(len, formulas))), kind="stable")
            order[:size] = order[places]
        return Ranked([population[index] for index in order], float(fitness[places[0]]))

    def breed(self, ranked: list[Individual], rng: random.Random) -> list[Individual]:
        count, tournament = self._settings.elites, self._settings.tournament or TOURNAMENT
        elite = ranked[: math.ceil(ELITE_SHARE * len(ranked)) if count is None else count]
        return elite + self.children(with_rank_as_fitness(ranked), len(ranked) - len(elite), rng, tournament, elite)

    def children(
        self,
        parents: list[Individual],
        count: int,
        rng: random.Random,
        tournament: int,
        kept: list[Individual] | None = None,
    ) -> list[Individual]:
        """Children that decide unlike each other and unlike those `kept`. `parents` have a `fitness` to select by."""
        variation = Variation(rng)
        operators = self._operators(variation, lambda: variation.tournament(parents, tournament).tree)
        seen = {self._sample.choices(each.postfix) for each in kept or ()}

        def make() -> Individual | None:
            [operator] = rng.choices(list(operators), list(operators.values()))
            return self._if_new(operator(variation.tournament(parents, tournament).tree), seen)

        return [first_acceptable(make, parents[index % len(parents)]) for index in range(count)]

    def _operators(self, variation: Variation, mate: Callable[[], Tree]) -> dict[Callable[[Tree], Tree], float]:
        """Each with its weight."""
        terms = self._terms(variation)
        operators: dict[str, Callable[[Tree], Tree]] = {
            "crossover": lambda tree: variation.crossed(tree, mate()),
            "mutation": lambda tree: variation.with_new_subtree(tree, self._primitives, 2),
            "numbers": lambda tree: _with_perturbed_constants(tree, variation.rng),
            "shrink": variation.shrunk,
            "new_term": terms.with_new_term,
            "take_terms": lambda tree: terms.with_terms_of(tree, mate()),
            "drop_term": terms.without_a_term,
            "bound": terms.with_a_bound,
            "factor": terms.with_a_factor,
            "offset": terms.with_an_offset,
        }
        return {operators[name]: weight for name, weight in self._settings.operator_weights.items()}

    def _terms(self, variation: Variation) -> TermMutations:
        return TermMutations(variation, self._sample, self._primitives, self._settings)

    def _if_new(self, tree: Tree, seen: set[bytes]) -> Individual | None:
        child = Individual.within(self._settings.max_nodes, tree)
        if child and self._settings.uses("distinct decisions"):
            choices = self._sample.choices(child.postfix)
            if choices in seen:
                return None
            seen.add(choices)
        return child

    def _given(self, formula: str) -> Individual:
        postfix = parse(formula)
        return Individual(from_postfix(postfix), None, postfix)


def _with_perturbed_constants(tree: Tree, rng: random.Random) -> Tree:
    def perturbed(value: float) -> float:
        return rounded(value * math.exp(rng.gauss(0, 0.4))) if abs(value) < 1e100 and rng.random() < 0.5 else value

    return tree_of(*(token if isinstance(token, str) else perturbed(token) for token in tokens_of(tree)))
