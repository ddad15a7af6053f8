"""Mutations that see a rule as a sum of weighted terms.

A random subtree is almost always far too large or too small to matter in a useful way. These mutations measure it on
sample decisions first, and weight it so that it nudges the parent's choices.
"""

import math
from typing import Any

import numpy as np

from dffl_env.formula import Postfix

from .situations import Situations
from .trees import Tree, from_postfix, rounded, to_postfix, tree_of
from .variation import Variation

Term = tuple[str, Tree]  # its sign, "+" or "-", and itself
_NUDGE = (0.04, 0.7)  # a new term's spread, as a share of its parent's


def terms_of(tree: Tree, sign: str = "+") -> list[Term]:
    if tree[0].name not in ("+", "-"):
        return [(sign, tree)]
    left = tree.searchSubtree(1)
    right_sign = "+" if tree[0].name == sign else "-"
    return terms_of(tree_of(tree[left]), sign) + terms_of(tree_of(tree[left.stop :]), right_sign)


def sum_of(terms: list[Term]) -> Tree:
    (sign, total), *others = sorted(terms, key=lambda term: term[0] == "-")
    total = total if sign == "+" else tree_of("neg", total)
    for sign, term in others:
        total = tree_of(sign, total, term)
    return total


def normalised(postfix: Postfix, situations: Situations) -> Postfix:
    """Rescaled so that the most telling term has the weight 1 and comes first, with the others in falling order."""
    terms = sorted(terms_of(from_postfix(postfix)), key=lambda term: -situations.spread(_postfix(term[1])))
    weight, leading = _unweighted(terms[0][1])
    if not 1e-30 < weight < 1e30:
        return postfix
    return _postfix(
        sum_of([(terms[0][0], leading), *((sign, _weighted(term, 1 / weight)) for sign, term in terms[1:])])
    )


class TermMutations:
    """Each returns a new tree, or the same one where it does not apply."""

    def __init__(self, variation: Variation, situations: Situations, primitives: Any, terminals: list[str]) -> None:
        self._variation, self._rng, self._situations = variation, variation.rng, situations
        self._primitives, self._terminals = primitives, terminals
        self._telling = [name for name in terminals if situations.spread((name,)) > 0] or terminals

    def with_new_term(self, tree: Tree) -> Tree:
        term, form = tree_of(self._rng.choice(self._telling)), self._rng.random()
        if form < 0.25:
            term = self._clipped(term)
        elif form < 0.4:
            term = tree_of(self._rng.choice("+-*/"), term, self._rng.choice(self._terminals))
        elif form < 0.5:
            term = self._variation.ramped_half_and_half(self._primitives, 1, 2)
        low, high = _NUDGE
        weight = self._scale(tree, term) * low * (high / low) ** self._rng.random()
        return tree_of(self._rng.choice("+-"), tree, _weighted(term, weight)) if weight else tree

    def with_terms_of(self, tree: Tree, donor: Tree) -> Tree:
        """Takes over some of the donor's terms, each at the weight that it has there."""
        scale, terms = self._scale(tree, donor), {_shape(term): (sign, term) for sign, term in terms_of(tree)}
        offered = terms_of(donor)
        for sign, term in self._rng.sample(offered, self._rng.randint(1, min(3, len(offered)))):
            terms[_shape(term)] = sign, _weighted(term, 1.0 if 0.7 < scale < 1.4 else scale)
        return sum_of(list(terms.values())) if scale else tree

    def without_a_term(self, tree: Tree) -> Tree:
        terms = terms_of(tree)
        terms.pop(self._rng.randrange(len(terms)))
        return sum_of(terms) if terms else tree

    def with_a_bound(self, tree: Tree) -> Tree:
        place = self._variation.any_subtree(tree)
        return self._variation.replaced(tree, place, self._clipped(tree_of(tree[place])))

    def with_a_factor(self, tree: Tree) -> Tree:
        """One term comes to depend on another terminal, and keeps its usual size."""
        terms = terms_of(tree)
        sign, term = terms.pop(self._rng.randrange(len(terms)))
        changed = tree_of(self._rng.choice("*/"), _unweighted(term)[1], self._rng.choice(self._terminals))
        weight = self._scale(term, changed)
        return sum_of([*terms, (sign, _weighted(changed, weight))]) if weight else tree

    def with_an_offset(self, tree: Tree) -> Tree:
        """A weighted terminal joins some subtree, so that sums can also grow inside a bound."""
        place = self._variation.any_subtree(tree)
        return self._variation.replaced(tree, place, self.with_new_term(tree_of(tree[place])))

    def _clipped(self, tree: Tree) -> Tree:
        """Bounded at a value that it really takes: a number, or a multiple of the line's own unit of time."""
        relative = "MPT" in self._terminals and self._rng.random() < 0.4
        values = self._situations.values(_postfix(tree_of("/", tree, "MPT") if relative else tree))
        level = rounded(float(values.flat[self._rng.randrange(values.size)]))
        if not math.isfinite(level) or not np.ptp(values) > 0:
            return tree
        bound = tree_of("*", level, "MPT") if relative and level else tree_of(level)
        return tree_of(self._rng.choice(("min", "max")), tree, bound)

    def _scale(self, model: Tree, tree: Tree) -> float:
        """The factor that gives `tree` the spread of `model`, or 0 if there is none."""
        spread = self._situations.spread(_postfix(tree))
        return self._situations.spread(_postfix(model)) / spread if spread else 0.0


def _postfix(tree: Tree) -> Postfix:
    return to_postfix(tree) or (0.0,)


def _unweighted(term: Tree) -> tuple[float, Tree]:
    if term[0].name == "*" and not term[1].arity and isinstance(term[1].value, float):
        return term[1].value, tree_of(term[2:])
    return 1.0, term


def _weighted(term: Tree, factor: float) -> Tree:
    weight, rest = _unweighted(term)
    return term if factor == 1 or not math.isfinite(weight * factor) else tree_of("*", rounded(weight * factor), rest)


def _shape(term: Tree) -> tuple[str, ...]:
    """Equal for terms that differ only in their numbers."""
    return tuple(str(token) for token in _postfix(_unweighted(term)[1]) if isinstance(token, str))
