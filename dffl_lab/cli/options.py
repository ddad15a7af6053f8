"""The options that several subcommands share."""

from typing import Annotated

from typer import Option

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
Json = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace output that already exists.")]
ScenarioName = Annotated[str, Option(help=SCENARIO_HELP)]
Split = Annotated[str, Option(help="train, validation or test: one seed gives unrelated instances in each.")]
Workers = Annotated[int | None, Option(help="Threads to use; results never depend on it.  [default: all cores]")]
