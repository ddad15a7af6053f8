"""Tells from its header and its cells what an unused column holds, and so whether it could change the plan."""

import re
from datetime import date, time, timedelta
from typing import Any

from ..words.names import DASHES, key_of, text_of, words_of
from ..words.vocabulary import DESCRIPTIVE_NUMBERS, DONE, NO, NOT_APPLICABLE, YES

_AMOUNT = re.compile(r"[+-]?[\d.,: ]*\d\s*(h ?\d*|hrs?|min|mins|s|%)?", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2}")


def holds_amounts(header: str, cells: list[Any]) -> bool:
    """Whether most cells are numbers or times, under a header that names no price, size or reference number."""
    filled = [cell for cell in cells if text_of(cell) not in DASHES and key_of(cell) not in DONE | NOT_APPLICABLE]
    amounts = (cell for cell in filled if not _is_date(cell))
    count = sum(isinstance(cell, time | timedelta) or bool(_AMOUNT.fullmatch(text_of(cell)[:50])) for cell in amounts)
    is_descriptive = not DESCRIPTIVE_NUMBERS.isdisjoint(words_of(header)) or bool(set(header) & set("€$£#"))
    return bool(filled) and 2 * count >= len(filled) and not is_descriptive


def holds_dates(cells: list[Any]) -> bool:
    """Whether most cells look like dates."""
    return 2 * sum(map(_is_date, cells)) > len(cells)


def _is_date(cell: Any) -> bool:
    return isinstance(cell, date) or bool(_DATE.match(text_of(cell)))


def holds_marks(cells: list[Any]) -> bool:
    """Whether every cell says yes or no."""
    return bool(cells) and all(key_of(cell) in YES | NO for cell in cells)
