"""Reads a table with a row per order and a column per stage. A route is the line's order, or that of a column."""

import re
from typing import Any

import numpy as np

from ...common.errors import InputError, error_context, short_repr
from ...common.limits import MAX_ROUTE
from ...model.instance_checks import check_size
from ..line.equipment import Equipment
from ..reading.mapping import BY_STAGE, mapping_line
from ..words.names import DASHES, StageNames, text_of
from .grouping import Grouping
from .operations import DONE_TIME, Operations
from .order_columns import OrderColumns
from .routes_by_row import ranges
from .work_times import WorkTimes

# The first that leaves only stages counts, since a stage's name may hold the later ones.
_SEPARATORS = [re.compile(r"[-=]*[>\u2192\u21d2]+" + more) for more in ("", "|[,;|]", "|[,;|/]| - ", "|[-,;|/\u2013]")]
_SEPARATORS.append(re.compile(r"\s+"))


def stages_listed(cell: Any, stages: StageNames) -> list[str]:
    """The names in a cell such as "cut > pack", split so that as many as possible are stages."""
    if (text := text_of(cell)) in DASHES or stages.find(text) is not None:
        return [text] * (text not in DASHES)
    splits = ([*filter(None, map(str.strip, each.split(text, MAX_ROUTE)))] for each in _SEPARATORS)
    return max(splits, key=lambda names: sum(stages.find(name) is not None for name in names) / max(len(names), 1))


def operations_by_column(
    columns: OrderColumns, source: np.ndarray, grouping: Grouping, equipment: Equipment, times: WorkTimes
) -> Operations:
    """One for each order and each stage with a column. `source` is each order's row of times."""
    stages = sorted({each.stage or 0 for each in columns.work})
    order = np.repeat(np.arange(len(source)), len(stages))
    arrays = {"order": order, "row": grouping.rows[order], "source": source[order], "time": np.zeros(len(order))}
    operations = Operations(columns, grouping.names, equipment, **arrays)
    operations["stage"] = np.tile(np.array(stages, int), len(source))
    # A time on one machine comes last, and only stands in for the stage's where that is blank.
    for work in sorted((each for each in columns.work if each.holds in BY_STAGE), key=lambda w: w.machine is not None):
        values, own = times.read(work, source, grouping.rows), slice(stages.index(work.stage or 0), None, len(stages))
        if work.machine is None:
            operations[work.holds][own] += values
            continue
        time, on_machines = operations["time"][own], operations["on_machines"][own]
        time[:] = np.where((time == 0) | (values == DONE_TIME), values, time)
        for index in np.flatnonzero(values > 0).tolist():
            on_machines[index] = (on_machines[index] or {}) | {work.machine: values[index]}
    if (column := _route_column(columns, equipment.names)) is not None and stages:
        _follow_routes(operations, column, source, stages)
    return operations


def _route_column(columns: OrderColumns, stages: StageNames) -> int | None:
    """Under "Routing" there may as well be its number."""
    for column in columns.roles.candidates("route"):
        texts = set(map(text_of, columns.table.sample(column)))
        has_stages = any(stages.find(name) is not None for text in texts for name in stages_listed(text, stages))
        if columns.roles.is_said("route") or has_stages or any(map(_SEPARATORS[0].search, texts)):
            columns.roles.take("route", column)
            return column
    return None


def _follow_routes(operations: Operations, column: int, source: np.ndarray, stages: list[int]) -> None:
    """Put the operations in the order of their routes. A blank route is the line's order."""
    table, names = operations.columns.table, operations.equipment.names
    places, routes, problems = {stage: place for place, stage in enumerate(stages)}, {}, {}
    texts = np.array(table.names(column, required=False), object)[source].tolist()
    for text in dict.fromkeys(texts):
        try:
            route = [*map(names.require, stages_listed(text, names))]
            if len(route) > MAX_ROUTE:
                raise InputError(f"the route passes the limit of {MAX_ROUTE:,} operations")
            if lacking := [stage for stage in route if stage not in places]:
                raise InputError(f"there is no column of times for the stage {short_repr(names.names[lacking[0]])}")
            routes[text] = [places[stage] for stage in route]
        except InputError as error:
            routes[text], problems[text] = [], str(error)
    for order in (order for order, text in enumerate(texts) if text in problems) if problems else ():
        table.fault(source[order], column, f"order {short_repr(operations.ids[order])}: {problems[texts[order]]}")
    listed = [route or range(len(stages)) for route in routes.values()]
    numbers, lengths = {text: number for number, text in enumerate(routes)}, np.array([*map(len, listed)])
    own = np.array([numbers[text] for text in texts])
    with error_context(table.sheet.place):
        check_size(len(texts), len(stages), operations=int(lengths[own].sum()))
    chosen = np.concatenate(listed)[ranges((lengths.cumsum() - lengths)[own], lengths[own])]
    chosen += np.repeat(np.arange(len(texts)) * len(stages), lengths[own])
    visits = np.bincount(chosen, minlength=len(operations["order"]))
    for index in np.flatnonzero((visits == 0) & (operations["time"] > 0)).tolist():
        problem = f"has a time at {operations.stage_name(index)}, which its route under {table.listed([column])} lacks"
        table.context.fault(operations.place(index), f"{operations.order_name(index)} {problem}")
    _share_times(operations, visits)
    operations["needs_time"] = np.array([bool(routes[text]) for text in texts])[operations["order"]]
    operations.keep(chosen)


def _share_times(operations: Operations, visits: np.ndarray) -> None:
    context, repeated = operations.columns.table.context, np.flatnonzero((visits > 1) & (operations["time"] > 0))
    if len(repeated) and context.mapping["orders"].repeated_stages is None:
        first = repeated[0]
        context.ask(
            operations.place(first),
            f"{operations.order_name(first)} visits {operations.stage_name(first)} {visits[first]} times. Are its time "
            "and setup there for each visit, or the total? If the visits differ, give a row per operation",
            mapping_line("orders", "repeated_stages", value="each"),
            mapping_line("orders", "repeated_stages", value="total") + "  # in equal shares",
        )
    for index in repeated.tolist() if context.mapping["orders"].repeated_stages == "total" else ():
        operations["time"][index] /= visits[index]
        operations["setup"][index] /= visits[index]
        if own := operations["on_machines"][index]:
            operations["on_machines"][index] = {place: time / visits[index] for place, time in own.items()}
