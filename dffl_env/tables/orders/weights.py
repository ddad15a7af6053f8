"""Reads each order's weight, from a column of weights or of priorities."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np

from ...common.checks import check_factor
from ...common.errors import short_repr
from ..layout.columns import Columns
from ..layout.table import Table
from ..reading.mapping import mapping_line
from ..values.durations import Durations
from ..words.names import DASHES, folded, key_of, text_of
from ..words.vocabulary import URGENT

_NUMBER = re.compile(r"[\d.,]+(e[+-]?\d+)?", re.IGNORECASE)
_MOST_WORDS = 8


def read_weights(table: Table, roles: Columns) -> tuple[np.ndarray, int] | None:
    """By row, with NaN for a blank; and their column. A priority counts only as the mapping file says."""
    section = table.section
    is_explained = bool(section.weights or section.most_urgent)
    if is_explained and (roles.candidates("priority") or not roles.candidates("weight")):
        roles.locate(["priority"], required=["priority"])
        return _explained(table, roles["priority"]), roles["priority"]
    for column in list(roles.candidates("weight"))[:1]:
        if is_explained:
            roles.take("weight", column)
            return _explained(table, column), column
        texts = [text for text in table.convert(column, text_of) if text not in DASHES]
        if roles.is_said("weight") or 2 * sum(bool(_NUMBER.fullmatch(text)) for text in texts) >= len(texts):
            return _weights(table, roles, column), column
    for column in (list(roles.candidates("priority")) or roles.mentioning("priority"))[:1]:
        _ask_for_weights(table, column, "" if roles.candidates("priority") else f"\n{roles.line('priority', column)}")
        roles.set_aside.add(column)
    return None


def _weights(table: Table, roles: Columns, column: int) -> np.ndarray:
    numbers, is_said = Durations(table, [column]), roles.is_said("weight") or table.context.is_saved

    def parse(cell: Any) -> float:
        return value if math.isnan(value := numbers.number(cell)) else check_factor(value, "a weight")

    weights = np.array(table.convert(column, parse, 1.0), float)
    roles.take("weight", column)
    table.use(column, "weight", "a higher one counts more")
    if not is_said and (weights > 20).any():
        meaning = f"how much each order counts, up to {np.nanmax(weights):g}"
        message = f"{table.listed([column])} is read as {meaning}; or is it a mass?"
        table.warn(message, roles.line("weight", column), roles.line("weight", None))
        del table.context.understood["orders", "columns", "weight"]
    return weights


def _explained(table: Table, column: int) -> np.ndarray:
    """A word has its weight, or else 1. On a scale, the least urgent has 1, and each step adds 1."""
    section, numbers = table.section, Durations(table, [column])
    texts = table.names(column, required=False)
    weights = {text: section.weights.get(folded(text), 1.0) if text else math.nan for text in dict.fromkeys(texts)}
    if section.most_urgent:
        levels = table.convert(
            column, lambda c: math.nan if folded(c) in section.weights else numbers.number(c), math.nan
        )
        sign = -1 if section.most_urgent == "lowest" else 1
        scale = {text: sign * level for text, level in zip(texts, levels, strict=True) if math.isfinite(level)}
        weights |= {text: 1 + level - min(scale.values()) for text, level in scale.items()} if len(scale) < 1000 else {}
        if len(scale) >= 1000:
            raise table.stop(f"{table.listed([column])} has {len(scale):,} levels; the limit is 999")
    table.use(column, "weight")
    listed = [f"{short_repr(text)} {weight:g}" for text, weight in sorted(weights.items()) if text]
    table.import_report.remarks.append(
        f"Weights: {', '.join(listed[:_MOST_WORDS])}{', ...' * (len(listed) > _MOST_WORDS)}."
    )
    if section.weights and section.weights.keys().isdisjoint(map(folded, weights)):
        table.warn(f"no order has a word of orders.weights in {table.listed([column])}.")
    return np.array([weights[text] for text in texts], float)


def _ask_for_weights(table: Table, column: int, naming: str) -> None:
    """`naming` goes on each answer, where the header alone does not tell the column."""
    counts = Counter(table.convert(column, text_of))
    if len(counts) < 2:
        return
    message = f"{table.listed([column])} is kept as a note, and all orders count the same"
    words = [text for text, _ in counts.most_common() if text not in DASHES]
    if words and all(map(_NUMBER.fullmatch, words)):
        answers = [mapping_line("orders", "most_urgent", value=end) + naming for end in ("lowest", "highest")]
        table.warn(f"{message}: is the lowest number the most urgent, or the highest?", *answers)
    elif words:
        word = next((word for word in words if URGENT.search(key_of(word))), words[-1])
        answer = mapping_line("orders", "weights", word, value=3) + naming
        table.warn(f"{message}: how much more does {short_repr(word)} count?", answer)
