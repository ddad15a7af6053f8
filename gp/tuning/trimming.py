"""Shortens a sum of terms, at the least change to its close calls for each node saved."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dffl_env.rules.formula import Postfix

from .close_calls import CloseCalls
from .term_sum import Term, nodes, operands, with_one_cut

_RIDGE = 1e-4


class Move(NamedTuple):
    """Some terms go, and one may take their place."""

    removed: tuple[int, ...]
    added: Postfix = ()


def trimmed(terms: Sequence[Term], most_nodes: float, calls: CloseCalls, merges: bool, cuts: bool) -> list[Term]:
    """After each move, the weights that are left make up for it as far as they can.

    Args:
        terms: The sum.
        most_nodes: Where to stop, if it can get that short.
        calls: The sum's own.
        merges: Whether two terms may come to share a factor.
        cuts: Whether a term may lose a part.
    """
    target = np.sum([term.weight * calls.column(term.formula) for term in terms], axis=0)
    if not (felt := [term for term in terms if calls.size(term.formula)]):
        return list(terms)
    terms = felt
    while nodes(terms) > most_nodes:
        fit, size = _Fit(terms, target, calls), nodes(terms)
        options = (fit.after(move) for move in _moves(terms, merges, cuts) if not move.added or calls.size(move.added))
        saved = ((min(size - nodes(new), size - most_nodes + 2), error, new) for error, new in options)
        ranked = [((error - fit.error) / count, new) for count, error, new in saved if count > 0]
        if not ranked:
            break
        terms = min(ranked, key=lambda option: option[0])[1]
    return list(terms)


class _Fit:
    """Least squares, on columns of length 1."""

    def __init__(self, terms: Sequence[Term], target: np.ndarray, calls: CloseCalls) -> None:
        self._terms, self._target, self._calls = terms, target, calls
        self._sizes = np.array([calls.size(term.formula) for term in terms])
        self._columns = np.array([calls.column(term.formula) for term in terms]) / self._sizes[:, None]
        self._gram, self._right = self._columns @ self._columns.T, self._columns @ target
        self.error = self.after(Move(()))[0]

    def after(self, move: Move) -> tuple[float, list[Term]]:
        """The squared error, less a constant, and the terms."""
        kept = [place for place in range(len(self._terms)) if place not in move.removed]
        terms, gram = [self._terms[place] for place in kept], self._gram[np.ix_(kept, kept)]
        right, sizes = self._right[kept], self._sizes[kept]
        if move.added:
            terms.append(Term(0.0, move.added, min(self._terms[place].born for place in move.removed)))
            column = self._calls.column(move.added) / self._calls.size(move.added)
            products = (self._columns @ column)[kept]
            gram = np.vstack([np.column_stack([gram, products]), np.append(products, column @ column)])
            right, sizes = np.append(right, column @ self._target), np.append(sizes, self._calls.size(move.added))
        weights = np.linalg.solve(gram + _RIDGE * np.eye(len(gram)), right)
        weighted = zip((weights / sizes).tolist(), terms, strict=True)
        return -weights @ right, [Term(weight, term.formula, term.born) for weight, term in weighted]


def _moves(terms: Sequence[Term], merges: bool, cuts: bool) -> Iterator[Move]:
    yield from (Move((place,)) for place in range(len(terms)) if len(terms) > 1)
    if cuts:
        yield from (Move((place,), cut) for place, term in enumerate(terms) for cut in with_one_cut(term.formula))
    if merges:
        factors = [_factors(term.formula) for term in terms]
        for one, other in combinations(range(len(terms)), 2):
            for shared in sorted(factors[one].keys() & factors[other].keys(), key=str):
                parts = [(terms[place].weight, factors[place][shared]) for place in (one, other)]
                (scale, first), (weight, second) = sorted(parts, key=lambda part: not part[1])
                if first and scale:
                    rest = (abs(weight / scale), *second, "*") if second else (abs(weight / scale),)
                    yield Move((one, other), (*first, *rest, "+" if weight / scale > 0 else "-", *shared))


def _factors(postfix: Postfix) -> dict[Postfix, Postfix]:
    """By a factor or divisor with its operator, the rest of the term."""
    found: dict[Postfix, Postfix] = {(*postfix, "*"): ()}
    if postfix[-1] in ("*", "/"):
        left, right = operands(postfix)
        found |= {(*right, postfix[-1]): left} | ({(*left, "*"): right} if postfix[-1] == "*" else {})
    return found
