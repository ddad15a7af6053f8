"""A rule seen as a sum of weighted terms."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dffl_env.kernel_api import HOLDING_TERMINALS
from dffl_env.rules.formula import Postfix, time_power
from dffl_env.rules.plant_terminals import PLANT_TERMINALS, ROUTE_TERMINALS

from ..fitness.sample_decisions import SampleDecisions
from ..terminals import leaf_formula
from ..trees.tree import Tree, from_postfix, rounded, to_postfix, tree_of

Term = tuple[str, Tree]  # its sign, "+" or "-", and itself
_POOL_SIZE = 32  # terms with a plant, route or holding terminal come on top, so that they push no others out
_PER_WEIGHT = ("PT", "ST", "RT", "MPT")


def has_weights(terminals: Sequence[str], sample: SampleDecisions) -> bool:
    """Whether rules may read the jobs' weights, and these differ."""
    return "W" in terminals and sample.spread(("W",)) > 0


def is_duration(postfix: Postfix) -> bool:
    """Whether its value grows with the unit of time."""
    return time_power(postfix) > 0


def simplest_terms(
    terminals: Sequence[str], sample: SampleDecisions, any_unit: bool = False, divides: bool = True
) -> list[Postfix]:
    """Each terminal, and where jobs have weights, some times per unit of weight."""
    scaled = any_unit and "MPT" in terminals
    plain = [(*leaf, "MPT", "*") if scaled and not is_duration(leaf) else leaf for leaf in map(leaf_formula, terminals)]
    divided = [name for name in _PER_WEIGHT if name in terminals] if divides and has_weights(terminals, sample) else []
    return [*plain, *((name, "W", "/") for name in divided)]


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


def _has_optional_terminal(entry: tuple[Postfix, float, float]) -> bool:
    return not {*PLANT_TERMINALS, *ROUTE_TERMINALS, *HOLDING_TERMINALS}.isdisjoint(entry[0])


@dataclass
class WeightedSum:
    """The leading term has the weight 1. The others' `weights` are in `units` that give each the leader's spread."""

    leading: Postfix
    terms: list[Postfix]
    units: np.ndarray
    weights: np.ndarray
    sample: SampleDecisions

    @staticmethod
    def pooled(postfix: Postfix, donors: Iterable[Postfix], sample: SampleDecisions) -> "WeightedSum | None":
        """The rule, plus the donors' other terms at weight 0. None if no term of the rule tells candidates apart."""
        found: dict[object, tuple[Postfix, float, float]] = {}
        for donor in (None, *donors):
            for index, (sign, term) in enumerate(terms_of(from_postfix(donor or postfix))):
                weight, rest = unweighted(term)
                key: object = shape_of(rest)
                key = (key, index) if donor is None and key in found else key
                room = _POOL_SIZE + min(sum(map(_has_optional_terminal, found.values())), _POOL_SIZE // 2)
                if key not in found and len(found) < room and (spread := sample.spread(formula_of(rest))):
                    found[key] = formula_of(rest), 0.0 if donor else weight if sign == "+" else -weight, spread
        if not any(1e-30 < abs(weight) < 1e30 for _, weight, _ in found.values()):
            return None
        (leading, scale, reach), *others = sorted(found.values(), key=lambda entry: -abs(entry[1]) * entry[2])
        units = np.array([reach / spread for _, _, spread in others])
        weights = np.array([weight / abs(scale) for _, weight, _ in others]) / units
        leading = leading if scale > 0 else (*leading, "neg")
        return WeightedSum(leading, [term for term, _, _ in others], units, weights, sample)

    @property
    def nodes(self) -> int:
        return len(self.leading) + sum(len(term) + 3 for term in self.terms)

    def formula(self, weights: np.ndarray) -> Postfix:
        """With the heaviest terms first."""
        result = self.leading
        for index in np.argsort(-np.abs(weights), kind="stable"):
            if weight := rounded(float(weights[index] * self.units[index])):
                result += (abs(weight), *self.terms[index], "*", "+" if weight > 0 else "-")
        return result

    def trim(self, nodes: float) -> None:
        """Drop the terms that, for their length, change the fewest choices."""
        while self.terms and self.nodes > nodes:
            choices, places = self._choices(self.weights), np.arange(len(self.terms))
            changed = [np.count_nonzero(self._choices(self.weights * (places != place)) != choices) for place in places]
            worth = (changed + np.abs(self.weights)) / [len(term) + 3 for term in self.terms]
            kept = places != worth.argmin()
            self.terms.pop(int(worth.argmin()))
            self.units, self.weights = self.units[kept], self.weights[kept]

    def _choices(self, weights: np.ndarray) -> np.ndarray:
        return np.frombuffer(self.sample.choices(self.formula(weights)), np.uint8)
