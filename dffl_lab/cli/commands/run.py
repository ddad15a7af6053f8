"""`dffl run`"""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from dffl_env import InputError, Objective
from dffl_env.common.checks import check_option
from dffl_env.common.storage import all_or_nothing
from dffl_env.io.schedule_file import check_schedule_file, save_schedule
from dffl_env.plot.colours import COLOURINGS

from ...loading.registry import describe, resolve_agent
from ...output.provenance import command_line
from ...output.terminal_tables import result_table
from ...scoring.replication import RAN_OUT, run_agent
from .. import options, table_options
from ..console import note, show, show_json, warn, warn_if_overloaded


@table_options.with_table_options
def command(
    context: Context,
    instance: Annotated[Path, Argument(help=table_options.INSTANCE_HELP)],
    agent: Annotated[str, Option(help=options.AGENT_HELP)] = "SST",
    alpha: options.Alpha = 0.5,
    objective: options.ObjectiveText = None,
    schedule: Annotated[Path | None, Option(help="Write the schedule to this .csv or .xlsx file.")] = None,
    report: Annotated[Path | None, Option(help="Write a report with a Gantt chart to this HTML file.")] = None,
    gantt: Annotated[Path | None, Option(help="Write a Gantt chart for print to this .png or .svg file.")] = None,
    colour_by: Annotated[str, Option(help="Colour the Gantt chart's bars by lateness, family or job.")] = "lateness",
    tables: table_options.TableOptions = table_options.NONE_GIVEN,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Schedule one instance with one agent."""
    typed = options.typed_objective(context)
    outputs = {"--schedule": schedule, "--report": report, "--gantt": gantt}
    options.check_apart({option: path for option, path in outputs.items() if path})
    for path in filter(None, outputs.values()):
        options.check_output(path, overwrite, instance, agent, agent.rpartition(":")[0])
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report}: the report's name must end in .html")
    if gantt and gantt.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{gantt}: the chart's name must end in .png or .svg")
    if check_option(colour_by, "--colour-by", COLOURINGS) != "lateness" and not (report or gantt):
        raise InputError("--colour-by is for the chart of --report or --gantt; give one of them")
    loaded, import_report = tables.read_with_import_report(instance)
    goal = Objective.of(typed, scenario=loaded.scenario)
    if schedule:
        check_schedule_file(loaded, schedule)
    if colour_by == "family" and (loaded.operation_families < 0).all():
        warn("no job has a family, so the chart is coloured by lateness.")
        colour_by = "lateness"
    warn_if_overloaded(loaded.scenario)
    with redirect_stdout(sys.stderr):
        source = resolve_agent(agent, **tables.given)
        result, figures = run_agent(source, loaded, goal)
        description = describe(source) if report else ""
    name = instance.resolve().name
    with all_or_nothing():
        if schedule:
            save_schedule(result.schedule, schedule, overwrite=overwrite, remarks=options.remarks_on(import_report))
        if report:
            from ...report.files import save_page
            from ...report.of_run import run_report

            look = {"report": report, "colour_by": None if colour_by == "lateness" else colour_by}
            repeat = command_line("run", instance, agent=agent, **options.objective_flags(goal), **tables.given, **look)
            page = run_report(
                result, agent, name, repeat, description=description, import_report=import_report, colour_by=colour_by
            )
            save_page(page, report)
        if gantt:
            from ...report.static import save_gantt

            save_gantt(result.schedule, gantt, colour_by, f"{name} under {agent}")
    if result.arrivals_ran_out:
        warn(RAN_OUT)
    for path in filter(None, outputs.values()):
        note(f"Wrote {path}.")
    if json:
        ending = {"finished_at": loaded.calendar.to_datetime(result.makespan).isoformat()} if loaded.calendar else {}
        show_json({"agent": agent} | figures | ending)
    else:
        show(result_table(result, agent + (f" ({figures['variant']} variant)" if "variant" in figures else "")))
