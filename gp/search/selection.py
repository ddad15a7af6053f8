"""The end of a run: from the last populations to the rules that are handed over."""

from collections.abc import Sequence

import numpy as np

from dffl_env.rules.formula import Postfix

from ..fitness.sample_decisions import SampleDecisions
from ..fitness.scoring import Scorer
from ..methods.pareto import goals, undominated
from .simplify import simplified

FINALISTS, _RIVALS = 20, 5
FRONT_CANDIDATES = 60


def ranked_finalists(finalists: Sequence[Postfix], scorer: Scorer, run: int) -> list[Postfix]:
    """The finalists, with the best on new training seeds first."""
    seeds, formulas = scorer.settings.validation_seeds, list(dict.fromkeys(finalists))
    for step, (count, size) in enumerate(((seeds // 50, len(formulas)), (seeds // 12, _RIVALS))):
        fitness = scorer.fitness(formulas[:size], scorer.training_rounds(count + 1, run, "finalists", step))
        formulas[:size] = [formulas[index] for index in np.argsort(fitness, kind="stable")]
    return formulas


def best_of_run(formulas: Sequence[Postfix], scorer: Scorer, sample: SampleDecisions) -> tuple[Postfix, float]:
    """The validation split picks among the formulas exactly as they will be printed. Also gives the best's fitness."""
    formulas = [simplified(formula, scorer, sample) for formula in formulas]
    fitness = scorer.fitness(formulas, scorer.validation_rounds(scorer.settings.validation_seeds))
    return formulas[int(fitness.argmin())], float(fitness.min())


def front(population: Sequence[Postfix], scorer: Scorer, sample: SampleDecisions) -> list[tuple[Postfix, float]]:
    """The rules that no other beats in both goals on the validation split, each with its fitness."""
    seeds, formulas = scorer.settings.validation_seeds, list(dict.fromkeys(population))[:FRONT_CANDIDATES]
    terms = scorer.settings.pareto_terms
    scores = scorer.score(formulas, scorer.training_rounds(seeds // 5 + 1, "front"))
    formulas = [simplified(formulas[index], scorer, sample) for index in undominated(goals(scores, terms))]
    scores = scorer.score(formulas, scorer.validation_rounds(seeds))
    fitness = scores.fitness(scorer.objective).tolist()
    return [(formulas[index], fitness[index]) for index in undominated(goals(scores, terms))]
