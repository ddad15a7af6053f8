"""Puts the work that is in progress on its machines, where the tables say how much of it is left."""

import math

import numpy as np

from ...common.errors import unknown
from ...model.fields import NOT_RUNNING
from ..line.equipment import Equipment
from ..words.headers import match
from ..words.names import DASHES
from ..words.roles import FURTHER
from .operations import Operations
from .order_columns import OrderColumns
from .running import RunningOperations, is_actual_start, is_given, machine_column, says_running


def read_under_way(
    running: RunningOperations, columns: OrderColumns, rows: np.ndarray, is_started: np.ndarray, operations: Operations
) -> None:
    """An order runs with its first operation in progress, if that has a machine. Any other rest of work waits.

    Args:
        running: Takes the orders that run.
        columns: Those of the table that says how much is left.
        rows: By operation, its row there.
        is_started: By operation, whether a status or an actual start says that its work has begun.
        operations: With the times that are left.
    """
    table, column, equipment = columns.table, _machine_column(columns, operations.equipment), operations.equipment
    names, order, is_partly = table.names(column, required=False), operations["order"], operations["is_partly_done"]
    if not is_started.any():  # no status says so, but a date may
        for start in (each for each in columns.roles.free() if is_actual_start(table.header[each])):
            is_started = np.array(table.convert(start, is_given))[rows]
            table.use(start, "started")
    if column is not None and says_running(table.header[column]):
        is_started = is_started | ~np.isin(names, DASHES)[rows]
    is_started = is_started & operations.is_left
    operations["has_begun"] = is_started | is_partly
    if column is not None and table.is_unused(column) and any(names[row] for row in rows[operations["has_begun"]]):
        columns.roles["running_on"] = column
        table.use(column, "running on")
    if table.context.mapping["orders"].in_progress == "waiting":
        return
    claims: dict[tuple[int, int], list[int]] = {}
    held = []
    for job in np.unique(order[is_started]).tolist():
        route = operations.of(job)
        first, *later = (each for each in route if is_started[each])
        if not columns.is_long:  # the machine tells the operation, if nothing else does
            there = (each for each in (first, *later) if _is_at(operations, each, names[rows[first]]))
            first, later = next(there, first), []
        name, stage = names[rows[first]], equipment.stages[operations["stage"][first]]
        # A status in several rows may be the order's, and then only its progress shows that an operation has begun.
        if running.place[job] != NOT_RUNNING or not (is_partly[first] or (name not in DASHES and not later)):
            continue
        place = equipment.place_of(operations["stage"][first], name)
        if name not in DASHES and not _is_at(operations, first, name):
            problem = unknown("machine", name, (each.name for each in stage.machines))
            table.fault(rows[first], column, f"{operations.order_name(first)} is at {stage.name!r}: {problem}")
        elif is_partly[route.start : first].any():
            held.append(first)
        elif place is not None or len(stage.machines) == 1:
            claims.setdefault((operations["stage"][first], place or 0), []).append(first)
            held += [each for each in later if is_partly[each] and names[rows[each]] not in DASHES]
    table.warn_of_rows(rows[held].tolist(), "is in progress, but its rest waits for that of an earlier operation")
    for (_, place), own in claims.items():
        named = [each for each in own if names[rows[each]] not in DASHES]
        if len(named) > 1:
            table.context.ask(
                table.place(rows[named[1]], column),
                f"{operations.order_name(named[1])} is in progress on this machine, and so is "
                f"{operations.order_name(named[0])} in row {table.row_numbers[rows[named[0]]]}. Leave it only the one "
                "that is running",
                table.context.mapping.line("orders", "in_progress", value="waiting") + "  # no work is on a machine",
            )
        elif named or len(own) == 1:
            (operation,) = named or own
            job, row = int(order[operation]), int(operations["row"][operation])
            running.pass_earlier(row, operation)
            running.place[job], running.until[job], running.rows[job] = place, math.nan, row
            operations["setup"][operation] = 0
    is_on = operations.any_by_order(is_started) & (running.place != NOT_RUNNING)
    if is_started.any():
        waiting = int((operations.any_by_order(is_started) & ~is_on).sum())
        table.import_report.remarks.append(f"In progress: {int(is_on.sum()):,} on a machine, and {waiting:,} on none.")


def _machine_column(columns: OrderColumns, equipment: Equipment) -> int | None:
    """Also one such as "Resource", but none that the mapping file ignores."""
    table, column, stages = columns.table, machine_column(columns), range(len(equipment.stages))
    if any(column in table.columns_named(name) for name in table.section.ignore):
        return None
    others = columns.roles.holding(
        "ran_on", lambda name: any(equipment.place_of(at, name) is not None for at in stages)
    )
    named = (each for each in others if match(FURTHER, "ran_on", table.header[each]) is not None)
    return next(named, None) if column is None else column


def _is_at(operations: Operations, operation: int, name: str) -> bool:
    """Whether this is the name of its stage, or of a machine there."""
    stage, equipment = operations["stage"][operation], operations.equipment
    return equipment.place_of(stage, name) is not None or equipment.names.find(name) == stage
