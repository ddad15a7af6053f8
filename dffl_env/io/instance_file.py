"""Loads and saves instances. The `dffl-instance` JSON format is here; tables are in `tables`."""

import json
import re
import warnings
from collections.abc import Iterator
from dataclasses import MISSING, asdict, fields
from datetime import date
from pathlib import Path
from typing import Any

from ..common.checks import check_fields, check_format, check_list
from ..common.errors import InputError, InputWarning, error_context, short_repr
from ..common.limits import MAX_INSTANCE_BYTES, MAX_JOBS, MAX_ROUTE, MAX_STAGES
from ..common.storage import PathLike, parse_json, read_bytes, read_text, refuse_overwrite, write_text
from ..common.text_encoding import decode
from ..model.dates import Calendar
from ..model.documents import ShiftNames, shifts_from_dict, stage_from_dict, stage_to_dict
from ..model.instance import Instance
from ..model.instance_checks import check_size
from ..model.job import Job, Running, Task
from ..scenarios.scenario import Scenario
from ..tables.reading.context import ReadContext
from ..tables.reading.import_report import ImportReport
from ..tables.reading.options import Options
from ..tables.sheets.suffixes import holds_tables, means_tables
from .published import read_published

FORMAT, VERSION = "dffl-instance", 3
_OPTIONAL = ("families", "shifts", "now", "scenario", "calendar")
_JOB_DEFAULTS = {field.name: field.default for field in fields(Job) if field.default is not MISSING}
_TASK_OPTIONS = tuple(field.name for field in fields(Task) if field.kw_only)
_JOB_FIELD_VERSIONS = {"weight": 2, "actual": 2, "running": 2, "notes": 2, "route": 3}


def load_instance(
    path: PathLike,
    *,
    time_unit: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    mapping: PathLike | None = None,
    now: str | date | float | None = None,
    time_zone: str | None = None,
    due_at: str | None = None,
    index: int | None = None,
    origin: str | date | None = None,
) -> Instance:
    """Read an instance. What deserves a look is issued as an `InputWarning`. Most options are for tables.

    Args:
        path: A JSON file, an .xlsx workbook, a folder of CSV files, or one CSV file of orders with a mapping file.
            Or a benchmark file as Taillard, OR-Library, Brandimarte or Cicirello published it.
        time_unit: That of plain numbers and of the results: "seconds", "minutes" (default), "hours" or "days".
        dates: If in doubt, "day-first", "month-first", "serial" (Excel's day counts) or "numbers".
        decimal: If in doubt, "point" or "comma".
        encoding: That of CSV files without a byte-order mark, such as "cp1250". By default it is Unicode, or else
            Windows-1252.
        mapping: A mapping file, in place of any that lies beside the tables.
        now: When the plan starts: a date or a date-time, also as text, or a number if the instance has no dates.
        time_zone: That of the shifts, and of dates without an offset, such as "Europe/Berlin".
        due_at: A due date without a time is the end of its day, unless this is "start". With "end", so is one at 00:00.
        index: Which instance of a benchmark file that holds several, from 1.
        origin: The date-time from which plain numbers count, as shifts by weekday need. By default it is `now`.
    """
    context = ReadContext(Options(time_unit, dates, decimal, encoding, time_zone, due_at, now, origin))
    instance = read_with(context, path, mapping, index)
    for message in context.import_report.warnings:
        warnings.warn(message, InputWarning, stacklevel=2)
    return instance


def read_instance(
    path: PathLike,
    mapping: PathLike | None = None,
    index: int | None = None,
    *,
    keeps_numbers: bool = False,
    **options: Any,
) -> tuple[Instance, ImportReport]:
    """`load_instance`, with the import report in place of warnings."""
    context = ReadContext(Options(**options), keeps_numbers=keeps_numbers)
    return read_with(context, path, mapping, index), context.import_report


