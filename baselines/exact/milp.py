"""The paper's MILP (Eqs. 1-18) for HiGHS. docs/exact.md lists where it departs from the printed equations."""

import math
from collections.abc import Hashable, Mapping

import numpy as np

from .bounds import Bounds, Window
from .highs import HighsResult, run_highs
from .incumbent import Incumbent, SolverError
from .problem import Plan, Problem
from .rescaling import in_units
from .stations import DUMMY_JOB, Station

_FIRST_ROUND_SECONDS, _ROUND_GROWTH = 2.0, 5.0
_TYPICAL_SIZE = 1000  # of times and costs in the model's units, since HiGHS's tolerances are absolute


def improve(incumbent: Incumbent) -> bool:
    """Search for a better plan than the known one. Returns whether the search ran to its end.

    SciPy says nothing until it is done. So the search runs in ever longer rounds, and Ctrl-C loses only the last.
    Each round's windows, and so its big-Ms, are tightened by the best plan so far.
    """
    rescaled, seconds = in_units(incumbent.problem, incumbent.plan, _TYPICAL_SIZE), _FIRST_ROUND_SECONDS
    while incumbent.seconds_left:
        model = _Model(rescaled.problem, incumbent.plan)
        answer = model.solve(seconds if incumbent.seconds_left > 3 * seconds else incumbent.seconds_left)
        if answer.values:
            incumbent.offer(model.plan(answer.values))
        if answer.failure:
            raise SolverError(answer.failure)
        incumbent.prove(rescaled.true_bound(answer.bound))
        if answer.finished:
            return True
        seconds *= _ROUND_GROWTH
    return False


class _Model:
    """("X", stage, i, j) and ("C", stage, j) are the paper's variables, and ("delay", number) is its F or T.

    X is 1 if operation j directly follows i on a machine of the stage, and C is its completion. Jobs must pass the
    stages in order and at once, each stage's machines must be one group, and no cost may be for lateness.
    """

    def __init__(self, problem: Problem, known: Plan) -> None:
        self._problem = problem
        self._columns: dict[Hashable, int] = {}
        self._variables: list[tuple[float, float, float, bool]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._limits: list[tuple[float, float]] = []
        self._ready = [self._variable(("C", -1, job), time, time) for job, time in enumerate(problem.ready)]  # Eq. 10
        windows = Bounds(problem).windows(known)
        for stage, station in enumerate(problem.stations):
            self._add_sequences(stage, station)
            self._add_times(stage, station, windows)
        for number, (_, rate, limits) in enumerate(problem.costs.delays):  # Eqs. 1-3 and 15-17
            length = self._variable(("delay", number), 0, math.inf, rate)
            for job, limit in limits.items():
                self._row({length: 1, self._ready[job]: -1}, -limit)

    def solve(self, seconds: float) -> HighsResult:
        return run_highs(np.array(self._variables), np.array(self._entries), np.array(self._limits), seconds)

    def plan(self, values: list[float]) -> Plan:
        return self._problem.plan_from(
            [
                [(i, j) for i, j, _ in _arcs(station) if values[self._columns["X", stage, i, j]] > 0.5]
                for stage, station in enumerate(self._problem.stations)
            ]
        )

    def _add_sequences(self, stage: int, station: Station) -> None:
        """Eqs. 4-9 and 18, summed over the machines, which are identical."""
        for i, j, setup in _arcs(station):
            rate = self._problem.costs.setup_rates.get(self._problem.visits[j].job, 0)
            self._variable(("X", stage, i, j), 0, 1, rate * setup, whole=True)
        for j, others in station.setups.items():
            self._variable(("X", stage, j, DUMMY_JOB), 0, 1, whole=True)
            self._row({("X", stage, i, j): 1 for i in others}, 1, 1)
            self._row({("X", stage, j, i): 1 for i in others}, 1, 1)
        self._row({("X", stage, DUMMY_JOB, j): 1 for j in station.setups}, 0, station.machines)

    def _add_times(self, stage: int, station: Station, windows: Mapping[int, Window]) -> None:
        for j, setups in station.setups.items():  # Eqs. 11, 13 and 14
            job, end = self._problem.visits[j].job, self._variable(("C", stage, j), *windows[j])
            terms: dict[Hashable, float] = {end: 1, self._ready[job]: -1}
            terms |= {("X", stage, i, j): -setup for i, setup in setups.items()}
            self._row(terms, station.groups[DUMMY_JOB].time[j])
            self._ready[job] = end
        for i, j, setup in _arcs(station):  # Eq. 12
            if i != DUMMY_JOB:
                # The least safe M: the latest end of i, plus the setup and processing of j, less j's earliest end.
                gap = setup + station.groups[DUMMY_JOB].time[j]
                big_m = max(windows[i].latest + gap - windows[j].earliest, 0.0)
                self._row({("C", stage, j): 1, ("C", stage, i): -1, ("X", stage, i, j): -big_m}, gap - big_m)

    def _variable(self, name: Hashable, low: float, high: float, cost: float = 0.0, whole: bool = False) -> Hashable:
        self._columns[name] = len(self._variables)
        self._variables.append((low, high, cost, whole))
        return name

    def _row(self, terms: Mapping[Hashable, float], low: float, high: float = math.inf) -> None:
        self._entries += [(len(self._limits), self._columns[name], value) for name, value in terms.items()]
        self._limits.append((low, high))


def _arcs(station: Station) -> list[tuple[int, int, float]]:
    """Each operation or dummy, an operation that can follow it, and the setup between them."""
    return [(i, j, setup) for j, setups in station.setups.items() for i, setup in setups.items()]
