"""Fits a scenario to an order history."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..common.errors import InputError, InputWarning
from ..common.limits import MAX_CELLS, MAX_FITTED_ORDERS, MAX_INTERVALS, MAX_JOBS
from ..model.instance import Instance
from ..scenarios.loads import stage_loads
from ..scenarios.working_time import arrival_hours, open_time, working_time
from .history import History
from .machines import Cycle, all_rounded, kept_stops, machine_settings, rounded, shift_period
from .order_rows import needs_routes, row_width
from .periods import Periods
from .releases import Releases
from .remarks import left_out, methods
from .scenario import FittedScenario
from .thinning import latest_periods, thinned
from .wall_clock import on_wall_clock

_SHORTEST_WINDOW = 100
_WARMUP_CYCLES, _MEASURED_CYCLES = 4, 8
_KEPT_CELLS = 2_000_000  # so that the file stays small enough to be read again
_FEWEST_PERIODS = 2  # with fewer, a slice of the period has no other to be drawn from
_NONE = np.empty((0, 2))
_DAYS = 7  # so that the slices of a week are days, or equal parts of them
_AS_IT_IS = "'dffl compare --instance' ranks the agents on such a list as it is"


class Fit(NamedTuple):
    """A fitted scenario, with a sentence for each method that a plant's features called for and each thing left out."""

    scenario: FittedScenario
    methods: list[str]
    left_out: list[str]


def fit_scenario(instance: Instance, name: str = "fitted") -> FittedScenario:
    """A scenario that resamples the instance's orders, on the same line and at the same load.

    Orders keep their routes, with every field of each operation, their weights and their place in the shifts. Stops
    repeat, and breakdowns are drawn with the recorded mean times. Notes play no part in a run, and are not kept. An
    `InputWarning` names whatever else is left out, such as running jobs.

    Args:
        instance: The order history. All its orders load the line, so all are fitted, measured or not.
        name: The scenario's name.

    >>> from dffl_env import Job, Stage
    >>> jobs = [Job("A", {"cut": 6}, release=0), Job("B", {"cut": 10}, release=10)]
    >>> fit_scenario(Instance([Stage("cut")], jobs)).loads()
    (0.8,)
    """
    fit = fit_history(instance, name)
    for sentence in fit.left_out:
        warnings.warn(sentence, InputWarning, stacklevel=2)
    return fit.scenario