def read_with(
    context: ReadContext, path: PathLike, mapping: PathLike | None = None, index: int | None = None
) -> Instance:
    """For a caller that wants to know how far a reading came, even if it fails."""
    if holds_tables(path):
        from ..tables.load import load_tables

        _refuse_index(path, index)
        instance = load_tables(Path(path), context, None if mapping is None else Path(mapping))
    else:
        instance = _starting_now(_load_text(path, index, context.import_report), context, path)
        if mapping or context.options.given.keys() - {"now"}:
            context.warn(str(path), "the options for reading tables have no effect on a JSON file or a benchmark file.")
    if context.options.now is not None and (now := instance.now) is not None:
        start = f"{instance.calendar.to_datetime(now).isoformat(' ', 'minutes')}" if instance.calendar else f"{now:g}"
        waiting = int((instance.release <= now).sum())
        context.import_report.remarks.append(
            f"The plan starts at {start}, with {waiting:,} of {len(instance):,} orders released."
        )
    return instance


def _starting_now(instance: Instance, context: ReadContext, path: PathLike) -> Instance:
    if context.options.now is None:
        return instance
    from ..tables.values.timeline import Timeline, option_date

    with error_context(path):
        now = option_date("now", context, instance.calendar.origin.tzinfo if instance.calendar else None)
        return instance.take(now=Timeline(instance.calendar).starting_at(now).now)


def _refuse_index(path: PathLike, index: int | None) -> None:
    if index not in (None, 1):
        raise InputError(f"{path} holds one instance; an index is for a benchmark file that holds several")


def _load_text(path: PathLike, index: int | None, import_report: ImportReport) -> Instance:
    if Path(path).suffix.lower() == ".toml":
        raise InputError(f"{path}: this is a scenario, not an instance; 'dffl generate --scenario' draws one from it")
    if Path(path).suffix.lower() == ".json":
        text = read_text(path, MAX_INSTANCE_BYTES)
    else:
        data = read_bytes(path, MAX_INSTANCE_BYTES)
        with error_context(path):
            text, _ = decode(data)
            if not re.match(r"\s*\{", text):
                instance, remarks = read_published(text, index)
                import_report.remarks += remarks
                return instance
    _refuse_index(path, index)
    with error_context(path):
        # Counting is far quicker than parsing a file that will be refused anyway.
        if min(text.count('"id"'), text.count('"processing"')) > MAX_JOBS + MAX_STAGES:
            raise InputError(f"jobs has more entries than the limit of {MAX_JOBS:,}")
        return instance_from_dict(parse_json(text))


def save_instance(instance: Instance, path: PathLike, *, overwrite: bool = False) -> None:
    """Write an .xlsx workbook, a folder of CSV files or a JSON file, which loads back as an equal instance.

    Args:
        instance: What to write. Tables do not keep its scenario, and refuse names that a cell would change.
        path: A name that ends in .xlsx gives a workbook; a folder, or a name without an extension, CSV; any other JSON.
        overwrite: Whether it may exist.
    """
    refuse_overwrite(path, overwrite)
    if means_tables(path):
        from ..tables.saving.save import save_tables

        save_tables(instance, Path(path))
    else:
        _save_json(instance, path)


def _save_json(instance: Instance, path: PathLike) -> None:
    """A stage or a job on each line."""
    entries = []
    for name, value in instance_to_dict(instance).items():
        if name in ("stages", "jobs"):
            rows = ",\n  ".join(json.dumps(row, ensure_ascii=False) for row in value)
            entries.append(f'"{name}": [\n  {rows}]')
        else:
            entries.append(f'"{name}": {json.dumps(value, ensure_ascii=False)}')
    write_text(path, "{" + ",\n ".join(entries) + "}\n")


