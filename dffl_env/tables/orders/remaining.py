"""Leaves only the operations that are still to be planned, and asks about those without a time."""

import numpy as np

from ..reading.mapping import mapping_line
from .operations import Operations


def keep_remaining(operations: Operations, release: np.ndarray, is_running: np.ndarray) -> None:
    """Drop what is done or skipped. Its lags and earliest times go to the operations that stay.

    Args:
        operations: With their progress.
        release: By order.
        is_running: By order, whether its first operation that is left is on a machine.
    """
    if operations.columns.table.context.is_saved:
        operations.keep(operations.is_left)
        return
    _ask_of_blank_times(operations)
    if "not_before" in operations:
        operations["not_before"][operations["is_done"]] = 0
    _settle_zero_times(operations, release)
    if "wait_before" in operations:
        _move_waits(operations, release)
    _wait_for_lags_under_way(operations, is_running)
    if "not_before" not in operations:
        operations.keep(operations.is_left)
        return
    times, rank = np.unique(operations["not_before"], return_inverse=True)
    operations["not_before"] = times[np.maximum.accumulate(operations["order"] * len(times) + rank) % len(times)]
    operations.keep(operations.is_left)
    order, earliest = operations["order"], operations["not_before"]
    is_first = np.diff(order, prepend=-1) > 0
    earliest[is_first & is_running[order]] = 0
    # A time that cannot hold the operation up is none.
    earliest[(earliest <= release[order]) | (~is_first & (earliest <= np.roll(earliest, 1)))] = 0


def _ask_of_blank_times(operations: Operations) -> None:
    if len(blank := np.flatnonzero(np.isnan(operations["time"]) & ~operations["is_done"])):
        columns, first = operations.columns, blank[0]
        table, column = columns.table, (*columns.holding("time"), columns.roles.get("end", 0))[0]
        advice = "Fill in its start and end" if "start" in operations else "Fill it in, with 0 if it takes none"
        table.context.ask(
            operations.place(first),
            f"{operations.order_name(first)} has no time at {operations.stage_name(first)}{_more(blank)}. {advice}",
            mapping_line(table.kind, "drop", table.name_of(column), value=[""]) + "  # if such work is not needed",
        )


def _settle_zero_times(operations: Operations, release: np.ndarray) -> None:
    """A time of 0 skips an operation, unless something else says that it takes place."""
    context, time = operations.columns.table.context, operations["time"]
    signs = [operations[name] > 0 for name in ("setup", "lag", "needs_time") if name in operations]
    doubtful = np.flatnonzero((time == 0) & ~operations["is_done"] & np.any(signs, axis=0))
    # A cell with a fault has left a 0.
    if len(doubtful) and context.mapping["orders"].without_time is None and not context.faults:
        first = doubtful[0]
        has = [f"a {name}" for name in ("setup", "lag") if operations[name][first]]
        counted = mapping_line("orders", "without_time", value="count") + "  # its setup is its time; its lag passes"
        context.ask(
            operations.place(first),
            f"{operations.order_name(first)} has {' and '.join(has) or 'an operation'} at "
            f"{operations.stage_name(first)}, but no time above 0{_more(doubtful)}. Give it one",
            *[counted] * bool(has),
            mapping_line("orders", "without_time", value="skip") + "  # such an operation does not take place",
        )
    for index in doubtful.tolist() if context.mapping["orders"].without_time == "count" else ():
        order, lag, earliest = operations["order"][index], operations["lag"], operations["not_before"]
        time[index], operations["setup"][index] = operations["setup"][index], 0
        first = operations.of(order)[0]
        if not time[index] and (timed := np.flatnonzero(time[first:index])).size:
            lag[first + timed[-1]] += lag[index]
        elif not time[index]:
            earliest[index] = max(release[order], *earliest[first : index + 1]) + lag[index]


def _move_waits(operations: Operations, release: np.ndarray) -> None:
    """A wait before an operation is a lag of the one before it. That before the first runs from the release."""
    timed = np.flatnonzero(operations["time"] != 0)
    is_first, wait = np.diff(operations["order"][timed], prepend=-1) > 0, operations["wait_before"]
    operations["lag"][timed[:-1]] += (wait[timed] * ~is_first)[1:]
    first = timed[is_first & ~operations["is_done"][timed]]
    np.maximum.at(operations["not_before"], first, release[operations["order"][first]] + wait[first])


def _wait_for_lags_under_way(operations: Operations, is_running: np.ndarray) -> None:
    """An order's last finished operation may still be drying, or on its way."""
    if "lag" not in operations:
        return
    last = operations.last_by_order(operations["is_done"] & (operations["time"] != 0))
    last = last[(last >= 0) & ~is_running & operations.any_by_order(operations.is_left)]
    last = last[operations["lag"][last] > 0]
    has_end = ~np.isnan(operations["end"][last])
    operations["not_before"][last[has_end]] = (operations["end"] + operations["lag"])[last[has_end]]
    if len(unknown := last[~has_end]):
        operations.columns.table.warn(
            f"the lag of {operations.order_name(unknown[0])} after {operations.stage_name(unknown[0])} counts as over"
            f"{_more(unknown)}. If it is not, give that operation's end under 'done', or a date under 'not before'."
        )


def _more(operations: np.ndarray) -> str:
    return f" (and {len(operations) - 1:,} more)" * (len(operations) > 1)
