"""`dffl compare`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from dffl_env.files import refuse_overwrite
from dffl_env.scenario import DEFAULT_SCENARIO

from ..comparison import DEFAULT_AGENTS, DEFAULT_REPLICATIONS, compare
from ..terminal_tables import comparison_table
from . import options
from .console import note, progress_bar, show, show_json, warn


def command(
    scenario: Annotated[str | None, Option(help=f"{options.SCENARIO_HELP}  [default: {DEFAULT_SCENARIO}]")] = None,
    instance: Annotated[Path | None, Option(help="Rank the agents on this instance, in place of a scenario.")] = None,
    agent: Annotated[
        list[str] | None, Option(help=f"{options.AGENT_HELP} Repeatable.  [default: {', '.join(DEFAULT_AGENTS)}]")
    ] = None,
    replications: Annotated[int, Option(help="How many instances each agent plays.")] = DEFAULT_REPLICATIONS,
    seed: Annotated[int, Option(help="Replication i uses this seed plus i.")] = 0,
    alpha: options.Alpha = 0.5,
    split: options.Split = "test",
    workers: options.Workers = None,
    out: Annotated[Path | None, Option(help="A folder for every replication, the settings and a plot.")] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Rank agents on the same instances, with 95% intervals."""
    if out:
        refuse_overwrite(out, overwrite)
    with progress_bar("comparing", 1 if instance else replications) as advance:
        comparison = compare(
            dict.fromkeys(agent or DEFAULT_AGENTS).keys(),
            scenario,
            instance=instance,
            replications=replications,
            seed=seed,
            alpha=alpha,
            split=split,
            workers=workers,
            progress=advance,
        )
    if json:
        show_json(comparison.to_dict())
    else:
        show(comparison_table(comparison))
    for warning in comparison.warnings:
        warn(warning)
    if out:
        comparison.save(out, overwrite=overwrite)
        note(f"Wrote {out}.")
