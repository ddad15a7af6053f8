"""Reads the field's benchmark files as they are published. Jobs are called J1, J2, ... and stages S1, S2, ..."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from ...common.checks import check_integer
from ...common.errors import InputError
from . import shops
from .cicirello import cicirello
from .rows import Read, Row

FORMATS = (
    "a dffl-instance JSON file, an .xlsx workbook, a folder of CSV files, Taillard's and OR-Library's flow shops and "
    "job shops, Brandimarte's flexible job shops, and Cicirello's single machine with setups"
)
_RULE = re.compile(r"[+=*-]{3,}[\s+=*-]*(?:(?:end of data|eof)[\s+=*-]*)?|end of data|eof", re.IGNORECASE)
_COMMENT = ("#", "%", "//")


def read_published(text: str, index: int | None) -> Read:
    """`index` counts from 1, and is needed if the text holds several instances."""
    stripped = (line.strip(" \t\x1a") for line in text.replace("\xa0", " ").split("\n"))
    rows = [Row(number, line) for number, line in enumerate(stripped, 1) if line]
    comments = [row for row in rows if row.text.startswith(_COMMENT)]
    rows = [row for row in rows if not row.text.startswith(_COMMENT)]
    name, read, starts = _format_of(rows)
    if index is None and len(starts) > 1:
        raise InputError(
            f"this file holds {len(starts)} instances; choose one with --index 1 to {len(starts)} (index= in Python)"
        )
    place = check_integer(1 if index is None else index, "the index", 1, len(starts))
    # Every instance is read, since a damaged header would shift the numbers of those after it.
    if stray := next((row for row in rows[: starts[0]] if row.is_data), None):
        raise stray.fault(f"these numbers come before the first header of {name} format")
    blocks = [_split_off_description(rows[first:stop]) for first, stop in pairwise([*starts, len(rows)])]
    instance, remarks = [read(own) for own, _ in blocks][place - 1]
    descriptions = [[row for row in rows[: starts[0]] if not _RULE.fullmatch(row.text)], *(text for _, text in blocks)]
    if descriptions[-1]:
        raise descriptions[-1][0].unread(f"{name} format")
    if description := descriptions[place - 1]:
        lines = f"lines {description[0].number} to {description[-1].number}"
        remarks.append(f"The text before it is taken as its description, and is not read ({lines}).")
    if comments:
        remarks.append(f"Lines of comment are not read: {len(comments):,}, the first at line {comments[0].number}.")
    titles = (re.fullmatch(r"instance\s+([\w.-]{1,40})", row.text, re.IGNORECASE) for row in description)
    called = next((f"({title[1]}) " for title in titles if title), "")
    which = f"instance {place} of {len(starts)} {called}" * (len(starts) > 1)
    machines = sum(stage.machines for stage in instance.stages)
    size = f"{len(instance):,} jobs on {machines} machine{'s' * (machines > 1)}"
    return instance, [f"Read {which}in {name} format: {size}.", *remarks]


def _split_off_description(rows: Sequence[Row]) -> tuple[Sequence[Row], list[Row]]:
    """An instance's own rows, and the text after a ruled line, which describes the next one."""
    end = next((place for place, row in enumerate(rows) if _RULE.fullmatch(row.text)), len(rows))
    if stray := next((row for row in rows[end:] if row.is_data), None):
        raise stray.unread("an instance")
    return rows[:end], [row for row in rows[end:] if not _RULE.fullmatch(row.text)]


def _format_of(rows: Sequence[Row]) -> tuple[str, Callable[[Sequence[Row]], Read], list[int]]:
    """Its name, its reader, and where each instance begins."""

    def starting(pattern: str) -> list[int]:
        return [place for place, row in enumerate(rows) if re.match(pattern, row.text, re.IGNORECASE)]

    if starts := starting(r"number of jobs,\s*number of machines,\s*initial seed"):
        return "Taillard's", shops.taillard_flow_shop, starts
    if starts := starting(shops.TAILLARD_TITLE) or [place - 1 for place in starting(shops.TIMES) if place]:
        return "Taillard's", shops.taillard_job_shop, starts
    if starts := starting(r"problem instance\s*:"):
        return "Cicirello's", cicirello, starts
    # OR-Library's own file has prose between its instances. Copies often hold one instance and nothing else.
    sizes = set(starting(shops.SIZE))
    starts = [place for place in sorted(sizes) if place == 0 or not (place - 1 in sizes or rows[place - 1].is_numbers)]
    starts = [place for place in starts if place + 1 < len(rows) and rows[place + 1].is_data]
    if starts and (layout := shops.layout_of(rows[starts[0] : starts[1] if starts[1:] else None])):
        return *layout, starts
    raise InputError(f"this is in none of the formats of an instance, which are {FORMATS}")
