"""Reads the table `orders`: a row per order with a column per stage, or a row per operation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ...common.errors import InputError, error_context, short_repr
from ...common.limits import MAX_JOBS
from ...model.instance_checks import check_size
from ..layout.columns import Columns
from ..layout.header import header_row
from ..layout.table import Table
from ..line.equipment import Equipment
from ..reading.context import ReadContext
from ..reading.mapping import mapping_line
from ..sheets.sheet import Source
from ..values.timeline import OrderDates, Timeline
from ..words.headers import match, mentions
from ..words.names import key_of, text_of
from ..words.roles import HEADER_KEYS, OPERATION, ORDER, ROLES
from ..words.vocabulary import DONE, NO, YES
from .assigned_machines import assign_machines, locate_assigned_machines
from .families import locate_family, read_families
from .grouping import Grouping, columns_of_operations, complete_ids
from .notes import read_notes
from .operations import OperationReader, Operations
from .order_columns import DATE_ROLES, OrderColumns, find_columns
from .progress import Progress, locate_progress, release_or_now
from .running import RunningOperations
from .statuses import filter_orders
from .unused_columns import UnusedColumns
from .weights import read_weights

_ANSWERS = dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0)
_OVER_A_ROUTE = {"release": np.fmin, "due": np.fmax}


@dataclass(frozen=True)
class Orders:
    """An entry per order. `rows` is where each first stands in the table; a blank family is "".

    Attributes:
        fields: The arrays that `Instance.from_arrays` takes as they are.
        is_open: False for an order whose operations are all done.
    """

    table: Table
    roles: Columns
    rows: np.ndarray
    ids: list[str]
    families: list[str]
    operations: Operations
    fields: dict[str, np.ndarray]
    notes: dict[str, list[str]]
    is_open: np.ndarray
    timeline: Timeline
    running: RunningOperations


def read_orders(
    sources: Sequence[Source], equipment: Equipment, context: ReadContext, family_names: Callable[[], set[str]]
) -> Orders:
    """`family_names` gives the words of the setups and the machines, which may tell the column of families."""
    table, columns, done_marks = _select(sources, equipment, context, family_names)
    own = (
        columns_of_operations(table, columns.roles, [each.column for each in columns.times])
        if columns.is_long
        else None
    )
    statuses = [column for column in done_marks if not mentions(table.header[column], DONE)]
    status = filter_orders(table, columns.roles, own, statuses)
    with error_context(table.sheet.place):
        check_size(len(set(table.cells(columns.roles["id"]))), len(equipment.stages))
    roles, ids = columns.roles, table.names(columns.roles["id"])
    grouping = Grouping(table, ids)
    rows = grouping.rows
    reader = OperationReader(table, columns, grouping, equipment)
    operations = reader.read()

    dates = {role: roles[role] for role in DATE_ROLES if role in roles}
    work = float(np.median(operations.processing.sum(axis=1)))
    by_row, timeline = OrderDates(table, dates, columns.clocks, reader.numbers).read(work)
    places = dict(roles)
    names: list[str] = []
    if "family" in roles:
        by_row["family"], names = read_families(table, roles["family"])
    if "measured" in roles:
        by_row["measured"] = np.array(table.convert(roles["measured"], _yes_or_no, 1.0))
    if weights := read_weights(table, roles):
        by_row["weight"], places["weight"] = weights

    def by_order(role: str, default: float) -> np.ndarray:
        if role not in by_row:
            return np.full(len(rows), default)
        if not columns.is_long:
            values = by_row[role][rows]
        elif role in _OVER_A_ROUTE and table.section.dates_of == "operations":
            values = grouping.extreme_per_order(by_row[role], _OVER_A_ROUTE[role])
        else:
            answers = [mapping_line("orders", "dates_of", value="operations")] * (role in _OVER_A_ROUTE)
            values = grouping.one_per_order(by_row[role], places[role], *answers)
        return np.where(np.isnan(values), default, values)

    typed = by_order("release", math.nan)
    release = release_or_now(typed if "release" in roles else None, timeline.now, len(rows))
    for index in rows[np.isnan(release)].tolist():
        table.fault(index, roles["release"], "the cell is empty; with --now, such an order is released then")
    if "release" in roles and timeline.now is not None and (blanks := int(np.isnan(typed).sum())):
        table.import_report.remarks.append(f"Without a release, and so there when the plan starts: {blanks:,}.")
    fields = {"release": np.nan_to_num(release), "due": by_order("due", math.inf), "weight": by_order("weight", 1.0)}
    progress = Progress(table, roles, grouping, equipment, operations)
    progress.read(by_row.get("running_until"), fields["release"], timeline.now, done_marks, status)
    fields |= {"running_on": progress.running.place, "running_until": progress.running.until}
    if "assigned_machine" in roles:
        assign_machines(table, roles["assigned_machine"], grouping, equipment, operations)
    fields["measured"] = by_order("measured", 1) > 0
    is_open = np.asarray(operations.visits.any(axis=1) | ~operations.is_done.any(axis=1))
    if not context.is_saved:
        table.warn_of_rows(rows[fields["due"] < typed].tolist(), "has an order that is due before its release")
        table.warn_of_rows(
            rows[is_open & ~operations.visits.any(axis=1)].tolist(), "has an order without any processing time"
        )
    reader.ask_of_blank_times(is_waiting := progress.waiting_rows())
    UnusedColumns(table, columns, equipment, is_waiting).ask(operations.processing)
    _describe_progress(table, operations, is_open)
    families = [names[int(number)] if number >= 0 else "" for number in by_order("family", -1).tolist()]
    ids, notes = (
        [ids[index] for index in rows.tolist()],
        read_notes(table, grouping, own or (), operations.stage, equipment.names.names),
    )
    return Orders(table, roles, rows, ids, families, operations, fields, notes, is_open, timeline, progress.running)


def _select(
    sources: Sequence[Source], equipment: Equipment, context: ReadContext, family_names: Callable[[], set[str]]
) -> tuple[Table, OrderColumns, dict[int, int]]:
    for source in sources:
        _refuse_too_many(source, equipment, context)
    table, *others = (Table.read(source, "orders", context, equipment.names.keys) for source in sources)
    columns = find_columns(table, equipment)
    roles = columns.roles
    locate_assigned_machines(table, roles, columns.is_long)
    done_marks = locate_progress(table, roles, equipment)
    locate_family(table, roles, family_names)
    for role in DATE_ROLES:
        if roles.get(role) in columns.clocks:
            pair = roles[role], columns.clocks[roles[role]]
            table.use(pair[1], f"{role.replace('_', ' ')}, time of day")
            context.understood["orders", "columns", role] = list(map(table.name_of, pair))
    times = [each.column for each in columns.times]
    used = list(dict.fromkeys([roles["id"], *roles.values(), *times]))
    anchors = [roles[role] for role in (["stage"] if columns.is_long else ["release", "due"]) if role in roles]
    table.select_rows(used, anchors, times)
    for other in others:
        table.extend(other, used, anchors, times)
    if not len(table):
        raise table.stop("there are no orders below the header")
    complete_ids(table, roles, columns.is_long)
    return table, columns, done_marks


def _refuse_too_many(source: Source, equipment: Equipment, context: ReadContext) -> None:
    """Counting a file's lines, or the ids in them, is far quicker than reading them."""
    if not source.preview or not (preview := source.preview(HEADER_KEYS.union(equipment.names.keys), MAX_JOBS)):
        return
    sheet, lines = preview
    header, *rows = sheet.rows[header_row(sheet, ROLES["orders"], equipment.names.keys) or 0 :]
    orders, said = len(lines) + sum(map(any, rows)), context.mapping["orders"].columns
    names_stages = any(equipment.names.find(cell) is not None for cell in header)
    if "stage" in said or not names_stages or any(match(OPERATION, "stage", cell) is not None for cell in header):
        ranks = {c: rank for c, cell in enumerate(header) if (rank := match(ORDER, "id", cell)) is not None}
        place = min(ranks, key=ranks.__getitem__, default=None)
        if place is None or "id" in said or (place and any('"' in line for line in lines)):
            return
        cells = chain(rows, (line.split(sheet.separator, place + 1) for line in lines))
        orders = len({row[place] for row in cells if len(row) > place} - {""})
    if orders > MAX_JOBS:
        raise InputError(f"{source.place}: {orders:,} jobs pass the limit of {MAX_JOBS:,}")


def _describe_progress(table: Table, operations: Operations, is_open: np.ndarray) -> None:
    if not is_open.any():
        raise table.stop("every order is done, so there is nothing to plan")
    if partly := int((operations.is_done.any(axis=1) & is_open).sum()):
        table.import_report.remarks.append(f"Partly done: {partly:,}.")
    if finished := int((~is_open).sum()):
        table.import_report.remarks.append(f"Wholly done, and left out: {finished:,}.")


def _yes_or_no(cell: Any) -> float:
    if text_of(cell) and key_of(cell) not in _ANSWERS:
        raise InputError(f"expected yes or no, not {short_repr(cell)}")
    return _ANSWERS.get(key_of(cell), math.nan)
