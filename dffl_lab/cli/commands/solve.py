"""`dffl solve`"""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from typer import Argument, Context, Option

from dffl_env import InputError, Instance, Objective, Result, Schedule, evaluate
from dffl_env.common.errors import error_context, short_repr
from dffl_env.io.schedule_file import load_saved_plan
from dffl_env.model.dates import SECONDS_IN, UNIT_SPELLINGS
from dffl_env.model.makespan_problems import objective_for

from ...output.plan_changes import HEADER, change_rows, changes_as_json, summary
from ...output.provenance import command_line
from ...output.solved_plan import FORESIGHT, describe, verdict
from ...output.wording import figure
from ...scoring.optimum import foresight_warning, starting_agents
from .. import options, table_options
from ..console import note, progress_bar, show, show_json, warn, warn_if_overloaded
from ..schedule_outputs import ColourBy, GanttFile, ReportFile, ScheduleFile, ScheduleOutputs

if TYPE_CHECKING:
    from ...report.document import Report

_PLAN = "the solved plan"
_SOLVER_HELP = "search, cp-sat or milp.  [default: search, and then an exact solver if a proof is in reach]"
_HINDSIGHT_HELP = "Know the actual times and the breakdowns in advance. cp-sat and milp, if named, always do."
_FROM_HELP = "Start from this plan, a file of --schedule, and change as little as pays."
_FREEZE_HELP = "With --from, work that begins this soon stays: such as 8h or 2 days, or a number in the list's unit."
_CHARGE_HELP = "With --from, a factor on what each change is charged. At 0 changes are free."
_STEPS_HELP = "Search for this many steps in place of a time limit. The answer then repeats exactly."


