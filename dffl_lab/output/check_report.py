"""An instance as it was understood, for `dffl check`: its tables and columns, its line, and its first orders."""

import math
from collections.abc import Callable
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from dffl_env import Instance, Job, Machine, Task
from dffl_env.model.dates import SECONDS_IN
from dffl_env.model.fields import ROUTE_FEATURES
from dffl_env.scenarios.loads import loads_by_due_date, stage_loads
from dffl_env.tables import LEFT_OUT, ImportReport

from .terminal_tables import table
from .wording import due_date, figure, moment

_ORDERS_SHOWN, _MACHINES_SHOWN = 5, 60


def import_report_view(import_report: ImportReport, is_whole: bool = True) -> RenderableType:
    """Where the reading stopped early, what it did not reach is not called left out."""
    parts: list[RenderableType] = []
    unused = LEFT_OUT if is_whole else "not read so far"
    for entry in import_report.tables:
        title = entry.title if is_whole or entry.rows else repr(entry.name)
        parts.append(Text(title if entry.kind else f"{entry.name!r}: {unused}", "bold"))
        rows = [(*each[:2], unused if each.use == LEFT_OUT else each.use, each.unit or "") for each in entry.in_order()]
        parts += [table(("column", "header", "read as", "unit"), rows, left=range(4))] * bool(rows)
        parts += [*map(Text, entry.remarks), Text()]
    return Group(*parts, *map(Text, import_report.remarks))


def instance_summary(instance: Instance) -> dict[str, Any]:
    """For JSON. A load is None if there is no span to measure it over, or no open time in that."""
    by_due_date = (loads_by_due_date(instance) if _has_a_backlog(instance) else None) or {}
    loads = {name: load for name, (load, _) in by_due_date.items()}
    loads = loads if _has_a_backlog(instance) else stage_loads(instance) or {}
    stages: dict[str, dict[str, Any]] = {}
    for stage in instance.stages:
        shares = loads.get(stage.name, (math.inf,) * 3)
        figures = (share if math.isfinite(share) else None for share in shares)
        stages[stage.name] = {"machines": list(stage.machine_names)}
        stages[stage.name] |= dict(zip(("load", "load_without_setups", "load_before_speeds"), figures, strict=True))
        stages[stage.name]["overloaded"] = stage.name in loads and shares[0] > 1
        if by_due_date:
            stages[stage.name]["load_until"] = due_date(by_due_date[stage.name][1], instance)
    first = instance.take(slice(_ORDERS_SHOWN), measured=None).jobs
    return {"orders": len(instance), "stages": stages, "first_orders": [_order(job, instance) for job in first]}


def instance_view(instance: Instance, summary: dict[str, Any]) -> RenderableType:
    first, last = (moment(time, instance) for time in instance.release[[0, -1]])
    span = f"all released at {first}" if first == last else f"released from {first} to {last}"
    parts = [Text(), Text(f"{len(instance):,} orders, {span}.", "bold"), *_loads(instance, summary["stages"])]
    machines = [(stage.name, machine) for stage in instance.stages for machine in stage.machine_list]
    if machines:
        rows = [(stage, *_machine(machine, instance)) for stage, machine in machines[:_MACHINES_SHOWN]]
        headers = ("stage", "machine", "speed", "open", "stops", "families", "set up for")
        parts += [Text(), table(headers, rows, left=(0, 1, 5, 6))]
        parts += [Text(f"and {len(machines) - len(rows):,} more")] * (len(machines) > len(rows))
    unit = f", with times in {instance.calendar.time_unit}" if instance.calendar else ""
    orders = [list(map(_cell, order.values())) for order in summary["first_orders"]]
    headers = tuple(summary["first_orders"][0])
    return Group(
        *parts, Text(), Text(f"The first orders{unit}", "bold"), table(headers, orders, left=range(len(headers)))
    )


