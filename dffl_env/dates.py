"""Ties the simulator's clock to real dates."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from .checks import check_fields
from .errors import InputError, shown, unknown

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


@dataclass(frozen=True)
class Calendar:
    """Time 0 is `origin`, and time runs round the clock in steps of `time_unit`.

    >>> print(Calendar(datetime(2026, 3, 13, 6)).to_datetime(90))
    2026-03-13 07:30:00
    """

    origin: datetime
    time_unit: str = "minutes"

    def __post_init__(self) -> None:
        if not isinstance(self.origin, datetime):
            raise InputError(f"origin must be a date-time, not {shown(self.origin)}")
        object.__setattr__(self, "time_unit", check_time_unit(self.time_unit))

    def to_datetime(self, time: float) -> datetime:
        """To the millisecond, which is all that a spreadsheet keeps."""
        try:
            return self.origin + timedelta(milliseconds=round(time * SECONDS_IN[self.time_unit] * 1000))
        except OverflowError:
            raise InputError(f"{time:g} {self.time_unit} after {self.origin} is past the year 9999") from None

    def to_time(self, moment: datetime) -> float:
        if (moment.tzinfo is None) != (self.origin.tzinfo is None):
            raise InputError(f"of {moment} and the origin {self.origin}, only one has a time zone")
        return (moment - self.origin).total_seconds() / SECONDS_IN[self.time_unit]

    def to_dict(self) -> dict[str, str]:
        return {"origin": self.origin.isoformat(), "time_unit": self.time_unit}

    @staticmethod
    def from_dict(document: Any) -> "Calendar":
        origin = check_fields(document, ("origin",), ("time_unit",))["origin"]
        try:
            moment = datetime.fromisoformat(origin)
        except (TypeError, ValueError):
            raise InputError(f"origin must be a date-time such as '2026-03-13T06:00', not {shown(origin)}") from None
        return Calendar(moment, document.get("time_unit", "minutes"))
