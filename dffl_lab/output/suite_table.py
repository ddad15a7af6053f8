"""The table of ratios or gaps on several lines, and what is said beside it in the terminal and in the report."""

import math
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from dffl_env.rules.variants import FLEXIBLE_MAKESPAN, GENERAL, MAKESPAN

from ..scoring.replication import TUNED
from ..scoring.statistics import Estimate, bound_sign, is_lopsided
from ..scoring.suite_scores import TAIL, SuiteScores
from ..scoring.suites import MOVING_WINDOW, WARMUP_JOBS
from .terminal_tables import table
from .wording import objective_label, training_runs_notes, tuning_notes

_AGENTS_ABREAST, _CELL_WIDTH = 4, 15  # what 80 columns hold
_NEED_A_NOTE = ("evolved", "ppo", "composite")  # such a name alone does not say how the agent was made
GAP_COLUMNS = ("agent", "mean gap", "worst gap", "on")


def suite_table(scores: SuiteScores) -> RenderableType:
    if scores.best_known:
        gaps = [(agent, f"{mean:z.1%}", f"{worst:z.1%}", line) for agent, mean, worst, line in gap_rows(scores)]
        title = f"{heading(scores)}\nGap to the best known value. Lower is better."
        notes = (Text(note, "dim") for note in suite_notes(scores))
        return Group(Text(title, "bold"), table(GAP_COLUMNS, gaps, left=(0, 3)), *notes)
    tables: list[RenderableType] = []
    for first in range(0, len(scores._rivals), _AGENTS_ABREAST):
        agents = scores._rivals[first : first + _AGENTS_ABREAST]
        rows = [[line, *(ratio_text(scores.ratio(agent, line)) for agent in agents)] for line in scores.lines]
        part = table([scores._kind, *agents], rows)
        part.add_section()
        part.add_row("geometric mean", *(ratio_text(scores.geometric_mean(agent)) for agent in agents), style="bold")
        part.add_row("worst p99 flow", *(ratio_text(worst_tail(scores, agent)) for agent in agents))
        for column in part.columns[1:]:  # a long label folds
            column.no_wrap, column.max_width = False, _CELL_WIDTH
        tables += [part, Text()]
    title = f"{heading(scores)}\nObjective over {scores.reference}'s. Lower is better."
    tail = "worst p99 flow is the highest ratio, on any line, of flow time's 99th percentile."
    return Group(Text(title, "bold"), *tables[:-1], *(Text(note, "dim") for note in [*suite_notes(scores), tail]))


def gap_rows(scores: SuiteScores) -> list[list[Any]]:
    """A row of `GAP_COLUMNS` for each agent, best first."""
    worst = {agent: scores.worst_line(agent) for agent in scores.ranking}
    return [[agent, scores.mean_gap(agent), scores.gap(agent, line), line] for agent, line in worst.items()]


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
    lines = f"{len(scores.lines)} {scores._kind}{'s' * (len(scores.lines) > 1)}"
    if scores._kind == "instance":
        return f"{lines} as given"
    lines = f"Suite {scores.suite}" if scores.suite else lines
    return f"{lines}, {scores.split} seeds {scores.seeds[0]}-{scores.seeds[-1]}"


def heading(scores: SuiteScores) -> str:
    objective = objective_label(scores.objective) if scores.objective else "each line by its own objective"
    return f"{played(scores)}, {objective}."


def objectives_note(scores: SuiteScores) -> str:
    """Which lines have which objective."""
    lines: dict[str, list[str]] = {}
    for line, each in scores._lines.items():
        lines.setdefault(str(each.objective), []).append(line)
    return f"The objective is {'; '.join(f'{objective} on ' + ', '.join(own) for objective, own in lines.items())}."


def reading_notes(scores: SuiteScores) -> list[str]:
    """The import reports of many files, with each line once."""
    files: dict[str, list[str]] = {}
    for file, each in scores._lines.items():
        for line in each._import_report.lines() if each._import_report else ():
            files.setdefault(line, []).append(file)
    return [f"{first}{f' and {len(more):,} more' * bool(more)}: {line}" for line, (first, *more) in files.items()]


def suite_notes(scores: SuiteScores) -> list[str]:
    notes = ["± is a 95% interval, paired by seed."] * (len(scores.seeds) > 1)
    if scores.suite in MOVING_WINDOW:
        notes.append(f"Each seed draws its warm-up, of {WARMUP_JOBS[0]:,} to {WARMUP_JOBS[-1]:,} jobs.")
    notes += [objectives_note(scores)] * (scores.objective is None)
    notes += training_runs_notes(scores._first)
    for agent in scores.ranking:
        if agent.casefold().startswith(_NEED_A_NOTE) and (text := scores._first._descriptions.get(agent)):
            notes.append(f"{agent}: {text}.")
        if (count := len(scores._first.runs[agent])) < len(scores.seeds):
            notes.append(f"{agent} played only the first {count:,} of the seeds.")
        variants = [each.runs[agent][0].get("variant") for each in scores._lines.values()]
        if not {MAKESPAN, FLEXIBLE_MAKESPAN}.isdisjoint(variants):
            notes.append(f"{agent} used a variant for the makespan, which was made on generated shops.")
        if own := sum(variant not in (None, GENERAL, TUNED, MAKESPAN, FLEXIBLE_MAKESPAN) for variant in variants):
            notes.append(f"{agent} has a variant of its own for {own} of the {len(variants)} lines.")
    return notes + tuning_notes(scores)
