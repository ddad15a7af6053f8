"""`dffl compare`"""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from dffl_env import InputError, Instance
from dffl_env.scenarios.scenario import DEFAULT_SCENARIO, as_scenario

from ...comparison.compare import DEFAULT_AGENTS, DEFAULT_REPLICATIONS, PLANNERS_AGENTS, Comparison, compare
from ...comparison.suite import DEFAULT_REFERENCE, SUITE_AGENTS, SuiteComparison, compare_suite, lines_of
from ...loading.registry import AgentSource
from ...output.provenance import command_line
from ...output.suite_table import suite_table
from ...output.terminal_tables import comparison_table
from ...scoring.lineup import resolve_agents
from ...scoring.optimum import DEFAULT_TIME_LIMIT, foresight_warning
from .. import options, table_options
from ..console import note, progress_bar, show, show_json, warn, warn_if_overloaded

_INSTANCE_HELP = f"{table_options.INSTANCE_HELP} Rank the agents on it, in place of a scenario."
_AGENT_HELP = (
    f"{options.AGENT_HELP} Repeatable. A pattern such as 'runs/*/rule.json' is several training runs of one agent.  "
    f"[default: {', '.join(DEFAULT_AGENTS)}; with --instance also {', '.join(PLANNERS_AGENTS)}; "
    f"on several lines {', '.join(SUITE_AGENTS)}]"
)
_SCENARIO_HELP = f"{options.SCENARIO_HELP} Repeat it for a table of ratios.  [default: {DEFAULT_SCENARIO}]"
_SUITE_HELP = "A fixed set of lines, for a table of ratios: standard, which is now standard-v1."
_GROUP_HELP = "Add an agent, or a pattern, to the training runs that are shown as one under LABEL. Repeatable."
_REFERENCE_HELP = f"On several lines: the agent to divide by.  [default: {DEFAULT_REFERENCE}]"
_FEWER_HELP = "On several lines: let a slow agent play only the first N seeds, as in lookahead=20. Repeatable."
_WORKERS_HELP = (
    "Cores to use; results never depend on it.  [default: all, but one process for agents written in Python]"
)
_MOST_OPERATIONS_TO_PLAN = 50_000


