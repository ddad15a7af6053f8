"""The options that several subcommands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

from dffl_env import InputError
from dffl_env.files import refuse_file_as_folder, refuse_overwrite

AGENT_HELP = (
    "A name from 'dffl list agents', a formula such as '8*ST + PT', a saved rule or policy, "
    "file.py:Name or module:Name."
)
SCENARIO_HELP = "A name from 'dffl list scenarios', or a TOML file."

Alpha = Annotated[float, Option(help="The weight of mean flow time; mean tardiness gets the rest.")]
Cluster = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on this Dask scheduler; 'local' starts one here, with --workers processes."),
]
FirstSeed = Annotated[int, Option(help="Replication i uses this seed plus i.")]
Json = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace output that already exists.")]
Replications = Annotated[int, Option(help="How many instances each agent plays.")]
ScenarioName = Annotated[str, Option(help=SCENARIO_HELP)]
Split = Annotated[str, Option(help="train, validation or test: one seed gives unrelated instances in each.")]
Workers = Annotated[int | None, Option(help="Threads to use; results never depend on it.  [default: all cores]")]


def check_folder(out: Path, overwrite: bool) -> None:
    """Refuse `--out` before the work, and not after it."""
    refuse_overwrite(out, overwrite)
    refuse_file_as_folder(out, out)


def check_output(out: Path, overwrite: bool, instance: Path) -> None:
    """Not even `--overwrite` may replace the user's input."""
    if out.exists() and instance.exists():
        is_table = out.stem.strip().lower().startswith(("order", "stage", "setup"))
        if out.samefile(instance) or (is_table and out.parent.samefile(instance)):
            raise InputError(f"{out} is the input; choose another name for the output")
    refuse_overwrite(out, overwrite)


def check_resumed(checkpoint: object, out: Path) -> None:
    """A mistyped folder must not start a whole new run."""
    if checkpoint is None:
        raise InputError(f"{out} holds no checkpoint of this command; to start a new run, leave out --resume")
