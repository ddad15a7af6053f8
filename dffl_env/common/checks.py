"""Checks of single values, shared by everything that validates itself."""

import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .errors import InputError, short_repr, unknown
from .limits import MAX_FACTOR, MAX_TIME


def check_number(value: Any, field: str, low: float = 0.0, high: float = MAX_TIME) -> float:
    is_number = type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool))
    if not (is_number and low <= value <= high):
        raise InputError(f"{field} must be a number from {low:g} to {high:g}, not {short_repr(value)}")
    return float(value)


def check_factor(value: Any, field: str) -> float:
    """A number above 0 by which times are multiplied or divided."""
    try:
        return check_number(value, field, 1 / MAX_FACTOR, MAX_FACTOR)
    except InputError:
        span = f"from {1 / MAX_FACTOR:g} to {MAX_FACTOR:g}"
        raise InputError(f"{field} must be a number above 0, {span}, not {short_repr(value)}") from None


def check_integer(value: Any, field: str, low: int = 0, high: int = 2**63 - 1) -> int:
    if type(value) is int and low <= value <= high:
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == 2**63 - 1 else f"from {low} to {high:,}"
        raise InputError(f"{field} must be a whole number {span}, not {short_repr(value)}")
    return int(value)


def check_alpha(alpha: Any) -> float:
    return check_number(alpha, "alpha", 0.0, 1.0)


def check_name(value: Any, field: str) -> str:
    """Whole numbers count as names, since ids are often written without quotes."""
    if type(value) is not str and isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{field} must be a non-empty text, not {short_repr(value)}")
    if not value.isascii() and any("\ud800" <= character <= "\udfff" for character in value):
        raise InputError(f"{field} is not valid Unicode: {short_repr(value)}")
    return value


def check_list(value: Any, field: str, most: int) -> Sequence[Any]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise InputError(f"{field} must be a list, not {short_repr(value)}")
    if len(value) > most:
        raise InputError(f"{field} has {len(value):,} entries; the limit is {most:,}")
    return value  # type: ignore[return-value]


def check_unique(names: Iterable[str], what: str) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InputError(f"{what} {short_repr(name)} is repeated")
        seen.add(name)


def check_option(value: Any, what: str, options: Iterable[str]) -> str:
    options = list(options)
    if value not in options:
        raise unknown(what, value, options)
    return value


def check_fields(value: Any, required: Collection[str], optional: Collection[str] = ()) -> Mapping[str, Any]:
    """A misspelt field is refused, since ignoring it would change results silently."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected named fields, not {short_repr(value)}")
    for name in value:
        if name not in required and name not in optional:
            raise unknown("field", name, [*required, *optional])
    for name in required:
        if name not in value:
            raise InputError(f"the field {name!r} is missing")
    return value


def check_format(document: Any, name: str, newest: int) -> int:
    """Check a stored document's `format`, and return its `version`."""
    found = document.get("format") if isinstance(document, Mapping) else None
    if found != name:
        raise InputError(f"format must be {name!r}, " + (f"not {short_repr(found)}" if found else "and is missing"))
    version = check_integer(document.get("version"), "version", 1)
    if version > newest:
        raise InputError(f"version {version} is newer than this release reads ({newest}); upgrade dffl-env")
    return version
