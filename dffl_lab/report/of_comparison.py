"""The report of `dffl compare --out`."""

from collections.abc import Sequence
from typing import Any

from dffl_env import Instance
from dffl_env.model.objective import TERMS
from dffl_env.plot.wording import worded

from ..output.terminal_tables import estimate_text
from ..output.wording import (
    duration,
    durations_like,
    figure,
    late_against_fifo,
    late_count,
    name_of_source,
    objective_in_words,
    training_runs_notes,
    variant_notes,
)
from ..scoring.optimum import optimum_note
from ..scoring.scores import UNWEIGHTED, Scores
from . import standard_charts
from .document import Block, Folded, Report, listed, named
from .tables import Column, Table, p_value, percent

_MOST_NAMED = 3
_TERM_HEADERS = {name: name for name in TERMS} | {
    f"p{share}_flow_time": f"{share}th percentile of flow time" for share in (95, 99)
}


def comparison_report(comparison: Scores, command: str | None = None) -> Report:
    summary, source, seeds = comparison.to_dict(), comparison.source, comparison.seeds
    best = summary["agents"][summary["best"]]
    if isinstance(source, Instance):
        jobs = worded(f"{len(source):,} jobs", source)
        place, played = f"these {jobs}", f"{jobs} as given"
    elif source is None:
        place, played = "one instance", "one instance as given"
    else:
        place = name_of_source(source) if len(seeds) > 1 else f"one instance of {source.name}"
        played = f"{name_of_source(source)}, {comparison.split} seeds {seeds[0]} to {seeds[-1]}"
    ranking: list[Block] = [standard_charts.ranking(comparison), ranking_table(comparison)]
    sections = {"Ranking": [*ranking, Folded("Every term that an objective can have", [_terms_table(comparison)])]}
    sections |= agents_section(comparison, comparison.ranking)
    if len(comparison.runs) > 1:
        sections["Flow time or tardiness"] = [
            *standard_charts.trade_off(comparison),
            *standard_charts.ranking_by_alpha(comparison),
        ]
    if loads := standard_charts.stage_loads(comparison):
        sections["Stages"] = loads

    finding, *rest = *late_against_fifo(comparison, named), _finding(comparison, summary, place)
    late = percent(best["late_share"])
    if isinstance(source, Instance):
        late = f"{late_count(comparison, summary['best']):,} ({late})"
    changeovers = comparison.scenario.changeover_note if comparison.scenario else None
    return Report(
        subject=f"A comparison of dispatching agents: {played}",
        finding=finding,
        lead=[
            " ".join([*(f"{sentence}." for sentence in reversed(rest)), _margins(comparison, summary["agents"])]),
            *_optimum(comparison, summary),
            objective_in_words(comparison.objective, source, comparison._is_weighted),
        ],
        key_figures={
            "best objective": estimate_text(comparison.estimate(summary["best"])),
            "its mean flow time": duration(best["mean_flow_time"], source),
            "its mean tardiness": duration(best["mean_tardiness"], source),
            worded("its late jobs", source): late,
        },
        cautions=[*filter(None, [changeovers]), *comparison.warnings],
        sections=sections,
        command=command,
    ).with_import_report(comparison._import_report)


def agents_section(comparison: Scores, ranking: Sequence[str]) -> dict[str, list[Block]]:
    """The section that describes the agents. A saved comparison has none."""
    rows = [
        [agent, worded(text, comparison.source)] for agent in ranking if (text := comparison._descriptions.get(agent))
    ]
    table = Table(
        name="agents",
        title=worded("How each agent chooses the next job", comparison.source),
        columns=["agent", "its choice"],
        rows=rows,
    )
    return {"What each agent does": [table]} if rows else {}


def ranking_table(comparison: Scores, folder: str = "") -> Table:
    agents, best, is_sample = comparison.to_dict()["agents"], comparison.ranking[0], len(comparison.seeds) > 1
    cells: dict[str | Column, Any] = {
        "#": lambda agent: agents[agent]["rank"],
        "agent": str,
        "objective": comparison.estimate,
        Column("behind the best", signed=True): lambda agent: (
            None if agent == best else comparison.difference(agent, best)
        ),
        **({Column("p", p_value): lambda agent: agents[agent]["p_holm"]} if is_sample else {}),
        **({Column("gap to optimum", percent): comparison.gap} if comparison.optima else {}),
        _durations(comparison, "flow time", "mean_flow_time"): lambda agent: agents[agent]["mean_flow_time"],
        _durations(comparison, "tardiness", "mean_tardiness"): lambda agent: agents[agent]["mean_tardiness"],
        Column(worded("late jobs", comparison.source), percent): lambda agent: agents[agent]["late_share"],
        _durations(comparison, "longest flow time", "max_flow_time"): lambda agent: agents[agent]["max_flow_time"],
    }
    if isinstance(comparison.source, Instance):
        cells["number late"] = lambda agent: late_count(comparison, agent)
    notes = [
        "± is a 95% interval. Differences are paired by seed; p is the paired t-test's, Holm-corrected over all pairs."
    ] * is_sample
    notes += variant_notes(comparison, named)
    notes += training_runs_notes(comparison, named)
    return Table(
        name=f"{folder}ranking",
        title="Every agent's figures",
        caption=" ".join([*notes, standard_charts.unit_in_csv(comparison.source)]).strip(),
        columns=list(cells),
        rows=[[cell(agent) for cell in cells.values()] for agent in agents],
    )


