"""Changes of the clocks: the hour that they skip, and the time zone that fits the offsets that were typed."""

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, available_timezones

# Many zones share each set of rules. These stand for the common ones.
_TRIED_FIRST = (
    *(f"Europe/{city}" for city in ("Berlin", "London", "Athens")),
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles", "Halifax", "Santiago")),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)


def on_the_clock(moment: datetime) -> datetime:
    """A local time that the clocks skip becomes the moment at which they jump.

    >>> print(on_the_clock(datetime(2026, 3, 29, 2, 30, tzinfo=ZoneInfo("Europe/Berlin"))))
    2026-03-29 03:00:00+02:00
    """
    # Only in a skipped hour is the offset after the change (fold 1) the greater one.
    while moment.tzinfo and moment.replace(fold=1).utcoffset() > moment.replace(fold=0).utcoffset():  # type: ignore[operator]
        moment = moment.replace(second=0, microsecond=0) + timedelta(minutes=1)
    return moment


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
