"""Weekly working hours in local time, and how they are laid out on the simulator's clock."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta

import numpy as np

from ...common.errors import InputError, short_repr
from ...common.limits import MAX_SHIFT_INTERVALS
from ...model.dates import SECONDS_IN, Calendar
from ...model.intervals import Interval, Shifts, merge
from ..values.zones import on_the_clock
from ..words.names import folded, key_of, without_accents
from ..words.vocabulary import keys

DAY, WEEK = 86_400, 604_800
YEARS_AHEAD = 5
"""For how long after the last release shifts follow daylight saving."""
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_LANGUAGES = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miercoles jueves viernes sabado domingo",
    "1 2 3 4 5 6 7",
)
_INITIALS = ("mtwtfss", "mdmdfss", "lmmjvsd", "lmxjvsd")
_SPANS = {
    **dict.fromkeys(keys("daily, every day, all, täglich, tous les jours, todos los días, diario"), range(7)),
    **dict.fromkeys(keys("weekdays, weekday, workdays, wochentags, en semaine, laborables, entre semana"), range(5)),
    **dict.fromkeys(keys("weekend, weekends, wochenende, fin de semana"), range(5, 7)),
}
_UP_TO = re.compile(r"\s*(?:[-\u2013\u2014]|\.\.|\b(?:to|through|thru|bis|au|a)\b)\s*")
_AND = re.compile(r"(?:[,;/+&\s]|\b(?:and|und|et|y|from|von|du|de)\b)+")


class Weekdays:
    """Reads the days of a column. "Do" and "Di" depend on the language, so that is the one which fits the most."""

    def __init__(self, texts: Iterable[str]) -> None:
        words = [word for text in set(texts) for part in _parts(text) for word in part]
        self._names = max(map(str.split, _LANGUAGES), key=lambda names: sum(_day(w, names) is not None for w in words))
        self.are_numbers = self._names[0] == "1"

    def parse(self, text: str) -> list[int]:
        """Monday is 0.

        >>> Weekdays(["Sun-Tue"]).parse("Sun-Tue, Fri")
        [6, 0, 1, 4]
        """
        if text == "*" or key_of(text) in _SPANS:
            return list(_SPANS.get(key_of(text), range(7)))
        days = []
        for part in _parts(text) or [[""]]:
            first, last = _day(part[0], self._names), _day(part[-1], self._names)
            if first is None or last is None or len(part) > 2:
                raise InputError(f"{short_repr(text)} is not a day of the week, or some such as Mon-Fri")
            days += [(first + step) % 7 for step in range((last - first) % 7 + 1)]
        return days


def days_of_headers(headers: Mapping[int, str]) -> dict[int, list[int]]:
    """By column, if several are named after days. Single letters, which may repeat, count by their order.

    >>> days_of_headers(dict(enumerate("LMMJV"))), days_of_headers({1: "Mo-Fr", 2: "Sa", 3: "Notiz"})
    ({0: [0], 1: [1], 2: [2], 3: [3], 4: [4]}, {1: [0, 1, 2, 3, 4], 2: [5]})
    """
    letters = {column: key for column, header in headers.items() if len(key := key_of(header)) == 1}
    if len(letters) >= 5 and any(week.startswith("".join(letters.values())) for week in _INITIALS):
        return {column: [day] for day, column in enumerate(letters)}
    weekdays, found = Weekdays(headers.values()), {}
    for column, header in headers.items():
        with suppress(InputError):
            found[column] = weekdays.parse(header)
    return found if len(found) > 1 and not weekdays.are_numbers else {}


def _parts(text: str) -> list[list[str]]:
    joined = _UP_TO.sub("-", without_accents(folded(text[:200])))
    return [[word.strip(".") for word in part.split("-")] for part in _AND.split(joined) if part]


def _day(word: str, names: Sequence[str]) -> int | None:
    word = {"x": "mie", "r": "thu", "weds": "wed"}.get(word, word)  # where two days share a first letter
    found = [day for day, name in enumerate(names) if word and (name.startswith(word) or word == f"{name}s")]
    return found[0] if len(found) == 1 else None


def within_week(intervals: Iterable[Interval]) -> np.ndarray:
    """Seconds since Monday 00:00, in order and apart. What passes Sunday's end comes round to the start."""
    rows = np.array(list(intervals), float).reshape(-1, 2)
    return merge(np.concatenate([rows, rows - WEEK]).clip(0, WEEK))


def without(hours: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Both are within the week."""
    return _gaps(merge(_gaps(hours), breaks))


def _gaps(intervals: np.ndarray) -> np.ndarray:
    return merge(np.array([0, *intervals.ravel(), WEEK], float).reshape(-1, 2))


def lay_out(hours: np.ndarray, calendar: Calendar, last_release: float, name: str = "shifts") -> Shifts:
    """A week that repeats; or, where the clocks change, so many weeks one by one that they outlast any plan."""
    unit, origin = SECONDS_IN[calendar.time_unit], calendar.origin
    in_seconds, monday = Calendar(origin, "seconds"), monday_of(origin)
    weeks = min(weeks_needed(calendar, last_release), max(MAX_SHIFT_INTERVALS // len(hours) - 1, 1))
    edges = (hours + WEEK * np.arange(weeks + 1)[:, None, None]).ravel().tolist()
    # Adding to a date-time in a named zone moves its wall clock, which is how shifts are meant.
    moments = (on_the_clock(monday + timedelta(seconds=edge)) for edge in edges)
    elapsed = np.array(list(map(in_seconds.to_time, moments))).reshape(-1, 2)
    return Shifts(weeks * WEEK / unit, merge(elapsed.clip(0, weeks * WEEK)) / unit, name)


def weeks_needed(calendar: Calendar, last_release: float) -> int:
    """One, unless the clocks change before the horizon."""
    if calendar.time_zone is None:
        return 1
    weeks = math.ceil((last_release * SECONDS_IN[calendar.time_unit] + YEARS_AHEAD * 365.25 * DAY) / WEEK)
    weeks = min(weeks, MAX_SHIFT_INTERVALS, (datetime.max.year - 1 - calendar.origin.year) * 52)
    return weeks if len({(calendar.origin + timedelta(weeks=week)).utcoffset() for week in range(weeks)}) > 1 else 1


def monday_of(moment: datetime) -> datetime:
    return datetime.combine(moment.date() - timedelta(days=moment.weekday()), time(), moment.tzinfo)
