"""Date-times as people write them."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import Any, NamedTuple

from ..words.names import text_of, without_accents

_MONTHS = (
    "january januar janner janvier enero",
    "february februar fevrier febrero",
    "march marz maerz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto",
    "september septembre septiembre setiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, 5, 10)
    if name[:length] != "jui"  # juin or juillet
}
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|lu|ma|me|je|ju|ve|vi)[a-z]*\.?,?\s+)??"
_CLOCK = (
    r"(?P<hour>\d\d?)(?=[:h]|\s*[apu])(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r"(?:\s*(?P<half>[ap])\.? ?m\.?|\s*(?:uhr|h))?"
)
_TIME = rf"(?:(?:,?\s+(?:(?:at|um|a|a las) )?|t){_CLOCK}(?:\s*(?P<zone>z|utc|gmt|(?:utc)?[+-]\d\d(?::?\d\d)?))?)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(_WEEKDAY + form + _TIME)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        # 26-03-13 is left out: it is as likely to begin with the year.
        r"(?!\d\d?-\d\d?-\d\d\b)(?P<first>\d\d?)(?:[-/]|\. ?)(?P<other>\d\d?)(?:[-/]|\. ?)" + _YEAR,
        r"(?P<day>\d\d?)(?:\.|er|st|nd|rd|th)?[-/\s](?:de )?(?P<month>[a-z]{3,10})\.?,?[-/\s](?:de )?" + _YEAR,
        r"(?P<day>\d\d?)(?P<month>[a-z]{3})" + _YEAR,
        r"(?P<month>[a-z]{3,9})\.?\s(?P<day>\d\d?)(?:st|nd|rd|th)?,?\s(?P<year>\d{4})",
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?")
_DAY_AND_CLOCK = re.compile(r"([0-9./-]{6,10}) ([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?")


class DateText(NamedTuple):
    """What a text means under each order of day and month; None where there is no such date.

    A text without a time of day gives a `date` that is no `datetime`.
    """

    day_first: date | None
    month_first: date | None


def parse_date(text: str) -> DateText | None:
    """None if the text does not have the form of a date.

    >>> parse_date("03/13/2026 6:00 PM")
    DateText(day_first=None, month_first=datetime.datetime(2026, 3, 13, 18, 0))
    """
    if _ISO.fullmatch(text):
        try:
            return DateText(*[datetime.fromisoformat(text)] * 2)
        except ValueError:
            pass
    if (parts := _DAY_AND_CLOCK.fullmatch(text)) and (days := _parse_day(parts[1])):  # long lists repeat their days
        clock = time(int(parts[2]), int(parts[3]), int(parts[4] or 0))
        return DateText(*[day and datetime.combine(day, clock) for day in days])
    return _parse_any(text)


def _parse_any(text: str) -> DateText | None:
    plain = without_accents(text[:100].lower())
    for form in _FORMS:
        if match := form.fullmatch(plain):
            parts = match.groupdict()
            if "first" in parts:
                first, other = int(parts["first"]), int(parts["other"])
                return DateText(_build(parts, other, first), _build(parts, first, other))
            month = int(parts["month"]) if parts["month"].isdigit() else _MONTH_NUMBERS.get(parts["month"], 0)
            return DateText(*[_build(parts, month, int(parts["day"]))] * 2)
    return None


_parse_day = lru_cache(maxsize=4096)(_parse_any)


def time_of_day(cell: Any) -> timedelta | None:
    """The time since midnight, up to 24:00, of a cell such as 06:00, 6 pm or 14h30. None if it is no such cell."""
    if isinstance(cell, date):  # a spreadsheet keeps 24:00 as a day in 1899, 1900 or 1904
        clock = cell.time() if isinstance(cell, datetime) else time()
        return (time_of_day(clock) or timedelta(days=1)) if cell.year < 1905 else None
    if isinstance(cell, time):
        return datetime.combine(date.min, cell.replace(tzinfo=None)) - datetime.min
    if isinstance(cell, timedelta):
        return cell if timedelta() <= cell <= timedelta(days=1) else None
    match = re.fullmatch(_CLOCK, text_of(cell).lower())
    return _since_midnight(match.groupdict()) if match else None


def with_colon(cell: Any, digits: int = 4) -> Any:
    """A time of day that is written without one: 6, 14.30 or 1430; or 143000 in a column of 6 `digits`.

    >>> [with_colon(cell) for cell in ("6", "14.30", 930.0, "0.25")], with_colon(500.0, 6)
    (['6:00', '14:30', '9:30', '0.25'], '00:05:00')
    """
    text = text_of(cell)
    if text.isdecimal() and len(text) <= digits == 6:
        return ":".join(re.findall("..", text.zfill(6)))
    # A spreadsheet's 14.25 may as well be a quarter past.
    match = re.fullmatch(r"(?!0\.)(\d\d?)(?:\.?([0-5]\d))?", text) if isinstance(cell, str) or "." not in text else None
    return f"{match[1]}:{match[2] or '00'}" if match else cell


def _since_midnight(parts: dict[str, str]) -> timedelta | None:
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if minute > 59 or second > 59 or (parts["half"] and hour > 12):
        return None
    hour = hour % 12 + 12 * (parts["half"] == "p") if parts["half"] else hour
    microseconds = int((parts["fraction"] or "")[:6].ljust(6, "0"))
    elapsed = timedelta(0, hour * 3600 + minute * 60 + second, microseconds)
    return elapsed if elapsed <= timedelta(days=1) else None


def _build(parts: dict[str, str], month: int, day: int) -> date | None:
    year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
    try:
        if parts["hour"] is None:
            return date(year, month, day)
        midnight, elapsed = datetime(year, month, day, tzinfo=_zone(parts["zone"])), _since_midnight(parts)
        return None if elapsed is None else midnight + elapsed
    except (ValueError, OverflowError):
        return None


def _zone(text: str | None) -> timezone | None:
    text = text and (text.removeprefix("utc") or text)
    if not text or text.isalpha():
        return UTC if text else None
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or 0))
    return timezone(-offset if text[0] == "-" else offset)
