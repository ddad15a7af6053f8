"""`dffl compare`"""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from dffl_env import InputError, Instance
from dffl_env.common.errors import short_repr
from dffl_env.scenarios.own_instances import ListedInstances
from dffl_env.scenarios.scenario import DEFAULT_SCENARIO

from ...comparison.compare import DEFAULT_REPLICATIONS, Comparison, compare
from ...comparison.defaults import DEFAULT_AGENTS, JOB_SHOP_AGENTS, PLANNERS_AGENTS, SUITE_AGENTS, default_agents
from ...comparison.instances import compare_instances, instance_files
from ...comparison.suite import SuiteComparison, compare_suite, lines_of
from ...loading.registry import AgentSource
from ...loading.scenarios import load_scenario
from ...output.provenance import command_line
from ...output.suite_table import reading_notes, suite_table
from ...output.terminal_tables import comparison_table
from ...scoring.lineup import resolve_agents
from ...scoring.optimum import DEFAULT_TIME_LIMIT, PLAN, foresight_warning
from ...scoring.scores import Scores
from .. import options, table_options
from ..console import note, progress_bar, show, show_json, warn, warn_if_overloaded

_INSTANCE_HELP = (
    f"{table_options.INSTANCE_HELP} Rank the agents on it, in place of a scenario. "
    "For many, repeat it, list them after it, or give a pattern such as 'shops/*.txt'."
)
_BEST_KNOWN_HELP = "With --instance: a table with the columns file and best_known, for each agent's mean gap."
_AGENT_HELP = (
    f"{options.AGENT_HELP} Repeatable. A pattern such as 'runs/*/rule.json' is several training runs of one agent.  "
    f"[default: {', '.join(DEFAULT_AGENTS)}; with --instance also {', '.join(PLANNERS_AGENTS)}; "
    f"on several lines {', '.join(SUITE_AGENTS)}; on job shops {', '.join(JOB_SHOP_AGENTS)} and rules for due dates]"
)
_SCENARIO_HELP = f"{options.SCENARIO_HELP} Repeat it for a table of ratios.  [default: {DEFAULT_SCENARIO}]"
_SUITE_HELP = "A fixed set of lines, for a table of ratios: standard or jobshops, or a version such as standard-v1."
_GROUP_HELP = "Add an agent, or a pattern, to the training runs that are shown as one under LABEL. Repeatable."
_REFERENCE_HELP = "On several lines: the agent to divide by.  [default: SST; on job shops 2PT_WINQ_NPT or MWKR]"
_FEWER_HELP = "On several lines: let a slow agent play only the first N seeds, as in lookahead=20. Repeatable."
_WORKERS_HELP = (
    "Cores to use; results never depend on it.  [default: all, but one process for agents written in Python]"
)
_MOST_OPERATIONS_TO_PLAN = 50_000


