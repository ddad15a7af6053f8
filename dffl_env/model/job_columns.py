"""Turns `Job` objects into an instance's arrays, and back."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..common.errors import InputError, unknown
from ..common.limits import MAX_CELLS
from .fields import NO_FAMILY, NOT_RUNNING, OPERATION_FIELDS
from .job import Job, Running, Task
from .line import Line
from .routes import Routes

_OPTIONAL = {each.name: each.default for each in OPERATION_FIELDS if each.feature}


def columns_of(line: Line, jobs: Sequence[Job]) -> tuple[dict[str, Any], Routes]:
    """The arrays with an entry for each job, and the routes, with names turned into indices."""
    stages = {name: index for index, name in enumerate(line.stage_names)}
    families = {name: index for index, name in enumerate(line.families)}
    machines = [{name: place for place, name in enumerate(stage.machine_names)} for stage in line.stages]
    rows: list[tuple[int, int, float]] = []
    given: dict[str, dict[int, float]] = {name: {} for name in _OPTIONAL}  # by field and operation
    own_times: dict[tuple[int, int, int], float] = {}  # by stage, operation and machine
    running_on, running_until = np.full(len(jobs), NOT_RUNNING), np.zeros(len(jobs))

    def index_of(what: str, name: str, known: Mapping[str, int], place: str) -> int:
        if name not in known:
            raise InputError(f"job {job.id!r}: {place}{unknown(what, name, known)}")
        return known[name]

    def add(stage: int, time: Any, place: str) -> None:
        if type(time) is not float and isinstance(time, Mapping):
            listed = machines[stage] if line.stages[stage].machine_list else {}
            own_times.update({(stage, len(rows), index_of("machine", m, listed, place)): t for m, t in time.items()})
            time = 0.0
        rows.append((row, stage, time))

    for row, job in enumerate(jobs):
        first = len(rows)
        times = {index_of("stage", name, stages, "processing: "): time for name, time in job.processing.items()}
        factors = {index_of("stage", name, stages, "actual: "): f for name, f in (job.actual or {}).items()}
        for stage in sorted(times):
            if times[stage]:
                if stage in factors:
                    given["actual"][len(rows)] = factors[stage]
                add(stage, times[stage], f"processing at {line.stages[stage].name!r}: ")
        for number, task in enumerate(job.route or (), 1):
            place = f"operation {number}: "
            for name, value in task._given().items():
                given[name][len(rows)] = index_of("family", value, families, place) if name == "family" else value
            add(index_of("stage", task.stage, stages, place), task.time, place)
        if job.running:
            if first == len(rows):
                raise InputError(f"job {job.id!r}: running: it has no processing, so it cannot be on a machine")
            stage = rows[first][1]
            place = f"running at {line.stages[stage].name!r}: "
            running_on[row] = index_of("machine", job.running.machine, machines[stage], place)
            running_until[row] = job.running.until
        if job.family is not None:
            index_of("family", job.family, families, "")
    columns = {
        "release": [job.release for job in jobs],
        "due": [math.inf if job.due is None else job.due for job in jobs],
        "family": [NO_FAMILY if job.family is None else families[job.family] for job in jobs],
        "measured": [job.measured for job in jobs],
        "weight": [job.weight for job in jobs],
        "running_on": running_on,
        "running_until": running_until,
    }
    return columns, _routes_of(line, rows, given, own_times)


def _routes_of(
    line: Line,
    rows: list[tuple[int, int, float]],
    given: Mapping[str, Mapping[int, float]],
    own_times: Mapping[tuple[int, int, int], float],
) -> Routes:
    job, stage, time = np.array(rows, float).reshape(-1, 3).T
    optional = {name: np.full(len(rows), _OPTIONAL[name]) for name in given if given[name]}
    for name, column in optional.items():
        column[list(given[name])] = list(given[name].values())
    places, times, machine_times = np.array(list(own_times), int).reshape(-1, 3), np.array([*own_times.values()]), {}
    for index in np.unique(places[:, 0]).tolist():
        at_stage, own = np.flatnonzero(stage == index), places[:, 0] == index
        machine_times[index] = np.zeros((len(at_stage), line.stages[index].machines))
        machine_times[index][np.searchsorted(at_stage, places[own, 1]), places[own, 2]] = times[own]
    return Routes(job.astype(int), stage.astype(int), time, **optional, machine_times=machine_times)


def notes_of(jobs: Sequence[Job]) -> dict[str, list[str]]:
    """By heading, each job's text."""
    headings = dict.fromkeys(heading for job in jobs for heading in job.notes or ())
    check_note_count(len(headings), len(jobs))
    return {heading: [(job.notes or {}).get(heading, "") for job in jobs] for heading in headings}


def check_note_count(headings: int, jobs: int) -> None:
    if headings * jobs > MAX_CELLS:
        raise InputError(f"notes: {headings:,} headings x {jobs:,} jobs pass the limit of {MAX_CELLS:,}")


def jobs_of(
    line: Line,
    ids: Sequence[str],
    columns: Mapping[str, np.ndarray],
    routes: Routes,
    notes: Mapping[str, Sequence[str]],
) -> Iterator[Job]:
    """The reverse of `columns_of`. A job gets a `route` only where `processing` cannot say the same."""
    names, stages, times = line.stage_names, routes.stage.tolist(), _times_as_given(line, routes)
    given: dict[int, dict[str, Any]] = {}  # by operation, its fields that differ from their defaults
    for name, default in _OPTIONAL.items():
        operations = np.flatnonzero(getattr(routes, name) != default)
        for operation, value in zip(operations.tolist(), getattr(routes, name)[operations].tolist(), strict=True):
            given.setdefault(operation, {})[name] = line.families[value] if name == "family" else value

    spans = pairwise(np.searchsorted(routes.job, np.arange(len(ids) + 1)).tolist())
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    for index, (span, values) in enumerate(zip(spans, rows, strict=True)):
        row, own = dict(zip(columns, values, strict=True)), range(*span)
        special = {each: given[each] for each in own if each in given}
        runs_forward = all(stages[each - 1] < stages[each] for each in own[1:])
        if runs_forward and all(fields.keys() == {"actual"} for fields in special.values()):
            row["processing"] = {names[stages[each]]: times[each] for each in own}
            row["actual"] = {names[stages[each]]: fields["actual"] for each, fields in special.items()} or None
        else:
            row["route"] = [Task(names[stages[each]], times[each], **special.get(each, {})) for each in own]
        machine, until = row.pop("running_on", NOT_RUNNING), row.pop("running_until", None)
        if machine != NOT_RUNNING:
            row["running"] = Running(line.stages[stages[own[0]]].machine_names[machine], until)
        if notes:
            row["notes"] = {heading: texts[index] for heading, texts in notes.items() if texts[index]} or None
        row["due"] = None if row["due"] == math.inf else row["due"]
        row["family"] = None if row["family"] == NO_FAMILY else line.families[row["family"]]
        yield Job(ids[index], **row)


def _times_as_given(line: Line, routes: Routes) -> list[Any]:
    """Each operation's time, or its times by the machines' names."""
    times = routes.time.tolist()
    for stage, by_machine in routes.machine_times.items():
        machines = line.stages[stage].machine_names
        for operation, row in zip(routes.at(stage).tolist(), by_machine.tolist(), strict=True):
            if own := {machine: time for machine, time in zip(machines, row, strict=True) if time > 0}:
                times[operation] = own
    return times
