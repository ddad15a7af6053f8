"""Finds a time zone whose changes of the clocks fit the offsets that were typed."""

from collections.abc import Collection, Iterator
from datetime import datetime
from zoneinfo import ZoneInfo, available_timezones

# Many zones share each set of rules. These stand for the common ones.
_TRIED_FIRST = (
    *(f"Europe/{city}" for city in ("Berlin", "London", "Athens")),
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles", "Halifax", "Santiago")),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)


def zone_that_fits(moments: Collection[datetime]) -> str | None:
    """The name of a zone in which each of these shows as it was typed.

    >>> zone_that_fits([datetime.fromisoformat(text) for text in ("2026-03-06T06:00-05:00", "2026-03-09T06:00-04:00")])
    'America/New_York'
    """
    usable = [moment for moment in moments if moment.year < datetime.max.year]
    one_of_each_offset = list({moment.utcoffset(): moment for moment in usable}.values())
    for name in _names():
        zone = ZoneInfo(name)
        if all(moment.astimezone(zone).utcoffset() == moment.utcoffset() for moment in one_of_each_offset) and all(
            moment.astimezone(zone).utcoffset() == moment.utcoffset() for moment in usable
        ):
            return name
    return None


def _names() -> Iterator[str]:
    known = available_timezones()
    yield from (name for name in _TRIED_FIRST if name in known)
    yield from sorted(name for name in known if "/" in name)
