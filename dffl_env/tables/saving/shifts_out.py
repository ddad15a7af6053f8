"""An instance's shifts as the table `shifts`: by weekday if they read back exactly so, else by their period."""

import re
from collections.abc import Iterator
from itertools import count, groupby
from typing import Any

import numpy as np

from ...model.dates import SECONDS_IN, Calendar
from ...model.instance import Instance
from ...model.intervals import Shifts
from ..line.equipment import means_all
from ..line.week import DAY, DAY_NAMES, WEEK, lay_out, monday_of, within_week
from ..sheets.workbook_out import Page
from ..words.names import key_of
from ..words.vocabulary import ALWAYS, BREAKS


class ShiftPatterns:
    """`names` has a name of its own for each different pattern."""

    def __init__(self, instance: Instance, calendar: Calendar | None) -> None:
        self._calendar, self._last_release = calendar, max(float(instance.release[-1]), instance.now or 0.0)
        self.names: dict[Shifts, str] = {}
        taken, numbered = {*ALWAYS, *BREAKS}, (f"shifts {number}" for number in count(1))
        for shifts in dict.fromkeys(filter(None, (machine.shifts for machine in instance.line.listed_machines))):
            name = shifts.name
            while key_of(name) in taken or means_all(name) or not re.fullmatch(r"\w([\w +-]*\w)?", name, re.ASCII):
                name = next(numbered)
            self.names[shifts] = name
            taken.add(key_of(name))

    def page(self) -> Page:
        weeks = {name: hours for shifts, name in self.names.items() if (hours := self._weekly(shifts)) is not None}
        if len(weeks) == len(self.names):
            rows = [[name, *row] for name, hours in weeks.items() for row in _by_weekday(hours)]
            return Page("shifts", ["shift", "day", "from", "to"], rows)
        rows = [[name, shifts.period, *pair] for shifts, name in self.names.items() for pair in shifts.open]
        return Page("shifts", ["shift", "period", "from", "to"], rows)

    def _weekly(self, shifts: Shifts) -> np.ndarray | None:
        """One of the first two weeks has no change of the clocks, and shows the hours."""
        if (calendar := self._calendar) is None or calendar.origin.year > 9000:
            return None
        week, monday = WEEK / SECONDS_IN[calendar.time_unit], monday_of(calendar.origin).replace(tzinfo=None)
        for number in (0, 2):
            edges = np.array(shifts.open).clip(number * week, (number + 1) * week).ravel().tolist()
            since = [(calendar.to_datetime(edge).replace(tzinfo=None) - monday).total_seconds() for edge in edges]
            hours = within_week(np.reshape(since, (-1, 2)) - number * WEEK)
            if len(hours) and not (hours % 60).any() and lay_out(hours, calendar, self._last_release) == shifts:
                return hours
        return None


def _by_weekday(hours: np.ndarray) -> Iterator[list[Any]]:
    days: dict[tuple[int, int], list[int]] = {}
    for start, end in hours.astype(int).tolist():
        while start < end:
            until = end if end - start < DAY else (start // DAY + 1) * DAY
            days.setdefault((start % DAY, (until - 1) % DAY + 1), []).append(start // DAY)
            start = until
    for span, listed in days.items():
        runs = ([DAY_NAMES[day] for _, day in run] for _, run in groupby(enumerate(listed), lambda p: p[1] - p[0]))
        text = ", ".join(run[0] if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
        yield [text, *(f"{seconds // 3600:02}:{seconds // 60 % 60:02}" for seconds in span)]
