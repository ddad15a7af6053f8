"""Shortens a rule without changing what it does."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dffl_env.kernel_api import Metrics
from dffl_env.rules.formula import ARITY, Postfix

from ..fitness.sample_decisions import SampleDecisions
from ..fitness.scoring import Scorer
from ..settings import ALPHA_TERMS
from ..trees.algebra import rewritten

_CHECK_ROUNDS = 6
_MIX_CHECK_ROUNDS = 20  # some terms matter on few of its lines


def simplified(postfix: Postfix, scorer: Scorer, sample: SampleDecisions) -> Postfix:
    """Takes a shorter formula only if it gives exactly the same scores, down to the last bit, in simulation.

    Algebra alone would not do, since `x/0 = 1` and rounding break it.
    """
    rounds = scorer.training_rounds(_MIX_CHECK_ROUNDS if scorer.settings.mix else _CHECK_ROUNDS, "simplify")
    # No other figure counts: the sum of setups can change in its last bit with the order of one instant's starts.
    columns = [Metrics._fields.index(term) for term in (*ALPHA_TERMS, *scorer.settings.terms)]

    def scores_of(formula: Postfix, part: slice) -> np.ndarray:
        return scorer.score([formula], rounds[part]).parts[0][..., columns]

    choices, scores = sample.choices(postfix), scores_of(postfix, slice(None))
    refused: set[Postfix] = set()

    def decides_alike(candidate: Postfix) -> bool:
        if candidate in refused or sample.choices(candidate) != choices:
            return False
        refused.add(candidate)
        # Most wrong candidates already fail the first round.
        return all(np.array_equal(scores_of(candidate, part), scores[part]) for part in (slice(1), slice(1, None)))

    while shorter := next(filter(decides_alike, _shorter_forms(postfix)), None):
        postfix = shorter
    return postfix


def _shorter_forms(postfix: Postfix) -> Iterator[Postfix]:
    """The whole formula rewritten; then, shortest first, one subtree rewritten or cut down to an operand."""
    if len(whole := rewritten(postfix)) < len(postfix):
        yield whole
    forms, starts = [], list[int]()
    for index, token in enumerate(postfix):
        arity = ARITY.get(token, 0)
        bounds = [*starts[len(starts) - arity :], index]
        starts[len(starts) - arity :] = bounds[:1]
        options = [postfix[start:stop] for start, stop in pairwise(bounds)]
        if arity and index - bounds[0] < 30:
            options.append(rewritten(postfix[bounds[0] : index + 1], keep_constant=True))
        forms += [postfix[: bounds[0]] + option + postfix[index + 1 :] for option in options]
    yield from sorted((form for form in forms if len(form) < len(postfix)), key=len)
