"""Finds a column that tells alternative routings apart, so that they are not run one after the other."""

from collections import Counter, defaultdict

from ...common.errors import short_repr
from ..words.headers import mentions, roles_named
from ..words.names import folded, key_of
from ..words.vocabulary import DESCRIPTIONS, VERSIONS
from .grouping import Grouping
from .order_columns import OrderColumns

_FEW = 4


def alternatives(columns: OrderColumns, grouping: Grouping) -> dict[int, set[str]]:
    """By unused column, the orders or parts whose rows it splits into groups that repeat each other's stages.

    In routings, a header such as "Revision" is enough.
    """
    table, roles = columns.table, columns.roles
    known = {role: each for role, each in table.roles.items() if role not in ("part", "route", "family")}
    headers = {c: table.header[c] for c in roles.free() if table.header[c] and not table.unit(c)}
    free = [c for c, name in headers.items() if not (key_of(name) in DESCRIPTIONS or roles_named(known, [name]))]
    if not free or "start" in roles or not (columns.is_long or table.kind == "routings"):
        return {}
    ids, stages = grouping.ids, table.convert(roles.get("stage"), folded)
    revisiting = {key for (key, _), count in Counter(zip(ids, stages, strict=True)).items() if count > 1}
    found = {}
    for column in free:
        is_named = table.kind == "routings" and mentions(headers[column], VERSIONS)
        values = table.convert(column, folded)
        # A value for each row is usually a name or a number of its operation.
        may_be_single = len(set(values)) <= _FEW and not ("".join(values).isdecimal() or roles.candidates("position"))
        groups: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for key, value, stage in zip(ids, values, stages, strict=True):
            if is_named or key in revisiting:
                groups[key][value].append(stage)
        found[column] = {
            key
            for key, own in groups.items()
            if (is_named and len(own.keys() - {""}) > 1) or _repeat_stages([*own.values()], may_be_single)
        }
    return {column: keys for column, keys in found.items() if keys}


def ask_of_alternatives(columns: OrderColumns, grouping: Grouping) -> None:
    """A value is offered only if it leaves each order or part exactly one routing."""
    table, line = columns.table, columns.table.context.mapping.line
    for column, split in alternatives(columns, grouping).items():
        ids, texts = grouping.ids, table.names(column, required=False)
        pairs, name, answers = dict.fromkeys(zip(ids, texts, strict=True)), table.name_of(column), []
        rivals = [*dict.fromkeys(text for key, text in pairs if key in split)]
        # Beside several values, a blank may belong to any of them.
        for value in rivals[:_FEW] if "" not in rivals or len(rivals) == 2 else ():
            dropped = [text for text in rivals if text != value]
            if {key for key, text in pairs if text not in dropped} == set(ids):
                kept = [text for text in dict.fromkeys(texts) if text not in dropped]
                lists = {"keep": kept, "drop": dropped}
                answers.append("\n".join(line(table.kind, verb, name, value=each) for verb, each in lists.items()))
        row = next(index for index, key in enumerate(ids) if key in split)
        as_note = table.context.mapping.adding(table.kind, "notes", names=[name])
        raise table.context.stop(
            table.place(row, column),
            f"{table.listed([column])} seems to give {grouping.name(row)} several "
            f"routings: {', '.join(map(short_repr, rivals[:_FEW]))}. Leave only the rows of the one that counts",
            *answers,
            f"{as_note}  # if all the rows are one route",
        )


def _repeat_stages(groups: list[list[str]], may_be_single: bool) -> bool:
    visits = Counter(stage for group in groups for stage in set(group))
    is_grouped = may_be_single or max(map(len, groups)) > 1
    return is_grouped and all(any(visits[stage] > 1 for stage in group) for group in groups)
