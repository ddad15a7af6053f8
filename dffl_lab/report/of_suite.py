"""The report of `dffl compare --out` on several lines."""

import math

from ..output.suite_table import objectives_note, played, ratio_text, reading_notes, suite_notes, worst_tail
from ..output.wording import objective_in_words
from ..scoring.suite_scores import TAIL, SuiteScores
from .charts import RowChart, Series, colour
from .document import Block, Folded, Report, named
from .of_comparison import agents_section
from .of_gaps import gaps_table, mean_gaps_chart, mean_gaps_table
from .tables import Column, Table, percent

_RATIO = "{:.3f}".format
_MEAN = "geometric mean"


def suite_report(scores: SuiteScores, command: str | None = None) -> Report:
    best, kind, objective = scores.ranking[0], scores._kind, scores.objective
    worst, weighted = scores.worst_line(best), any(each._is_weighted for each in scores._lines.values())
    ranking: list[Block] = [main_table(scores), *filter(None, [main_chart(scores)]), *_training_runs(scores)]
    sections: dict[str, list[Block]] = {
        "Ranking": [*ranking, Folded("The objective itself", [_objectives_table(scores)])]
    }
    if scores.best_known:
        sections["Each instance"] = [gaps_table(scores)]
        method = "An agent's gap is how far its objective is above the best known value, as a share of that value."
        key_figures = {
            "best mean gap": percent(scores.mean_gap(best)),
            f"its worst instance, {worst}": percent(scores.gap(best, worst)),
        }
    else:
        sections["The slowest jobs"] = [
            "An agent can lower the mean by leaving a few jobs to wait. The 99th percentile of flow time shows that.",
            _tail_table(scores),
        ]
        method = (
            f"On each {kind}, an agent's mean objective is divided by that of {named(scores.reference)} on the same "
            f"instances. The geometric mean of these ratios counts every {kind} alike, whatever its unit of time."
        )
        key_figures = {
            f"best {_MEAN}": ratio_text(scores.geometric_mean(best)),
            f"its worst {kind}, {worst}": ratio_text(scores.ratio(best, worst)),
            "its worst 99th percentile of flow time": ratio_text(worst_tail(scores, best)),
        }
    sections |= agents_section(scores._first, scores.ranking)
    if reading := reading_notes(scores):
        sections["How the files were read"] = [*reading]
    return Report(
        subject=f"A comparison of dispatching agents: {played(scores)}",
        finding=_finding(scores),
        lead=[method, objective_in_words(objective, weighted=weighted) if objective else objectives_note(scores)],
        key_figures=key_figures,
        cautions=scores.warnings,
        sections=sections,
        command=command,
    )


def main_table(scores: SuiteScores) -> Table:
    """The one that ranks the agents."""
    return mean_gaps_table(scores) if scores.best_known else _ratios_table(scores)


def main_chart(scores: SuiteScores) -> RowChart | None:
    """The chart of `main_table`, if there is anything to draw."""
    return mean_gaps_chart(scores) if scores.best_known else _ratios_chart(scores)


def _ratios_table(scores: SuiteScores) -> Table:
    title = f"Objective over that of {named(scores.reference)}"
    return _ratios(scores, "objective", "ratios", title, " ".join(suite_notes(scores)))


def _ratios_chart(scores: SuiteScores) -> RowChart | None:
    """Agents that lack a ratio are left out. If all do, there is no chart."""
    ratios = {
        agent: [*(scores.ratio(agent, line) for line in scores.lines), scores.geometric_mean(agent)]
        for agent in scores._rivals
    }
    shown = [agent for agent, each in ratios.items() if not math.isnan(each[-1].mean)]
    chart = RowChart(
        name="ratios",
        title=f"Each line's ratio{f' for {named(shown[0])}' if len(shown) == 1 else ''}, with its 95% interval",
        x_label=f"objective over that of {named(scores.reference)} (lower is better)",
        rows=[*scores.lines, _MEAN],
        series=[Series.of_estimates(agent, colour(rank), ratios[agent]) for rank, agent in enumerate(shown)],
        style="dots",
    )
    return chart if shown else None


def _tail_table(scores: SuiteScores) -> Table:
    title = f"99th percentile of flow time over that of {named(scores.reference)}"
    return _ratios(scores, TAIL, "p99-flow-time", title, "The percentile is taken in each run, and then averaged.")


def _ratios(scores: SuiteScores, metric: str, name: str, title: str, caption: str) -> Table:
    agents = scores._rivals
    rows = [[line, *(scores.ratio(agent, line, metric=metric) for agent in agents)] for line in scores.lines]
    rows.append([_MEAN, *(scores.geometric_mean(agent, metric=metric) for agent in agents)])
    columns = [Column(agent, _RATIO) for agent in agents]
    return Table(name=name, title=title, caption=caption, columns=[scores._kind, *columns], rows=rows)


def _objectives_table(scores: SuiteScores) -> Table:
    return Table(
        name="objectives",
        title="Mean objective",
        caption="Each mean is over the seeds that its agent played.",
        columns=[scores._kind, *scores.ranking],
        rows=[[line, *map(each.estimate, scores.ranking)] for line, each in scores._lines.items()],
    )


def _training_runs(scores: SuiteScores) -> list[Block]:
    rows = [[agent, *each] for agent in scores._first.training_runs for each in scores._by_training_run(agent).items()]
    columns: list[str | Column] = ["agent", "training run", Column(_MEAN, _RATIO)]
    return [Table(name="training-runs", title="Each training run", columns=columns, rows=rows)] if rows else []


def _finding(scores: SuiteScores) -> str:
    best, *others = scores.ranking
    place = f"the {len(scores.lines)} {scores._kind}s" if scores.lines[1:] else scores.lines[0]
    if scores.best_known:
        lead = f"has the least mean gap of {len(others) + 1} agents," if others else "has a mean gap of"
        return f"{named(best)} {lead} {percent(scores.mean_gap(best))}{',' * bool(others)} on {place}"
    if not others or any(math.isnan(scores.geometric_mean(agent).mean) for agent in scores.ranking):
        return f"The agents cannot be ranked on {place}"
    ratio = scores.geometric_mean(best, others[0])
    if (ratio.mean if scores._kind == "instance" else ratio.high) < 1 and not scores._is_lower_bound(best):
        return f"{named(best)} is the {'best' if others[1:] else 'better'} of {len(others) + 1} agents on {place}"
    return f"{named(best)} leads on {place}, but {named(others[0])} may be as good"
