"""An evolution strategy for a sum's weights and numbers.

Selection in GP compares whole rules on noisy scores, and cannot see a gain of a tenth of a percent. A slope that is
estimated from many probes can, and for all terms at once. The probes go along axes that change the rule's close calls
equally and independently, which makes each step a natural gradient's.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from dffl_env.rules.formula import Postfix

from .close_calls import CloseCalls
from .term_sum import Term, playable

# A term is taken to have been probed for so many seasons when it joins, and for this share of the rounds since.
_FIRST_PRIOR, _PRIOR, _MEMORY = 0.2, 0.6, 0.4
_OUTLIER = 0.8  # in mean differences between the two probes of a pair
_CURVATURE = (0.5, 8.0)  # the range of the probes' mean cost, over their noise
_COST_PER_NODE = 0.1  # in standard errors
PAIRS = 3  # of probes on each line
_COLLINEAR = 0.003
_NUMBER_PROBE = 0.25  # at most, in the logarithm of a number
_LONGEST_STEP = 1.0


class Strategy:
    """One season's. `probe` is a probe's typical effect on a close call, in narrow margins.

    With `lines_differ`, each line is one of the close calls', and probes change all lines alike.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        calls: CloseCalls,
        rounds: int,
        probe: float,
        rng: np.random.Generator,
        lines_differ: bool,
    ) -> None:
        self._calls, self._rounds, self._rng, self._lines_differ = calls, rounds, rng, lines_differ
        self._probe, self._axes = probe, _Axes(terms, calls, probe)
        self._point = np.zeros(len(self._axes.born))
        self._lifts = list[tuple[float, float]]()  # by round: the probes' mean cost over the centre's, and their noise
        self._slopes = np.zeros(len(calls))  # of the cost, by a change at each close call

    def terms(self) -> list[Term]:
        """As they are now."""
        return self._axes.terms_at(self._point)

    def step(self, number: int, lines: range, fitness: Callable[[list[list[Postfix]]], np.ndarray]) -> None:
        """Newton's step, shrunk on each axis by how much its term has been probed before.

        Args:
            number: The round's.
            lines: Their numbers among the close calls' lines.
            fitness: By line, that of the formulas that are listed for it.
        """
        axes, point = self._axes, self._point
        offsets = self._rng.normal(size=(len(lines), PAIRS, len(point)))
        moves = offsets * np.array([self._reach(line) for line in lines])[:, None, None]
        probes = [[playable(axes.terms_at(point + move)) for move in (*own, *-own, 0)] for own in moves]
        costs = np.log(fitness(probes).clip(1e-2, 1e2))
        ahead, behind, centre = costs[:, :PAIRS], costs[:, PAIRS:-1], costs[:, -1:]
        if not (unit := _OUTLIER * np.abs(ahead - behind).mean()):
            return
        # Outliers count for less, so that no one run decides the step.
        slopes, lifts = (
            unit * np.arcsinh(each / unit) for each in ((ahead - behind) / 2, (ahead + behind) / 2 - centre)
        )
        self._lifts.append((lifts.mean(), noise := np.sqrt(np.mean(slopes**2))))
        lift, usual = np.mean(self._lifts, axis=0)
        curvature = 2 * np.clip(lift, *(usual * bound for bound in _CURVATURE)) / len(point) * max(noise / usual, 1)
        prior = np.where(axes.born > 0, _PRIOR, _FIRST_PRIOR) * self._rounds
        by_line = np.einsum("lp,lpa->la", slopes, offsets)
        step = -by_line.sum(0) / (curvature * slopes.size * (1 + prior + _MEMORY * (number - axes.born)))
        self._point = point + step * min(_LONGEST_STEP / np.sqrt(np.mean(step**2) + 1e-30), 1)
        for line, slope in zip(lines, by_line, strict=True) if self._lines_differ else ():
            own = self._calls.lines == line
            self._slopes[own] = (
                slope @ axes.effects[:, own] * self._reach(line) ** 2 / max(self._calls.shares[line], 1e-30)
            )

    def _reach(self, line: int) -> float:
        """The factor that gives a probe its usual effect on one line."""
        if not self._lines_differ or not (share := self._calls.shares[line]):
            return 1.0
        effect = np.sum(self._axes.effects[:, self._calls.lines == line] ** 2) / share
        return float(np.clip(self._probe / math.sqrt(effect + 1e-30), 0.05, 2))

    def most_promising(self, terms: Sequence[Term], offered: Sequence[Postfix]) -> list[Postfix]:
        """Best first, without a simulation: a term promises much if the lines' own slopes agree on it."""
        calls = self._calls
        offered = [formula for formula in offered if calls.size(formula)]
        basis = np.linalg.qr(np.array([calls.column(term.formula) for term in terms]).T)[0]
        columns = np.array([calls.column(formula) for formula in offered]).reshape(len(offered), len(basis))
        rests = (columns - columns @ basis @ basis.T)[:, :-1] * self._slopes
        by_line = np.add.reduceat(rests, np.unique(calls.lines, return_index=True)[1], axis=1)
        agreement = np.abs(by_line.sum(1)) / (np.linalg.norm(by_line, axis=1) + 1e-300)
        sizes = np.array([*map(len, offered)])
        return [offered[index] for index in np.argsort(_COST_PER_NODE * sizes - agreement, kind="stable")]


class _Axes:
    """Each axis is a weight or a number, less what the axes before it can do alike. The oldest terms come first."""

    def __init__(self, terms: Sequence[Term], calls: CloseCalls, probe: float) -> None:
        self._terms, columns, self._places = terms, [], list[tuple[int, int | None]]()
        for index, (weight, formula, _) in enumerate(terms):
            self._places.append((index, None))
            columns.append(calls.column(formula))
            for place, token in enumerate(formula):
                if isinstance(token, float) and 0 < abs(token) < 1e100 and weight:
                    more, less = ((*formula[:place], token * math.exp(h), *formula[place + 1 :]) for h in (0.2, -0.2))
                    self._places.append((index, place))
                    columns.append(weight * (calls.column(more) - calls.column(less)) / 0.4)
        self.born = np.array([terms[index].born for index, _ in self._places])
        table, spread = np.array(columns), probe / math.sqrt(len(columns))
        is_number = np.array([place is not None for _, place in self._places])
        own = (table[:, :-1] ** 2).sum(1)
        damping = _COLLINEAR * own + is_number * (spread / _NUMBER_PROBE) ** 2 + (own == 0) * ~is_number
        sizes = np.sqrt(own + damping)
        factor = np.linalg.cholesky((table @ table.T + np.diag(damping)) / np.outer(sizes, sizes))
        self._basis = spread * np.linalg.inv(factor) / sizes
        self.effects = self._basis @ table[:, :-1]  # by axis and close call

    def terms_at(self, point: np.ndarray) -> list[Term]:
        weights, formulas = [term.weight for term in self._terms], [list(term.formula) for term in self._terms]
        for (index, place), change in zip(self._places, (point @ self._basis).tolist(), strict=True):
            if place is None:
                weights[index] += change
            else:
                formulas[index][place] = float(formulas[index][place]) * math.exp(min(max(change, -5), 5))
        return [Term(w, tuple(f), term.born) for w, f, term in zip(weights, formulas, self._terms, strict=True)]
