"""The files of `dffl compare --out`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dffl_env import Scenario
from dffl_env.common.csv_out import write_csv
from dffl_env.common.storage import PathLike, refuse_overwrite, write_json

from ..output.provenance import versions
from ..report.files import save_folder
from ..report.of_comparison import comparison_report
from ..report.of_suite import suite_report
from ..scoring.scores import FIRST_METRICS, METRICS, Scores
from ..scoring.suite_scores import SuiteScores
from .formats import COMPARISON, SUITE

# Newer columns come last, so that each keeps its place.
REPLICATION_COLUMNS = tuple(dict.fromkeys(("agent", "seed", *FIRST_METRICS, "arrivals_ran_out", *METRICS)))


def save_comparison(
    comparison: Scores, folder: PathLike, *, overwrite: bool = False, command: str | None = None
) -> None:
    refuse_overwrite(folder, overwrite)
    write_csv(Path(folder, "replications.csv"), _columns(comparison), replication_rows(comparison))
    if comparison.optima:
        rows = ((seed, *optimum) for seed, optimum in zip(comparison.seeds, comparison.optima, strict=True))
        write_csv(Path(folder, "optima.csv"), ("seed", *comparison.optima[0]._fields), rows)
    scenario = comparison.source.to_dict() if isinstance(comparison.source, Scenario) else None
    # In version 1, alpha is the objective. Before version 3, an agent has one row for each seed.
    version = 3 if comparison.training_runs else 2 if comparison.alpha is None else 1
    header: dict[str, Any] = {"format": COMPARISON.name, "version": version, "versions": versions(), "command": command}
    if comparison._import_report and comparison._import_report.tables:
        header["reading"] = comparison._import_report.to_dict()
    write_json(Path(folder, COMPARISON.file), header | {"scenario_settings": scenario} | comparison.to_dict())
    save_folder(comparison_report(comparison, command), folder)


def save_suite(scores: SuiteScores, folder: PathLike, *, overwrite: bool = False, command: str | None = None) -> None:
    refuse_overwrite(folder, overwrite)
    rows = ((line, *row) for line, each in scores._lines.items() for row in replication_rows(each))
    write_csv(Path(folder, "replications.csv"), ("scenario", *_columns(scores._first)), rows)
    header = {"format": SUITE.name, "version": SUITE.version, "versions": versions(), "command": command}
    settings = {line: each.scenario.to_dict() for line, each in scores._lines.items() if each.scenario}
    write_json(Path(folder, SUITE.file), header | {"scenario_settings": settings} | scores.to_dict())
    save_folder(suite_report(scores, command), folder)


def replication_rows(comparison: Scores) -> Iterator[tuple[Any, ...]]:
    for agent in comparison.runs:
        for label, runs in comparison._members(agent).items():
            last = [label if agent in comparison.training_runs else None] * bool(comparison.training_runs)
            for seed, run in zip(comparison.seeds[: len(runs)], runs, strict=True):
                yield agent, seed, *(run.get(column) for column in REPLICATION_COLUMNS[2:]), *last


def _columns(comparison: Scores) -> tuple[str, ...]:
    return REPLICATION_COLUMNS + ("training_run",) * bool(comparison.training_runs)
