"""Drafts the stages of a bare order list, for the mapping line that stands in for a table of them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC
from typing import Any, NamedTuple

from ...common.errors import InputError, short_repr
from ...common.limits import MAX_MACHINES_PER_STAGE, MAX_STAGES
from ..layout.columns import Columns
from ..layout.contents import holds_amounts
from ..layout.table import Table
from ..reading.context import ReadContext
from ..reading.mapping import mapping_line
from ..sheets.sheet import Source
from ..values.date_cells import DateCells
from ..values.durations import Durations
from ..values.timeline import in_zone
from ..words.headers import mentions, roles_named
from ..words.names import DASHES, as_list, folded, text_of
from ..words.roles import Match
from ..words.units import split_unit
from ..words.vocabulary import SETUP_WORDS
from .event_columns import is_event_log


class Draft(NamedTuple):
    """Rows for `stages.rows`. They are certain if a log names each stage's own machines."""

    rows: list[dict[str, Any]]
    is_certain: bool = False
    doubt: str = ""
    alternatives: Sequence[str] = ()


def draft_stages(source: Source, kind: str, context: ReadContext) -> Draft:
    """The work centres of the operations, or else the columns of times. What is wrong with the table can wait."""
    try:
        table = Table.read(source, kind, ReadContext(context.options, context.mapping))
        return _draft(table, Columns(table))
    except InputError:
        return Draft([])


def _draft(table: Table, roles: Columns) -> Draft:
    if table.section.stages:
        return _one_each(table.section.stages)
    key = next(iter(roles.candidates("id") or roles.candidates("part")), 0)
    table.select_rows(range(len(table.header)), ragged=True)
    ids, unnamed = table.cells(key), [c for c in roles.free() if not roles_named(table.roles, [table.header[c]])]
    likely = [column for column in roles.candidates("stage") if not _holds_numbers(table, column)]
    stages = [*roles.candidates("stage", Match.CLEAR), *likely]
    if len(set(ids) - {""}) < len(ids) - ids.count(""):  # a row per operation, perhaps under an unknown header
        differing = (c for c in unnamed if len(set(zip(ids, table.cells(c), strict=True))) == len(ids))
        stages += [*(c for c in differing if not _holds_numbers(table, c)), *roles.candidates("stage", Match.DOUBTFUL)]
    if not stages:
        free = [c for c in roles.free() if roles_named(table.roles, [table.header[c]]) <= {"lag"}]
        timed = (table.header[c] for c in free if table.header[c] and holds_amounts(table.header[c], table.sample(c)))
        return _one_each(split_unit(name)[0] for name in timed if not mentions(name, SETUP_WORDS))
    names = table.convert(stages[0], text_of)
    line = _in_route_order(ids, names)
    return _of_a_log(table, roles, stages[0], line) if is_event_log(table, roles) else _one_each(line)


def _holds_numbers(table: Table, column: int) -> bool:
    return not any(text_of(cell)[:1].isalpha() for cell in table.sample(column))


def _one_each(stages: Iterable[str]) -> Draft:
    return Draft([{"stage": name, "machines": 1} for name in dict.fromkeys(stages)][:MAX_STAGES])


def _in_route_order(ids: Sequence[Any], stages: Sequence[str]) -> list[str]:
    """A stage that is new goes after the one before it in its order, or else first."""
    line: list[str] = []
    spellings, previous, order = dict[str, str](), dict[Any, str](), None
    usual = {name: spellings.setdefault(folded(name), name) for name in dict.fromkeys(stages)}
    for own, stage in zip(ids, map(usual.__getitem__, stages), strict=True):
        order = order if own == "" else own
        if stage and stage not in line and len(line) < MAX_STAGES:
            line.insert(line.index(previous[order]) + 1 if previous.get(order) in line else 0, stage)
        previous[order] = stage or previous.get(order, "")
    return line


def _of_a_log(table: Table, roles: Columns, stage: int, line: list[str]) -> Draft:
    """A stage has the machines that its events name, or else as many as its events ever needed at once."""
    stages, column = table.convert(stage, folded), next((c for c in roles.candidates("ran_on") if c != stage), None)
    machines: dict[str, dict[str, str]] = defaultdict(dict)
    for at, name in dict.fromkeys(zip(stages, table.convert(column, text_of), strict=True)):
        machines[at] |= {folded(name): name} if at and name not in DASHES else {}
    most = {} if all(machines[folded(name)] for name in line) else _most_at_once(table, roles, stages)
    rows: list[dict[str, Any]] = [
        {"stage": name, "machines": len(own), "machine names": as_list(sorted(own.values()))}
        if (own := machines[folded(name)])
        else {"stage": name, "machines": min(most.get(folded(name), 1), MAX_MACHINES_PER_STAGE)}
        for name in line
    ]
    served = Counter(name for own in machines.values() for name in own.values())
    if column is None or not (shared := [name for name, count in served.items() if count > 1]):
        return Draft(rows, is_certain=not most)
    by_machine = roles.line("stage", column), mapping_line("stages", "rows", value=_one_each(sorted(served)).rows)
    return Draft(
        rows,
        doubt=f". {short_repr(shared[0])} works at several stages, but a machine can belong to only one",
        alternatives=["\n".join(("# each machine is a stage, and so does one thing at a time", *by_machine))],
    )


def _most_at_once(table: Table, roles: Columns, stages: list[str]) -> dict[str, int]:
    columns = [next(iter(roles.candidates(role)), 0) for role in ("start", "end")]
    dates = DateCells(table, columns, numbers := Durations(table, columns))

    def moment(cell: Any) -> float:
        return in_zone(dates.parse(cell), UTC).timestamp() if dates.are_dates else numbers.number(cell)

    spans = zip(stages, *(table.convert(column, moment, math.nan) for column in columns), strict=True)
    changes = [(at, step, stage) for stage, start, end in spans if start < end for at, step in ((start, 1), (end, -1))]
    busy, most = Counter[str](), dict.fromkeys(stages, 1)
    for _, step, stage in sorted(changes):
        busy[stage] += step
        most[stage] = max(most[stage], busy[stage])
    return most
