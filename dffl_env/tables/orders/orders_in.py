"""Reads the table `orders`: a row per order or per operation, with its times or with a part that has a routing."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ...common.errors import InputError, error_context, short_repr
from ...common.limits import MAX_JOBS
from ...model.fields import NOT_RUNNING
from ...model.instance_checks import check_size
from ..layout.columns import Columns
from ..layout.header import header_row
from ..layout.table import Table
from ..line.equipment import Equipment
from ..reading.context import ReadContext
from ..reading.mapping import mapping_line
from ..sheets.sheet import Source
from ..values.timeline import OrderDates, Timeline, Times
from ..words.headers import match, mentions
from ..words.names import key_of, text_of
from ..words.roles import HEADER_KEYS, OPERATION, ORDER, ROLES, WORK_LEFT
from ..words.vocabulary import DONE, NO, YES
from .alternatives import ask_of_alternatives
from .assigned_machines import assign_machines, locate_assigned_machines
from .event_log import read_events, running_until
from .families import locate_family, read_families
from .grouping import Grouping, columns_of_operations, complete_ids
from .notes import read_notes
from .operations import DONE_TIME, Operations
from .order_columns import DATE_ROLES, OrderColumns, find_columns
from .progress import Progress, locate_progress
from .remaining import keep_remaining
from .routes_by_column import operations_by_column
from .routes_by_row import RouteRows
from .routings import Routings, ask_of_other_columns, join_routings, open_routings
from .running import RunningOperations, is_given
from .statuses import RowStatus, filter_orders
from .under_way import read_under_way
from .unused_columns import UnusedColumns
from .weights import read_weights
from .work_left import WorkLeft, says_work_left
from .work_times import WorkTimes

_ANSWERS = dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0)


@dataclass(frozen=True)
class Orders:
    """An entry per order. `rows` is where each first stands in the table; a blank family is "".

    Attributes:
        operations: Those that are still to be planned.
        fields: The arrays that `Instance.from_arrays` takes as they are.
        is_open: False for an order whose operations are all done.
    """

    table: Table
    roles: Columns
    rows: np.ndarray
    families: list[str]
    operations: Operations
    fields: dict[str, np.ndarray]
    notes: dict[str, list[str]]
    is_open: np.ndarray
    timeline: Timeline
    running: RunningOperations


def read_orders(
    tables: Mapping[str, Sequence[Source]],
    equipment: Equipment,
    context: ReadContext,
    family_names: Callable[[], set[str]],
) -> Orders:
    """`family_names` gives the words of the setups and the machines, which may tell the column of families."""
    columns, work, done_marks = _select(tables, equipment, context, family_names)
    table, roles = columns.table, columns.roles
    own = columns_of_operations(table, roles, [each.column for each in columns.work]) if columns.is_long else None
    status = filter_orders(columns, own, [c for c in done_marks if not mentions(table.header[c], DONE)])
    with error_context(table.sheet.place):
        check_size(len(set(table.cells(roles["id"]))), len(equipment.stages))
    grouping = Grouping(table, table.names(roles["id"]))
    if not columns.is_long:
        grouping.refuse_repeats(roles["id"])
    routings = None if work is columns else join_routings(work, columns, grouping)
    times = WorkTimes(work, columns, grouping)
    ask_of_alternatives(work, routings.grouping if routings else grouping)
    dated = {role: roles[role] for role in DATE_ROLES if role in roles}
    dated |= {f"not_before {each.stage}": each.column for each in columns.work if each.holds == "not_before"}
    dates = OrderDates(table, dated, columns.clocks, times.numbers)
    by_row, timeline = dates.read()
    operations, families = _read_operations(columns, grouping, routings, status, equipment, times, by_row)
    dates.question_numbers(
        by_row, float(np.median(np.bincount(operations["order"], np.fmax(operations["time"], 0), 1)))
    )
    fields = _order_fields(columns, grouping, by_row, timeline)

    running = RunningOperations(columns, grouping, operations)
    if timeline.now is not None:
        Progress(columns, grouping, operations).read(done_marks, timeline)
        _read_work_under_way(
            columns, grouping, routings, status, operations, running, by_row, fields["release"], timeline.now
        )
    fields |= {"running_on": running.place, "running_until": running.until}
    for each, rows in ((work, "source"), (columns, "row"))[work is columns :]:
        if "assigned_machine" in each.roles:
            assign_machines(each.table, each.roles["assigned_machine"], operations[rows], operations)
    is_open = _describe_progress(table, operations)
    is_waiting = is_open[grouping.order] if operations.of_row is None else ~operations["is_done"][operations.of_row]
    is_waiting[[*running.rows.values()]] = False
    keep_remaining(operations, fields["release"], running.place != NOT_RUNNING)
    if not context.is_saved:
        is_idle = is_open & ~operations.any_by_order(operations.is_left)
        table.warn_of_rows(grouping.rows[is_idle].tolist(), "has an order without any processing time")

    UnusedColumns(columns, operations, is_waiting).ask()
    notes = read_notes(table, grouping, own or (), operations)
    if routings:
        ask_of_other_columns(work, operations)
        notes = read_notes(work.table, None, (), operations) | notes
    return Orders(table, roles, grouping.rows, families, operations, fields, notes, is_open, timeline, running)


def _read_work_under_way(
    columns: OrderColumns,
    grouping: Grouping,
    routings: Routings | None,
    status: RowStatus,
    operations: Operations,
    running: RunningOperations,
    by_row: Times,
    release: np.ndarray,
    now: float,
) -> None:
    """How much is left of the operations that have begun, and which of them are on a machine."""
    table, roles, work = columns.table, columns.roles, operations.columns
    until = running_until(by_row, now) if "start" in by_row else by_row.get("running_until")
    measured = [each for each in (columns, work)[work is columns :] if says_work_left(each)]
    if len(measured) > 1:  # an order's figure only sums up those of its operations
        for role in WORK_LEFT.keys() & measured.pop(0).roles.keys():
            table.use(roles[role], "summary of the routings' progress")
    for each in measured:
        has_end = np.zeros(len(table), bool) if until is None else ~np.isnan(until)
        has_end &= (np.bincount(grouping.order, has_end) == 1)[grouping.order] & (each is columns)
        WorkLeft(each, columns, grouping, operations).read(has_end[operations["row"]])
    if until is not None:
        running.read_ends(until, release, now)
    is_started = status.is_started | table.convert(roles.get("started"), is_given)
    in_routing = routings.status.is_started[operations["source"]] if routings else np.zeros(0, bool)
    for each in measured:
        by_operation = is_started[operations["row"]]
        if routings:  # the status of an operation is more exact than its order's
            by_operation = in_routing | (by_operation & ~operations.any_by_order(in_routing)[operations["order"]])
        read_under_way(running, each, operations["row" if each is columns else "source"], by_operation, operations)
    if not measured:
        is_started[operations["row"][np.flatnonzero(in_routing)]] = True
        running.read_started(is_started)


def _select(
    tables: Mapping[str, Sequence[Source]],
    equipment: Equipment,
    context: ReadContext,
    family_names: Callable[[], set[str]],
) -> tuple[OrderColumns, OrderColumns, dict[int, int]]:
    """The columns of the orders, those of the table with the times, and those such as "cut done"."""
    for source in tables["orders"]:
        _refuse_too_many(source, equipment, context)
    table, *others = (Table.read(source, "orders", context, equipment.names.keys) for source in tables["orders"])
    routings = next((Table.read(each, "routings", context, equipment.names.keys) for each in tables["routings"]), None)
    columns = find_columns(table, equipment, routings)
    roles = columns.roles
    locate_assigned_machines(table, roles, columns.is_long)
    done_marks = locate_progress(columns, equipment)
    locate_family(table, roles, family_names)
    for role, clock in columns.clocks.items():
        if role in roles:
            table.use(clock, f"{role.replace('_', ' ')}, time of day")
            context.understood["orders", "columns", role] = [table.name_of(roles[role]), table.name_of(clock)]
    work = columns if routings is None else open_routings(routings, columns, equipment)
    columns.select_rows(others)
    complete_ids(table, roles, columns.is_long)
    return columns, work, done_marks


def _read_operations(
    orders: OrderColumns,
    grouping: Grouping,
    routings: Routings | None,
    status: RowStatus,
    equipment: Equipment,
    times: WorkTimes,
    by_row: Times,
) -> tuple[Operations, list[str]]:
    """With each order's family. Without routings, each order is its own."""
    columns, by_route, status, route = routings or (orders, grouping, status, np.arange(len(grouping.rows)))
    rows = RouteRows(columns, by_route, equipment, by_row.get("start")) if columns.is_long else None
    if rows:
        operations = rows.operations(route, grouping.names, grouping.rows if routings else None, times)
    else:
        if routings:
            by_route.refuse_repeats(columns.roles["part"])
        operations = operations_by_column(columns, by_route.rows[route], grouping, equipment, times)
    if "start" in by_row:
        read_events(operations, by_row)
    for role in (role for role in by_row if role.startswith("not_before")):
        stage = role.partition(" ")[2]
        is_meant = operations["stage"] == int(stage) if stage else True
        operations["not_before"] = np.fmax(operations["not_before"], by_row[role][operations["row"]] * is_meant)
    operations["is_done"] = status.is_finished[operations["source"]] | (operations["time"] == DONE_TIME)
    operations["is_open"] = status.is_waiting[operations["source"]] & columns.is_long
    families = read_families(orders, grouping, operations)
    if rows:
        rows.merge_machines(operations)
    return operations, families


