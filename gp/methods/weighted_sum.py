"""A rule seen as a sum of weighted terms."""

import math
from collections.abc import Sequence

from dffl_env.rules.formula import Postfix, time_power

from ..fitness.sample_decisions import SampleDecisions
from ..trees.tree import Tree, rounded, to_postfix, tree_of

Term = tuple[str, Tree]  # its sign, "+" or "-", and itself


def has_weights(terminals: Sequence[str], sample: SampleDecisions) -> bool:
    """Whether rules may read the jobs' weights, and these differ."""
    return "W" in terminals and sample.spread(("W",)) > 0


def is_duration(postfix: Postfix) -> bool:
    """Whether its value grows with the unit of time."""
    return time_power(postfix) > 0


def terms_of(tree: Tree, sign: str = "+") -> list[Term]:
    """The operands of the sum at the root."""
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


def formula_of(tree: Tree) -> Postfix:
    return to_postfix(tree) or (0.0,)


def unweighted(term: Tree) -> tuple[float, Tree]:
    """A term's leading number, and the rest."""
    if term[0].name == "*" and not term[1].arity and isinstance(term[1].value, float):
        return term[1].value, tree_of(term[2:])
    return 1.0, term


def weighted(term: Tree, factor: float) -> Tree:
    weight, rest = unweighted(term)
    return term if factor == 1 or not math.isfinite(weight * factor) else tree_of("*", rounded(weight * factor), rest)


def shape_of(term: Tree) -> tuple[str, ...]:
    """Equal for terms that differ only in their numbers."""
    return tuple(token for token in formula_of(unweighted(term)[1]) if isinstance(token, str))