def instance_from_dict(document: Any) -> Instance:
    version = check_format(document, FORMAT, VERSION)
    check_fields(document, ("format", "version", "stages", "jobs"), _OPTIONAL)
    stage_rows = check_list(document["stages"], "stages", MAX_STAGES)
    job_rows = check_list(document["jobs"], "jobs", MAX_JOBS)
    routes = (row.get("route") for row in job_rows if isinstance(row, dict))
    check_size(len(job_rows), len(stage_rows), operations=sum(len(each) for each in routes if isinstance(each, list)))
    shifts, stages, jobs = shifts_from_dict(document.get("shifts", {})), [], []
    for index, row in enumerate(stage_rows):
        with error_context(f"stages[{index}]"):
            stages.append(stage_from_dict(row, shifts))
    for index, row in enumerate(job_rows):
        with error_context(f"jobs[{index}]"):
            jobs.append(_job_from_dict(row))
    for field, needed in _newer_fields(document) if version < VERSION else ():
        if needed > version:
            raise InputError(f'{field} belongs to version {needed} of the format; set "version": {VERSION}')
    with error_context("scenario"):
        scenario = Scenario.from_dict(document["scenario"]) if "scenario" in document else None
    with error_context("calendar"):
        calendar = Calendar.from_dict(document["calendar"]) if "calendar" in document else None
    families, now = document.get("families", ()), document.get("now")
    return Instance(stages, jobs, families, scenario=scenario, calendar=calendar, now=now)


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    document: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    if instance.scenario is not None and instance.scenario._is_ours:
        document["scenario"] = instance.scenario.to_dict()
    if instance.calendar is not None:
        document["calendar"] = instance.calendar.to_dict()
    if instance.now is not None:
        document["now"] = instance.now
    if instance.families:
        document["families"] = list(instance.families)
    names = ShiftNames(machine.shifts for machine in instance.line.listed_machines)
    if shifts := names.to_dict():
        document["shifts"] = shifts
    document["stages"] = [stage_to_dict(stage, names) for stage in instance.stages]
    document["jobs"] = [_job_to_dict(job) for job in instance.jobs]
    return document


def _newer_fields(document: Any) -> Iterator[tuple[str, int]]:
    """Those that version 1 lacks, each with the version that brought it."""
    yield from ((name, 2) for name in ("shifts", "now") if name in document)
    for index, row in enumerate(document["stages"]):
        if isinstance(row["machines"], list):
            yield f"stages[{index}]: a list of machines", 2
    for index, row in enumerate(document["jobs"]):
        yield from ((f"jobs[{index}]: {name}", since) for name, since in _JOB_FIELD_VERSIONS.items() if name in row)


def _job_from_dict(row: Any) -> Job:
    row = dict(check_fields(row, ("id",), ("processing", *_JOB_DEFAULTS)))
    with error_context(f"job {short_repr(row['id'])}"):
        if ("processing" in row) == (row.get("route") is not None):
            has = "both processing and a route" if "processing" in row else "neither processing nor a route"
            raise InputError(f"it has {has}; give one of them")
        if row.get("running") is not None:
            with error_context("running"):
                row["running"] = Running(**check_fields(row["running"], ("machine", "until")))
        if "processing" not in row:
            row["route"] = [
                _task_from_dict(*each) for each in enumerate(check_list(row["route"], "route", MAX_ROUTE), 1)
            ]
    return Job(**row)


def _task_from_dict(number: int, row: Any) -> Task:
    with error_context(f"operation {number}"):
        return Task(**check_fields(row, ("stage", "time"), _TASK_OPTIONS))


def _job_to_dict(job: Job) -> dict[str, Any]:
    row = {"id": job.id, "release": job.release, "due": job.due, "family": job.family, "processing": job.processing}
    row |= {name: value for name, default in _JOB_DEFAULTS.items() if (value := getattr(job, name)) != default}
    if job.route:
        row |= {
            "processing": None,
            "route": [{"stage": each.stage, "time": each.time, **each._given()} for each in job.route],
        }
    if job.running:
        row["running"] = asdict(job.running)
    return {name: value for name, value in row.items() if value is not None}