def _loads(instance: Instance, stages: dict[str, dict[str, Any]]) -> list[RenderableType]:
    work = instance.processing.sum(axis=0).tolist()
    keys = {"load_without_setups": "load without setups", "load": "load"}
    keys = ({"load_before_speeds": "load before efficiency"} if "speeds" in instance.features else {}) | keys
    meaning = "A load is the share of a stage's open time that the orders need, between the first release and the last."
    dates = ["load_until"] * any("load_until" in stage for stage in stages.values())
    if dates:
        meaning = "A load is the share of a stage's open time from now that the work due by its tightest date needs."
    elif _has_a_backlog(instance):
        keys, meaning = {}, "There are no loads, since they are measured up to the due dates."
    elif instance.release[0] == instance.release[-1]:
        keys, meaning = {}, "There are no loads, since they are measured between the first release and the last."
    rows = [
        (
            name,
            len(stage["machines"]),
            f"{total:,.0f}" if max(work) >= 1000 else figure(total),
            *("-" if stage[key] is None else f"{stage[key]:.2f}" for key in keys),
            *(stage[key] for key in dates),
        )
        for (name, stage), total in zip(stages.items(), work, strict=True)
    ]
    header = f"work ({instance.calendar.time_unit})" if instance.calendar else "work"
    headers = ("stage", "machines", header, *keys.values(), *["until"] * len(dates))
    parts: list[RenderableType] = [table(headers, rows), Text(meaning, "dim")]
    if overloaded := [name for name, stage in stages.items() if stage["overloaded"]]:
        parts.append(Text(f"Overloaded, with more work than open time: {', '.join(overloaded)}.", "bold"))
    return parts


def _has_a_backlog(instance: Instance) -> bool:
    """Whether orders wait at the plan's start, so that the pace of the releases says nothing of the load."""
    first, last = instance.release[[0, -1]].tolist()
    return instance.now is not None and (first < instance.now or first == last)


def _machine(machine: Machine, instance: Instance) -> tuple[Any, ...]:
    share = machine.shifts.open_share if machine.shifts else 1.0
    week = 7 * SECONDS_IN["days"] / SECONDS_IN["hours"]
    hours = "always" if share == 1 else f"{round(share * week, 1):g} h a week" if instance.calendar else f"{share:.0%}"
    families = "all" if machine.families is None else ", ".join(machine.families)
    return machine.name, f"{machine.speed:.3g}", hours, len(machine.stops), families, machine.set_up_for or ""


def _order(job: Job, instance: Instance) -> dict[str, Any]:
    def as_typed(time: float | None, spell: Callable[[float, Instance], str] = moment) -> Any:
        return spell(time, instance) if time is not None and instance.calendar else time

    order = {
        "id": job.id,
        "release": as_typed(job.release),
        "due": as_typed(job.due, due_date),
        "family": job.family,
    }
    order |= {"weight": job.weight} if "weights" in instance.features else {}
    if instance.features.isdisjoint(ROUTE_FEATURES):
        order["processing"] = job.processing
    else:
        tasks = job.route or [Task(stage, time) for stage, time in job.processing.items()]
        order["route"] = [
            {"stage": task.stage, "time": task.time}
            | {name: value for name in ("family", "setup", "lag") if (value := getattr(task, name))}
            | ({"not_before": as_typed(task.not_before)} if task.not_before else {})
            for task in tasks
        ]
    if "running jobs" in instance.features:
        order["running"] = job.running and {"on": job.running.machine, "until": as_typed(job.running.until)}
    return order


def _operation(operation: dict[str, Any]) -> str:
    """Such as "paint 30 (setup 15, lag 120)"."""
    further = {name.replace("_", " "): value for name, value in operation.items() if name not in ("stage", "time")}
    return _cell({operation["stage"]: operation["time"]}) + f" ({_cell(further)})" * bool(further)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " > ".join(map(_operation, value))
    if isinstance(value, dict):
        return ", ".join(
            f"{name} {f'({_cell(each)})' if isinstance(each, dict) else _cell(each)}" for name, each in value.items()
        )
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
