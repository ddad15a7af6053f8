"""An instance's jobs as the table `orders`."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ...model.fields import JOB_FIELDS, NOT_RUNNING, OPERATION_FIELDS, ROUTE_FEATURES, Per
from ...model.instance import Instance
from ..orders.order_columns import NOTE_PREFIX
from ..sheets.workbook_out import Page
from ..words.names import folded, key_of
from ..words.roles import ROLES
from ..words.units import split_unit
from .dates_out import DateWriter

_ALWAYS_WRITTEN = ("release", "due", "family")
_OF_OPERATIONS = (*ROUTE_FEATURES, "times by machine", "actual times")


def _running_on(instance: Instance, _: DateWriter) -> Iterator[str | None]:
    for job, place in enumerate(instance.running_on.tolist()):
        if place == NOT_RUNNING:
            yield None
        else:
            yield instance.stages[instance.routes.stage[instance.operations_of(job)[0]]].machine_names[place]


def _running_until(instance: Instance, date_cell: DateWriter) -> Iterator[Any]:
    pairs = zip(instance.running_on.tolist(), instance.running_until.tolist(), strict=True)
    return (None if place == NOT_RUNNING else date_cell(until) for place, until in pairs)


JOB_COLUMNS: dict[str, Callable[[Instance, DateWriter], Iterable[Any]]] = {
    "release": lambda instance, date_cell: map(date_cell, instance.release.tolist()),
    "due": lambda instance, date_cell: map(date_cell, instance.due.tolist()),
    "family": lambda instance, _: (None if each < 0 else instance.families[each] for each in instance.family.tolist()),
    "measured": lambda instance, _: ("yes" if each else "no" for each in instance.measured.tolist()),
    "weight": lambda instance, _: instance.weight.tolist(),
    "running_on": _running_on,
    "running_until": _running_until,
}
"""The cells of each field that a job has one value of."""


def orders_page(instance: Instance, date_cell: DateWriter) -> Page:
    """With a column per stage if that says all, and else with a row per operation."""
    per_job = (field for field in JOB_FIELDS if field.per is Per.JOB)
    used = [f.name for f in per_job if f.name in _ALWAYS_WRITTEN or (getattr(instance, f.name) != f.default).any()]
    columns: dict[str, Iterable[Any]] = {"id": instance.ids}
    columns |= {name.replace("_", " "): JOB_COLUMNS[name](instance, date_cell) for name in used}
    columns |= {
        f"{NOTE_PREFIX} {heading}": (text or None for text in texts) for heading, texts in instance.notes.items()
    }
    orders, names = zip(*columns.values(), strict=True), instance.line.stage_names
    if instance.features.isdisjoint(_OF_OPERATIONS) and not any(map(_is_misread_as_header, names)):
        rows = zip(orders, instance.processing.tolist(), strict=True)
        return Page(
            "orders", [*columns, *names], ([*order, *(time or None for time in times)] for order, times in rows)
        )
    further = _further_columns(instance, date_cell)
    by_machine = ["sequence", "for machine"] * bool(instance.routes.machine_times)
    header = ["stage", "time", *by_machine, *further]
    long_rows = (
        [*(order if first == 0 else [order[0], *[None] * (len(order) - 1)]), *map(operation.get, header)]
        for order, route in zip(orders, _routes(instance, further), strict=True)
        for first, operation in enumerate(route)
    )
    return Page("orders", [*columns, *header], long_rows)


def _is_misread_as_header(stage: str) -> bool:
    return (
        key_of(stage) in map(key_of, ROLES["orders"])
        or bool(split_unit(stage)[1])
        or folded(stage).startswith(NOTE_PREFIX)
    )


def _further_columns(instance: Instance, date_cell: DateWriter) -> dict[str, list[Any]]:
    """By header, the cells of each optional field of operations that the instance uses."""
    headers = {"actual": "actual factor", "family": "operation family", "not_before": "not before"}
    spellings: dict[str, Callable[[Any], Any]] = {"family": instance.families.__getitem__, "not_before": date_cell}
    return {
        headers.get(field.name, field.name): [
            None if value == field.default else spellings.get(field.name, float)(value)
            for value in getattr(instance.routes, field.name).tolist()
        ]
        for field in OPERATION_FIELDS
        if field.feature in instance.features
    }


def _routes(instance: Instance, further: dict[str, list[Any]]) -> Iterator[list[dict[str, Any]]]:
    """Each job's rows: at least one, and one for each machine that an operation has a time on."""
    routes = instance.routes
    stages, times = routes.stage.tolist(), routes.time.tolist()
    by_machine = {stage: iter(each) for stage, each in routes.machine_times.items()}
    for job in range(len(instance)):
        rows = []
        for number, index in enumerate(instance.operations_of(job), 1):
            stage = instance.stages[stages[index]]
            common = {"stage": stage.name, "sequence": number} | {name: each[index] for name, each in further.items()}
            own = next(by_machine[stages[index]]).tolist() if stages[index] in by_machine else []
            pairs = [(stage.machine_names[place], time) for place, time in enumerate(own) if time]
            rows += [common | {"for machine": name, "time": time} for name, time in pairs or [(None, times[index])]]
        yield rows or [{"stage": instance.stages[0].name, "time": 0.0}]
