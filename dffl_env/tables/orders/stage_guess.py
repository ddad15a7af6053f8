"""Guesses the stages of a bare order list, for the mapping line that is offered in place of a table of them."""

from collections.abc import Sequence
from typing import Any

from ...common.limits import MAX_STAGES
from ..layout.contents import holds_amounts
from ..layout.header import header_row
from ..reading.mapping import Section
from ..sheets.sheet import Sheet
from ..words.headers import roles_named
from ..words.names import key_of, text_of
from ..words.roles import ROLES
from ..words.units import split_unit
from ..words.vocabulary import SETUP_WORDS

_ROWS_SEEN = 2000


def guess_stages(sheet: Sheet, said: Section) -> list[str]:
    """The work centres of its operations, or else its columns of times. Empty if it has no header."""
    if said.stages:
        return list(said.stages)
    if (row := header_row(sheet, ROLES["orders"], set(map(key_of, said.headers)))) is None:
        return []
    header, rows = list(map(text_of, sheet.rows[row])), sheet.rows[row + 1 : row + _ROWS_SEEN]
    mapped = {key_of(name): {role} for role, names in said.columns.items() for name in names}
    roles = [mapped.get(key_of(name)) or roles_named(ROLES["orders"], [name]) - {*said.columns} for name in header]

    def cells(column: int) -> list[Any]:
        return [each[column] if column < len(each) else "" for each in rows]

    ids = cells(next((column for column, named in enumerate(roles) if "id" in named), 0))
    for column in sorted((c for c, named in enumerate(roles) if "stage" in named), key=lambda c: len(roles[c])):
        return _in_route_order(ids, list(map(text_of, cells(column))))
    if len(set(ids) - {""}) < len(ids) - ids.count(""):  # a row per operation, under a header that is unknown
        routes = ([*map(text_of, cells(c))] for c, name in enumerate(header) if name and not roles[c])
        is_route = (texts for texts in routes if len(set(zip(ids, texts, strict=True))) == len(ids))
        if texts := next((texts for texts in is_route if any(text[:1].isalpha() for text in texts)), None):
            return _in_route_order(ids, texts)
    timed = (name for c, name in enumerate(header) if name and not roles[c] and holds_amounts(name, cells(c)[:200]))
    stages = dict.fromkeys(split_unit(name)[0] for name in timed)
    return [name for name in stages if SETUP_WORDS.isdisjoint(map(key_of, name.split()))][:MAX_STAGES]


def _in_route_order(ids: Sequence[Any], stages: Sequence[str]) -> list[str]:
    """A stage that is new goes after the one before it in its order, or else first."""
    line: list[str] = []
    order, previous = None, ""
    for own, stage in zip(ids, stages, strict=True):
        if own not in ("", order):
            order, previous = own, ""
        if stage and stage not in line and len(line) < MAX_STAGES:
            line.insert(line.index(previous) + 1 if previous in line else 0, stage)
        previous = stage or previous
    return line
