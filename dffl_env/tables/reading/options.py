"""The choices that settle how tables are read. Flags, a mapping file and the table `settings` all give these."""

from dataclasses import dataclass, fields
from datetime import date
from typing import Any

from ...common.checks import check_option
from ...common.errors import InputError, short_repr
from ...model.dates import check_time_unit, check_time_zone

DATE_FORMS = ("day-first", "month-first", "serial", "numbers")
DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Options:
    """None is a choice that nobody has made. `origin` is the date-time from which plain numbers count."""

    time_unit: str | None = None
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    time_zone: str | None = None
    due_at: str | None = None
    now: Any = None
    origin: Any = None

    def __post_init__(self) -> None:
        for name, value in self.given.items():
            object.__setattr__(self, name, _checked(name, value))

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


OPTION_NAMES = tuple(each.name for each in fields(Options))


def _checked(name: str, value: Any) -> Any:
    match name:
        case "time_unit":
            return check_time_unit(value)
        case "dates":
            return check_option(str(value).lower(), "form of dates", DATE_FORMS)
        case "decimal":
            by_mark = {mark: word for word, mark in DECIMAL_MARKS.items()}
            return by_mark.get(str(value)) or check_option(str(value).lower(), "decimal mark", DECIMAL_MARKS)
        case "due_at":
            return check_option(str(value).lower(), "time of a due date", ("start", "end"))
        case "time_zone":
            return check_time_zone(value).key
        case "encoding":
            try:
                "a".encode(value)
            except (LookupError, TypeError, ValueError):
                raise InputError(f"unknown encoding {value!r}; examples: cp1250, cp1251, gbk") from None
        case _ if isinstance(value, bool) or not isinstance(value, str | date | int | float):
            raise InputError(f"{name} must be a date such as '2026-03-02 06:00' or a number, not {short_repr(value)}")
    return value
