"""The files of `dffl compare --out`."""

from pathlib import Path
from typing import Any

from dffl_env import InputError
from dffl_env.common.csv_out import write_csv
from dffl_env.common.storage import PathLike, all_or_nothing, refuse_overwrite, remove_file, write_json
from dffl_env.scenarios.sources import Source

from ..output.provenance import versions
from ..report.document import Report
from ..report.files import PAGE_NAME, save_folder
from ..report.of_comparison import comparison_report
from ..report.of_suite import suite_report
from ..scoring.scores import FIRST_METRICS, METRICS, Scores, rows_by_line
from ..scoring.suite_scores import SuiteScores
from .formats import COMPARISON, STUDY, SUITE, Format

# Newer columns come last, so that each keeps its place.
_COLUMNS = tuple(dict.fromkeys(("agent", "seed", *FIRST_METRICS, "arrivals_ran_out", *METRICS)))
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
    if Path(folder, STUDY.file).exists():
        raise InputError(f"{folder} holds a study; choose another folder for the comparison")


def remove_comparison(folder: PathLike) -> None:
    """Remove the files of an earlier comparison, if the folder holds one, so that none is taken for the next one's."""
    if Path(folder, COMPARISON.file).exists() or Path(folder, SUITE.file).exists():
        for path in filter(Path.is_file, (Path(folder, name) for name in _FILES)):
            remove_file(path)


def _clear_folder(folder: PathLike, overwrite: bool) -> None:
    refuse_overwrite(folder, overwrite)
    refuse_study_folder(folder)
    remove_comparison(folder)


@all_or_nothing()
def save_comparison(
    comparison: Scores, folder: PathLike, *, overwrite: bool = False, command: str | None = None
) -> None:
    _clear_folder(folder, overwrite)
    if comparison.optima:
        rows = ((seed, *optimum) for seed, optimum in zip(comparison.seeds, comparison.optima, strict=True))
        write_csv(Path(folder, "optima.csv"), ("seed", *comparison.optima[0]._fields), rows)
    scenario = comparison.source.to_dict() if isinstance(comparison.source, Source) else None
    import_report = comparison._import_report
    document: dict[str, Any] = {"reading": import_report.to_dict()} if import_report and import_report.tables else {}
    document |= {"scenario_settings": scenario} | comparison.to_dict()
    write_results(folder, COMPARISON, document, comparison._rows(), comparison_report(comparison, command))


@all_or_nothing()
def save_suite(scores: SuiteScores, folder: PathLike, *, overwrite: bool = False, command: str | None = None) -> None:
    _clear_folder(folder, overwrite)
    sources = {line: each.source for line, each in scores._lines.items()}
    settings = {line: source.to_dict() for line, source in sources.items() if isinstance(source, Source)}
    document = {"scenario_settings": settings} | scores.to_dict()
    write_results(folder, SUITE, document, rows_by_line(scores._lines), suite_report(scores, command))


def write_results(
    folder: PathLike, saved: Format, document: dict[str, Any], rows: list[dict[str, Any]], report: Report
) -> None:
    """What a comparison, a suite and a study all write: `replications.csv`, the JSON document and the report."""
    present = set(_COLUMNS).union(*rows)
    columns = [name for name in ("scenario", *_COLUMNS, "training_run") if name in present]
    write_csv(Path(folder, "replications.csv"), columns, ([row.get(name) for name in columns] for row in rows))
    header = {"format": saved.name, "version": saved.version, "versions": versions(), "command": report.command}
    write_json(Path(folder, saved.file), header | document)
    save_folder(report, folder)
