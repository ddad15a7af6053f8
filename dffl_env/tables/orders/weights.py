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
from ..words.names import DASHES, folded, key_of, misspelling_of, text_of
from ..words.vocabulary import LOW, NO, NORMAL, URGENT

_NUMBER = re.compile(r"[+-]?[\d.,]+(e[+-]?\d+)?", re.IGNORECASE)
_WORDS_SHOWN, _WORDS_OFFERED, _MOST_LEVELS = 8, 50, 999
_LIKELY_A_MASS = 20


def read_weights(table: Table, roles: Columns) -> tuple[np.ndarray, int] | None:
    """By row, with NaN for a blank; and their column. A priority counts only as the mapping file says."""
    weight = next(iter(roles.candidates("weight")), None)
    if table.section.weights or table.section.most_urgent:
        if weight is not None and not roles.candidates("priority"):
            roles.take("weight", weight)
            return _explained(table, weight), weight
        roles.locate(["priority"], required=["priority"])
        return _explained(table, roles["priority"]), roles["priority"]
    priority = next(iter(roles.candidates("priority") or roles.mentioning("priority")), None)
    if weight is not None:
        texts = [text for text in table.convert(weight, text_of) if text not in DASHES]
        if roles.is_said("weight") or 2 * sum(bool(_NUMBER.fullmatch(text)) for text in texts) >= len(texts):
            return _weights(table, roles, weight), weight
    if (column := weight if priority is None else priority) is not None:
        _ask_for_weights(table, roles, column)
    return None


def _weights(table: Table, roles: Columns, column: int) -> np.ndarray:
    numbers, is_said = Durations(table, [column]), roles.is_said("weight") or table.context.is_saved

    def parse(cell: Any) -> float:
        return value if math.isnan(value := numbers.number(cell)) else check_factor(value, "a weight")

    weights = np.array(table.convert(column, parse, 1.0), float)
    roles.take("weight", column)
    table.use(column, "weight", "a higher one counts more")
    if not is_said and (weights > _LIKELY_A_MASS).any():
        question = f"is {table.listed([column])} how much each order counts, up to {np.nanmax(weights):g}, or a mass?"
        as_note = table.context.mapping.adding("orders", "notes", names=[table.name_of(column)])
        table.context.ask(table.header_place, question, roles.line("weight", column), f"{as_note}  # a mass")
        del table.context.understood["orders", "columns", "weight"]
    return weights


def _explained(table: Table, column: int) -> np.ndarray:
    """A word has its weight from the mapping file. On a scale, the least urgent has 1, and each step adds 1."""
    section, numbers = table.section, Durations(table, [column])
    texts = table.names(column, required=False)
    weights = {text: 1.0 if text else math.nan for text in set(texts) if _is_normal(text)}
    weights |= {text: section.weights[folded(text)] for text in set(texts) if folded(text) in section.weights}
    if section.most_urgent:
        on_scale = {text for text in set(texts) if _NUMBER.fullmatch(text) and folded(text) not in section.weights}
        levels = table.convert(column, lambda cell: numbers.number(cell) if text_of(cell) in on_scale else None)
        sign = -1 if section.most_urgent == "lowest" else 1
        scale = {text: sign * level for text, level in zip(texts, levels, strict=True) if level is not None}
        if len(scale) > _MOST_LEVELS:
            raise table.stop(f"{table.listed([column])} has {len(scale):,} levels; the limit is {_MOST_LEVELS}")
        weights |= {text: 1 + level - min(scale.values()) for text, level in scale.items()}
    table.use(column, "weight")
    if unknown := [text for text, _ in Counter(texts).most_common() if text not in weights]:
        table.context.ask(table.header_place, _question(table, column, unknown), _weight_lines(table, unknown))
    listed = [f"{short_repr(text)} {weight:g}" for text, weight in sorted(weights.items()) if text]
    table.import_report.remarks.append(
        f"Weights: {', '.join(listed[:_WORDS_SHOWN])}{', ...' * (len(listed) > _WORDS_SHOWN)}."
    )
    return np.array([weights.get(text, 1.0) for text in texts], float)


def _ask_for_weights(table: Table, roles: Columns, column: int) -> None:
    """For a priority that the mapping file does not explain. A number that all orders share cannot change the plan."""
    counts = Counter(table.convert(column, text_of))
    words = [text for text, _ in counts.most_common() if not _is_normal(text) or text.isdecimal()]
    is_clear = column in (*roles.candidates("priority"), *roles.candidates("weight"))
    if roles.is_said("priority"):
        table.use(column, "priority")
    roles.set_aside.add(column)
    if not words or (len(counts) == 1 and _NUMBER.fullmatch(words[0])):
        return
    if all(map(_NUMBER.fullmatch, words)):
        question = f"is the lowest number in {table.listed([column])} the most urgent, or the highest?"
        answers = [mapping_line("orders", "most_urgent", value=end) for end in ("lowest", "highest")]
    else:
        question, answers = _question(table, column, words), [_weight_lines(table, words)]
    answers = [answer if is_clear else f"{answer}\n{roles.line('priority', column)}" for answer in answers]
    if not roles.is_said("priority"):
        as_note = table.context.mapping.adding("orders", "notes", names=[table.name_of(column)])
        answers.append(f"{as_note}  # all orders count the same")
    table.context.ask(table.header_place, question, *answers)


def _is_normal(text: str) -> bool:
    return text in DASHES or key_of(text) in NORMAL | NO - {"0"}


def _question(table: Table, column: int, words: list[str]) -> str:
    listed = ", ".join(map(short_repr, words[:_WORDS_SHOWN])) + ", ..." * (len(words) > _WORDS_SHOWN)
    return f"{table.listed([column])} has {listed}: how much does such an order count, if a normal one counts 1?"


def _weight_lines(table: Table, words: list[str]) -> str:
    def proposed(word: str) -> float:
        known = table.section.weights
        if meant := misspelling_of(word, known):
            return known[meant]
        return max([3, *known.values()]) if URGENT.search(key_of(word)) else 0.5 if LOW.match(key_of(word)) else 1

    spellings = {folded(word): word for word in words[:_WORDS_OFFERED]}
    return "\n".join(mapping_line("orders", "weights", word, value=proposed(word)) for word in spellings.values())
