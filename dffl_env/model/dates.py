"""Ties the simulator's clock to real dates."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from ..common.checks import check_fields, check_integer
from ..common.errors import InputError, short_repr, unknown

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
UNIT_SPELLINGS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "hours"),
    **dict.fromkeys(("d", "day", "days"), "days"),
}


def check_time_unit(name: Any) -> str:
    if not isinstance(name, str) or name.lower() not in UNIT_SPELLINGS:
        raise unknown("time unit", name, SECONDS_IN)
    return UNIT_SPELLINGS[name.lower()]


def check_time_zone(name: Any) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, OSError, TypeError, ValueError):
        raise unknown("time zone", name, ["Europe/Berlin", *sorted(available_timezones())]) from None


def end_of_day(day: date, zone: tzinfo | None = None) -> datetime:
    """What a due date without a time means: the midnight at which that day ends.

    >>> print(end_of_day(date(2026, 3, 2)))
    2026-03-03 00:00:00
    """
    if day == date.max:  # business systems write it for "no date"
        return datetime(day.year, day.month, day.day, 23, 59, tzinfo=zone)
    return datetime(day.year, day.month, day.day, tzinfo=zone) + timedelta(days=1)


def offset_text(moment: datetime) -> str:
    """Such as " UTC+01:00", to follow a time of day. It is empty without a time zone."""
    offset = moment.utcoffset()
    return "" if offset is None else f" {timezone(offset)}"


@dataclass(frozen=True, eq=False)
class Calendar:
    """Time 0 is `origin`, and time runs round the clock in steps of `time_unit`.

    Times are elapsed time, also across a change of daylight saving. Two calendars are equal if they have one unit and
    start at one instant, in whichever time zone.

    Args:
        origin: The date-time of time 0, with or without a time zone.
        time_unit: "seconds", "minutes", "hours" or "days". A day is 24 hours.
        time_zone: The name of the zone in which to show times, such as "Europe/Berlin". Files keep this name, but of
            the origin's own zone only the offset. An origin without a zone is taken to be in this one.

    >>> print(Calendar(datetime(2026, 3, 13, 6)).to_datetime(90))
    2026-03-13 07:30:00
    """

    origin: datetime
    time_unit: str = "minutes"
    time_zone: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.origin, datetime):
            raise InputError(f"origin must be a date-time, not {short_repr(self.origin)}")
        object.__setattr__(self, "time_unit", check_time_unit(self.time_unit))
        if self.time_zone is not None:
            zone, origin = check_time_zone(self.time_zone), self.origin
            object.__setattr__(
                self, "origin", origin.astimezone(zone) if origin.tzinfo else origin.replace(tzinfo=zone)
            )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Calendar):
            return NotImplemented
        return (self._fixed_origin, self.time_unit) == (other._fixed_origin, other.time_unit)

    def __hash__(self) -> int:
        return hash((self._fixed_origin, self.time_unit))

    @property
    def _fixed_origin(self) -> datetime:
        """Within a named time zone Python reckons by the wall clock, which jumps. At a fixed offset it cannot."""
        offset = self.origin.utcoffset()
        return self.origin if offset is None else self.origin.replace(tzinfo=timezone(offset))

    def to_datetime(self, time: float) -> datetime:
        """The date-time in the origin's time zone, to the millisecond, which is all that a spreadsheet keeps.

        Args:
            time: The time that has elapsed since the origin.
        """
        try:
            moment = self._fixed_origin + timedelta(milliseconds=round(time * SECONDS_IN[self.time_unit] * 1000))
            return moment if moment.tzinfo is None else moment.astimezone(self.origin.tzinfo)
        except OverflowError:
            raise InputError(f"{time:g} {self.time_unit} after {self.origin} is past the year 9999") from None

    def to_time(self, moment: datetime) -> float:
        """The time that has elapsed since the origin.

        Args:
            moment: A date-time in any time zone, or without one if the origin has none.
        """
        if (moment.tzinfo is None) != (self.origin.tzinfo is None):
            raise InputError(f"of {moment} and the origin {self.origin}, only one has a time zone")
        return (moment - self._fixed_origin).total_seconds() / SECONDS_IN[self.time_unit]

    def to_dict(self) -> dict[str, Any]:
        """As an instance file holds it."""
        zone = {"time_zone": self.time_zone} if self.time_zone else {}
        return {"version": 2, "origin": self.origin.isoformat(), "time_unit": self.time_unit, **zone}

    @staticmethod
    def from_dict(document: Any) -> "Calendar":
        """The reverse of `to_dict`.

        Args:
            document: The fields `origin`, and optionally `time_unit`, `time_zone` and `version`.
        """
        origin = check_fields(document, ("origin",), ("time_unit", "time_zone", "version"))["origin"]
        check_integer(document.get("version", 1), "version", 1, 2)
        try:
            moment = datetime.fromisoformat(origin)
        except (TypeError, ValueError):
            raise InputError(
                f"origin must be a date-time such as '2026-03-13T06:00', not {short_repr(origin)}"
            ) from None
        return Calendar(moment, document.get("time_unit", "minutes"), document.get("time_zone"))
