"""The files of `dffl compare --out`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dffl_env import InputError, Scenario
from dffl_env.common.csv_out import write_csv
from dffl_env.common.storage import PathLike, all_or_nothing, refuse_overwrite, remove_file, write_json

from ..output.provenance import versions
from ..report.files import PAGE_NAME, save_folder
from ..report.of_comparison import comparison_report
from ..report.of_suite import suite_report
from ..scoring.scores import FIRST_METRICS, METRICS, Scores
from ..scoring.suite_scores import SuiteScores
from .formats import COMPARISON, STUDY_FILE, SUITE, Format

# Newer columns come last, so that each keeps its place.
REPLICATION_COLUMNS = tuple(dict.fromkeys(("agent", "seed", *FIRST_METRICS, "arrivals_ran_out", *METRICS)))
_CHARTS = ("ranking", "differences", "trade-off", "alpha", "stages", "ratios", "mean-gaps")
_TABLES = (
    "ranking",
    "terms",
    "agents",
    "load",
    "setup-share",
    "ratios",
    "gaps",
    "mean-gaps",
    "objectives",
    "p99-flow-time",
    "training-runs",
)
_FILES = (
    *(COMPARISON.file, SUITE.file, "replications.csv", "optima.csv", PAGE_NAME),
    *(name + suffix for name in _CHARTS for suffix in (".png", ".svg")),
    *(name + suffix for name in _TABLES for suffix in (".csv", ".tex")),
)
"""All that a comparison of either kind can write."""


def refuse_study_folder(folder: PathLike) -> None:
    """A comparison would replace a study's report and runs, and leave its other files beside them."""
    if Path(folder, STUDY_FILE).exists():
        raise InputError(f"{folder} holds a study; choose another folder for the comparison")


def remove_comparison(folder: PathLike) -> None:
    """Remove the files of an earlier comparison, if the folder holds one, so that none is taken for the next one's."""
    if Path(folder, COMPARISON.file).exists() or Path(folder, SUITE.file).exists():
        for path in filter(Path.is_file, (Path(folder, name) for name in _FILES)):
            remove_file(path)


def _make_room(folder: PathLike, overwrite: bool) -> None:
    refuse_overwrite(folder, overwrite)
    refuse_study_folder(folder)
    remove_comparison(folder)


@all_or_nothing()
def save_comparison(
    comparison: Scores, folder: PathLike, *, overwrite: bool = False, command: str | None = None
) -> None:
    _make_room(folder, overwrite)
    write_csv(Path(folder, "replications.csv"), _columns(comparison), replication_rows(comparison))
    if comparison.optima:
        rows = ((seed, *optimum) for seed, optimum in zip(comparison.seeds, comparison.optima, strict=True))
        write_csv(Path(folder, "optima.csv"), ("seed", *comparison.optima[0]._fields), rows)
    scenario = comparison.source.to_dict() if isinstance(comparison.source, Scenario) else None
    header = _header(COMPARISON, command)
    if comparison._import_report and comparison._import_report.tables:
        header["reading"] = comparison._import_report.to_dict()
    write_json(Path(folder, COMPARISON.file), header | {"scenario_settings": scenario} | comparison.to_dict())
    save_folder(comparison_report(comparison, command), folder)


@all_or_nothing()
def save_suite(scores: SuiteScores, folder: PathLike, *, overwrite: bool = False, command: str | None = None) -> None:
    _make_room(folder, overwrite)
    rows = ((line, *row) for line, each in scores._lines.items() for row in replication_rows(each))
    write_csv(Path(folder, "replications.csv"), ("scenario", *_columns(scores._first)), rows)
    header = _header(SUITE, command)
    sources = {line: each.source for line, each in scores._lines.items()}
    settings = {line: source.to_dict() for line, source in sources.items() if isinstance(source, Scenario)}
    write_json(Path(folder, SUITE.file), header | {"scenario_settings": settings} | scores.to_dict())
    save_folder(suite_report(scores, command), folder)


def replication_rows(comparison: Scores) -> Iterator[tuple[Any, ...]]:
    for agent in comparison.runs:
        for label, runs in comparison._members(agent).items():
            last = [label if agent in comparison.training_runs else None] * bool(comparison.training_runs)
            for seed, run in zip(comparison.seeds[: len(runs)], runs, strict=True):
                yield agent, seed, *(run.get(column) for column in REPLICATION_COLUMNS[2:]), *last


def _header(saved: Format, command: str | None) -> dict[str, Any]:
    return {"format": saved.name, "version": saved.version, "versions": versions(), "command": command}


def _columns(comparison: Scores) -> tuple[str, ...]:
    return REPLICATION_COLUMNS + ("training_run",) * bool(comparison.training_runs)
