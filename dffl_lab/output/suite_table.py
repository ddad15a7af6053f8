"""The table of ratios on several lines, and what is said beside it in the terminal and in the report."""

import math

from rich.console import Group, RenderableType
from rich.text import Text

from ..scoring.replication import TUNED
from ..scoring.statistics import Estimate, bound_sign, is_lopsided
from ..scoring.suite_scores import TAIL, SuiteScores
from ..scoring.suites import WARMUP_JOBS
from .terminal_tables import table
from .wording import objective_label, training_runs_notes, tuning_notes

_AGENTS_ABREAST, _CELL_WIDTH = 4, 15  # what 80 columns hold
_NAMED_AFTER_A_METHOD = ("evolved", "ppo")  # such a name alone does not say how the agent was made


def suite_table(scores: SuiteScores) -> RenderableType:
    tables: list[RenderableType] = []
    for first in range(0, len(scores._rivals), _AGENTS_ABREAST):
        agents = scores._rivals[first : first + _AGENTS_ABREAST]
        rows = [[line, *(ratio_text(scores.ratio(agent, line)) for agent in agents)] for line in scores.lines]
        part = table(["line", *agents], rows)
        part.add_section()
        part.add_row("geometric mean", *(ratio_text(scores.geometric_mean(agent)) for agent in agents), style="bold")
        part.add_row("worst p99 flow", *(ratio_text(worst_tail(scores, agent)) for agent in agents))
        for column in part.columns[1:]:  # a long label folds
            column.no_wrap, column.max_width = False, _CELL_WIDTH
        tables += [part, Text()]
    title = (
        f"{played(scores)}, {objective_label(scores.objective)}.\nObjective over {scores.reference}'s. Lower is better."
    )
    tail = "worst p99 flow is the highest ratio, on any line, of flow time's 99th percentile."
    return Group(Text(title, "bold"), *tables[:-1], *(Text(note, "dim") for note in [*suite_notes(scores), tail]))


def worst_tail(scores: SuiteScores, agent: str) -> Estimate:
    return scores.ratio(agent, scores.worst_line(agent, TAIL), metric=TAIL)


def ratio_text(ratio: Estimate) -> str:
    if math.isnan(ratio.mean):
        return "-"
    if is_lopsided(ratio):
        return f"{bound_sign(ratio)}{ratio.mean:.2f} ({ratio.low:.2f}-{ratio.high:.2f})"
    decimals = 3 if ratio.mean < 10 else 1
    margin = f" ± {ratio.half_width:.{decimals}f}" if ratio.interval else ""
    return f"{bound_sign(ratio)}{ratio.mean:.{decimals}f}{margin}"


def played(scores: SuiteScores) -> str:
    lines = f"Suite {scores.suite}" if scores.suite else f"{len(scores.lines)} line{'s' * (len(scores.lines) > 1)}"
    return f"{lines}, {scores.split} seeds {scores.seeds[0]}-{scores.seeds[-1]}"


def suite_notes(scores: SuiteScores) -> list[str]:
    notes = ["± is a 95% interval, paired by seed."] * (len(scores.seeds) > 1)
    if scores.suite:
        notes.append(f"Each seed draws its warm-up, of {WARMUP_JOBS[0]:,} to {WARMUP_JOBS[-1]:,} jobs.")
    notes += training_runs_notes(scores._first)
    for agent in scores.ranking:
        if agent.casefold().startswith(_NAMED_AFTER_A_METHOD) and (text := scores._first._descriptions.get(agent)):
            notes.append(f"{agent}: {text}.")
        if (count := len(scores._first.runs[agent])) < len(scores.seeds):
            notes.append(f"{agent} played only the first {count:,} of the seeds.")
        variants = [each.runs[agent][0].get("variant") for each in scores._lines.values()]
        if own := sum(variant not in (None, "general", TUNED) for variant in variants):
            notes.append(f"{agent} has a variant of its own for {own} of the {len(variants)} lines.")
    return notes + tuning_notes(scores)
