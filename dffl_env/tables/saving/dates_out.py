"""Writes releases, due dates and stops as dates if those read back exactly, else as numbers."""

import math
from datetime import timedelta
from typing import Any

import numpy as np

from ...common.csv_out import date_text
from ...common.errors import InputError
from ...model.dates import Calendar
from ...model.instance import Instance
from ..values.date_cells import FIRST_YEAR


class DateWriter:
    """Gives the cell for a time on the simulator's clock.

    Attributes:
        calendar: The instance's, as it will be read back.
        are_dates: Whether the cells are date-times.
    """

    def __init__(self, instance: Instance, as_workbook: bool) -> None:
        self._instance, self._as_workbook = instance, as_workbook
        self.calendar = instance.calendar and Calendar.from_dict(instance.calendar.to_dict())
        closings = (
            np.ravel(each) for machine in instance.line.listed_machines for each in (machine.stops, machine.breakdowns)
        )
        of_jobs = instance.release, instance.due, instance.running_until, instance.routes.not_before
        times = np.concatenate([*of_jobs, [instance.now or 0], *closings])
        self.are_dates = all(map(self._reads_back, np.unique(times[np.isfinite(times)]).tolist()))

    def __call__(self, time: float) -> Any:
        if time == math.inf:
            return None
        if not self.are_dates or not self._instance.calendar:
            return time
        moment = self._instance.calendar.to_datetime(time)
        return date_text(moment) if self._as_workbook and moment.tzinfo else moment  # a cell has no time zone

    def _reads_back(self, time: float) -> bool:
        if self.calendar is None:
            return False
        try:
            moment = self.calendar.to_datetime(time)
        except InputError:
            return False
        is_plain = moment.microsecond % 1000 == 0 and not (moment.utcoffset() or timedelta()) % timedelta(minutes=1)
        return is_plain and moment.year >= FIRST_YEAR and self.calendar.to_time(moment) == time