def _order_fields(columns: OrderColumns, grouping: Grouping, by_row: Times, timeline: Timeline) -> Times:
    """Each order's release, due date and weight, and whether it is measured."""
    table, roles, rows = columns.table, columns.roles, grouping.rows
    places, by_row = dict(roles), dict(by_row)
    if "measured" in roles:
        by_row["measured"] = np.array(table.convert(roles["measured"], _yes_or_no, 1.0))
    if weights := read_weights(table, roles):
        by_row["weight"], places["weight"] = weights

    def by_order(role: str, default: float) -> np.ndarray:
        if role not in by_row:
            return np.full(len(rows), default)
        if not columns.is_long:
            values = by_row[role][rows]
        elif role == "start" or (role in ("release", "due") and table.section.dates_of == "operations"):
            values = grouping.extreme_per_order(by_row[role], np.fmax if role == "due" else np.fmin)
        else:
            answers = [mapping_line("orders", "dates_of", value="operations")] * (role in ("release", "due"))
            values = grouping.one_per_order(by_row[role], places[role], *answers)
        return np.where(np.isnan(values), default, values)

    # An order without a release arrives with its first event, or else is there when the plan starts.
    typed, default = by_order("release", math.nan), math.nan if "release" in roles else 0.0
    release = np.where(np.isnan(typed), by_order("start", default if timeline.now is None else timeline.now), typed)
    for index in rows[np.isnan(release)].tolist():
        table.fault(index, roles["release"], "the cell is empty; with --now, such an order is released then")
    if "release" in roles and timeline.now is not None and (blanks := int(np.isnan(typed).sum())):
        table.import_report.remarks.append(f"Without a release, and so there when the plan starts: {blanks:,}.")
    due, weight = by_order("due", math.inf), by_order("weight", 1.0)
    if not table.context.is_saved:
        table.warn_of_rows(rows[due < typed].tolist(), "has an order that is due before its release")
    return {"release": np.nan_to_num(release), "due": due, "weight": weight, "measured": by_order("measured", 1) > 0}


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


def _describe_progress(table: Table, operations: Operations) -> np.ndarray:
    """By order, whether it is still to be planned."""
    has_work = operations.any_by_order(~(operations["time"] <= 0) & ~operations["is_done"])
    has_begun = operations.any_by_order(operations["is_done"] & (operations["time"] != 0))
    is_open = has_work | ~operations.any_by_order(operations["is_done"])
    if not is_open.any():
        raise table.stop("every order is done, so there is nothing to plan")
    if partly := int((has_begun & is_open).sum()):
        table.import_report.remarks.append(f"Partly done: {partly:,}.")
    if finished := int((~is_open).sum()):
        table.import_report.remarks.append(f"Wholly done, and left out: {finished:,}.")
    return is_open


def _yes_or_no(cell: Any) -> float:
    if text_of(cell) and key_of(cell) not in _ANSWERS:
        raise InputError(f"expected yes or no, not {short_repr(cell)}")
    return _ANSWERS.get(key_of(cell), math.nan)
