"""`dffl solve`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from dffl_env import InputError, Instance, Objective, evaluate
from dffl_env.common.errors import error_context
from dffl_env.model.makespan_problems import objective_for

from ...output.provenance import command_line
from ...output.terminal_tables import table
from ...output.wording import duration, figure, late_jobs, moment, objective_heading, objective_notes
from ...scoring.optimum import foresight_warning, starting_agents
from .. import options, table_options
from ..console import note, progress_bar, show, show_json, warn, warn_if_overloaded
from ..schedule_outputs import ColourBy, GanttFile, ReportFile, ScheduleFile, ScheduleOutputs

if TYPE_CHECKING:
    from baselines import Solution

    from ...report.document import Report

VERDICTS = {
    "optimal": "Proved optimal.",
    "time_limit": "Not proved optimal: the time ran out.",
    "step_limit": "Not proved optimal: the steps ran out.",
    "converged": "Not proved optimal: the search began anew several times, and found nothing better.",
    "interrupted": "Not proved optimal: the search was interrupted.",
    "precision_limit": "Not proved optimal: the search ended, but the solver's rounding leaves a gap.",
    "solver_error": "Not proved optimal: the solver failed, so this is only the best schedule known before that.",
}
_PLAN, _FORESIGHT = "the solved plan", "The solver knows every job in advance, and may wait for one to arrive."
_SOLVER_HELP = "search, cp-sat or milp.  [default: search, and then an exact solver if a proof is in reach]"
_HINDSIGHT_HELP = "Know the actual times and the breakdowns in advance. cp-sat and milp, if named, always do."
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
    schedule: ScheduleFile = None,
    report: ReportFile = None,
    gantt: GanttFile = None,
    colour_by: ColourBy = "lateness",
    tables: table_options.TableOptions = table_options.NONE_GIVEN,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Find the best schedule for a list of orders that are all known in advance."""
    from baselines import FixedPlan
    from baselines.solving import checked_solver, solve

    typed = options.typed_objective(context)
    if steps is not None and getattr(context.get_parameter_source("time_limit"), "name", "DEFAULT") != "DEFAULT":
        raise InputError("give --steps or --time-limit, not both")
    outputs = ScheduleOutputs(schedule, report, gantt, colour_by, overwrite)
    outputs.check(instance)
    loaded, import_report = tables.read_with_import_report(instance)
    goal, outputs = objective_for(loaded, typed), outputs.suited_to(loaded)
    with error_context(instance):
        solver = checked_solver(loaded, goal, solver, steps)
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
            starts=starting_agents(loaded),
            seed=seed,
            steps=steps,
            workers=workers,
            progress=lambda done, best: update(completed=done, status=f"best {figure(best)}"),
        )
    unknown = " and ".join(solution.left_out).replace("breakdowns", "future breakdowns")
    left_out = f"The plan is by planned times, without the file's {unknown}."
    name, remarks = instance.resolve().name, [left_out] * bool(solution.left_out)

    def page() -> "Report":
        from ...report.of_run import run_report

        limit = {"time_limit": time_limit} if steps is None else {"steps": steps}
        flags = {"solver": solver, **limit, "seed": seed or None, "hindsight": hindsight} | options.objective_flags(
            goal
        )
        repeat = command_line("solve", instance, **flags | tables.given | outputs.report_flags)
        result = evaluate(FixedPlan(solution.schedule), solution.schedule.instance, objective=goal)
        how = " ".join([_FORESIGHT, VERDICTS[solution.status], *remarks])
        return run_report(
            result, _PLAN, name, repeat, how=how, import_report=import_report, colour_by=outputs.colour_by
        )

    outputs.write(solution.schedule, f"{name} under {_PLAN}", options.remarks_on(import_report) + remarks, page)
    if solution.solver_error:
        warn(f"{solution.solver_error}. The instance does have a schedule; another --solver may do better.")
    if solution.skipped_agents:
        note(f"There was no time for these agents, which may do better: {', '.join(solution.skipped_agents)}.")
    if solution.left_out:
        note(f"{left_out} To play it against those, give --agent its --schedule file. --hindsight plans with them.")
    if json:
        show_json(solution.to_dict())
    else:
        _show(solution, loaded, goal)


def _show(solution: "Solution", instance: Instance, goal: Objective) -> None:
    is_plain = goal.alpha is not None and "weights" not in instance.features
    late = int((instance.measured & (solution.schedule.completions() > instance.due)).sum())
    best_agent = "best agent that played" if solution.skipped_agents else "best agent"
    rows = [
        (objective_heading(goal), figure(solution.objective)),
        ("found by", solution.best_heuristic if solution.found_by == "agent" else solution.found_by),
        ("lower bound", figure(solution.lower_bound)),
        ("gap to the bound", f"{solution.gap:.2%}"),
        ("mean flow time", duration(solution.mean_flow_time, instance)),
        ("mean tardiness", duration(solution.mean_tardiness, instance)),
        ("late jobs", late_jobs(late, instance)),
        ("last job done" if instance.calendar else "makespan", moment(solution.makespan, instance)),
        *((f"term {term}", figure(solution.terms[term])) for term in goal.factors if not is_plain),
        (f"{best_agent} ({solution.best_heuristic})", figure(solution.heuristic_objective)),
    ]
    show(table((f"{solution.solver}, {solution.seconds:.1f} s", ""), rows))
    for text in objective_notes(goal, instance, "weights" in instance.features):
        show(text)
    show(f"\n{VERDICTS[solution.status]}")
    if solution.solver == "search" and solution.status != "optimal":
        show("The bound is a simple one, and may lie far below the optimum.")
    show(_FORESIGHT)
