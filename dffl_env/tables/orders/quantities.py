"""Reads the quantities by which times per piece, or per kilogram, are multiplied."""

import math
import re
from typing import Any

import numpy as np

from ...common.checks import check_number
from ..layout.columns import Columns
from ..layout.table import Table
from ..values.durations import Durations
from ..words.headers import mentions
from ..words.names import text_of
from ..words.units import MEASURES, PIECES, Unit
from .grouping import Grouping

_COUNTED = re.compile(rf"(.*\d)\s*(?:{PIECES}|{'|'.join(MEASURES)})", re.IGNORECASE)


def locate_quantities(table: Table, roles: Columns, times: list[int]) -> dict[int, int]:
    """For each column of times that needs one, that of its quantities. A time per kg needs one that says kg."""
    found, free = {}, roles.free()
    for column in times:
        if not (unit := table.unit(column) or Unit()).pieces:
            continue
        spellings = frozenset(word for word, measure in MEASURES.items() if measure == unit.measure)
        measured = [each for each in free if mentions(table.header[each], spellings) and not table.unit(each)]
        if len(measured) == 1:
            found[column] = measured[0]
            table.use(measured[0], "quantity", unit.measure)
            continue
        if (
            "quantity" not in roles
            and (not roles.candidates("quantity") or unit.measure)
            and not roles.is_said("quantity")
        ):
            lack = f"no one column has a quantity in {unit.measure}" if unit.measure else "no column has a quantity"
            roles.ask_for(
                "quantity", f"{table.listed([column])} is per {unit.measure or 'piece'}, but {lack}", measured
            )
            table.context.stop_if_faulty()
        roles.locate(["quantity"], required=["quantity"])
        found[column] = roles["quantity"]
    return found


def read_quantities(table: Table, column: int, grouping: Grouping, numbers: Durations) -> np.ndarray:
    """By row. An order's rows may differ, as where scrap is allowed for, and a blank takes the order's first."""

    def parse(cell: Any) -> float:
        counted = _COUNTED.fullmatch(text_of(cell)[:100]) if isinstance(cell, str) else None
        value = numbers.number(counted[1] if counted else cell)
        return value if math.isnan(value) else check_number(value, "a quantity")

    values = np.array(table.convert(column, parse, 0.0), float)
    firsts = np.full(len(grouping.rows), math.nan)
    given = np.flatnonzero(~np.isnan(values))[::-1]
    firsts[grouping.order[given]] = values[given]
    return np.where(np.isnan(values), firsts[grouping.order], values)
