"""The tables and the chart of a comparison with best known values."""

from ..output.suite_table import GAP_COLUMNS, gap_rows, suite_notes
from ..scoring.statistics import Estimate
from ..scoring.suite_scores import SuiteScores
from .charts import BLUE, RowChart, Series
from .tables import Column, Table, percent


def mean_gaps_table(scores: SuiteScores) -> Table:
    return Table(
        name="mean-gaps",
        title="Gap to the best known value",
        caption=" ".join(suite_notes(scores)),
        columns=[Column(header, percent) for header in GAP_COLUMNS],
        rows=gap_rows(scores),
    )


def gaps_table(scores: SuiteScores) -> Table:
    return Table(
        name="gaps",
        title="The gap on each instance",
        columns=["instance", Column("best known", "{:,.10g}".format), *(Column(a, percent) for a in scores.ranking)],
        rows=[
            [line, best, *(scores.gap(agent, line) for agent in scores.ranking)]
            for line, best in scores.best_known.items()
        ],
    )


def mean_gaps_chart(scores: SuiteScores) -> RowChart:
    gaps = [Estimate(100 * scores.mean_gap(agent), float("nan"), float("nan")) for agent in scores.ranking]
    return RowChart(
        name="mean-gaps",
        title="Mean gap to the best known value",
        x_label="gap in percent (lower is better)",
        rows=list(scores.ranking),
        series=[Series.of_estimates("mean gap", BLUE, gaps)],
        style="bars",
    )
