"""`dffl run`"""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from dffl_env.model.makespan_problems import objective_for

from ...loading.registry import describe, resolve_agent
from ...output.provenance import command_line
from ...output.terminal_tables import result_table
from ...scoring.replication import RAN_OUT, run_agent
from .. import options, table_options
from ..console import show, show_json, warn, warn_if_overloaded
from ..schedule_outputs import ColourBy, GanttFile, ReportFile, ScheduleFile, ScheduleOutputs

if TYPE_CHECKING:
    from ...report.document import Report


@table_options.with_table_options
def command(
    context: Context,
    instance: Annotated[Path, Argument(help=table_options.INSTANCE_HELP)],
    agent: Annotated[str, Option(help=options.AGENT_HELP)] = "SST",
    alpha: options.Alpha = 0.5,
    objective: options.ObjectiveText = None,
    schedule: ScheduleFile = None,
    report: ReportFile = None,
    gantt: GanttFile = None,
    colour_by: ColourBy = "lateness",
    tables: table_options.TableOptions = table_options.NONE_GIVEN,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Schedule one instance with one agent."""
    typed = options.typed_objective(context)
    outputs = ScheduleOutputs(schedule, report, gantt, colour_by, overwrite)
    outputs.check(instance, agent, agent.rpartition(":")[0])
    loaded, import_report = tables.read_with_import_report(instance, keeps_numbers=outputs.has_work_lists)
    goal, outputs = objective_for(loaded, typed), outputs.suited_to(loaded)
    warn_if_overloaded(loaded.scenario)
    with redirect_stdout(sys.stderr):
        source = resolve_agent(agent, **tables.given)
        result, figures = run_agent(source, loaded, goal)
        description = describe(source) if report else ""
    name = instance.resolve().name

    def page() -> "Report":
        from ...report.document import named
        from ...report.of_run import run_report

        flags = options.objective_flags(goal) | tables.given | outputs.report_flags
        repeat = command_line("run", instance, agent=agent, **flags)
        how = f"How {named(agent)} chooses the next job: {description}." * bool(description)
        return run_report(
            result, agent, name, repeat, how=how, import_report=import_report, colour_by=outputs.colour_by
        )

    outputs.write(result.schedule, f"{name} under {agent}", page, remarks=options.remarks_on(import_report))
    if result.arrivals_ran_out:
        warn(RAN_OUT)
    if json:
        ending = {"finished_at": loaded.calendar.to_datetime(result.makespan).isoformat()} if loaded.calendar else {}
        show_json({"agent": agent} | figures | ending)
    else:
        show(result_table(result, agent + (f" ({figures['variant']} variant)" if "variant" in figures else "")))
