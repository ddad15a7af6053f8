"""`dffl run`"""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dffl_env import load_instance
from dffl_env.checks import check_alpha
from dffl_env.files import refuse_overwrite
from dffl_env.schedule_file import save_schedule

from ..registry import resolve_agent
from ..replication import run_agent
from ..terminal_tables import result_table
from . import options
from .console import note, show, show_json, warn, warn_if_overloaded


def command(
    instance: Annotated[Path, Argument(help="An instance file.")],
    agent: Annotated[str, Option(help=options.AGENT_HELP)] = "SST",
    alpha: options.Alpha = 0.5,
    schedule: Annotated[Path | None, Option(help="Write the schedule to this CSV file.")] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Schedule one instance with one agent."""
    check_alpha(alpha)
    if schedule:
        refuse_overwrite(schedule, overwrite)
    loaded = load_instance(instance)
    warn_if_overloaded(loaded.scenario)
    with redirect_stdout(sys.stderr):
        result, figures = run_agent(resolve_agent(agent), loaded, alpha)
    if result.arrivals_ran_out:
        warn("The arrivals ran out before the end, which flatters the score.")
    if schedule:
        save_schedule(result.schedule, schedule, overwrite=overwrite)
        note(f"Wrote {schedule}.")
    if json:
        show_json({"agent": agent} | figures)
    else:
        show(result_table(result, agent + (f" ({figures['variant']} variant)" if "variant" in figures else "")))
