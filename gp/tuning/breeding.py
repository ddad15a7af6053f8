"""New terms for a sum: terminals, and offspring of the terms that it has."""

import math
import random
from collections.abc import Iterable, Sequence

import numpy as np

from dffl_env.rules.formula import Postfix, fold, time_power

from ..settings import Settings
from ..terminals import leaf_formula
from ..trees.tree import rounded
from .close_calls import CloseCalls
from .term_sum import Term

_ATTEMPTS = 2500
_LONGEST = 15
_LEAST_NOVELTY = 0.03  # the share of a term's effect that the others cannot copy
_LEAST_SUPPORT = 0.004  # the share of the close calls over which its effect is spread


def _exact_power(postfix: Postfix) -> float:
    """As `time_power`, and NaN if it compares or adds values of different units. A 0 has any unit."""

    def branch(operator: str, *powers: float | None) -> float | None:
        known = [power for power in powers if power is not None] or [0.0]
        if operator in ("+", "-", "min", "max", "abs", "neg"):
            return known[0] if known[0] == known[-1] else math.nan
        changed = {"*": sum(known), "/": known[0] - known[-1], "sqrt": known[0] / 2}
        return changed.get(operator, math.nan if known[0] else 0.0)

    return fold(postfix, lambda leaf: None if leaf == 0 else time_power((leaf,)), branch) or 0.0


class Breeder:
    """A term joins only if it would change close calls in a way that no mix of the others does."""

    def __init__(self, settings: Settings, calls: CloseCalls, rng: random.Random) -> None:
        self._calls, self._rng, self._functions = calls, rng, settings.function_set
        # The lines of a mix have different units of time, so each term must be a duration.
        self._any_unit = bool(settings.mix) and "MPT" in settings.terminals
        self._leaves = [leaf for leaf in map(leaf_formula, settings.terminals) if np.ptp(calls.values(leaf)) > 0]
        self._leaves = [leaf for leaf in self._leaves if not (self._any_unit and leaf == ("MPT",))]
        self._shared = [leaf for leaf in self._leaves if not calls.size(leaf)] or self._leaves

    def is_sound(self, formula: Postfix) -> bool:
        """Whether it can serve on every line."""
        return self._calls.size(formula) > 0 and (not self._any_unit or _exact_power(formula) == 1)

    def terminals(self) -> list[Postfix]:
        return [self._in_unit(leaf) for leaf in self._leaves]

    def offspring(self, terms: Sequence[Term]) -> Iterable[Postfix]:
        """The more a term matters, the likelier it is a parent."""
        shares = [(abs(term.weight) * self._calls.size(term.formula)) ** 0.5 + 1e-9 for term in terms]
        for _ in range(_ATTEMPTS if self._leaves else 0):
            parent, mate = (self._without_unit(term.formula) for term in self._rng.choices(terms, shares, k=2))
            if len(child := self._in_unit(self._child(parent, mate))) <= _LONGEST:
                yield child

    def novel(self, terms: Sequence[Term], offered: Iterable[Postfix], count: int) -> list[Postfix]:
        """The first so many of those offered that are new enough."""
        basis, found = np.linalg.qr(np.array([self._calls.column(term.formula) for term in terms]).T)[0], []
        for formula in filter(self.is_sound, offered):
            column = self._calls.column(formula) / self._calls.size(formula)
            rest = column - basis @ (column @ basis)
            support = (rest @ rest) ** 2 / (np.sum(rest**4) + 1e-300) / len(rest)
            if rest @ rest > _LEAST_NOVELTY and support > _LEAST_SUPPORT:
                basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
                found.append(formula)
            if len(found) == count:
                break
        return found

    def _child(self, parent: Postfix, mate: Postfix) -> Postfix:
        rng, form = self._rng, self._rng.random()
        leaf = rng.choice(self._shared if rng.random() < 0.3 else self._leaves)
        if form < 0.1:
            return rng.choice(self._leaves)
        if form < 0.25:
            return self._bounded(parent if rng.random() < 0.7 else leaf)
        if form < 0.35:
            places = [place for place, token in enumerate(parent) if (token,) in self._leaves]
            place = rng.choice(places or [0])
            return (*parent[:place], *leaf, *parent[place + 1 :]) if places else leaf
        if form < 0.42 and (curves := [name for name in ("sqrt", "log") if name in self._functions]):
            return (*parent, rng.choice(curves))
        if form < 0.5:
            return (*parent, *mate, self._any_of("*", "min", "max"))
        if form < 0.6:
            leaf = self._bounded(leaf)
        if form < 0.8 or "/" not in self._functions:
            return (*parent, *leaf, "*")
        return (*parent, *self._above_zero(leaf), "/")

    def _any_of(self, *functions: str) -> str:
        return self._rng.choice([name for name in functions if name in self._functions] or ["*"])

    def _bounded(self, formula: Postfix) -> Postfix:
        """At a value that it really takes, or at 0 if it has both signs."""
        values = self._calls.values(formula)
        at_zero = values.min() < 0 < values.max() and self._rng.random() < 0.5
        return (*formula, *((0.0,) if at_zero else self._level(formula)), self._any_of("min", "max"))

    def _above_zero(self, formula: Postfix) -> Postfix:
        """For a divisor."""
        least = self._calls.values(formula).min()
        if least > 0 and self._rng.random() < 0.7:
            return formula
        return (*formula, *self._level(formula), "+" if least >= 0 else self._any_of("max"))

    def _level(self, formula: Postfix) -> Postfix:
        unit: Postfix = ("MPT",) if self._any_unit and time_power(formula) == 1 else ()
        values = np.abs(self._calls.values((*formula, *unit, "/") if unit else formula))
        values = values[(values > 0) & (values < 1e30)]
        level = rounded(float(np.quantile(values, self._rng.uniform(0.15, 0.9)))) if len(values) else 1.0
        return (level, *unit, "*") if unit else (level,)

    def _in_unit(self, formula: Postfix) -> Postfix:
        power = round(time_power(formula)) if self._any_unit else 1
        return formula + ("MPT", "*") * (1 - power) + ("MPT", "/") * (power - 1) * ("/" in self._functions)

    def _without_unit(self, formula: Postfix) -> Postfix:
        while self._any_unit and formula[-2:] in (("MPT", "*"), ("MPT", "/")):
            formula = formula[:-2]
        return formula
