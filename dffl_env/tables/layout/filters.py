"""Keeps the rows that the mapping file asks for, and asks about the columns that look as if they should filter."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from ...common.errors import nearest, short_repr
from ..reading.mapping import mapping_line
from ..words.names import folded, key_of, text_of
from ..words.vocabulary import CALLED_OFF, DONE, NO
from .table import Table

_WORDS_SHOWN, _WORDS_OFFERED = 8, 50


def apply_filters(table: Table, order: int | None = None, of_operations: Collection[int] = ()) -> None:
    """In a table with a row per operation, `order` is the column of ids, and `of_operations` are each row's own."""
    for verb, conditions in (("keep", table.section.keep), ("drop", table.section.drop)):
        for name, wanted in conditions.items():
            column, known = table.column_named(name), set(map(folded, wanted))
            texts = table.names(column, required=False)
            if order is not None and known != {""}:
                texts = _with_first_values(table.cells(order), texts)
            counts = Counter(texts)
            kept = {text for text in counts if (folded(text) in known) == (verb == "keep")}
            is_kept = [text in kept for text in texts]
            if order is not None:
                _hand_down(table, order, is_kept, {column, *of_operations})
            table.keep_rows(is_kept)
            if table.is_unused(column):
                table.use(column, "filter")
            if left := [text for text, _ in counts.most_common() if text not in kept]:
                listed = _counted(left, counts)
                table.import_report.remarks.append(f"Left out by {table.header[column]}: the rows with {listed}.")
            if counts and not kept:
                raise table.stop(f"{table.kind}.{verb} leaves no row; {short_repr(table.header[column])} has {listed}")
            for value in (value for value in wanted if folded(value) not in set(map(folded, counts))):
                if meant := nearest(value, [text for text in counts if folded(text) not in known], 0.75):
                    table.warn(
                        f"no row has {short_repr(value)}, of {table.kind}.{verb}; did you mean {short_repr(meant)}?"
                    )


def _with_first_values(ids: list[Any], texts: list[str]) -> list[str]:
    """A blank takes its order's first value. But where some orders have none, "done" is said of one operation."""
    firsts = {key: text for key, text in zip(ids[::-1], texts[::-1], strict=True) if text}
    if len(firsts) < len(set(ids)):
        own = {text for text in set(texts) if key_of(text) in DONE}
        firsts = {key: text for key, text in firsts.items() if text not in own}
    return [text or firsts.get(key, "") for key, text in zip(ids, texts, strict=True)]


def _hand_down(table: Table, order: int, is_kept: list[bool], spared: Collection[int]) -> None:
    """An order's due date and the like may stand only in a row that is left out, as a finished operation is."""
    ids = table.cells(order)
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


def warn_of_status(table: Table, column: int, *answers: str) -> None:
    """For a column such as "Status" that no filter names. The line that is offered keeps what does not sound over."""
    counts = Counter(table.convert(column, text_of))
    words = [text for text, _ in counts.most_common()]
    kept = [word for word in words if not CALLED_OFF.search(key_of(word)) and key_of(word) not in NO - {"0"}]
    if len(words) > 1 or not kept:
        line = mapping_line(table.kind, "keep", table.name_of(column), value=(kept or words)[:_WORDS_OFFERED])
        counted = "every order is planned" if table.kind == "orders" else "every row counts"
        table.warn(f"{counted}, whatever its {table.listed([column])}: {_counted(words, counts)}.", line, *answers)


def _counted(words: Sequence[str], counts: Counter[str]) -> str:
    listed = ", ".join(f"{short_repr(word)} ({counts[word]:,})" for word in words[:_WORDS_SHOWN])
    return listed + ", ..." * (len(words) > _WORDS_SHOWN)