def fit_history(instance: Instance, name: str = "fitted") -> Fit:
    """As `fit_scenario`, but it returns its remarks and warns of nothing."""
    if instance.release[0] == instance.release[-1]:
        raise InputError(f"all orders have the same release, so there are no arrivals to fit; {_AS_IT_IS}")
    whole = instance.take(now=None, running_on=None, running_until=None, measured=None, notes=None, ids=None)
    elapsed, whole = whole, on_wall_clock(whole)
    most, period = min(MAX_FITTED_ORDERS, _KEPT_CELLS // row_width(whole)), shift_period(whole)
    latest = whole.release[latest_periods(whole.release, period, most) :] if period else whole.release[:0]
    if len(latest) and _FEWEST_PERIODS < (latest[-1] - latest[0]) / period < MAX_INTERVALS / (2 * _DAYS):
        part = whole.take(slice(-len(latest), None), ids=None)
        scenario = _fit_by_period(whole, part, name)
    else:
        part, scenario = whole, _fit_by_runs(whole, most, name)
    if instance.scenario and instance.scenario.objective:
        scenario = scenario.replace(objective=instance.scenario.objective)
    local = [] if whole is elapsed else ["Times are those of the local clock, without the changes of daylight saving."]
    return Fit(scenario, local + methods(instance, part, scenario), left_out(instance, part))


def _fit_by_runs(whole: Instance, most: int, name: str) -> FittedScenario:
    hours = arrival_hours([stage.machine_list for stage in whole.stages])
    release = working_time(hours, whole.release)
    gaps = np.diff(release, prepend=release[0])
    if not gaps.any():
        raise InputError(f"no working time passes between the releases, so there are no arrivals to fit; {_AS_IT_IS}")
    gaps[0] = float(release[-1] - release[0]) / np.count_nonzero(gaps)  # unknown, so the mean time between releases
    releases = Releases.of(gaps)
    kept = thinned(releases, most, needs_routes(whole))
    history = History.of(
        whole.take(kept, ids=None),
        all_rounded(gaps[kept]),
        in_batches=releases.are_batches,
        clip_due_dates=not (whole.features or whole.due.min() < 0),
        hours=hours,
    )
    warmup, measured = _window(releases, whole)
    settings = machine_settings(whole, Cycle.of(whole))
    scenario = FittedScenario(name=name, history=history, warmup_jobs=warmup, measured_jobs=measured, **settings)
    # A sample's orders are a little larger or smaller than the whole's, and scores are very sensitive to the load.
    counts = [stage.machines for stage in whole.stages]
    sample_work, whole_work = (max(scenario._cycle_times_of(each, counts, 1.0)) for each in (scenario._orders, whole))
    gap = gaps.mean() / (hours.open_share if hours else 1.0)
    return scenario.replace(interarrival_mean=rounded(gap * sample_work / whole_work))


def _fit_by_period(whole: Instance, part: Instance, name: str) -> FittedScenario:
    cycle, period = Cycle.of(part), shift_period(part)
    release = (part.release - cycle.origin).clip(0.0)
    releases = Releases.of(np.diff(release, prepend=-1.0))
    # A slice holds about the root of all releases, as a run does on a line without shifts.
    periods = Periods(period, _DAYS * max(round(math.sqrt(len(releases.firsts)) * period / cycle.length / _DAYS), 1))
    history = History.of(
        part,
        release,
        in_batches=releases.are_batches,
        periods=Periods(period, periods.slices, _stopped_slices(part, cycle, periods)),
    )
    gap = history.mean_gap
    if len(part) < len(whole):
        loads = [max(each.load for each in (stage_loads(orders) or {}).values()) for orders in (part, whole)]
        gap *= loads[0] / loads[1] if all(0 < load < math.inf for load in loads) else 1.0
    # Part of a period would measure some days of the week and not others.
    (warmup, measured), per_period = _window(releases, part), period / gap
    warmup, measured = (
        max(min(round(max(round(jobs / per_period), 1) * per_period), _longest_window(part)), 1)
        for jobs in (warmup, measured)
    )
    window: dict[str, Any] = {"warmup_jobs": warmup, "measured_jobs": measured, "interarrival_mean": rounded(gap)}
    return FittedScenario(name=name, history=history, **window | machine_settings(part, cycle))


def _stopped_slices(part: Instance, cycle: Cycle, periods: Periods) -> list[int]:
    """Those in which every machine with shifts lost working time to a stop, unless that is so in every period."""
    first, length = float(part.release[0]) - cycle.origin, periods.period / periods.slices
    count = int(periods.slice_of(part.release[-1:] - cycle.origin, first)[0]) + 1
    stopped = set(range(count))
    for machine in part.line.listed_machines:
        if machine.shifts and stopped:
            stopped &= {
                index
                for start, end in kept_stops(machine, part, cycle).tolist()
                for index in range(math.floor((start - first) / length), math.ceil((end - first) / length))
                if open_time(
                    machine.shifts, _NONE, max(start, first + index * length), min(end, first + (index + 1) * length)
                )
                > 0
            }
    drawn = {index % periods.slices for index in range(count) if index not in stopped}
    return sorted(index for index in stopped if index % periods.slices in drawn)


def _window(releases: Releases, orders: Instance) -> tuple[int, int]:
    """The numbers of warm-up and measured jobs."""
    count = int(releases.sizes.sum())
    half = max(count // 2, _SHORTEST_WINDOW)
    warmup, measured = min(FittedScenario.warmup_jobs, half), min(FittedScenario.measured_jobs, half)
    if not releases.are_batches:
        return warmup, measured
    # Rare batches would ask for a very long window, where many lists with a shorter one do as well.
    cycle = min(releases.cycle, 2 * releases.large_size)
    longest = _longest_window(orders)
    return (
        max(warmup, min(round(_WARMUP_CYCLES * cycle), half, longest)),
        max(measured, min(round(_MEASURED_CYCLES * cycle), count, longest)),
    )


def _longest_window(orders: Instance) -> int:
    """Trailing jobs double the list, and training lengthens the warm-up."""
    return min(MAX_JOBS, MAX_CELLS // max(len(orders.stages), len(orders.routes) // len(orders))) // 8
