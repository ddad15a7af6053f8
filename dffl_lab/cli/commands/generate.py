"""`dffl generate`"""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from dffl_env import InputError, Scenario, save_instance
from dffl_env.common.checks import check_integer
from dffl_env.common.limits import MAX_JOBS
from dffl_env.common.storage import all_or_nothing
from dffl_env.io.instance_file import read_instance
from dffl_env.scenarios.loads import stage_loads
from dffl_env.scenarios.scenario import DEFAULT_SCENARIO
from dffl_env.tables import (
    MAX_ROWS,
    TEMPLATE_LINE,
    TEMPLATE_ORDERS,
    count_order_rows,
    means_tables,
    template_instance,
    write_template,
    writes_workbook,
)

from ...loading.scenarios import load_scenario
from ...output.provenance import command_line
from .. import options
from ..console import note, show, show_json, warn_if_overloaded

_SAMPLED_CELLS = 300_000  # of jobs x machines


def command(
    out: Annotated[Path, Option(help="What to write: FILE.json, FILE.xlsx, or a folder for CSV files.")],
    scenario: Annotated[
        str | None,
        Option(help=f"{options.SCENARIO_HELP}  [default: {DEFAULT_SCENARIO}; for tables, a small template to fill in]"),
    ] = None,
    seed: Annotated[int, Option(help="Which instance of the scenario.")] = 0,
    split: options.Split = "test",
    jobs: Annotated[int | None, Option(help="Write this many jobs, all measured, with no warm-up.")] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Write one instance of a scenario, or a filled-in template for your own line."""
    options.check_output(out, overwrite, scenario, is_folder=means_tables(out) and not writes_workbook(out))
    if jobs is not None:
        check_integer(jobs, "--jobs", 1, MAX_JOBS)
    is_template = means_tables(out) and scenario is None
    if is_template:
        _check_rows(out, jobs or TEMPLATE_ORDERS, "jobs")
        instance = template_instance(jobs or TEMPLATE_ORDERS, seed, split)
        with all_or_nothing():
            write_template(instance, out)
        name, loads = TEMPLATE_LINE.name, _template_loads(out) if json else ()
    else:
        recipe = load_scenario(DEFAULT_SCENARIO if scenario is None else scenario, split)
        if isinstance(recipe, Scenario):
            recipe = recipe if jobs is None else recipe.replace(warmup_jobs=0, measured_jobs=jobs, trailing_jobs=0)
            _check_rows_to_come(out, recipe)
        elif jobs is not None:
            raise InputError("--jobs sets the length of a scenario's run, and your own instances have theirs")
        warn_if_overloaded(recipe)
        instance = recipe.generate(seed, split)
        name, loads = recipe.name, recipe.loads(instance.line) if isinstance(recipe, Scenario) else ()
        for field in ("stops", "breakdowns"):
            _check_rows(out, sum(len(getattr(each, field)) for each in instance.line.listed_machines), field)
        with all_or_nothing():
            save_instance(instance, out, overwrite=overwrite)
    if json:
        show_json({"out": str(out), "scenario": name, "seed": seed, "jobs": len(instance), "loads": loads})
    else:
        show(f"Wrote {out}: {len(instance):,} jobs on {len(instance.stages)} stages ({name}, seed {seed}).")
    if is_template:
        note(f"The data are synthetic. Put your own in their place, then: {command_line('compare', instance=out)}")


def _template_loads(out: Path) -> tuple[float, ...]:
    measured = stage_loads(read_instance(out)[0])
    loads = tuple(each.load for each in measured.values()) if measured else ()
    return loads if loads and all(map(math.isfinite, loads)) else TEMPLATE_LINE.loads()


def _check_rows_to_come(out: Path, recipe: Scenario) -> None:
    """Some lines need a row for each operation, so a short list shows how many rows a job takes."""
    _check_rows(out, recipe.job_count, "jobs")
    tables = sum(len(set(setup.parameters)) > 1 for setup in recipe.per_stage("setup"))
    _check_rows(out, tables * len(recipe.family_names) ** 2, "setups")
    machines = sum(max(count.parameters) for count in recipe.per_stage("machines"))
    machines *= max(recipe.operations.parameters) if recipe.repeat_stages else 1
    if writes_workbook(out) and recipe.job_count * machines >= MAX_ROWS:
        jobs = max(min(recipe.job_count, int(_SAMPLED_CELLS / machines)), 1)
        sample = recipe.replace(warmup_jobs=0, measured_jobs=jobs, trailing_jobs=0).generate()
        rows = count_order_rows(sample)
        _check_rows(out, rows * recipe.job_count // jobs, "operations (estimated)")


def _check_rows(out: Path, rows: int, what: str) -> None:
    """Drawing and writing that many would take minutes before the sheet ran out."""
    if rows >= MAX_ROWS and writes_workbook(out):
        raise InputError(
            f"{out}: {rows:,} {what} and a header pass the {MAX_ROWS:,} rows of an Excel sheet; "
            "write JSON or a folder of CSV files instead"
        )