@table_options.with_table_options
def command(
    context: Context,
    scenario: Annotated[list[str] | None, Option(help=_SCENARIO_HELP)] = None,
    suite: Annotated[str | None, Option(help=_SUITE_HELP)] = None,
    instance: Annotated[Path | None, Option(help=_INSTANCE_HELP)] = None,
    agent: Annotated[list[str] | None, Option(help=_AGENT_HELP)] = None,
    group: Annotated[list[str] | None, Option(metavar="LABEL=AGENT", help=_GROUP_HELP)] = None,
    reference: Annotated[str | None, Option(help=_REFERENCE_HELP)] = None,
    fewer: Annotated[list[str] | None, Option(metavar="AGENT=N", help=_FEWER_HELP)] = None,
    replications: options.Replications = DEFAULT_REPLICATIONS,
    seed: options.FirstSeed = 0,
    alpha: options.Alpha = 0.5,
    objective: options.ObjectiveText = None,
    split: options.Split = "test",
    optimum: Annotated[bool, Option("--optimum", help="Show each gap to the best schedule in hindsight.")] = False,
    plan: Annotated[bool, Option("--plan", help="Add a fixed plan, solved for each instance's planned times.")] = False,
    time_limit: Annotated[float, Option(help="With --optimum or --plan: seconds for each solve.")] = DEFAULT_TIME_LIMIT,
    workers: Annotated[int | None, Option(help=_WORKERS_HELP)] = None,
    cluster: options.Cluster = None,
    tables: table_options.TableOptions = table_options.NONE_GIVEN,
    out: Annotated[Path | None, Option(help="A folder for the report, its figures and every replication.")] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Rank agents on the same instances, with 95% intervals."""
    goal = options.objective_of(context)
    if out:
        from ...comparison.files import refuse_study_folder

        options.check_folder(out, overwrite)
        refuse_study_folder(out)
    if not instance:
        tables.refuse_without_instance()
    scenarios = scenario or []
    if suite is not None or scenarios[1:]:
        if instance or optimum or plan or (suite is not None and scenarios):
            other = "--instance" if instance else "--optimum" if optimum else "--plan" if plan else "--scenario"
            raise InputError(f"{other} does not go with {'several scenarios' if suite is None else '--suite'}")
        return _on_several_lines(context, scenarios)
    if reference is not None or fewer:
        raise InputError(f"{'--fewer' if fewer else '--reference'} needs --suite, or --scenario more than once")
    if instance and (replications, seed, split) != (DEFAULT_REPLICATIONS, 0, "test"):
        warn("--instance is played once as it is, so --replications, --seed and --split have no effect.")
    sources = _sources(agent, group, DEFAULT_AGENTS, **tables.given)
    recipe = as_scenario(scenarios[0]) if scenarios else None
    loaded, import_report = tables.read_with_import_report(instance) if instance else (None, None)
    if loaded and not (agent or group):
        sources += resolve_agents(_planners_agents(loaded))
    said = warn_if_overloaded(loaded.scenario if loaded else recipe)
    is_solved = optimum or plan
    if is_solved and (warning := foresight_warning(loaded or as_scenario(recipe or DEFAULT_SCENARIO).generate())):
        warn(warning)
    with progress_bar("comparing", (1 if instance else replications) * (2 if is_solved else 1)) as advance:
        comparison = compare(
            sources,
            recipe,
            instance=loaded,
            replications=replications,
            seed=seed,
            objective=goal,
            split=split,
            workers=workers,
            cluster=cluster,
            optimum=optimum,
            plan=plan,
            time_limit=time_limit,
            progress=advance,
        )
    drawn = {"scenario": scenario or DEFAULT_SCENARIO, "replications": replications, "seed": seed, "split": split}
    played = {"instance": instance, **tables.given} if instance else drawn
    solved = {"optimum": optimum, "plan": plan, "time_limit": time_limit} if is_solved else {}
    flags = played | _agent_flags(sources) | options.objective_flags(goal) | solved
    _save_and_show(replace(comparison, _import_report=import_report), context, flags, said)


def _on_several_lines(context: Context, typed_scenarios: list[str]) -> None:
    given, goal = context.params, options.objective_of(context)
    suite, scenarios = lines_of(typed_scenarios or given["suite"])
    sources = _sources(given["agent"], given["group"], SUITE_AGENTS)
    reference = DEFAULT_REFERENCE if given["reference"] is None else given["reference"]
    drawn = {name: given[name] for name in ("replications", "seed", "split")}
    with progress_bar("comparing", len(scenarios) * given["replications"]) as advance:
        comparison = compare_suite(
            sources,
            suite or scenarios,
            reference=reference,
            fewer=dict(map(_label_and_count, given["fewer"] or ())),
            **drawn,
            objective=goal,
            workers=given["workers"],
            cluster=given["cluster"],
            progress=advance,
        )
    played = {"suite": suite, "scenario": typed_scenarios, **drawn}
    agents = _agent_flags(sources) | {"reference": reference, "fewer": list(given["fewer"] or ())}
    _save_and_show(comparison, context, played | agents | options.objective_flags(goal))


def _save_and_show(
    comparison: Comparison | SuiteComparison, context: Context, flags: dict[str, Any], said: str | None = None
) -> None:
    """Saving comes first, and the results are shown even if it fails. `flags` repeat the comparison."""
    out, overwrite = context.params["out"], context.params["overwrite"]
    try:
        if out:
            comparison.save(out, overwrite=overwrite, command=command_line("compare", **flags, out=Path(out)))
    finally:
        if context.params["json"]:
            show_json(comparison.to_dict())
        else:
            show(comparison_table(comparison) if isinstance(comparison, Comparison) else suite_table(comparison))
        for warning in comparison.warnings:
            if warning != said:
                warn(warning)
    if out:
        note(f"Wrote {Path(out)}: open {Path(out, 'report.html')}.")


def _sources(
    agents: Sequence[str] | None, groups: Sequence[str] | None, default: Sequence[str], **reading: Any
) -> list[AgentSource]:
    members: dict[str, list[str]] = {}
    for text in groups or ():
        label, _, agent = text.partition("=")
        if not label.strip() or not agent.strip():
            raise InputError(f"--group takes LABEL=AGENT, as in 'GP=runs/*/rule.json', not {text!r}")
        members.setdefault(label.strip(), []).append(agent.strip())
    with redirect_stdout(sys.stderr):
        grouped = resolve_agents(members, **reading) if members else []
        return resolve_agents([*dict.fromkeys(agents or (() if members else default)), *grouped], **reading)


def _agent_flags(sources: Sequence[AgentSource]) -> dict[str, Any]:
    """A pattern is spelt out, since it may match other files later."""
    return {
        "agent": [each.label for each in sources if each.group is None],
        "group": [f"{each.group.replace('=', ' ')}={each.label}" for each in sources if each.group is not None],
    }


def _label_and_count(text: str) -> tuple[str, int]:
    label, _, count = text.rpartition("=")
    if not label.strip() or not count.strip().isdecimal():
        raise InputError(f"--fewer takes AGENT=N, as in lookahead=20, not {text!r}")
    return label.strip(), int(count)


def _planners_agents(instance: Instance) -> list[str]:
    if (operations := int((instance.processing > 0).sum())) <= _MOST_OPERATIONS_TO_PLAN:
        return list(PLANNERS_AGENTS)
    note(f"lookahead is left out, since it is slow on {operations:,} operations; --agent lookahead runs it.")
    return [name for name in PLANNERS_AGENTS if name != "lookahead"]
