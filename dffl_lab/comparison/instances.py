"""Compares agents on many instances, such as a set of benchmark files."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dffl_env import InputError, Instance, Objective
from dffl_env.common.checks import check_fields, check_number
from dffl_env.common.errors import short_repr
from dffl_env.common.storage import PathLike
from dffl_env.io.instance_file import read_instance
from dffl_env.model.makespan_problems import MAKESPAN, is_makespan_problem
from dffl_env.tables import ImportReport, Options, holds_tables

from ..scoring.lineup import files_matching, resolve_agents
from ..scoring.suites import Instances
from .defaults import default_agents
from .suite import SuiteComparison, compare_lines

_READING = ("time_unit", "dates", "decimal", "encoding", "mapping", "now", "time_zone", "due_at", "index", "origin")


def compare_instances(
    agents: Iterable[Any] | Mapping[str, Any] | None = None,
    instances: PathLike | Iterable[PathLike] | Mapping[str, Instance] = (),
    *,
    best_known: PathLike | Mapping[str, float] | None = None,
    reference: str | None = None,
    alpha: float | None = None,
    objective: Objective | str | None = None,
    workers: int | None = None,
    progress: Callable[[], None] | None = None,
    **reading: Any,
) -> SuiteComparison:
    """Score agents once on each of many instances, as gaps to best known values or else as ratios to one agent.

    The result's `lines` are the files' names, or their paths where names repeat.

    Args:
        agents: As `compare` takes them, and by default as it chooses them.
        instances: Files or patterns such as "shops/ta*.txt", or a mapping from names to instances.
        best_known: A CSV file or workbook with the columns `file` and `best_known`, or a mapping from the names of the
            instances to their values. It must have every instance.
        reference: The label of the agent to divide by. By default it is the first agent if there are best known
            values, and else the reference rule of the lines.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        objective: What to score by in place of `alpha`. With neither, it is the makespan if no instance has due dates,
            weights or later arrivals.
        workers: The number of cores to use. Results never depend on it.
        progress: Called once for each instance.
        **reading: Options of `load_instance`, for every file.
    """
    check_fields(reading, (), _READING)
    files = _by_name(instances)
    known, warnings = _best_known(best_known, files, reading)
    read: dict[str, tuple[Instance, ImportReport | None]] = {
        name: (instances[name], None) if isinstance(instances, Mapping) else _read(path, reading, bool(known))
        for name, path in files.items()
    }
    loaded = [instance for instance, _ in read.values()]
    if objective is None and alpha is None and all(map(is_makespan_problem, loaded)):
        objective = MAKESPAN
    sources = resolve_agents(default_agents(loaded) if agents is None else agents)
    reference = sources[0].agent if known and reference is None else reference
    lines = {name: Instances(instance, "test") for name, (instance, _) in read.items()}
    played = compare_lines(
        sources, lines, reference, range(1), alpha=alpha, objective=objective, workers=workers, progress=progress
    )
    scores = {name: replace(each, _import_report=read[name][1]) for name, each in played._lines.items()}
    return replace(played, best_known=known, _lines=scores, _reading_warnings=warnings)


def instance_files(given: PathLike | Iterable[PathLike]) -> list[str]:
    """Each file once, with patterns spelt out."""
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for each in listed:
        if not isinstance(each, str | os.PathLike):
            raise InputError(f"expected files, or a mapping from names to instances, not {short_repr(each)}")
    files: dict[str, str] = {}
    for file in (file for each in listed for file in files_matching(os.fspath(each))):
        files.setdefault(os.path.abspath(file), file)
    return list(files.values())


def _by_name(instances: PathLike | Iterable[PathLike] | Mapping[str, Instance]) -> dict[str, str]:
    """Each instance's path. One that has none is looked up by its name."""
    if isinstance(instances, Mapping):
        if not all(isinstance(name, str) and isinstance(each, Instance) for name, each in instances.items()):
            raise InputError("a mapping of instances needs a name for each key, and an Instance for each value")
        files = {name: name for name in instances}
    else:
        names = {path: os.path.basename(os.path.abspath(path)) for path in instance_files(instances)}
        counts = Counter(names.values())
        files = {name if counts[name] == 1 else path: path for path, name in names.items()}
    if not files:
        raise InputError("there are no instances to compare on")
    return files


def _read(path: str, reading: Mapping[str, Any], has_best_known: bool) -> tuple[Instance, ImportReport]:
    """Options that are there for the table of values would earn each benchmark file a warning."""
    unused = ("decimal", "encoding") if has_best_known and not holds_tables(path) else ()
    return read_instance(path, **{name: value for name, value in reading.items() if name not in unused})


def _best_known(
    table: PathLike | Mapping[str, float] | None, files: Mapping[str, str], reading: Mapping[str, Any]
) -> tuple[dict[str, float], list[str]]:
    if table is None:
        return {}, []
    if isinstance(table, Mapping):
        if missing := [name for name in files if name not in table]:
            raise InputError(f"best_known has no value for {short_repr(missing)}")
        return {name: check_number(table[name], f"best_known: {name}", 1e-300) for name in files}, []
    from dffl_env.io.best_known import read_best_known

    options = Options(decimal=reading.get("decimal"), encoding=reading.get("encoding"))
    values, warnings = read_best_known(Path(table), list(files.values()), options)
    return dict(zip(files, values, strict=True)), warnings
