"""An instance's jobs as the table `orders`."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ...model.fields import JOB_FIELDS, NOT_RUNNING, Per
from ...model.instance import Instance
from ..orders.order_columns import NOTE_PREFIX
from ..sheets.workbook_out import Page
from ..words.names import folded, key_of
from ..words.roles import ROLES
from ..words.units import split_unit
from .dates_out import DateWriter

_ALWAYS_WRITTEN = ("release", "due", "family")


def _running_on(instance: Instance, _: DateWriter) -> Iterator[str | None]:
    for place, times in zip(instance.running_on.tolist(), instance.processing, strict=True):
        yield None if place == NOT_RUNNING else instance.stages[int((times > 0).argmax())].machine_names[place]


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
OPERATION_COLUMNS = {"processing": "time", "machine_times": "for machine", "actual": "actual factor"}
"""The long form's column for each of the other fields."""


def orders_page(instance: Instance, date_cell: DateWriter) -> Page:
    used = [f for f in JOB_FIELDS if f.name in _ALWAYS_WRITTEN or (getattr(instance, f.name) != f.default).any()]
    columns: dict[str, Iterable[Any]] = {"id": instance.ids}
    columns |= {f.name.replace("_", " "): JOB_COLUMNS[f.name](instance, date_cell) for f in used if f.per is Per.JOB}
    columns |= {
        f"{NOTE_PREFIX} {heading}": (text or None for text in texts) for heading, texts in instance.notes.items()
    }
    orders, names = zip(*columns.values(), strict=True), instance.line.stage_names
    further = [OPERATION_COLUMNS[f.name] for f in used if f.per is not Per.JOB and f.name != "processing"]
    if not further and not any(map(_is_misread_as_header, names)):
        rows = zip(orders, instance.processing.tolist(), strict=True)
        return Page(
            "orders", [*columns, *names], ([*order, *(time or None for time in times)] for order, times in rows)
        )
    header = ["stage", "time", *further]
    long_rows = (
        [*(order if first == 0 else [order[0], *[None] * (len(order) - 1)]), *map(operation.get, header)]
        for job, order in enumerate(orders)
        for first, operation in enumerate(_operations(instance, job))
    )
    return Page("orders", [*columns, *header], long_rows)


def _is_misread_as_header(stage: str) -> bool:
    return (
        key_of(stage) in map(key_of, ROLES["orders"])
        or bool(split_unit(stage)[1])
        or folded(stage).startswith(NOTE_PREFIX)
    )


def _operations(instance: Instance, job: int) -> list[dict[str, Any]]:
    """At least one, since the order needs a row."""
    rows, listed = [], dict(instance.line.listed_columns)
    stages = zip(instance.stages, instance.processing[job].tolist(), instance.actual[job].tolist(), strict=True)
    for index, (stage, time, factor) in enumerate(stages):
        own = instance.machine_times[job, listed[index]].tolist() if index in listed else []
        times = [(stage.machine_list[place].name, each) for place, each in enumerate(own) if each]
        if time or factor != 1:
            common = {"stage": stage.name, "actual factor": None if factor == 1 else factor}
            rows += [common | {"time": each, "for machine": machine or None} for machine, each in times or [("", time)]]
    return rows or [{"stage": instance.stages[0].name, "time": 0.0}]
