"""Results as tables for the terminal. User text goes in as `Text`, so that it is never read as markup."""

import io
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from dffl_env import Instance, Objective, Result
from dffl_env.plot.wording import worded
from dffl_env.scenarios.sources import Source

from ..scoring.optimum import optimum_note
from ..scoring.scores import UNWEIGHTED, Scores
from ..scoring.statistics import Estimate, bound_sign
from .wording import (
    duration,
    durations_like,
    figure,
    late_against_fifo,
    late_count,
    late_jobs,
    moment,
    name_of_source,
    objective_heading,
    objective_label,
    objective_notes,
    training_runs_notes,
    variant_notes,
)

_SHORT_UNITS = {" seconds": " s", " minutes": " min", " hours": " h", " days": " d"}


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]], left: Sequence[int] = (0,)) -> Table:
    """The columns in `left` hold text, and wrap; the others hold figures."""
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        is_text = index in left
        result.add_column(Text(header), justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text)
    for row in rows:
        result.add_row(*(Text(str(cell)) for cell in row))
    return result


def with_interval(mean: float, interval: Sequence[float] | None) -> str:
    if not interval:
        return figure(mean)
    half_width = (interval[1] - interval[0]) / 2
    # Beside so wide an interval, decimals say nothing and cost the table its width.
    return f"{mean:z,.0f} ± {half_width:,.0f}" if half_width >= 100 else f"{figure(mean)} ± {figure(half_width)}"


def estimate_text(value: Estimate, sign: str = "") -> str:
    return bound_sign(value) + sign + with_interval(value.mean, value.interval)


def comparison_title(comparison: Scores) -> str:
    source, seeds = comparison.source, comparison.seeds
    if isinstance(source, Source):
        played = f"{name_of_source(source)}, {comparison.split} seeds {seeds[0]}-{seeds[-1]}"
    else:
        played = "One instance as given" if source is None else worded(f"{len(source):,} jobs as given", source)
    objective, scenario = comparison.objective, comparison.scenario
    label = f"objective {objective}" if scenario and scenario.objective == objective else objective_label(objective)
    return f"{played}, {label}. Lower is better."


def comparison_table(comparison: Scores) -> RenderableType:
    summary, source, objective = comparison.to_dict(), comparison.source, comparison.objective
    agents = summary["agents"]

    def durations(metric: str) -> Callable[[str], str]:
        show = durations_like((each[metric] for each in agents.values()), source)
        return lambda label: _with_short_unit(show(agents[label][metric]))

    def difference(label: str) -> str:
        return estimate_text(comparison.difference(label, summary["best"]), "+") + (
            "*" if agents[label]["significant"] else " "
        )

    def late(label: str) -> str:
        share = f"{agents[label]['late_share']:.0%}"
        return f"{late_count(comparison, label):,} ({share})" if isinstance(source, Instance) else share

    cells: dict[str, Callable[[str], Any]] = {
        "#": lambda label: agents[label]["rank"],
        "agent": str,
        "objective": lambda label: estimate_text(comparison.estimate(label)),
        "vs best": lambda label: "best" if label == summary["best"] else difference(label),
        "flow": durations("mean_flow_time"),
        "tardiness": durations("mean_tardiness"),
        "late": late,
        "max flow": durations("max_flow_time"),
    }
    # A term gets a column where the objective has it, unless it is the whole objective.
    for term in ("setup", "makespan", "max_tardiness") if len(objective.factors) > 1 else ():
        cells |= {term.replace("_", " "): durations(term)} if term in objective.factors else {}
    notes = ["± is a 95% interval. * is worse than the best: paired t-test at 5%, Holm-corrected over all pairs."]
    notes *= len(comparison.seeds) > 1
    notes += [">= marks a lower bound. That agent's other figures are lower bounds too."] * bool(
        comparison._lower_bounds
    )
    notes += filter(None, [" ".join(objective_notes(objective, source, comparison._is_weighted))])
    notes += variant_notes(comparison)
    notes += training_runs_notes(comparison)
    if comparison.optima:
        cells["gap"] = lambda label: _gap(comparison.gap(label).mean)
        notes.append(f"The gap is to {figure(summary['optimum']['objective'])}. {optimum_note(comparison.optima)}")
    return Group(
        Text(comparison_title(comparison), "bold"),
        table(list(cells), ([cell(label) for cell in cells.values()] for label in agents), left=(1,)),
        *(Text(note, "dim") for note in notes),
        *(Text(f"{sentence}.", "bold") for sentence in late_against_fifo(comparison)),
    )


def result_table(result: Result, title: str) -> RenderableType:
    instance, objective = result.instance, Objective.parse(result.objective_formula)
    weighted = [term for term in UNWEIGHTED if term in objective.factors and "weights" in instance.features]
    figures = [
        (objective_heading(objective), figure(result.objective)),
        *((f"  {term}, with weights", figure(result.terms[term])) for term in weighted),
        ("mean flow time", duration(result.mean_flow_time, instance)),
        ("mean tardiness", duration(result.mean_tardiness, instance)),
        ("late jobs", late_jobs(round(result.late_share * instance.measured.sum()), instance)),
        ("95% of flow times within", duration(result.p95_flow_time, instance)),
        ("max flow time", duration(result.max_flow_time, instance)),
        ("max tardiness", duration(result.max_tardiness, instance)),
        ("setup time per job", duration(result.setup, instance)),
        ("last job done" if instance.calendar else "makespan", moment(result.makespan, instance)),
    ]
    stages = zip(result.instance.stages, result.utilisation, result.setup_share, strict=True)
    rows = [(stage.name, stage.machines, f"{used:.1%}", f"{setups:.1%}") for stage, used, setups in stages]
    return Group(
        table((title, ""), [(worded(name, instance), value) for name, value in figures]),
        *(Text(note, "dim") for note in objective_notes(objective, instance, weighted=False)),
        Text(),
        table(("stage", "machines", "utilisation", "setup share"), rows),
    )


def as_text(renderable: RenderableType) -> str:
    buffer = io.StringIO()
    Console(file=buffer, width=120, color_system=None, force_jupyter=False).print(renderable)
    return buffer.getvalue().rstrip()


def _with_short_unit(text: str) -> str:
    """So that a row fits in 80 columns."""
    number, space, unit = text.partition(" ")
    return number + _SHORT_UNITS.get(space + unit, "")


def _gap(share: float) -> str:
    return "-" if math.isnan(share) else f"{share:z.1%}"
