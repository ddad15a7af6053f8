"""Restates a problem in a solver's own units of time and cost, so that its bounds still hold for the true one."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from .bounds import Bounds
from .costs import Costs, Delay, Lateness
from .problem import Plan, Problem
from .stations import MachineGroup, Station

MAX_TICKS = 1e12
MAX_COST = 2**61
_SHARED_TICKS = 1e9  # if the rates are rounded too, they need half the digits of a cost
_MAX_DENOMINATOR, _MAX_MULTIPLE = 10**6, 10**7

Convert = Callable[[float], float]


class Rescaled(NamedTuple):
    """A plan's true cost is at least `true_bound` of its cost in `problem`."""

    problem: Problem
    factor: float
    offset: float
    is_coarse: bool = False
    """Whether 64 bits were too few for both the times and the prices in full."""

    def true_bound(self, bound: float) -> float:
        return bound * self.factor + self.offset


def in_units(problem: Problem, known: Plan, size: float) -> Rescaled:
    """Real numbers, in which the known plan's cost and its jobs' mean time in the line are both `size`."""
    problem, offset = _from_zero(problem)
    ends = problem.completions(known)
    unit = math.fsum(end - problem.ready[job] for job, end in ends.items()) / len(ends) / size or 1.0
    cost_unit = problem.cost(known) / size or 1.0
    scaled = _with_times(problem, *[lambda time: time / unit] * 3)
    return Rescaled(
        _with_prices(scaled, lambda rate: rate * unit / cost_unit, lambda price: price / cost_unit), cost_unit, offset
    )


