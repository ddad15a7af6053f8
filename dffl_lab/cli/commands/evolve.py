"""`dffl evolve`"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from dffl_env import InputError, Rule
from dffl_env.common.errors import short_repr
from dffl_env.common.storage import remove_file, write_json
from dffl_env.scenarios.scenario import DEFAULT_SCENARIO

from ...comparison.compare import compare
from ...comparison.defaults import SIX, default_agents
from ...loading.registry import make_agent
from ...loading.scenarios import load_scenario
from ...output.provenance import command_line, has_option, quoted
from ...output.terminal_tables import figure
from .. import options, table_options
from ..console import note, progress_bar, show, show_json, warn_if_overloaded
from ..lists import listed_formulas, shares, words

if TYPE_CHECKING:
    from gp import Evolution, Settings

_FRONT_RIVALS = (*SIX, "GP-1", "SST", "SSPT", "ATCS")


@table_options.with_table_options
def command(
    out: Annotated[Path, Option(help="A folder for the rule, its checkpoint and its TensorBoard curves.")],
    terms: Annotated[
        list[str] | None,
        Argument(metavar="TERM", show_default=False, help="The two terms that follow --pareto, if any."),
    ] = None,
    preset: Annotated[str | None, Option(help="modern, or paper for the paper's GP.  [default: modern]")] = None,
    scenario: Annotated[
        list[str] | None,
        Option(help=f"{options.SCENARIO_HELP} Repeat it for one rule on several lines.  [default: {DEFAULT_SCENARIO}]"),
    ] = None,
    instance: Annotated[
        Path | None,
        Option(help="An order history (JSON, .xlsx or CSV folder): train on its earlier orders, judge on the later."),
    ] = None,
    mix: options.Mix = None,
    holding: Annotated[
        bool | None, Option("--holding/--no-holding", help="Whether rules may hold.  [default: yes; paper: no]")
    ] = None,
    generations: Annotated[int | None, Option(help="[default: 10; paper: 200; pareto: 20]")] = None,
    population: Annotated[int | None, Option(help="[default: 200; paper: 100]")] = None,
    runs: Annotated[int | None, Option(help="Repeat the search, and keep the best four rules.  [default: 1]")] = None,
    seed: Annotated[int | None, Option(help="Fixes the whole search.  [default: 0]")] = None,
    alpha: Annotated[float | None, Option(help=options.ALPHA_HELP)] = None,
    objective: options.ObjectiveText = None,
    terminals: Annotated[str | None, Option(help="The terminals to use, or formulas, such as 'RD,PT,TTD/RT'.")] = None,
    extra_terminals: Annotated[str | None, Option(help="Terminals or formulas to add to those.")] = None,
    functions: Annotated[
        str | None,
        Option(help="Any of + - * / min max abs neg exp log sqrt if.  [default: the first six; paper: four]"),
    ] = None,
    rates: Annotated[
        str | None, Option(help="The share of the children that operators breed, such as crossover=0.5,mutation=0.1.")
    ] = None,
    tournament: Annotated[int | None, Option(help="The size of a tournament.  [default: 7; paper: 4]")] = None,
    elites: Annotated[int | None, Option(help="How many best rules are kept.  [default: 2% of all; paper: 4]")] = None,
    max_nodes: Annotated[int | None, Option(help="The longest formula.  [default: 60; paper: 200]")] = None,
    tuning_rounds: Annotated[
        int | None,
        Option(help="Rounds of tuning the best rule's terms.  [default: a few minutes' worth; paper, pareto: 0]"),
    ] = None,
    validation_seeds: Annotated[
        int | None, Option(help="The validation instances of each line that pick the best rule.  [default: 200]")
    ] = None,
    start_from: Annotated[
        list[str] | None, Option(help="Breed from this formula, saved rule or named rule. Repeatable.")
    ] = None,
    without: Annotated[
        list[str] | None, Option(help="Switch off a part of the modern method, such as 'pooled terms'. Repeatable.")
    ] = None,
    pareto: Annotated[
        bool,
        Option(
            "--pareto", help="Find the trade-off of flow time against tardiness, or of two terms: --pareto flow,late."
        ),
    ] = False,
    resume: options.Resume = False,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    tables: table_options.TableOptions = table_options.NONE_GIVEN,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Evolve a dispatching rule by genetic programming."""
    import gp

    from ...cluster.connection import connected
    from ...comparison import holdout

    options.check_folder(out, overwrite or resume)
    if sum(map(bool, (instance, scenario, mix))) > 1:
        raise InputError("give only one of --scenario, --instance and --mix")
    if holding and (preset == "paper" or terminals):
        raise InputError("--holding adds to the default terminals; with your own, list GAP and LAG in --terminals")
    if alpha is not None and objective is not None:
        raise InputError("give --alpha or --objective, not both; --alpha A is short for 'A*flow + (1 - A)*tardiness'")
    if terms and not pareto:
        raise InputError(
            f"unexpected argument {short_repr(terms[0])}; put an option's value in quotes if it has spaces"
        )
    typed = {
        "scenarios": scenario,
        "mix": mix,
        "generations": generations,
        "population": population,
        "runs": runs,
        "seed": seed,
        "alpha": alpha,
        "objective": objective,
        "terminals": terminals,
        "extra_terminals": extra_terminals,
        "functions": functions,
        "rates": rates,
        "tournament": tournament,
        "elites": elites,
        "max_nodes": max_nodes,
        "tuning_rounds": tuning_rounds,
        "validation_seeds": validation_seeds,
        "start_from": start_from,
        "without": without,
        "pareto": ",".join(terms) if terms else pareto or None,
    }
    changes: dict[str, Any] = {name: value for name, value in typed.items() if value is not None}
    if holding is not None:
        changes["holds"] = holding
    readers = {"terminals": listed_formulas, "extra_terminals": listed_formulas, "functions": words, "rates": shares}
    changes |= {name: read(changes[name]) for name, read in readers.items() if name in changes}
    if scenario:
        changes["scenarios"] = [load_scenario(each, "train") for each in scenario]
    if start_from:
        changes["start_from"] = [_formula_of(spec) for spec in start_from]
    if instance:
        fitted, later = holdout.split_history(tables.read(instance))
        changes["scenarios"] = [fitted]
    settings = _settings(preset, changes, out if resume else None)
    for each in () if settings.mix else settings.scenarios:
        warn_if_overloaded(each)

    flags = {"scenario" if name == "scenarios" else name: value for name, value in typed.items()}
    flags["no_holding"] = holding is False or None
    try:
        with connected(cluster or None, workers) as pool, progress_bar("evolving", 1) as update:
            evolution = gp.evolve(
                settings,
                out=out,
                resume=resume,
                overwrite=overwrite,
                workers=workers,
                cluster=pool,
                progress=lambda step: update(completed=step.done, status=_cut(step.status)),
                command=command_line("evolve", preset=preset, instance=instance, **tables.given, **flags, out=out.name),
            )
    except KeyboardInterrupt:
        note("Interrupted. Add --resume to the same command to go on.")
        raise Exit(130) from None
    if overwrite:
        remove_file(out / "later_orders.json")  # the verdict on the rule that was replaced
    if settings.pareto:
        _plot_front(evolution, out / "front.png", workers)
    summary = _summary(evolution, out)
    judgement = holdout.judge(evolution.best, fitted, later, settings.minimised, workers) if instance else None
    if judgement:
        summary["later_orders"] = judgement.to_dict()
        write_json(out / "later_orders.json", {"format": "dffl-judgement", "version": 1} | judgement.to_dict())
    elif has_option(evolution.best.record["command"] or "", "--instance"):
        note("To judge the rule on the later orders, repeat this command with the run's --instance.")
    if json:
        show_json(summary)
        return
    _show_rules(evolution, out)
    if judgement:
        show("")
        show(judgement.table())


