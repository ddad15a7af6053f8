"""Applies the statuses and the filters to the rows of the orders or the routings."""

from collections.abc import Collection, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ..layout.filters import DROP_ORDERS, KEEP, Filter, filter_columns
from ..layout.table import Table
from ..words.names import key_of
from ..words.vocabulary import DONE, OPEN, STARTED
from .order_columns import OrderColumns


class RowStatus(NamedTuple):
    """For each row that is kept, whether a status says that its work has begun, has not, or is finished."""

    is_started: np.ndarray
    is_waiting: np.ndarray
    is_finished: np.ndarray


def filter_orders(orders: OrderColumns, own: Collection[int] | None, stage_statuses: list[int]) -> RowStatus:
    """Drop the rows that are finished, cancelled or filtered out, and ask about the values that nobody knows.

    Args:
        orders: The columns of the orders, or of the routings.
        own: If there is a row for each operation, the columns whose values are that row's alone.
        stage_statuses: The columns such as "cut status".
    """
    table, roles = orders.table, orders.roles
    ids, count = table.cells(roles["id"]), len(table)
    is_kept, is_waiting, starts = np.ones(count, bool), np.zeros(count, bool), []
    is_finished = np.zeros(count, bool)
    columns = list(dict.fromkeys([*filter_columns(table, roles.free()), *stage_statuses]))
    for column in columns:
        rule, texts = Filter(table, column, column in stage_statuses), table.names(column, required=False)
        if own is not None and (rule.is_status or column not in own):
            texts = _with_first_values(ids, texts, rule)
        # What an earlier filter has dropped needs no question.
        rows = np.flatnonzero(is_kept).tolist()
        keys, words = [ids[row] for row in rows], [texts[row] for row in rows]
        verbs = rule.judge(words, None if own is None else _after_open_work(keys, words))
        held = {key for key, verb in zip(keys, verbs, strict=True) if verb == DROP_ORDERS and key != ""}
        is_kept[rows] = [verb == KEEP and key not in held for key, verb in zip(keys, verbs, strict=True)]
        if rule.is_status:
            is_finished[rows] |= _is_one_of(words, frozenset(map(key_of, filter(rule.may_mean_finished, set(words)))))
            starts.append(_is_one_of(texts, STARTED))
            is_waiting |= _is_one_of(texts, OPEN) & (column not in stage_statuses) & _differs_in_an_order(ids, texts)
    is_started = np.zeros(count, bool)
    for marked in starts:
        # Where a finished operation has the word too, it is said of the whole order.
        whole = set(compress(ids, marked & ~is_kept))
        is_started |= marked & np.array([key not in whole for key in ids])
    if not is_kept.any() and table.kind == "orders":
        raise table.stop("the filters leave no order")
    # A finished operation stays for its lag, which may still hold up the next.
    is_finished &= ~is_kept & (own is not None and table.context.options.now is not None)
    if not orders.holding("wait_before"):
        is_finished &= np.any([table.convert(column, bool) for column in orders.holding("lag")], axis=0)
    if is_finished.any():
        unfinished = set(compress(ids, is_kept))
        is_kept |= is_finished & [key in unfinished for key in ids]
    if own is not None:
        _hand_down(table, ids, is_kept.tolist(), {*columns, *own})
    table.keep_rows(None if is_kept.all() else is_kept.tolist())
    return RowStatus((is_started & ~is_waiting)[is_kept], is_waiting[is_kept], is_finished[is_kept])


def _is_one_of(texts: list[str], known: frozenset[str]) -> np.ndarray:
    words = {text for text in set(texts) if key_of(text) in known}
    return np.array([text in words for text in texts], bool)


def _differs_in_an_order(ids: list[Any], texts: list[str]) -> bool:
    """If so, it is the status of each operation, and not of its order."""
    return len(set(zip(ids, texts, strict=True))) > len(set(ids))


def _after_open_work(ids: Sequence[Any], texts: list[str]) -> set[str]:
    """The values of the rows below one of the same order that is open."""
    begun, found = set(), set()
    for key, text, is_open in zip(ids, texts, _is_one_of(texts, OPEN | STARTED).tolist(), strict=True):
        if key in begun:
            found.add(text)
        elif is_open:
            begun.add(key)
    return found


def _with_first_values(ids: list[Any], texts: list[str], rule: Filter) -> list[str]:
    """A blank takes its order's first value. But "done" may be said of one operation, and leaves a blank open."""
    firsts = {key: text for key, text in zip(ids[::-1], texts[::-1], strict=True) if text}
    if rule.is_status:
        own = {text for text in set(texts) if rule.may_mean_finished(text)}
        beside_blanks = own & {firsts.get(key) for key, text in zip(ids, texts, strict=True) if not text}
        is_given_once = len(firsts) == len(set(ids)) == len(texts) - texts.count("")
        rule.doubts_blanks = any(is_given_once or key_of(text) not in DONE for text in beside_blanks)
        firsts = {key: text for key, text in firsts.items() if text not in own}
    elif rule.names(""):
        return texts
    return [text or firsts.get(key, "") for key, text in zip(ids, texts, strict=True)]


def _hand_down(table: Table, ids: list[Any], is_kept: list[bool], spared: Collection[int]) -> None:
    """An order's due date and the like may stand only in a row that is left out, as a finished operation is."""
    heirs = {ids[index]: index for index in reversed(range(len(ids))) if is_kept[index]}
    if not (dropped := [index for index, key in enumerate(ids) if not is_kept[index] and key in heirs]):
        return
    for column in (column for column in range(len(table.header)) if column not in spared):
        cells = table.cells(column)
        have_one = {key for key, cell, kept in zip(ids, cells, is_kept, strict=True) if kept and cell != ""}
        for index in reversed(dropped):
            if cells[index] != "" and ids[index] not in have_one:
                cells[heirs[ids[index]]] = cells[index]
        table.set_cells(column, cells)
