"""Restates a problem in a solver's own unit of time, so that its bounds still hold for the true one."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from .problem import Plan, Problem, Station

MAX_TICKS = 1e12
_MAX_WEIGHT = 10**6
_MAX_COST = 2**61


class Rescaled(NamedTuple):
    problem: Problem
    factor: float
    offset: float

    def true_bound(self, bound: float) -> float:
        return bound * self.factor + self.offset


def in_units(problem: Problem, unit: float) -> Rescaled:
    """Real times in this unit, counted from the first release."""
    return _restated(problem, lambda time: time / unit, lambda time: time / unit)._replace(factor=unit)


def in_ticks(problem: Problem, known: Plan) -> Rescaled:
    """Whole times and weights: exact if a power of ten will do, and else rounded so that no plan costs more."""
    true_weights = problem.flow_weight, problem.tardiness_weight
    share = Fraction(problem.flow_weight / sum(true_weights)).limit_denominator(_MAX_WEIGHT)
    weights = share.numerator, share.denominator - share.numerator
    worth = min(true / whole for true, whole in zip(true_weights, weights, strict=True) if whole)

    origin = min(problem.release)
    ends = (window.latest for stage in problem.windows(known) for window in stage.values())
    span = max(*ends, *problem.release) - origin
    finest = min(MAX_TICKS, _MAX_COST / (share.denominator * len(problem.release))) / max(span, 1e-100)
    times = [time - origin for time in (*problem.release, *problem.due) if origin < time < origin + span]
    times += [time for station in problem.stations for time in (*station.time.values(), *station.setup.values())]
    scales = (10.0**digits for digits in range(10) if 10.0**digits <= finest)
    exact = next((scale for scale in scales if all(_is_whole(time * scale) for time in times)), None)

    # A duration past the span is in no good plan, and a due date past it is never missed.
    scale, cap = exact or finest, 2 * span
    down: Callable[[float], float] = round if exact else math.floor
    up: Callable[[float], float] = round if exact else math.ceil
    whole, _, offset = _restated(
        problem, lambda time: down(min(time, cap) * scale), lambda time: up(min(time, cap) * scale), weights
    )
    if not exact:  # a release that was rounded down adds up to a tick to its job's flow time
        offset -= problem.flow_weight * len(problem.measured) / scale
    return Rescaled(whole, worth / scale, offset)


def _restated(
    problem: Problem,
    convert: Callable[[float], float],
    convert_due: Callable[[float], float],
    weights: tuple[float, float] | None = None,
) -> Rescaled:
    """Tardiness that a job already has at its release is a constant, and goes into the offset."""
    origin = min(problem.release)
    stations = [
        Station(machines, {job: convert(t) for job, t in time.items()}, {pair: convert(t) for pair, t in setup.items()})
        for machines, time, setup in problem.stations
    ]
    release = [convert(time - origin) for time in problem.release]
    due = [convert_due(max(times) - origin) for times in zip(problem.due, problem.release, strict=True)]
    overdue = math.fsum(max(problem.release[job] - problem.due[job], 0.0) for job in problem.measured)
    restated = Problem(
        stations, release, due, problem.measured, *(weights or (problem.flow_weight, problem.tardiness_weight))
    )
    return Rescaled(restated, 1.0, problem.tardiness_weight * overdue)


def _is_whole(value: float) -> bool:
    """But for the rounding of a decimal to a float."""
    return math.isfinite(value) and math.isclose(value, round(value), rel_tol=1e-14)
