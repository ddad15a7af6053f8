"""Reads the folders of `dffl compare --out` again, of any release."""

import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dffl_env import InputError, Objective
from dffl_env.common.checks import check_format, check_number, check_option
from dffl_env.common.csv_out import as_cell
from dffl_env.common.errors import error_context, short_repr
from dffl_env.common.limits import MAX_INSTANCE_BYTES
from dffl_env.common.storage import PathLike, read_json, read_text
from dffl_env.scenarios.sources import read_source
from dffl_env.scenarios.streams import SPLITS

from ..scoring.lineup import mean_runs
from ..scoring.optimum import Optimum
from ..scoring.replication import Metrics
from ..scoring.scores import FIRST_METRICS, METRICS, VARIANT_FIELDS
from ..scoring.suites import checked_seeds
from .formats import COMPARISON, SUITE, Format

Fields = dict[str, Any]
_Table = dict[tuple[str, str, str], dict[float, Metrics]]  # by line, agent and training run, and then by seed
_FLAGS = ("arrivals_ran_out", "proved")


def read_comparison(folder: PathLike) -> Fields:
    """The fields of a `Comparison`."""
    path, document = _document(folder, COMPARISON, SUITE)
    table = _replications(path.with_name("replications.csv"))
    with _as_saved(path):
        fields, settings = _settings(document), document["scenario_settings"]
        source = None if settings is None else read_source(settings)
        runs = _runs(table, "", document["agents"], fields["seeds"])
        has_optima, warnings = "optimum" in document, list(map(str, document["warnings"]))
    optima = _optima(path.with_name("optima.csv"), fields["seeds"]) if has_optima else []
    return fields | runs | {"source": source, "optima": optima, "_saved_warnings": warnings}


def read_suite(folder: PathLike) -> tuple[Fields, dict[str, Fields]]:
    """The fields of a `SuiteComparison`, and of each line's `Comparison`."""
    path, document = _document(folder, SUITE, COMPARISON)
    table, lines = _replications(path.with_name("replications.csv")), dict[str, Fields]()
    with _as_saved(path):
        for line in document["scenarios"]:
            own = {"objective_formula": document["objectives"][line]} if document["version"] > 1 else {}
            fields, settings = _settings(document | own), document["scenario_settings"].get(line)
            agents = {label: each | each["lines"][line] for label, each in document["agents"].items()}
            source = None if settings is None else read_source(settings)
            lines[line] = fields | _runs(table, line, agents, fields["seeds"]) | {"source": source, "optima": []}
        if not lines:
            raise InputError("there are no lines")
        known = document.get("best_known")
        return {
            "suite": document["suite"],
            "reference": check_option(document["reference"], "reference", document["agents"]),
            "objective": fields["objective"] if document["objective_formula"] else None,
            "split": fields["split"],
            "seeds": fields["seeds"],
            "best_known": {line: check_number(known[line], "best_known", 1e-300) for line in lines if known},
            "_saved_warnings": list(map(str, document["warnings"])),
        }, lines


def _document(folder: PathLike, wanted: Format, other: Format) -> tuple[Path, Any]:
    path = Path(folder) if Path(folder).is_file() else Path(folder, wanted.file)
    if path.name == other.file or (not path.exists() and path.with_name(other.file).exists()):
        raise InputError(f"{folder} holds a {other.reader}; read it with {other.reader}.load")
    document = read_json(path)
    with error_context(path):
        check_format(document, wanted.name, wanted.version)
    return path, document


@contextmanager
def _as_saved(path: Path) -> Iterator[None]:
    with error_context(path):
        try:
            yield
        except KeyError as error:
            raise InputError(f"the field {error} is missing") from None
        except (TypeError, AttributeError) as error:
            raise InputError(f"a field is not as dffl saved it ({error})") from None


def _settings(document: Any) -> Fields:
    formula = document.get("objective_formula")  # release 0.1.0 has only alpha
    objective = Objective.parse(formula) if formula else Objective.of(alpha=document["alpha"])
    split, seeds = (
        check_option(document["split"], "split", SPLITS),
        checked_seeds(document["seed"], document["replications"]),
    )
    return {"objective": objective, "alpha": objective.alpha, "split": split, "seeds": seeds}


def _runs(table: _Table, line: str, agents: Mapping[str, Any], seeds: Sequence[int]) -> Fields:
    """The JSON names the agents, since the CSV file may have had to escape their labels."""
    if not agents:
        raise InputError("there are no agents")
    runs: dict[str, list[Metrics]] = {}
    training_runs: dict[str, Any] = {}
    for agent, summary in agents.items():
        own_seeds = seeds[: summary.get("replications")]
        variant = {name: summary[name] for name in VARIANT_FIELDS if name in summary}
        members = {}
        for member in summary.get("training_runs") or [""]:
            found = table.get((as_cell(line), as_cell(agent), as_cell(member)), {})
            if sorted(found) != list(own_seeds):
                raise InputError(
                    f"replications.csv does not have one row for each seed of {short_repr(member or agent)}"
                )
            members[member] = [found[seed] | variant for seed in own_seeds]
        runs[agent] = mean_runs(members.values())
        training_runs |= {} if "" in members else {agent: members}
        mean = math.fsum(run["objective"] for run in runs[agent]) / len(own_seeds)
        if not math.isclose(mean, summary["objective"]):
            raise InputError(
                f"replications.csv gives {short_repr(agent)} another mean objective; has either been edited?"
            )
    favouring = frozenset(agent for agent, summary in agents.items() if summary.get("favours_measured_jobs"))
    return {"runs": runs, "training_runs": training_runs, "_favouring": favouring}


def _replications(path: Path) -> _Table:
    table: _Table = {}
    for place, row in _rows(path, ("agent", "seed", *FIRST_METRICS, "arrivals_ran_out")):
        runs = table.setdefault((row.get("scenario", ""), row["agent"], row.get("training_run", "")), {})
        present = [name for name in (*METRICS, "arrivals_ran_out") if row.get(name) or name in FIRST_METRICS]
        with error_context(place):
            if (seed := _value(row, "seed")) in runs:
                raise InputError(f"seed {seed} is repeated")
            runs[seed] = {name: _value(row, name) for name in (*present, "arrivals_ran_out")}
    return table


def _optima(path: Path, seeds: Sequence[int]) -> list[Optimum]:
    optima = {}
    for place, row in _rows(path, ("seed", *Optimum._fields)):
        with error_context(place):
            optima[_value(row, "seed")] = Optimum(*(_value(row, name) for name in Optimum._fields))
    if sorted(optima) != list(seeds):
        raise InputError(f"{path} does not have one row for each seed")
    return [optima[seed] for seed in seeds]


def _rows(path: Path, required: Sequence[str]) -> Iterator[tuple[str, dict[str, str]]]:
    reader = csv.DictReader(io.StringIO(read_text(path, MAX_INSTANCE_BYTES)), restval="")
    try:
        for name in required:
            if name not in (reader.fieldnames or ()):
                raise InputError(f"{path}: the column {name!r} is missing; the file must be as dffl saved it")
        yield from ((f"{path}: line {reader.line_num}", row) for row in reader)
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None


def _value(row: Mapping[str, str], name: str) -> Any:
    text = row[name].strip()
    try:
        value = (
            {"true": True, "false": False}[text.lower()]
            if name in _FLAGS
            else int(text)
            if name == "seed"
            else float(text)
        )
    except (KeyError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name} must be {'True or False' if name in _FLAGS else 'a number'}, not {short_repr(text)}")
    return value