def _settings(preset: str | None, changes: dict[str, Any], resumed: Path | None) -> "Settings":
    """A resumed run keeps the settings that are not named again, and refuses any that differ."""
    from gp import Settings
    from gp.search.checkpoint import Checkpoint

    stored = Checkpoint.load(resumed) if resumed else None
    if resumed:
        options.check_resumed(stored, resumed)
    if stored and preset in (None, stored.settings.method):
        unset: dict[str, Any] = {"alpha": None, "objective": None} if changes.keys() & {"alpha", "objective"} else {}
        settings = replace(stored.settings, **unset | changes)
    else:
        settings = Settings.preset(preset or "modern", **changes)
    if stored:  # `gp.evolve` would take a flag that has its default value as left out
        stored.refuse_changes(settings)
    return settings


def _formula_of(spec: str) -> str:
    agent = make_agent(spec)
    if not isinstance(agent, Rule):
        raise InputError(f"--start-from needs a formula, and {spec} is none")
    return agent.formula


def _cut(status: str, width: int = 110) -> str:
    return status if len(status) <= width else status[: width - 3] + "..."


def _rule_files(evolution: "Evolution", out: Path) -> Sequence[Path]:
    count = len(evolution.rules)
    return [out / "rule.json"] if count == 1 else [out / f"rule-{number + 1}.json" for number in range(count)]


