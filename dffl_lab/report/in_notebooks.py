"""Comparisons as data frames, figures and HTML tables."""

from typing import TYPE_CHECKING, Any

from dffl_env import InputError
from dffl_env.common.checks import check_option
from dffl_env.common.notebook import html_table

from ..output.suite_table import heading, worst_tail
from ..output.terminal_tables import comparison_title
from ..output.wording import objective_notes
from ..scoring.scores import Scores
from ..scoring.suite_scores import SuiteScores
from .charts import Chart
from .of_comparison import comparison_report, ranking_table
from .of_suite import main_table
from .tables import Table

if TYPE_CHECKING:
    from pandas import DataFrame

CHARTS = ("ranking", "differences", "trade-off", "alpha", "stages")


def flattened(summary: dict[str, Any]) -> dict[str, Any]:
    """An interval's ends get columns of their own."""
    row: dict[str, Any] = {}
    for name, value in summary.items():
        if name.endswith("_ci"):
            row[f"{name[:-3]}_low"], row[f"{name[:-3]}_high"] = value or (float("nan"),) * 2
        elif not isinstance(value, dict):
            row[name] = float("nan") if value is None else value
    return row


def frame(rows: list[dict[str, Any]], index: list[str] | None = None) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(rows).set_index(index) if index else DataFrame(rows)


def chart_of(scores: Scores, name: str) -> Chart:
    check_option(name, "chart", CHARTS)
    charts = {block.name: block for block in comparison_report(scores).blocks() if isinstance(block, Chart)}
    if name not in charts:
        raise InputError(f"this comparison has no chart {name!r}, only {', '.join(map(repr, charts))}")
    return charts[name]


def comparison_html(scores: Scores) -> str:
    table = ranking_table(scores)
    notes = [table.caption, *objective_notes(scores.objective, scores.source, scores._is_weighted)]
    return _html(comparison_title(scores), table, list(table.rows), notes, scores.warnings)


def suite_html(scores: SuiteScores) -> str:
    table = main_table(scores)
    tails = ["worst 99th percentile of flow time", *(worst_tail(scores, agent) for agent in scores._rivals)]
    title = f"{heading(scores)} {table.title}. Lower is better."
    return _html(title, table, [*table.rows, *[tails] * (not scores.best_known)], [table.caption], scores.warnings)


def _html(title: str, table: Table, rows: list[Any], notes: list[str], warnings: list[str]) -> str:
    cells = ([table.text(cell, index) for index, cell in enumerate(row)] for row in rows)
    text_columns = [index for index in range(len(table.columns)) if table.is_text(index)]
    return html_table(title, table.headers, cells, text_columns, [*notes, *(f"Warning: {each}" for each in warnings)])