def in_ticks(problem: Problem, known: Plan) -> Rescaled:
    """Whole times and prices: exact where that is possible, and else rounded so that no plan costs more.

    Durations, releases and prices go down, and the limits of delays go up. Prices that are nearly multiples of one
    step, by fractions with denominators up to 10^6, become those multiples, and the bound allows for the difference.
    """
    ends = (window.latest + problem.visits[each].lag for each, window in Bounds(problem).windows(known).items())
    last = max(*ends, *problem.ready)
    span = last - problem.start
    # A due date gets this much more time, since the simulator's sums of floats can fall short of the exact ones.
    drift = 2 * math.ulp(last) * len(problem.visits) + 2e-14 * span
    span = max(span + drift, 1e-100)
    problem, offset = _from_zero(problem)

    greatest_price = (
        max(itertools.chain(*_prices(problem)), default=0) or 1.0
    )  # as the unit of cost, so that nothing below underflows
    problem = _with_prices(problem, *[lambda price: price / greatest_price] * 2)
    rates, late_prices = _prices(problem)
    least_cost_unit = _greatest_cost(problem, span) / MAX_COST
    rate_step = _common_step(rates)
    most_ticks = (
        min(MAX_TICKS, span * rate_step / least_cost_unit) if rate_step else _SHARED_TICKS if rates else MAX_TICKS
    )
    exact = _exact_scale(problem, span, most_ticks)
    scale = exact or most_ticks / span

    prices = [*(rate / scale for rate in rates), *late_prices]
    step = _common_step(prices) or 0.0
    if (
        step < least_cost_unit
    ):  # keep the rates whole if they can be, and make the rounding of the rest as fine as it can be
        step = rate_step / scale / max(rate_step / scale // least_cost_unit, 1) if rate_step else least_cost_unit

    def whole(price: float) -> int:
        return round(price / step) if _is_whole(price / step, 1e-10) else math.floor(price / step)

    # A duration past the span is in no good plan, and a limit past it is never passed.
    cap = 2 * span
    down, up = (round, round) if exact else (math.floor, math.ceil)
    ticked = _with_times(
        problem,
        lambda time: down(min(time, cap) * scale),
        lambda limit: up(min(limit, cap) * scale),
        lambda due: math.floor(min(max(due + drift, -cap), cap) * scale),
    )
    ticked = _with_prices(replace(ticked, horizon=math.ceil(span * scale) + 1), lambda rate: whole(rate / scale), whole)
    cost_unit = min((price / whole(price) for price in prices if whole(price)), default=step)
    is_coarse = (not exact and most_ticks < MAX_TICKS) or (bool(rates) and not rate_step)
    return Rescaled(ticked, cost_unit * greatest_price, offset, is_coarse)


def _from_zero(problem: Problem) -> tuple[Problem, float]:
    """Times from the start, and without the cost of the delays that jobs already have when they are ready."""
    origin, ready, delays, settled = problem.start, problem.ready, [], []
    # A job with nothing to do may have completed long before. It moves to the start, and its dates move with it.
    moved = [max(time - origin, 0.0) for time in ready]
    for delay in problem.costs.delays:
        length = delay.length(ready)
        limits = {job: moved[job] + (length - (ready[job] - limit)) for job, limit in delay.limits.items()}
        delays.append(delay._replace(limits=limits))
        settled.append(delay.rate * length)
    stations = [
        Station({key: each._replace(free_from=max(each.free_from - origin, 0)) for key, each in groups.items()}, setups)
        for groups, setups in problem.stations
    ]
    lateness = {
        job: each._replace(due=each.due - min(origin, ready[job])) for job, each in problem.costs.lateness.items()
    }
    visits = {key: each._replace(not_before=max(each.not_before - origin, 0)) for key, each in problem.visits.items()}
    return Problem(stations, visits, moved, Costs(delays, lateness, problem.costs.setup_rates)), math.fsum(settled)


def _with_times(problem: Problem, time: Convert, limit: Convert, due: Convert) -> Problem:
    stations = [
        Station(
            {
                key: MachineGroup(each.machines, time(each.free_from), _all(time, each.time))
                for key, each in groups.items()
            },
            {key: _all(time, row) for key, row in setups.items()},
        )
        for groups, setups in problem.stations
    ]
    delays = [Delay(term, rate, _all(limit, limits)) for term, rate, limits in problem.costs.delays]
    lateness = {job: Lateness(each.price, due(each.due)) for job, each in problem.costs.lateness.items()}
    visits = {
        key: each._replace(lag=time(each.lag), not_before=time(each.not_before)) for key, each in problem.visits.items()
    }
    return Problem(stations, visits, list(map(time, problem.ready)), Costs(delays, lateness, problem.costs.setup_rates))


def _with_prices(problem: Problem, rate: Convert, price: Convert) -> Problem:
    delays = [delay._replace(rate=rate(delay.rate)) for delay in problem.costs.delays]
    lateness = {job: each._replace(price=price(each.price)) for job, each in problem.costs.lateness.items()}
    return replace(problem, costs=Costs(delays, lateness, _all(rate, problem.costs.setup_rates)))


def _prices(problem: Problem) -> tuple[list[float], list[float]]:
    """Those for each unit of time, and those for a late job."""
    delays, lateness, setup_rates = problem.costs
    return [*(delay.rate for delay in delays), *setup_rates.values()], [each.price for each in lateness.values()]


def _all(convert: Convert, values: Mapping[int, float]) -> dict[int, float]:
    return {key: convert(value) for key, value in values.items()}


def _greatest_cost(problem: Problem, span: float) -> float:
    """Of any plan that ends within the span."""
    costs = problem.costs
    longest_setups = (
        costs.setup_rates.get(visit.job, 0) * min(max(problem.stations[visit.stage].setups[each].values()), 2 * span)
        for each, visit in problem.visits.items()
    )
    late = sum(lateness.price for lateness in costs.lateness.values())
    return span * sum(delay.rate for delay in costs.delays) + sum(longest_setups) + late or 1.0


def _exact_scale(problem: Problem, span: float, most_ticks: float) -> float | None:
    """The least power of ten that makes every time whole."""
    times = [
        *problem.ready,
        *(time for visit in problem.visits.values() for time in (visit.lag, visit.not_before)),
        *(limit for delay in problem.costs.delays for limit in delay.limits.values() if limit < span),
    ]
    for groups, setups in problem.stations:
        times += [group.free_from for group in groups.values()]
        times += [
            time for row in (*setups.values(), *(group.time for group in groups.values())) for time in row.values()
        ]
    scales = (10.0**digits for digits in range(10) if span * 10.0**digits <= most_ticks)
    return next((scale for scale in scales if all(_is_whole(time * scale, 1e-14) for time in times)), None)


def _common_step(values: Collection[float]) -> float | None:
    """A number of which all the values are small whole multiples, or very nearly so."""
    if not values or min(values) * _MAX_MULTIPLE < max(values):
        return None
    least = min(values)
    multiple = math.lcm(*(Fraction(value / least).limit_denominator(_MAX_DENOMINATOR).denominator for value in values))
    if multiple > _MAX_MULTIPLE * least / max(values):
        return None
    return least / multiple if all(_is_whole(value / least * multiple, 1e-10) for value in values) else None


def _is_whole(value: float, tolerance: float) -> bool:
    return math.isfinite(value) and math.isclose(value, round(value), rel_tol=tolerance)