def _durations(comparison: Scores, header: str, metric: str) -> Column:
    source = comparison.source
    if not isinstance(source, Instance) or source.calendar is None:
        return Column(header)
    return Column(
        header, durations_like((comparison.estimate(agent, metric).mean for agent in comparison.runs), source)
    )


def _terms_table(comparison: Scores) -> Table:
    source, metrics = comparison.source, [name for name in _TERM_HEADERS if name in comparison._metrics]
    notes = [worded(f"{listed(UNWEIGHTED)} count the jobs' weights.", source)] * comparison._is_weighted
    if isinstance(source, Instance) and source.calendar:
        notes.append(f"Times are in {source.calendar.time_unit}, as in the objective.")
    return Table(
        name="terms",
        title="Each term's mean" if len(comparison.seeds) > 1 else "Each term's value",
        caption=" ".join(notes),
        columns=["agent", *(_TERM_HEADERS[name] for name in metrics)],
        rows=[[agent, *(comparison.estimate(agent, name).mean for name in metrics)] for agent in comparison.ranking],
    )


def _finding(comparison: Scores, summary: dict[str, Any], place: str) -> str:
    best, *others = comparison.ranking
    agents, is_sample = summary["agents"], len(comparison.seeds) > 1
    if comparison.is_lower_bound(best):
        return f"{named(best)} scores at least {figure(agents[best]['objective'])} on {place}, and may score far worse"
    if not others:
        return f"{named(best)} scores {figure(agents[best]['objective'])} on {place}"
    close = [a for a in others if not (agents[a]["significant"] if is_sample else agents[a]["difference_to_best"])]
    if not close:
        return f"{named(best)} is the {'best' if others[1:] else 'better'} of {len(agents)} agents on {place}"
    rivals = listed(map(named, close)) if len(close) <= _MOST_NAMED else f"{len(close)} others"
    if any(agents[agent]["difference_to_best"] for agent in close):
        return f"{named(best)} leads on {place}, but {rivals} may be as good"
    return f"{named(best)} ties with {rivals} on {place}"


def _margins(comparison: Scores, agents: dict[str, Any]) -> str:
    best, *others = comparison.ranking
    count = len(comparison.seeds)
    if count > 1:
        basis = f"Every agent played the same {count:,} instances."
    else:
        basis = "This is one instance: it says what happens to these jobs, and not which agent is better in general."
        basis = worded(basis, comparison.source)
    margins = []
    for other in dict.fromkeys(others[:1] + others[-1:]):
        if comparison.difference(other, best).mean > 0 and not comparison.is_lower_bound(best):
            ratio = comparison.ratio(best, other)
            interval = f" (95% interval {1 - ratio.high:z.1%} to {1 - ratio.low:z.1%})" if ratio.interval else ""
            if count > 1 and not agents[other]["significant"]:
                interval = " (which may be chance)"
            position = "" if len(others) == 1 else "the next, " if other == others[0] else "the last, "
            least = "at least " * comparison.is_lower_bound(other)
            margins.append(f"{least}{1 - ratio.mean:.1%} below that of {position}{named(other)}{interval}")
    return f"The objective of {named(best)} is {', and '.join(margins)}. {basis}" if margins else basis


def _optimum(comparison: Scores, summary: dict[str, Any]) -> list[str]:
    if not comparison.optima:
        return []
    optimum, gap = summary["optimum"], summary["agents"][summary["best"]]["gap"]
    value = figure(optimum["objective"])
    if optimum["proved"] < len(comparison.optima):
        value += f" (none is below {figure(optimum['lower_bound'])})"
    above = "" if gap is None else f", and {named(summary['best'])} has a gap of {gap:z.1%}"
    return [f"The best objective in hindsight is {value}{above}. {optimum_note(comparison.optima)}"]