@table_options.with_table_options
def command(
    context: Context,
    more_files: Annotated[
        list[str] | None, Argument(metavar="FILE", show_default=False, help="Further files that follow --instance.")
    ] = None,
    scenario: Annotated[list[str] | None, Option(help=_SCENARIO_HELP)] = None,
    suite: Annotated[str | None, Option(help=_SUITE_HELP)] = None,
    instance: Annotated[list[str] | None, Option(metavar="PATH", help=_INSTANCE_HELP)] = None,
    best_known: Annotated[Path | None, Option(help=_BEST_KNOWN_HELP)] = None,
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
    goal = options.typed_objective(context)
    if out:
        from ...comparison.files import refuse_study_folder

        options.check_folder(out, overwrite)
        refuse_study_folder(out)
    if not instance:
        tables.refuse_without_instance()
        if more_files:
            raise InputError(f"unexpected argument {short_repr(more_files[0])}; an instance needs --instance before it")
        if best_known:
            raise InputError("--best-known has the values of the files of --instance, which is missing")
    scenarios = scenario or []
    if suite is not None or scenarios[1:]:
        if instance or optimum or plan or (suite is not None and scenarios):
            other = "--instance" if instance else "--optimum" if optimum else "--plan" if plan else "--scenario"
            raise InputError(f"{other} does not go with {'several scenarios' if suite is None else '--suite'}")
        return _on_several_lines(context, scenarios)
    files = instance_files([*instance, *(more_files or ())]) if instance else []
    if instance and (replications, seed, split) != (DEFAULT_REPLICATIONS, 0, "test"):
        warn("--instance is played once as it is, so --replications, --seed and --split have no effect.")
    if files[1:] or best_known:
        return _on_many_instances(context, files, tables)
    if reference is not None or fewer:
        raise InputError(f"{'--fewer' if fewer else '--reference'} needs --suite, or --scenario more than once")
    sources = _sources(agent, group, **tables.given)
    recipe = load_scenario(scenarios[0] if scenarios else DEFAULT_SCENARIO, split) if scenarios or not files else None
    if isinstance(recipe, ListedInstances) and not options.was_typed(context, "replications"):
        replications = max(len(recipe.of_split(split)) - seed, 1)
    loaded, import_report = tables.read_with_import_report(Path(files[0])) if files else (None, None)
    if loaded and not sources:
        sources = resolve_agents([*dict.fromkeys([*default_agents([loaded]), *_planners_agents(loaded)])])
    said = warn_if_overloaded(loaded.scenario if loaded else recipe)
    is_solved = optimum or plan
    if is_solved and (warning := foresight_warning(loaded or load_scenario(recipe, split).generate(seed, split))):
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
    played = {"instance": files, **tables.given} if instance else drawn
    solved = {"optimum": optimum, "plan": plan, "time_limit": time_limit} if is_solved else {}
    flags = played | _agent_flags(sources, comparison) | options.objective_flags(comparison.objective) | solved
    _save_and_show(replace(comparison, _import_report=import_report), context, flags, said)


def _on_several_lines(context: Context, typed_scenarios: list[str]) -> None:
    given, goal = context.params, options.typed_objective(context)
    suite, scenarios = lines_of(typed_scenarios or given["suite"], given["split"])
    sources = _sources(given["agent"], given["group"])
    drawn = {name: given[name] for name in ("replications", "seed", "split")}
    with progress_bar("comparing", len(scenarios) * given["replications"]) as advance:
        comparison = compare_suite(
            sources,
            suite or scenarios,
            reference=given["reference"],
            fewer=dict(map(_label_and_count, given["fewer"] or ())),
            **drawn,
            objective=goal,
            workers=given["workers"],
            cluster=given["cluster"],
            progress=advance,
        )
    played = {"suite": suite, "scenario": typed_scenarios, **drawn}
    agents = _agent_flags(sources, comparison._first) | {"reference": comparison.reference}
    fewer = {"fewer": list(given["fewer"] or ())}
    _save_and_show(comparison, context, played | agents | fewer | options.objective_flags(comparison.objective))


def _on_many_instances(context: Context, files: list[str], tables: table_options.TableOptions) -> None:
    given, goal = context.params, options.typed_objective(context)
    for name in ("scenario", "optimum", "plan", "fewer", "cluster"):
        if given[name]:
            raise InputError(f"--{name} does not go with {'several instances' if files[1:] else '--best-known'}")
    sources = _sources(given["agent"], given["group"], **tables.given)
    passed_on = {name: given[name] for name in ("best_known", "reference", "workers")}
    with progress_bar("comparing", len(files)) as advance:
        comparison = compare_instances(sources, files, **passed_on, objective=goal, progress=advance, **tables.given)
    for line in reading_notes(comparison):
        note(line)
    played = {"instance": files, **tables.given, "best_known": given["best_known"]}
    agents = _agent_flags(sources, comparison._first) | {"reference": comparison.reference}
    _save_and_show(comparison, context, played | agents | options.objective_flags(comparison.objective))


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


def _sources(agents: Sequence[str] | None, groups: Sequence[str] | None, **reading: Any) -> list[AgentSource] | None:
    """None if no agent was typed."""
    if not (agents or groups):
        return None
    members: dict[str, list[str]] = {}
    for text in groups or ():
        label, _, agent = text.partition("=")
        if not label.strip() or not agent.strip():
            raise InputError(f"--group takes LABEL=AGENT, as in 'GP=runs/*/rule.json', not {text!r}")
        members.setdefault(label.strip(), []).append(agent.strip())
    with redirect_stdout(sys.stderr):
        grouped = resolve_agents(members, **reading) if members else []
        return resolve_agents([*dict.fromkeys(agents or ()), *grouped], **reading)


def _agent_flags(sources: Sequence[AgentSource] | None, played: Scores) -> dict[str, Any]:
    """Default agents and patterns are spelt out, since they may stand for others later."""
    if sources is None:
        return {"agent": [agent for agent in played.runs if agent != PLAN]}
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
    if (operations := len(instance.routes)) <= _MOST_OPERATIONS_TO_PLAN:
        return list(PLANNERS_AGENTS)
    note(f"lookahead is left out, since it is slow on {operations:,} operations; --agent lookahead runs it.")
    return [name for name in PLANNERS_AGENTS if name != "lookahead"]
