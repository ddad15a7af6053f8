"""Makes events that coincide as typed coincide in floating point too.

In hours, 0:06 and 0:42 add up to a hair less than 0:48, and the simulator takes only equal floats for one instant. So
the greatest step that divides all times is rounded to a float with so few digits that its multiples, and thereby all
sums of times, are exact. Each time moves by less than the half millisecond that a date could show.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np

from ...model.dates import SECONDS_IN
from ...model.instance import Instance
from ...model.intervals import Shifts
from ...model.line import Line, RandomSetups, Stage
from ...model.machine import Machine

Change = Callable[[np.ndarray], np.ndarray]
_JOB_TIMES = ("release", "due", "running_until")
_MOST_DRIFT = 0.45  # milliseconds


def with_exact_sums(instance: Instance, time_unit: str) -> Instance | None:
    """The instance itself if its sums are exact or its times have no common step; None if it lasts too long."""
    unit = SECONDS_IN[time_unit] * 1000
    if (step := _common_step(instance, unit)) is None or Fraction(step / unit) == Fraction(step, unit):
        return instance
    routes, machines = instance.routes, np.array([stage.machines for stage in instance.stages])
    last_start = max(float(instance.release[-1]), instance.start, float(routes.not_before.max(initial=0)))
    work = ((routes.time + routes.setup) / machines[routes.stage]).sum()
    end = last_start + float(work + np.bincount(routes.job, routes.lag, 1).max())
    # Setups and nights make a plan longer. Past this time it merely rounds as floats do.
    spacing = math.ulp(max(8 * end, step / unit))
    exact = round(step / unit / spacing) * spacing
    if abs(exact * unit / step - 1) * end * unit > _MOST_DRIFT:
        return None
    return _changed(instance, lambda times: np.round(times * (unit / step)) * exact)


def _common_step(instance: Instance, unit: int) -> int | None:
    """In milliseconds."""
    seen: list[np.ndarray] = []

    def note(times: np.ndarray) -> np.ndarray:
        seen.append(np.ravel(times))
        return times

    _changed(instance, note)
    times = np.abs(np.unique(np.concatenate(seen))) * unit
    times = times[np.isfinite(times)]
    if times.max() > 2**52 or not np.allclose(times, np.round(times), rtol=1e-14, atol=1e-7):
        return None
    return int(np.gcd.reduce(np.round(times).astype(np.int64))) or None


def _changed(instance: Instance, change: Change) -> Instance:
    def of(times: object) -> list:
        return change(np.array(times, float)).tolist()

    @cache
    def shifts(old: Shifts) -> Shifts:
        return Shifts(of([old.period])[0], of(old.open), old.name)

    def machine(old: Machine) -> Machine:
        closings = {
            "stops": of(old.stops),
            "breakdowns": of(old.breakdowns),
            "shifts": old.shifts and shifts(old.shifts),
        }
        return replace(old, mean_repair=of([old.mean_repair])[0], **closings)  # type: ignore[arg-type]

    def stage(old: Stage) -> Stage:
        setup = old.setup
        if isinstance(setup, RandomSetups):
            setup = RandomSetups(*of([setup.low, setup.high]), setup.key)  # type: ignore[call-arg]
        elif setup:
            setup = of(setup)
        initial = old.initial_setup and of(old.initial_setup)
        return Stage(old.name, [*map(machine, old.machine_list)] or old.machines, setup, initial)

    line = Line([*map(stage, instance.stages)], instance.families)
    now = None if instance.now is None else of([instance.now])[0]
    old, time = instance.routes, instance.routes.time.copy()
    for index, times in old.machine_times.items():
        time[old.at(index)[times.any(axis=1)]] = 0  # their mean is no time that anything takes
    routes = replace(
        old,
        time=change(time),
        machine_times={index: change(times) for index, times in old.machine_times.items()},
        setup=change(old.setup),
        lag=change(old.lag),
        not_before=change(old.not_before),
    )
    by_job = {name: change(getattr(instance, name)) for name in _JOB_TIMES}
    return instance.take(line=line, now=now, routes=routes, **by_job)
