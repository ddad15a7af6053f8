"""The report of `dffl run --report`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dffl_env import Objective, Result, Schedule, evaluate
from dffl_env.plot.layout import queue_times
from dffl_env.plot.wording import worded
from dffl_env.simulation.open_time import machine_shares
from dffl_env.tables import ImportReport

from ..output.wording import (
    due_date,
    duration,
    durations_like,
    figure,
    moment,
    objective_in_words,
    overdue_at_start,
    unit_for,
)
from ..scoring.replication import RAN_OUT
from .charts import BLUE, PlaneChart, Series
from .document import Block, Report, named
from .gantt import Gantt
from .standard_charts import jobs_in_line, machine_time, unit_in_csv
from .tables import Column, Table, percent

_LATE_JOBS_LISTED, _NOTES_LISTED = 5000, 2
_WAITS = (
    "A job waits from when it is ready for a stage until its setup begins there. That includes closed hours, and no "
    "time before the plan starts."
)
_CURVE_POINTS = 600
_MOST_MACHINES_CHARTED = 100


def run_report(
    result: Result,
    agent: str,
    instance_name: str,
    command: str | None = None,
    *,
    how: str = "",
    import_report: ImportReport | None = None,
    colour_by: str = "lateness",
) -> Report:
    """`how` says how the schedule was made, and `import_report` how the instance was read."""
    instance, completions = result.instance, result.schedule.completions()
    late = np.flatnonzero(instance.measured & (completions > instance.due))
    count = int(instance.measured.sum())
    jobs = worded(f"{count:,} {'' if count == len(instance) else 'measured '}job{'s' * (count > 1)}", instance)
    if len(late):
        finding = f"Under {named(agent)}, {len(late):,} of {jobs} {'are' if len(late) > 1 else 'is'} late"
    elif np.isinf(instance.due).all():
        finding = f"Under {named(agent)}, the work is done at {moment(result.makespan, instance)}"
    else:
        finding = f"Under {named(agent)}, no {worded('job', instance)} is late"
    overload = instance.scenario and (instance.scenario.overload_warning or instance.scenario.changeover_note)
    objective = Objective.parse(result.objective_formula)
    empty = worded("No job visits any stage.", instance)
    sections: dict[str, list[Block]] = {
        "Schedule": [Gantt(result.schedule, colour_by)] if len(result.schedule) else [empty],
        "Late jobs": [_late_jobs(result, completions, late)] if len(late) else [],
        "Stages": [*_machine_time(result, agent), _stage_table(result)],
        "Jobs in the line": [_jobs_over_time(result)],
    }
    return Report(
        subject=f"A schedule for {instance_name}: {jobs}",
        finding=finding,
        lead=[
            worded(_lead(result, agent), instance),
            *filter(None, [worded(how, instance)]),
            objective_in_words(objective, instance, "weights" in instance.features),
        ],
        key_figures={
            "objective": figure(result.objective),
            "mean flow time": duration(result.mean_flow_time, instance),
            "mean tardiness": duration(result.mean_tardiness, instance),
            worded("last job done", instance): moment(result.makespan, instance),
        },
        cautions=[text for text in (overload, RAN_OUT * result.arrivals_ran_out) if text],
        sections={worded(title, instance): blocks for title, blocks in sections.items() if blocks},
        command=command,
    ).with_import_report(import_report)


def _lead(result: Result, agent: str) -> str:
    instance = result.instance

    def time(value: float) -> str:
        return duration(value, instance) + " time units" * (instance.calendar is None)

    text = (
        f"A job spends {time(result.mean_flow_time)} in the line on average, and {time(result.max_flow_time)} at "
        f"most; 95% of them take no more than {time(result.p95_flow_time)}."
    )
    if result.max_tardiness:
        text += f" The latest is done {time(result.max_tardiness)} past its due date."
    if agent.strip().casefold() != "fifo" and np.isfinite(instance.due[instance.measured]).any():
        late = round(evaluate("0", instance).late_share * instance.measured.sum())
        text += f" Under FIFO, which takes jobs as they come, {late:,} would be late."
    return " ".join([*(f"Of the late jobs, {each}." for each in overdue_at_start(instance)), text])


def _late_jobs(result: Result, completions: np.ndarray, late: np.ndarray) -> Table:
    instance = result.instance
    jobs = late[np.argsort(instance.due[late] - completions[late], kind="stable")[:_LATE_JOBS_LISTED]].tolist()
    tardiness = (completions[jobs] - instance.due[jobs]).tolist()
    stages, waits = _longest_waits(result.schedule, jobs)

    def durations(header: str, values: Sequence[float | None]) -> tuple[Column, Sequence[Any]]:
        return Column(header, durations_like(filter(None, values), instance) if instance.calendar else None), values

    def times(column: np.ndarray, show: Any = moment) -> list[Any]:
        return [show(time, instance) if instance.calendar else time for time in column[jobs].tolist()]

    columns: list[tuple[str | Column, Sequence[Any]]] = [
        (worded("job", instance), [instance.ids[job] for job in jobs]),
        ("released", times(instance.release)),
        ("due", times(instance.due, due_date)),
        ("done", times(completions)),
        durations("late by", tardiness),
        ("waits longest at", stages),
        durations("waits there", waits),
    ]
    if "weights" in instance.features:
        columns.append((Column("weight", "{:g}".format), instance.weight[jobs].tolist()))
    columns += [(heading, [texts[job] for job in jobs]) for heading, texts in instance.notes.items()][:_NOTES_LISTED]
    return Table(
        name="late-jobs",
        title=worded("Every late job", instance)
        if len(jobs) == len(late)
        else f"The {len(jobs):,} latest of {len(late):,}",
        caption=f"{worded(_WAITS, instance)} {unit_in_csv(instance)}".strip(),
        columns=[header for header, _ in columns],
        rows=list(zip(*(cells for _, cells in columns), strict=True)),
    )


def _longest_waits(schedule: Schedule, jobs: list[int]) -> tuple[list[str | None], list[float | None]]:
    """Each job's stage and its wait there, summed over its visits. One that never waits has neither."""
    rows, names = schedule.rows, schedule.instance.line.stage_names
    own = np.isin(rows["job"], jobs)
    waits: dict[int, dict[int, float]] = {job: {} for job in jobs}
    for (job, stage, *_), wait in zip(rows[own].tolist(), queue_times(schedule)[own].tolist(), strict=True):
        if wait:
            waits[job][stage] = waits[job].get(stage, 0) + wait
    stages = [max(each, key=each.__getitem__, default=None) for each in waits.values()]
    return (
        [None if stage is None else names[stage] for stage in stages],
        [max(each.values(), default=None) for each in waits.values()],
    )


