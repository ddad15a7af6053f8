"""Reads the columns that say what a time is for, and what a quantity is counted in."""

import math
import re
from typing import Any

import numpy as np

from ...common.errors import short_repr
from ..layout.columns import Columns
from ..layout.table import Table
from ..reading.mapping import mapping_line
from ..words.headers import mentions
from ..words.names import DASHES, folded, key_of
from ..words.units import MEASURES, PIECES, Unit, parse_unit
from ..words.vocabulary import keys
from .grouping import Grouping

_PER = re.compile(r"^(?:/|(?:per|pro|je|par|por) ) ?")
_LOT = keys("lot, batch, order, job, fixed, flat, los, charge, auftrag, fix, fixe, lote, fijo")
_UNIT_HEADERS = keys("uom, unit of measure, quantity unit, qty unit, order unit, base unit, mengeneinheit")
_ONLY_A_UNIT = keys("ea, each, pc, pcs, stk")
_PIECES_IN = dict.fromkeys(keys("dz, doz, dozen, dtz, dutzend"), 12) | dict.fromkeys(keys("pr, pair, pairs, paar"), 2)


def read_time_basis(table: Table, roles: Columns, units: list[Unit]) -> np.ndarray | None:
    """By row, the pieces that its time is for: 0 for the whole lot, and NaN as the header says in `units`."""
    unsaid = () if roles.is_said("time_basis") else roles.free()
    found = [*roles.candidates("time_basis"), *(c for c in unsaid if _holds_bases(table, roles, c))]
    if not (found and units):
        return None
    texts, is_rate = table.names(column := found[0], required=False), any(unit.is_rate for unit in units)
    is_stated = "base_quantity" in roles or all(unit.pieces for unit in units)
    pieces = {text: math.nan if text in DASHES and is_stated else _pieces(text) for text in dict.fromkeys(texts)}
    if unknown := [text for text, count in pieces.items() if count is None or (is_rate and count == 0)]:
        problem = "cannot go with a rate" if pieces[unknown[0]] == 0 else "is neither 'per piece' nor 'per lot'"
        raise table.context.stop(
            table.place(texts.index(unknown[0]), column),
            f"{short_repr(unknown[0])} {problem}. Correct it",
            table.context.mapping.adding(table.kind, "notes", names=[table.name_of(column)])
            + "  # if it does not say what the times are for",
        )
    roles.take("time_basis", column)
    return np.array([math.nan if is_stated and pieces[text] == 1 else pieces[text] for text in texts], float)


def pieces_per_unit(table: Table, roles: Columns, grouping: Grouping, measure: str | None) -> np.ndarray | float:
    """By row, the pieces, or the `measure`, in one unit of the quantity. The mapping file says what a box holds."""
    said = table.section.pieces_per
    for column in roles.free():
        is_named = column in roles.candidates("time_unit") or mentions(table.header[column], _UNIT_HEADERS)
        if not is_named and _ONLY_A_UNIT.isdisjoint(map(key_of, table.sample(column))):
            continue
        units = table.convert(column, folded)
        others = {unit: text for unit, text in zip(units, table.names(column, False), strict=True) if unit not in said}
        ones = {u for u in others if (MEASURES.get(u) == measure if measure else re.fullmatch(PIECES, key_of(u)))}
        if unknown := [text for unit, text in others.items() if unit not in ones and unit not in DASHES][:12]:
            counts = {text: _PIECES_IN.get(key_of(text), "how many") for text in unknown}
            table.context.ask(
                table.header_place,
                f"{table.listed([column])} has {', '.join(map(short_repr, unknown))}: how many {measure or 'pieces'} "
                "are in one?",
                "\n".join(mapping_line("orders", "pieces_per", text, value=count) for text, count in counts.items()),
                table.context.mapping.adding("orders", "notes", names=[table.name_of(column)])
                + "  # if the times are per unit of the quantity, whichever that is",
            )
        if unknown or not said.keys().isdisjoint(units):
            table.use(column, "unit of the quantity")
            firsts = grouping.first_rows(np.array(units) != "")[grouping.order]
            return np.array([said.get(unit or units[first], 1.0) for unit, first in zip(units, firsts, strict=True)])
    return 1.0


def _pieces(cell: Any) -> int | None:
    if key_of(word := _PER.sub("", folded(cell))) in _LOT:
        return 0
    unit = parse_unit(f"per {word}")
    return unit.pieces if unit and not unit.measure else None


def _holds_bases(table: Table, roles: Columns, column: int) -> bool:
    """A cell "Per lot" says so. "Lot" does only beside "Piece", and not in a column that may be the quantity's unit."""
    texts = set(map(folded, table.sample(column)))
    known = {text: count for text in texts if not text.isdecimal() and (count := _pieces(text)) is not None}
    may_be_unit = table.kind == "orders" and column in roles.mentioning("time_unit")
    has_both = 0 in known.values() and any(known.values()) and not may_be_unit
    return 2 * len(known) >= len(texts) and (has_both or any(map(_PER.match, known)))
