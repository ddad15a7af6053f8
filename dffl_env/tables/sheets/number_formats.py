"""What a workbook's number means under the format of its cell: a date, a time, or an amount with its unit."""

import re
from collections.abc import Callable
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.datetime import from_excel

from ...common.errors import InputError
from ..words.units import parse_unit
from .sheet import NEGATIVE_TIME, NumberWithUnit, Percentage

# Openpyxl lacks the date and time formats of East Asian editions.
BUILT_IN = {
    **BUILTIN_FORMATS,
    **dict.fromkeys((*range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys(range(32, 36), "h:mm:ss"),
}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[(?![hms]+\])[^\]]*\]')
_MINUTE = timedelta(minutes=1)
_LAST_MOMENT = datetime(9999, 12, 31, 23, 59, 59, 900_000)


def number_reader(code: str, epoch: datetime) -> Callable[[float], Any]:
    """Reads the numbers that have this format code. `epoch` is the workbook's day 0."""
    code = code[:255].lower().partition(";")[0]
    symbols = _LITERAL.sub("", code)
    if re.search("[dmyhs]", symbols):
        return partial(_date_or_time, symbols, epoch)
    if "%" in symbols:
        return Percentage
    suffix = _LITERAL.sub(r"\1\2\3", code).replace("general", "").lstrip("#0?., ").strip()
    return partial(NumberWithUnit, label=suffix) if (unit := parse_unit(suffix)) and not unit.clock else float


def _date_or_time(symbols: str, epoch: datetime, days: float) -> Any:
    if abs(days) > (_LAST_MOMENT - epoch) / timedelta(days=1):
        if days < 0 or "[" in symbols:
            raise InputError("a number that is formatted as a time is far too large for one")
        return days  # such as an id in a column of dates
    value = NEGATIVE_TIME if days < 0 else from_excel(days, epoch, timedelta="[" in symbols)
    if isinstance(value, datetime):
        return value if value.time() != time() or re.search("[hs]", symbols) else value.date()
    if isinstance(value, time | timedelta) and re.fullmatch(r"\[?h+\]?:mm", symbols):
        # As text, like in a CSV file: a spreadsheet makes hours and minutes of 12:30, whatever was meant.
        minutes, rest = divmod(from_excel(days, timedelta=True), _MINUTE)
        return value if rest else f"{minutes // 60:02}:{minutes % 60:02}"
    return value