@table_options.with_table_options
def command(
    context: Context,
    instance: Annotated[Path, Argument(help=table_options.INSTANCE_HELP)],
    solver: Annotated[str | None, Option(help=_SOLVER_HELP)] = None,
    alpha: options.Alpha = 0.5,
    objective: options.ObjectiveText = None,
    time_limit: Annotated[float, Option(help="Seconds to search for. Ctrl-C stops sooner, and keeps the best.")] = 60,
    steps: Annotated[int | None, Option(help=_STEPS_HELP)] = None,
    seed: Annotated[int, Option(help="Fixes the search's random draws.")] = 0,
    workers: Annotated[int | None, Option(help="Threads for the search.  [default: all cores]")] = None,
    hindsight: Annotated[bool, Option("--hindsight", help=_HINDSIGHT_HELP)] = False,
    old_plan: Annotated[Path | None, Option("--from", help=_FROM_HELP)] = None,
    freeze: Annotated[str | None, Option(help=_FREEZE_HELP)] = None,
    change_charge: Annotated[float, Option(help=_CHARGE_HELP)] = 1,
    schedule: ScheduleFile = None,
    report: ReportFile = None,
    gantt: GanttFile = None,
    colour_by: ColourBy = "lateness",
    tables: table_options.TableOptions = table_options.NONE_GIVEN,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Find the best schedule for a list of orders that are all known in advance."""
    from baselines.solving import checked_solver, solve

    typed = options.typed_objective(context)
    if steps is not None and getattr(context.get_parameter_source("time_limit"), "name", "DEFAULT") != "DEFAULT":
        raise InputError("give --steps or --time-limit, not both")
    outputs = ScheduleOutputs(schedule, report, gantt, colour_by, overwrite)
    outputs.check(instance)
    loaded, import_report = tables.read_with_import_report(instance, keeps_numbers=outputs.has_work_lists)
    goal, outputs = objective_for(loaded, typed), outputs.suited_to(loaded)
    with error_context(instance):
        solver = checked_solver(loaded, goal, solver, steps, has_old_plan=bool(old_plan))
    if not old_plan and (freeze or change_charge != 1):
        raise InputError("--freeze and --change-charge need --from, the plan to start from")
    frozen_time = _duration_of(freeze or "0", loaded)
    saved = load_saved_plan(old_plan, loaded, **tables.given) if old_plan else None
    warn_if_overloaded(loaded.scenario)
    if warning := foresight_warning(loaded):
        warn(warning)
    with progress_bar("solving; Ctrl-C keeps the best", 1) as update:
        solution = solve(
            loaded,
            solver,
            time_limit=time_limit,
            objective=goal,
            hindsight=hindsight,
            starts={} if saved else starting_agents(loaded),
            seed=seed,
            steps=steps,
            workers=workers,
            progress=lambda done, best: update(completed=done, status=f"best {figure(best)}"),
            old_plan=saved,
            freeze=frozen_time,
            change_charge=change_charge,
        )
    unknown = " and ".join(solution.left_out).replace("breakdowns", "future breakdowns")
    left_out = f"The plan is by planned times, without the file's {unknown}."
    name, remarks = instance.resolve().name, [left_out] * bool(solution.left_out)

    changes = solution.changes
    rows = [row for group in change_rows(changes, loaded) for row in group] if changes else []

    def page() -> "Report":
        from ...report.of_run import run_report
        from ...report.tables import Table

        limit = {"time_limit": time_limit} if steps is None else {"steps": steps}
        flags = {"solver": solver, **limit, "seed": seed or None, "hindsight": hindsight, "from": old_plan}
        flags |= {"freeze": freeze, "change_charge": None if change_charge == 1 else change_charge}
        repeat = command_line(
            "solve", instance, **flags | options.objective_flags(goal) | tables.given | outputs.report_flags
        )
        result, how = _played(solution.schedule, goal), " ".join([FORESIGHT, verdict(solution), *remarks])
        made = run_report(
            result, _PLAN, name, repeat, how=how, import_report=import_report, colour_by=outputs.colour_by
        )
        if not changes:
            return made
        listed = [Table(name="changes", title="Each change", columns=HEADER, rows=rows)] * bool(rows)
        return replace(made, sections={"What changed": [" ".join(summary(changes, loaded)), *listed], **made.sections})

    marks = {"locked": changes.locked, "changes": [HEADER, *rows]} if changes else {}
    outputs.write(
        solution.schedule, f"{name} under {_PLAN}", page, remarks=options.remarks_on(import_report) + remarks, **marks
    )
    if saved and saved.orders is None and solution.status == "unchanged":
        note(f"{old_plan} has no due dates or weights, so a change in those alone goes unseen. A workbook has them.")
    if solution.solver_error:
        warn(f"{solution.solver_error}. The instance does have a schedule; another --solver may do better.")
    if solution.skipped_agents:
        note(f"There was no time for these agents, which may do better: {', '.join(solution.skipped_agents)}.")
    if solution.left_out:
        note(f"{left_out} To play it against those, give --agent its --schedule file. --hindsight plans with them.")
    if json:
        show_json(solution.to_dict() | ({"changes": changes_as_json(changes)} if changes else {}))
        return
    for part in describe(solution, loaded, goal):
        show(part)


def _duration_of(text: str, instance: Instance) -> float:
    match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([a-z]*)\s*", text.lower())
    if not match or match[2] not in ("", *UNIT_SPELLINGS):
        raise InputError(f"--freeze must be a duration such as 8h or '2 days', or a number, not {short_repr(text)}")
    if not match[2]:
        return float(match[1])
    if instance.calendar is None:
        raise InputError("the orders have no dates, so --freeze must be a number in their own unit")
    return float(match[1]) * SECONDS_IN[UNIT_SPELLINGS[match[2]]] / SECONDS_IN[instance.calendar.time_unit]


def _played(schedule: Schedule, goal: Objective) -> Result:
    """A replay starts everything as soon as it can. Where the plan waits, its starts serve as earliest times."""
    from baselines import FixedPlan
    from baselines.replanning.carrying_over import in_route_order

    instance, plan = schedule.instance, FixedPlan(schedule)
    if (result := evaluate(plan, instance, objective=goal)).schedule == schedule:
        return result
    starts = in_route_order(schedule)["setup_start"]
    not_before = np.where(starts > instance.start, starts, instance.routes.not_before)
    waiting = instance.take(routes=replace(instance.routes, not_before=not_before))
    return replace(evaluate(plan, waiting, objective=goal), instance=instance)
