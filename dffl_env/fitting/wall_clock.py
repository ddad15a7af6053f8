"""Takes daylight saving out of a history, so that its shifts repeat week by week again."""

import math
from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np

from ..model.dates import SECONDS_IN
from ..model.instance import Instance
from ..model.intervals import Shifts, merge
from ..model.line import Line
from ..model.machine import Machine
from .history import with_machines
from .machines import shift_period

_WEEK = 7 * 86400
_DECIMALS = 9


def on_wall_clock(history: Instance) -> Instance:
    """The history with times as its clocks showed them; or itself, unless that makes all its shifts weekly.

    Where the clocks change, a line's shifts are laid out over many weeks, since elapsed time has no weekly pattern.
    """
    calendar = history.calendar
    if calendar is None or calendar.origin.tzinfo is None:
        return history
    unit = timedelta(seconds=SECONDS_IN[calendar.time_unit])
    week = timedelta(seconds=_WEEK) / unit
    if shift_period(history) <= week:
        return history

    def ahead(time: float) -> float:
        offsets = (each.utcoffset() or timedelta() for each in (calendar.to_datetime(time), calendar.origin))
        return (next(offsets) - next(offsets)) / unit

    def wall(times: np.ndarray) -> np.ndarray:
        moved = [time + ahead(time) if math.isfinite(time) else time for time in times.ravel().tolist()]
        return np.reshape(moved, times.shape)

    def intervals(rows: np.ndarray) -> np.ndarray:
        return merge(wall(rows).clip(0.0))

    @cache
    def weekly(shifts: Shifts) -> Shifts:
        rows = intervals(shifts._merged)
        rows = np.round(rows - np.floor(rows[:, :1] / week) * week, _DECIMALS)
        return Shifts(week, merge(np.concatenate([rows, rows - week]).clip(0.0, week)).tolist(), shifts.name)

    def machine(old: Machine) -> Machine:
        stops, breakdowns = (intervals(rows).tolist() for rows in (old._stops, old._breakdowns))
        shifts = weekly(old.shifts) if old.shifts and old.shifts.period > week else old.shifts
        return replace(old, shifts=shifts, stops=stops, breakdowns=breakdowns)

    # The weeks of a roster that differs between them, laid over each other, have longer hours.
    long = {each.shifts for each in history.line.listed_machines if each.shifts and each.shifts.period > week}
    if not all(math.isclose(weekly(each).open_share, each.open_share, rel_tol=0.01) for each in long):
        return history
    stages = [with_machines(each, [*map(machine, each.machine_list)] or each.machines) for each in history.stages]
    release, due = wall(history.release).clip(0.0), wall(history.due)
    routes = history.routes
    if "earliest times" in history.features:
        routes = replace(routes, not_before=np.where(routes.not_before > 0, wall(routes.not_before).clip(0.0), 0.0))
    return history.take(line=Line(stages, history.families), release=release, due=due, routes=routes, ids=None)
