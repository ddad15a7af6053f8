"""Writes CSV in which users' text stays text."""

import csv
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from .storage import PathLike, atomic_path


def date_text(moment: datetime) -> str:
    return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")


def as_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula, and spell out date-times."""
    if isinstance(value, datetime):
        return date_text(value)
    is_risky = isinstance(value, str) and (value[:1] in ("\t", "\r") or value.lstrip()[:1] in ("=", "+", "-", "@"))
    return "'" + value if is_risky else value


def with_apostrophe_kept(value: Any) -> Any:
    """Text whose own apostrophe would pass for that of `as_cell` gets another, so that it can be read back."""
    is_mistakable = isinstance(value, str) and value[:1] == "'" and as_cell(bare := value.lstrip("'")) != bare
    return "'" + value if is_mistakable else value


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with atomic_path(path) as scratch, open(scratch, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_cell, header))
        writer.writerows(map(as_cell, row) for row in rows)