def _machine_time(result: Result, agent: str) -> list[Block]:
    """A flexible job shop is one stage, so its bottleneck shows only by machine."""
    first, *others = result.instance.stages
    if others or not 1 < len(first.machine_list) <= _MOST_MACHINES_CHARTED:
        return machine_time(result.instance.line.stage_names, result.utilisation, result.setup_share, agent)
    return machine_time(
        first.machine_names, *machine_shares(result.schedule, 0, result.makespan), agent, kind="machine"
    )


def _stage_table(result: Result) -> Table:
    stages = zip(result.instance.stages, result.utilisation, result.setup_share, strict=True)
    return Table(
        name="stages",
        title="Every stage's figures",
        caption="Utilisation is a share of the machines' open time, and the setup share a share of their busy time.",
        columns=["stage", "machines", Column("utilisation", percent), Column("setup share", percent)],
        rows=[[stage.name, stage.machines, load, setups] for stage, load, setups in stages],
    )


def _jobs_over_time(result: Result) -> PlaneChart:
    instance = result.instance
    times = np.linspace(instance.start, max(result.makespan, instance.start), _CURVE_POINTS)
    unit, length = unit_for([times[-1] - times[0]], instance)
    origin = instance.start if instance.calendar else 0.0
    first, last = ((instance.release[instance.measured][[0, -1]].clip(instance.start) - origin) / length).tolist()
    has_window = not instance.measured.all()
    counts = jobs_in_line(result.schedule, times).tolist()
    return PlaneChart(
        name="jobs-in-line",
        title=worded("Jobs that have arrived and not left", instance),
        caption=worded("The measured jobs arrive in the shaded stretch.", instance) * has_window,
        x_label=f"{unit} since {moment(origin, instance)}" if instance.calendar else "time",
        y_label=worded("jobs in the line", instance),
        series=[Series(worded("jobs", instance), BLUE, ((times - origin) / length).tolist(), counts)],
        style="lines",
        shaded=(first, last) if has_window else None,
    )
