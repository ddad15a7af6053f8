"""Reads the columns `speed` and `efficiency`, of stages or of machines."""

import math
from typing import Any

import numpy as np

from ...common.checks import check_factor
from ..layout.columns import Columns
from ..layout.table import Table
from ..values.durations import Durations
from ..words.names import text_of

_LEAST_PERCENT = {"speed": 20, "efficiency": 5}


def read_speeds(table: Table, columns: Columns) -> list[float]:
    """Each row's speed times its efficiency. A blank is 1."""
    speeds = np.ones(len(table))
    for role in _LEAST_PERCENT:
        if role in columns:
            speeds *= _factors(table, columns, role)
    return speeds.tolist()


def _factors(table: Table, columns: Columns, role: str) -> np.ndarray:
    column = columns[role]
    numbers = Durations(table, [column])

    def parse(cell: Any) -> float:
        is_percent = text_of(cell).endswith("%")
        value = numbers.number(text_of(cell)[:-1] if is_percent else cell)
        return value if math.isnan(value) else check_factor(value / 100 if is_percent else value, role)

    values = np.array(table.convert(column, parse, math.nan), float)
    large = values >= _LEAST_PERCENT[role]
    if large.any() and not table.context.is_saved:
        if role == "efficiency" or "%" in table.header[column]:
            values = np.where(large, values / 100, values)
            table.use(column, role, "percent")
        elif not columns.is_said(role):
            question = (
                f"is {table.listed([column])} a factor by which times are divided? "
                f"{np.nanmax(values):g} would be a very large one; write a percentage with its sign, as in 120%"
            )
            columns.ask(role, [column], question, is_optional=True)
    return np.nan_to_num(values, nan=1.0)
