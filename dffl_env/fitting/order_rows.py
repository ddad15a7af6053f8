"""A history's orders as the rows of its file.

A row has the order's gap, its allowance or False, and its family or "". On a flow line, its time at each stage follows.
A last entry may map further fields, such as "weight", to its values. Other orders have their "route" there instead.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..common.checks import check_factor, check_fields, check_list, check_number
from ..common.errors import InputError, error_context, short_repr, unknown
from ..common.limits import MAX_FITTED_ORDERS, MAX_ROUTE, MAX_TIME
from ..model.fields import JOB_FIELDS, NO_FAMILY, OPERATION_FIELDS, ROUTE_FEATURES, JobField
from ..model.instance import Instance
from ..model.job import Job, Task, route_of
from ..model.line import Line

_LEADING = ("gap", "allowance", "family")
_TASK_FIELDS = tuple(each.name for each in OPERATION_FIELDS if each.feature)
# What an order keeps beside its times, family and due date. Where it is running tells nothing of orders to come.
_PLANT_FIELDS = {each.name: each for each in JOB_FIELDS if each.feature not in (None, "running jobs")}


def needs_routes(orders: Instance) -> bool:
    """Whether a time for each stage is too little to describe them."""
    return not orders.features.isdisjoint(ROUTE_FEATURES)


def row_width(orders: Instance) -> int:
    """About how many values a row has."""
    if needs_routes(orders):
        fields = 2 + sum(each.feature in orders.features for each in OPERATION_FIELDS)
        by_machine = sum(map(np.count_nonzero, orders.routes.machine_times.values()))
        # Each value stands beside its name.
        return len(_LEADING) + math.ceil(2 * (fields * len(orders.routes) + by_machine) / len(orders))
    used = [each for each in _PLANT_FIELDS.values() if each.feature in orders.features]
    return len(_LEADING) + len(orders.stages) + sum(math.prod(each.shape(1, orders.line)) for each in used)


def to_rows(orders: Instance, gaps: Sequence[float], allowances: Sequence[float]) -> list[list[Any]]:
    """Fields with their default are left out."""
    families, by_route = [*orders.families, ""], needs_routes(orders)
    columns = zip(gaps, allowances, orders.family.tolist(), strict=True)
    rows = [
        [gap, False if allowance == math.inf else allowance, families[family]] for gap, allowance, family in columns
    ]
    times = [[]] * len(rows) if by_route else orders.processing.tolist()
    further: list[dict[str, Any]] = [{} for _ in rows]
    for name, field in _PLANT_FIELDS.items():
        if field.feature in orders.features and (name == "weight" or not by_route):
            values = getattr(orders, name)
            for index in np.flatnonzero((values != field.default).reshape(len(rows), -1).any(axis=1)).tolist():
                further[index][name] = values[index].tolist()
    for fields, job in zip(further, orders.jobs if by_route else (), strict=False):
        fields["route"] = [{"stage": task.stage, "time": task.time, **task._given()} for task in route_of(job)]
    return [[*row, *own, *[fields] * bool(fields)] for row, own, fields in zip(rows, times, further, strict=True)]


def from_rows(rows: Any, line: Line) -> tuple[Instance, tuple[float, ...], tuple[float, ...]]:
    """The reverse of `to_rows`. The orders are all released at time 0."""
    read, by_route = [], any(map(_has_route, check_list(rows, "orders", MAX_FITTED_ORDERS)))
    for index, row in enumerate(rows):
        with error_context(f"orders[{index}]"):
            read.append(_read_row(row, line, by_route))
    if not read:
        raise InputError("orders is empty")
    gaps, allowances, families, further = zip(*read, strict=True)
    if by_route:
        jobs = [Job(f"orders[{n}]", family=families[n] or None, **fields) for n, fields in enumerate(further)]
        return Instance(line.stages, jobs, line.families).take(ids=None), gaps, allowances
    columns: dict[str, Any] = {"processing": [fields["processing"] for fields in further]}
    for name in _PLANT_FIELDS.keys() & set().union(*further):
        default = np.full(_PLANT_FIELDS[name].shape(1, line), _PLANT_FIELDS[name].default)[0]
        columns[name] = [fields.get(name, default) for fields in further]
    numbers = {"": NO_FAMILY} | {name: number for number, name in enumerate(line.families)}
    family = [numbers[name] for name in families]
    return Instance.from_arrays(line, np.zeros(len(family)), family=family, **columns), gaps, allowances


def _has_route(row: Any) -> bool:
    return isinstance(row, list | tuple) and any(isinstance(last, Mapping) and "route" in last for last in row[-1:])


def _read_row(row: Any, line: Line, by_route: bool) -> tuple[float, float, str, dict[str, Any]]:
    stages, given = () if by_route else line.stages, {}
    if isinstance(row, list | tuple) and row and isinstance(row[-1], Mapping):
        *row, given = row
    if not isinstance(row, list | tuple) or len(row) != len(_LEADING) + len(stages):
        rest = "a table with the route" if by_route else f"{len(stages)} processing times"
        raise InputError(f"expected {', '.join(_LEADING)} and {rest}, not {short_repr(row)}")
    gap, allowance, family, *times = row
    if by_route:
        check_fields(given, ("route",), ("weight",))
        fields = {"route": _read_route(given["route"]), "weight": check_factor(given.get("weight", 1), "weight")}
    else:
        check_fields(given, (), _PLANT_FIELDS)
        fields = {name: _read_value(value, _PLANT_FIELDS[name], line) for name, value in given.items()}
        fields["processing"] = [check_number(time, "each processing time") for time in times]
    if family != "" and family not in line.families:
        raise unknown("family", family, line.families)
    if family == "" and any(time and stage.has_family_setups for time, stage in zip(times, stages, strict=True)):
        raise InputError("the family is missing, and the setups need it")
    allowance = math.inf if allowance is False else check_number(allowance, "allowance", -MAX_TIME)
    return check_number(gap, "gap"), allowance, family, fields


def _read_route(route: Any) -> list[Task]:
    tasks = []
    for number, fields in enumerate(check_list(route, "route", MAX_ROUTE), 1):
        with error_context(f"operation {number}"):
            tasks.append(Task(**check_fields(fields, ("stage", "time"), _TASK_FIELDS)))
    return tasks


def _read_value(value: Any, field: JobField, line: Line) -> Any:
    bounds, (_, *width) = field.bounds or (0.0, MAX_TIME), field.shape(1, line)
    if not width:
        return check_number(value, field.name, *bounds)
    if not isinstance(value, list | tuple) or len(value) != width[0]:
        raise InputError(
            f"{field.name} needs {width[0]} numbers, one for each {field.per.name.lower()}, not {short_repr(value)}"
        )
    return [check_number(each, field.name, *bounds) for each in value]
