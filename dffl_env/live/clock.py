"""Turns a snapshot's numbers or date-times into the simulator's times, and back."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from typing import Any, TypeGuard

from ..common.checks import check_number
from ..common.errors import InputError, error_context, short_repr
from ..common.limits import MAX_TIME
from ..model.dates import SECONDS_IN, Calendar, end_of_day
from .snapshot import Moment


class Clock:
    """Numbers are kept as they are. Date-times count from the calendar's origin, or else from the earliest of them."""

    def __init__(self, now: Moment, others: Iterable[Any], calendar: Calendar | None, time_unit: str) -> None:
        self._now, self._time_unit, self._takes_both = now, time_unit, calendar is not None
        self._calendar = calendar
        if calendar is None and _is_datetime(now):
            self._calendar = Calendar(now, time_unit)
        self.offset = 0.0  # the simulator knows no time before 0
        if self._calendar is not None:
            zoned = self._calendar.origin.tzinfo is not None
            usable = (each for each in (now, *others) if _is_datetime(each) and (each.tzinfo is not None) == zoned)
            self.offset = max([0.0, *(-self._calendar.to_time(each) for each in usable)])
        self.now = self.time(now, "now")

    def time(self, moment: Any, field: str, earliest: float = 0.0) -> float:
        if self._calendar and isinstance(moment, date) and not _is_datetime(moment):
            raise InputError(f"{field} must be a date with a time of day, not {short_repr(moment)}")
        if not self._takes_both and _is_datetime(moment) != _is_datetime(self._now):
            kind = "a date-time" if _is_datetime(self._now) else "a number"
            raise InputError(f"{field} must be {kind}, as now is, not {short_repr(moment)}")
        if self._calendar is None or not _is_datetime(moment):
            return check_number(moment, field, earliest) + self.offset
        with error_context(field):
            return self._calendar.to_time(moment) + self.offset

    def due(self, moment: Any) -> float:
        """A date without a time means the end of that day, in the calendar's named zone or else in that of now."""
        if self._calendar and isinstance(moment, date) and not isinstance(moment, datetime):
            local = self._now if _is_datetime(self._now) and not self._calendar.time_zone else self._calendar.origin
            moment = end_of_day(moment, local.tzinfo)
        return self.time(moment, "due", -MAX_TIME)

    def duration(self, length: Any) -> Any:
        if isinstance(length, Mapping):
            return {machine: self.duration(each) for machine, each in length.items()}
        return length.total_seconds() / SECONDS_IN[self._time_unit] if isinstance(length, timedelta) else length

    def moment(self, time: float) -> Moment:
        """A time in the form that `now` was given in."""
        if not isinstance(self._now, datetime):
            return time - self.offset
        return Calendar(self._now, self._time_unit).to_datetime(time - self.now)


def _is_datetime(value: Any) -> TypeGuard[datetime]:
    return isinstance(value, datetime) and value == value  # pandas' NaT claims to be one
