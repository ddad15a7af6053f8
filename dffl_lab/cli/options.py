"""The options that several subcommands share."""

import os
import sys
from contextlib import suppress
from itertools import permutations
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from dffl_env import InputError, Objective
from dffl_env.common.storage import check_writable, refuse_overwrite
from dffl_env.model.objective import TERMS
from dffl_env.tables import ImportReport, may_be_a_table

AGENT_HELP = (
    "A name from 'dffl list agents', a formula such as '8*ST + PT', a saved rule, policy or schedule, "
    "file.py:Name or module:Name."
)
SCENARIO_HELP = (
    "A name from 'dffl list scenarios', or a TOML file. For your own instances, file.py:name, or one folder of files."
)
ALPHA_HELP = "The weight of mean flow time; mean tardiness gets the rest.  [default: the line's own objective, or 0.5]"

Alpha = Annotated[float, Option(help=ALPHA_HELP, show_default=False)]
ObjectiveText = Annotated[
    str | None,
    Option(
        "--objective",
        help=f"In place of --alpha: a sum such as 'flow + 100*late', of the terms {', '.join(TERMS)}.",
    ),
]
Cluster = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on this Dask scheduler; 'local' starts one here, with --workers processes."),
]
FirstSeed = Annotated[int, Option(help="Replication i uses this seed plus i.")]
Json = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Mix = Annotated[
    str | None,
    Option(help="In place of --scenario, learn on many different lines: 'wide', or a TOML file of ranges."),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace output that already exists.")]
Replications = Annotated[int, Option(help="How many instances each agent plays.")]
Resume = Annotated[bool, Option("--resume", help="Go on from the checkpoint in --out, with its settings.")]
Split = Annotated[str, Option(help="train, validation or test: one seed gives unrelated instances in each.")]
Workers = Annotated[int | None, Option(help="Cores to use; results never depend on it.  [default: all cores]")]


def was_typed(context: Context, option: str) -> bool:
    source = context.get_parameter_source(option)
    return source is not None and source.name != "DEFAULT"


def typed_objective(context: Context) -> Objective | None:
    """What a command's `--objective` or `--alpha` means, if one was typed. Both are an error."""
    has_alpha = was_typed(context, "alpha")
    if context.params["objective"] is None:
        return Objective.of(alpha=context.params["alpha"]) if has_alpha else None
    if has_alpha:
        raise InputError("give --alpha or --objective, not both; --alpha A is short for 'A*flow + (1 - A)*tardiness'")
    return Objective.parse(context.params["objective"])


def objective_flags(objective: Objective | None) -> dict[str, float | str]:
    """The option that stands for an objective in a recorded command. Lines with their own have none."""
    if objective is None:
        return {}
    is_short = objective.alpha is not None and Objective.of(alpha=objective.alpha) == objective
    return {"alpha": objective.flow} if is_short else {"objective": str(objective)}


def remarks_on(import_report: ImportReport) -> list[str]:
    """What a schedule's workbook says of how its orders were read."""
    return [*(f"Warning: {warning}" for warning in import_report.warnings), *import_report.lines()]


def check_folder(out: Path, overwrite: bool) -> None:
    """Refuse an output folder before the work, if it is in use or cannot be written.

    Args:
        out: The folder to write into.
        overwrite: Whether it may hold files.
    """
    check_writable(out, is_folder=True)
    refuse_overwrite(out, overwrite)


def check_output(out: Path, overwrite: bool, *inputs: Path | str | None, is_folder: bool = False) -> None:
    """Refuse an output before the work, if it cannot be written. Not even `--overwrite` may replace an input.

    Args:
        out: The file to write.
        overwrite: Whether it may exist.
        inputs: What the command reads. Those that name no file or folder are passed over.
        is_folder: Whether `out` is a folder of tables instead.
    """
    if os.path.exists(out):
        for source in filter(os.path.exists, filter(None, inputs)):
            if out.samefile(source) or (out.parent.samefile(source) and may_be_a_table(out)):
                raise InputError(f"{out} is the input; choose another name for the output")
        for name, stream in (("output", sys.stdout), ("error", sys.stderr)):
            with suppress(OSError, AttributeError):  # a stream need not be a file
                if out.is_file() and os.path.samestat(out.stat(), os.fstat(stream.fileno())):
                    raise InputError(f"standard {name} goes to {out} too; choose another name for one of them")
    check_writable(out, is_folder=is_folder)
    refuse_overwrite(out, overwrite)


def check_apart(outputs: dict[str, Path]) -> None:
    """Refuse two outputs that name one file, by any spelling or link, or of which one would be the other's folder.

    Args:
        outputs: The path that each option was given.
    """
    for (option, path), (other_option, other) in permutations(outputs.items(), 2):
        is_linked = os.path.exists(path) and os.path.exists(other) and path.samefile(other)
        if is_linked or _canonical(other).is_relative_to(_canonical(path)):
            raise InputError(f"{option} and {other_option} both name {path}; give each a file of its own")


def _canonical(path: Path) -> Path:
    real = os.path.realpath(path)
    return Path(real.lower() if sys.platform in ("win32", "darwin") else real)


def check_resumed(checkpoint: object, out: Path) -> None:
    """A mistyped folder must not start a whole new run."""
    if checkpoint is None:
        raise InputError(f"{out} holds no checkpoint of this command; to start a new run, leave out --resume")
