"""The charts and tables that more than one kind of report shows. `folder` goes before the names of their files."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from types import SimpleNamespace

import numpy as np

from dffl_env import Instance, Objective, Scenario, Schedule
from dffl_env.plot.wording import worded
from dffl_env.scenarios.sources import Source

from ..output.wording import unit_for
from ..scoring.scores import Scores
from ..scoring.statistics import estimate
from .charts import BLUE, GREY, PlaneChart, RowChart, Series, colour, short
from .document import Block, Folded, Tabs, named
from .tables import Column, Table, percent

_ALPHAS = np.arange(101) / 100


def ranking(comparison: Scores, folder: str = "") -> Block:
    agents = comparison.ranking
    means = RowChart(
        name=f"{folder}ranking",
        title="Mean objective, with its 95% interval",
        caption="Much of each interval is the luck of the instances, which all agents share. So overlapping "
        "intervals do not mean a tie: the paired differences decide.",
        x_label="objective (lower is better)",
        rows=[agent + " (lower bound)" * comparison.is_lower_bound(agent) for agent in agents],
        series=[Series.of_estimates("objective", BLUE, [comparison.estimate(agent) for agent in agents])],
        style="dots",
    )
    if len(comparison.seeds) == 1:
        return replace(means, title="Objective", caption="", style="bars")
    differences = replace(
        means,
        name=f"{folder}differences",
        title=f"Objective above that of {named(agents[0])} on the same instances, with its 95% interval",
        caption="Pairing takes out the luck that all agents share. Each interval stands for its own pair alone.",
        x_label="objective above the best",
        series=[Series.of_estimates("difference", BLUE, [comparison.difference(a, agents[0]) for a in agents])],
    )
    return Tabs({"Means": [means], "Paired differences": [differences]}) if agents[1:] else means


def trade_off(comparison: Scores, folder: str = "") -> list[Block]:
    series, metrics = [], ("mean_flow_time", "mean_tardiness")
    unit, length = unit_for(
        (comparison.estimate(agent, metrics[0]).mean for agent in comparison.runs), comparison.source
    )
    for rank, agent in enumerate(comparison.ranking):
        flow, tardiness = (estimate(comparison.values(agent, metric) / length) for metric in metrics)
        errors = ([flow.half_width], [tardiness.half_width]) if flow.interval else ([], [])
        series.append(Series(agent, colour(rank), [flow.mean], [tardiness.mean], *errors, mark=str(rank + 1)))
    quickest, timeliest = min(series, key=lambda each: each.x[0]), min(series, key=lambda each: each.y[0])
    text = f"{named(quickest.label)} has the lowest mean flow time, and " + (
        "the lowest mean tardiness too."
        if quickest is timeliest
        else f"{named(timeliest.label)} the lowest mean tardiness."
    )
    chart = PlaneChart(
        name=f"{folder}trade-off",
        title="Flow time against tardiness",
        caption="Lower left is better. The numbers are ranks."
        + " The lines are 95% intervals." * (len(comparison.seeds) > 1)
        + worded(" Every job counts the same here, whatever its weight.", comparison.source) * comparison._is_weighted,
        x_label="mean flow time" + (unit and f" ({unit})"),
        y_label="mean tardiness" + (unit and f" ({unit})"),
        series=series,
        style="points",
    )
    return [text, chart]


def ranking_by_alpha(comparison: Scores, folder: str = "") -> list[Block]:
    """The objective is linear in alpha, so the same schedules give it at any weight."""
    if comparison.alpha is None:
        return []
    agents = comparison.ranking
    flow, tardiness = (
        np.array([comparison.values(agent, term).mean() for agent in agents]) for term in ("flow", "tardiness")
    )
    terms = SimpleNamespace(flow=flow, tardiness=tardiness)
    order = np.array([Objective.of(alpha=alpha).value(terms).argsort(kind="stable") for alpha in _ALPHAS])
    first_places = [
        (agents[best], list(steps)) for best, steps in groupby(range(len(_ALPHAS)), lambda step: order[step, 0])
    ]
    if (order == order[0]).all():
        text = "The ranking is the same at every alpha."
    elif len(first_places) == 1:
        text = f"{named(first_places[0][0])} comes first at every alpha."
    else:
        spans = (
            f"{named(agent)} from {_ALPHAS[steps[0]]:g} to {_ALPHAS[steps[-1]]:g}" for agent, steps in first_places
        )
        text = f"First place depends on alpha: {'; '.join(spans)}."
    ranks = order.argsort(axis=1).T + 1
    chart = PlaneChart(
        name=f"{folder}alpha",
        title="How the ranking moves with alpha",
        caption="The best is on top. At 0 only tardiness counts, and at 1 only flow time. The schedules are those "
        f"made at alpha {comparison.alpha:g}: an agent that adapts to alpha could do better at another."
        + worded(" Both terms count the jobs' weights.", comparison.source)
        * comparison._is_weighted,
        x_label="alpha, from tardiness alone (0) to flow time alone (1)",
        y_label="rank",
        series=[Series(agent, colour(i), _ALPHAS.tolist(), ranks[i].tolist()) for i, agent in enumerate(agents)],
        style="ranks",
    )
    return [text, chart]


def stage_loads(comparison: Scores, folder: str = "") -> list[Block]:
    """Nothing for a saved comparison, which has no figures by stage, nor where the stages may differ by seed."""
    source, best = comparison.source, comparison.ranking[0]
    if not isinstance(source, Instance | Scenario) or "utilisation" not in comparison.runs[best][0]:
        return []
    stages = source.line.stage_names if isinstance(source, Instance) else source.stage_names
    loads, setups = (
        {agent: comparison.values(agent, metric).mean(axis=0).tolist() for agent in comparison.ranking}
        for metric in ("utilisation", "setup_share")
    )
    tables = [
        Table(
            name=folder + title.lower().replace(" ", "-"),
            title=title,
            caption=caption,
            columns=["agent", *(Column(stage, percent) for stage in stages)],
            rows=[[agent, *row] for agent, row in shares.items()],
        )
        for title, caption, shares in (
            ("Load", "The share of each stage's open machine time that went to setups and processing.", loads),
            ("Setup share", "The share of each stage's busy time that went to setups.", setups),
        )
    ]
    return [*machine_time(stages, loads[best], setups[best], best, folder), Folded("Every agent, by stage", tables)]


def machine_time(
    names: Sequence[str],
    loads: Sequence[float],
    setup_shares: Sequence[float],
    agent: str,
    folder: str = "",
    kind: str = "stage",
) -> list[Block]:
    """`kind` is what the names are of: "stage" or "machine"."""
    works = "Its machines work {:.0%} of their" if kind == "stage" else "It works {:.0%} of its"
    busiest, setups = int(np.argmax(loads)), np.multiply(loads, setup_shares)
    text = (
        f"Under {named(agent)} the busiest {kind} is {names[busiest]}. {works.format(loads[busiest])} "
        f"open time, and {setup_shares[busiest]:.0%} of that work is setups."
    )
    chart = RowChart(
        name=f"{folder}{kind}s",
        title=f"Utilisation and setups by {kind}, under {named(agent)}",
        caption="Over whole runs, any warm-up included. The rest of their open time the machines are idle.",
        x_label=f"share of open machine time under {short(agent)}",
        rows=names,
        series=[Series("processing", BLUE, (loads - setups).tolist()), Series("setups", GREY, setups.tolist())],
        style="shares",
    )
    return [text, chart]


def unit_in_csv(source: Instance | Source | None) -> str:
    """For the caption of a table that shows long durations in hours or days."""
    calendar = source.calendar if isinstance(source, Instance) else None
    return f"The CSV file has durations in {calendar.time_unit}." if calendar else ""


def jobs_in_line(schedule: Schedule, times: np.ndarray) -> np.ndarray:
    """How many jobs have arrived and not left, at each of the times."""
    arrived = np.searchsorted(schedule.instance.release, times, side="right")
    return arrived - np.searchsorted(np.sort(schedule.completions()), times, side="right")
