"""A schedule as the columns that the page's Gantt chart draws from."""

import math
from bisect import bisect
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from dffl_env import Calendar, Schedule
from dffl_env.model.dates import SECONDS_IN, offset_text
from dffl_env.model.fields import ROUTES
from dffl_env.plot import colours, layout
from dffl_env.plot.wording import worded

from ..output.wording import due_date
from .charts import short
from .interactive import literal

MAX_OPERATIONS = 200_000
MAX_DOWNTIMES = 200_000
_MOST_DAYS_SEARCHED = 4000  # for changes of the clocks
_MILLISECOND = timedelta(milliseconds=1)


@dataclass(frozen=True)
class Gantt:
    """`colour_by` is how the chart opens: one of `colours.COLOURINGS`."""

    schedule: Schedule
    colour_by: str = "lateness"

    @property
    def has_families(self) -> bool:
        return bool((self.schedule.instance.operation_families >= 0).any())

    @property
    def caption(self) -> str:
        text = "Drag across the chart to zoom in, and point at a bar to name its job."
        if ROUTES in self.schedule.instance.features:
            text += " A label such as A/2 stands for the second operation of job A."
        if (calendar := self.schedule.instance.calendar) and calendar.origin.tzinfo:
            offsets = list(dict.fromkeys(zone["name"].strip() for zone in _offsets(calendar, *self._span)))
            text += (
                f" All its times are in {offsets[0]}."
                if len(offsets) == 1
                else f" Its times are local, in {' or '.join(offsets)}."
            )
        if len(self.schedule) > MAX_OPERATIONS:
            text += f" It shows the first {MAX_OPERATIONS:,} of {len(self.schedule):,} operations."
        if self._downtime_count > MAX_DOWNTIMES:
            text += f" Its {self._downtime_count:,} stops and breakdowns are too many to draw."
        return self.worded(text)

    def worded(self, text: str) -> str:
        return worded(text, self.schedule.instance)

    def to_json(self) -> dict[str, Any]:
        instance, rows = self.schedule.instance, self._rows
        jobs, job_of_row = np.unique(rows["job"], return_inverse=True)
        clock = None
        if calendar := instance.calendar:
            # As if in UTC, so that the browser's own time zone shifts nothing. The axis is elapsed time, so that a bar
            # across a change of daylight saving is as long as its operation; the page shifts the ticks and the words.
            origin = (calendar.origin.replace(tzinfo=None) - datetime(1970, 1, 1)) / _MILLISECOND
            unit = SECONDS_IN[calendar.time_unit] * 1000
            clock = {"origin": origin, "unit": unit, "offsets": _offsets(calendar, *self._span)}
        return {
            "machines": [literal(short(label)) for label in layout.lane_labels(instance)],
            "stageStarts": layout.first_lanes(instance).tolist(),
            "families": [literal(short(name)) for name in instance.families],
            "jobs": [instance.ids[job] for job in jobs.tolist()],
            "due": [due_date(due, instance) if due < np.inf else None for due in instance.due[jobs].tolist()],
            "family": instance.operation_families[self.schedule.operation_indices[:MAX_OPERATIONS]].tolist(),
            "job": job_of_row.tolist(),
            "lane": layout.lanes_of(self.schedule)[:MAX_OPERATIONS].tolist(),
            "late": layout.late_operations(self.schedule)[:MAX_OPERATIONS].astype(int).tolist(),
            "setupStart": _rounded(rows["setup_start"]),
            "start": _rounded(rows["start"]),
            "end": _rounded(rows["end"]),
            **self._routes(jobs),
            **self._closings(),
            "opensAt": max(float(instance.release[instance.measured.argmax()]), instance.start),
            "clock": clock,
            "noun": self.worded("job"),
            "colourBy": self.colour_by,
            "colours": colours.COLOURS,
            "familyColours": colours.family_colours(instance.families),
            "jobColours": colours.PALETTE,
        }

    def _routes(self, jobs: np.ndarray) -> dict[str, Any]:
        """Only the columns that the instance needs."""
        schedule, instance, columns = self.schedule, self.schedule.instance, {}
        if ROUTES in instance.features:
            columns["number"] = schedule.operation_numbers[:MAX_OPERATIONS].tolist()
            columns["routeLength"] = [len(instance.operations_of(job)) for job in jobs.tolist()]
        if "lags" in instance.features:
            columns["lagEnd"] = _rounded(schedule.lag_ends()[:MAX_OPERATIONS])
        if "earliest times" in instance.features:
            waits = (_rounded(times[:MAX_OPERATIONS]) for times in layout.material_waits(schedule))
            columns["awaitsFrom"], columns["awaitsUntil"] = waits
        return columns

    def _closings(self) -> dict[str, Any]:
        """Shifts stay patterns, which the page unrolls for the stretch in view."""
        lanes = dict(layout.listed_lanes(self.schedule.instance))
        patterns = list(dict.fromkeys(machine.shifts for machine in lanes.values() if machine.shifts))
        are_drawn = self._downtime_count <= MAX_DOWNTIMES
        return {
            "shifts": [
                {"period": each.period, "closed": list(each.closed_between(0, each.period))} for each in patterns
            ],
            "closings": {
                lane: {
                    "shifts": patterns.index(machine.shifts) if machine.shifts else None,
                    "stops": _rounded(self._during(machine._stops)) if are_drawn else [],
                    "breakdowns": _rounded(self._during(machine._breakdowns)) if are_drawn else [],
                }
                for lane, machine in lanes.items()
            },
        }

    @property
    def _rows(self) -> np.ndarray:
        return self.schedule.rows[:MAX_OPERATIONS]

    @cached_property
    def _span(self) -> tuple[float, float]:
        return float(self._rows["setup_start"][0]), float(self.schedule.lag_ends()[:MAX_OPERATIONS].max())

    @cached_property
    def _downtime_count(self) -> int:
        machines = self.schedule.instance.line.listed_machines
        return sum(len(self._during(each._stops)) + len(self._during(each._breakdowns)) for each in machines)

    def _during(self, intervals: np.ndarray) -> np.ndarray:
        return intervals[(intervals[:, 1] > self._span[0]) & (intervals[:, 0] < self._span[1])]


def _offsets(calendar: Calendar, begin: float, end: float) -> list[dict[str, Any]]:
    """From when each offset from UTC holds, its name, and the milliseconds by which it is ahead of the origin's."""

    def offset(second: int) -> timedelta:
        return calendar.to_datetime(second / unit).utcoffset() or timedelta()

    unit, day = SECONDS_IN[calendar.time_unit], SECONDS_IN["days"]
    first, last = math.floor(begin * unit), math.ceil(end * unit)
    changes = [first]
    for second in range(first, min(last, first + _MOST_DAYS_SEARCHED * day), day) if calendar.origin.tzinfo else ():
        seconds, before = range(second, min(second + day, last) + 1), offset(second)
        if offset(seconds[-1]) != before:
            changes.append(seconds[bisect(seconds, False, key=lambda each: offset(each) != before)])
    return [
        {
            "from": second / unit,
            "name": offset_text(calendar.to_datetime(second / unit)),
            "ahead": (offset(second) - offset(0)) / _MILLISECOND,
        }
        for second in changes
    ]


def _rounded(times: np.ndarray) -> list[Any]:
    """Shortens the file, and is still under a second where the unit is days."""
    return times.round(6).tolist()
