"""Reads an event log, whose rows say when each operation started and ended, as a history."""

import math
from collections.abc import Mapping

import numpy as np

from ...common.errors import unknown
from ..words.names import DASHES
from .operations import Operations


def read_events(operations: Operations, by_row: Mapping[str, np.ndarray]) -> None:
    """Unless a column has the times, each is that from the row's start to its end."""
    start, end = (by_row[role][operations["source"]] for role in ("start", "end"))
    table = operations.columns.table
    for index in np.flatnonzero(end < start).tolist():
        problem = f"{operations.order_name(index)} ends at {operations.stage_name(index)} before it starts there"
        table.context.fault(operations.place(index), problem)
    if not operations.columns.holding("time"):
        operations |= {"start": start, "end": end, "time": np.abs(end - start), "needs_time": np.ones(len(end), bool)}
        table.import_report.remarks.append("An operation's time is the open time from its start to its end.")


def running_until(by_row: Mapping[str, np.ndarray], now: float) -> np.ndarray:
    """By row, the end of each event that has started before the plan does, or NaN."""
    return np.where(by_row["start"] < now, by_row["end"], math.nan)


def keep_open_time(operations: Operations) -> None:
    """Once the shifts and stops are read: take closed hours and the machine's speed out of each event's time."""
    table, equipment, column = operations.columns.table, operations.equipment, operations.columns.roles.get("ran_on")
    if "start" not in operations or all(entry.is_plain for entry in equipment.machines):
        return
    machines, names = {entry: entry.machine(str) for entry in equipment.machines}, table.names(column, required=False)
    events = zip(*(operations[name].tolist() for name in ("source", "stage", "start", "end")), strict=True)
    for index, (row, stage, start, end) in enumerate(events):
        entries, place = equipment.stages[stage].machines, equipment.place_of(stage, names[row])
        if place is None and names[row] not in DASHES and len({each.speed for each in entries}) > 1:
            problem = unknown("machine", names[row], (each.name for each in entries))
            table.fault(row, column, f"{operations.order_name(index)}: {problem}")
        machine = machines[entries[place or 0]]
        closed = sum(min(opens, end) - max(closes, start) for closes, opens in machine.closed_between(start, end))
        # Work that lies wholly in closed hours was overtime.
        worked = end - start - closed if closed < (end - start) * (1 - 1e-9) else end - start
        operations["time"][index] = worked * machine.speed