def _summary(evolution: "Evolution", out: Path) -> dict[str, Any]:
    rules = [
        {"formula": rule.formula, "file": str(path), "nodes": rule.record["nodes"], "scores": rule.record["scores"]}
        for rule, path in zip(evolution.rules, _rule_files(evolution, out), strict=True)
    ]
    return {"best": evolution.best.formula, "rules": rules, "out": str(out), "settings": evolution.settings.to_dict()}


def _figures(score: dict[str, float]) -> str:
    means = f"flow time {score['mean_flow_time']:.1f}, tardiness {score['mean_tardiness']:.1f}"
    terms = ", ".join(f"{name} {figure(value)}" for name, value in score.items() if not name.startswith("mean_"))
    return f"{means}, and the terms {terms}" if terms else means


def _show_rules(evolution: "Evolution", out: Path) -> None:
    for rule, path in zip(evolution.rules, _rule_files(evolution, out), strict=True):
        scores, reference = rule.record["scores"], rule.record["reference"]
        ratio = f"ratio_to_{reference.lower()}"
        parts = "; ".join(f"{name}: {_figures(score)}" for name, score in scores["scenarios"].items())
        parts = parts or "the geometric mean over the mix's lines"
        show(f"{path}: {scores[ratio]:.3f}x {reference} on the validation seeds ({parts})\n  {rule.formula}")
        if worst := scores.get(f"worst_window_{ratio}"):
            show(f"  It may read the clock. In the worst of three measured windows it scores {worst:.3f}x {reference}.")
    show(f"\nTo play it: --agent {quoted(out / 'rule.json')}")


def _plot_front(evolution: "Evolution", path: Path, workers: int | None) -> None:
    from gp.output.pictures import draw_front

    panels, rules = {}, {f"rule {number}": rule for number, rule in enumerate(evolution.rules)}
    (x, y), weighted = evolution.settings.pareto_terms, False
    for scenario in evolution.settings.scenarios:
        sample = scenario.generate(0, "validation")
        agents: dict[str, Any] = rules | {name: name for name in default_agents([sample], _FRONT_RIVALS)}
        comparison = compare(agents, scenario, split="validation", workers=workers)
        points = {name: (comparison.estimate(name, x).mean, comparison.estimate(name, y).mean) for name in agents}
        weighted |= "weights" in sample.features
        front = [points.pop(name) for name in rules]
        panels[f"{scenario.name}, {len(comparison.seeds)} validation seeds"] = front, points
    draw_front(panels, (x, y), weighted, path)
