"""Figures, times and objectives in words, the same in the terminal and in reports."""

from collections.abc import Callable, Iterable

import numpy as np

from dffl_env import Instance, Objective
from dffl_env.model.labels import due_text, fitting_unit, moment_text
from dffl_env.plot.wording import worded
from dffl_env.rules.variants import GENERAL
from dffl_env.scenarios.own_instances import OwnInstances
from dffl_env.scenarios.sources import Source

from ..scoring.replication import TUNED, Metrics
from ..scoring.scores import UNWEIGHTED, Scores
from ..scoring.suite_scores import SuiteScores

_TERMS_IN_WORDS = {
    "flow": "the mean flow time (from a job's arrival until it is done)",
    "tardiness": "the mean tardiness (how long past its due date a job is done)",
    "late": "the share of late jobs",
    "setup": "the mean setup time of a job",
    "makespan": "the time at which the last job is done",
    "max_flow": "the longest flow time of any job",
    "max_tardiness": "the greatest tardiness of any job",
}


def figure(value: float) -> str:
    """Enough digits to tell agents apart, in any unit of time."""
    if abs(value) >= 10_000:
        return f"{value:,.0f}"
    return (
        f"{value:.1f}" if abs(value) >= 100 or value == 0 else f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}"
    )


def moment(time: float, instance: Instance) -> str:
    """A date and time, if the instance was read from such."""
    return moment_text(instance.calendar.to_datetime(time)) if instance.calendar else figure(time)


def due_date(time: float, instance: Instance) -> str:
    return due_text(instance.calendar.to_datetime(time)) if instance.calendar else figure(time)


def unit_for(durations: Iterable[float], source: Instance | Source | None) -> tuple[str, float]:
    """One unit that suits these durations, and its length. It has no name on a line without a calendar."""
    if not isinstance(source, Instance) or source.calendar is None:
        return "", 1.0
    return fitting_unit(float(np.median([each for each in durations if each] or [0])), source.calendar)


def durations_like(durations: Iterable[float], source: Instance | Source | None) -> Callable[[float], str]:
    """Writes a column of durations in one unit, so that they can be compared."""
    unit, length = unit_for(durations, source)
    return lambda time: f"{figure(time / length)} {unit}".rstrip()


def duration(time: float, source: Instance | Source | None) -> str:
    """A long one is in hours or days, if the instance has a calendar."""
    return durations_like([time], source)(time)


def name_of_source(source: Source) -> str:
    return f"own instances from {source.name}" if isinstance(source, OwnInstances) else source.name


def objective_label(objective: Objective) -> str:
    return f"objective {objective}" if objective.alpha is None else f"alpha {objective.alpha:g}"


def objective_heading(objective: Objective) -> str:
    """A single term is called by its name, even if `alpha` can express it."""
    is_blend = objective.alpha is not None and len(objective.factors) > 1
    return f"objective ({objective_label(objective) if is_blend else objective})"


def late_jobs(count: int, instance: Instance) -> str:
    return f"{count:,} ({count / instance.measured.sum():.1%})"


def objective_in_words(objective: Objective, source: Instance | Source | None = None, weighted: bool = False) -> str:
    parts = [f"{factor:g} times " * (factor != 1) + _TERMS_IN_WORDS[term] for term, factor in objective.factors.items()]
    sentences = [f"The objective is {' plus '.join(parts)}.", *objective_notes(objective, source, weighted)]
    return worded(" ".join([*sentences, "Lower is better."]), source)


def objective_notes(objective: Objective, source: Instance | Source | None, weighted: bool) -> list[str]:
    """Why the objective is not the plain sum of the figures beside it."""
    notes = []
    if isinstance(source, Instance) and source.calendar and objective.factors.keys() != {"late"}:
        since = f" since {moment(0, source)}" * bool(objective.makespan)
        notes.append(f"The objective counts time in {source.calendar.time_unit}{since}.")
    if weighted and objective.factors.keys() & UNWEIGHTED:
        subject = "It" if notes else "The objective"
        notes.append(f"{subject} counts each job as many times as its weight, and the plain means and shares once.")
    elif weighted:
        notes.append("The jobs' weights play no part in this objective.")
    return [worded(note, source) for note in notes]


def variant_notes(comparison: Scores, named: Callable[[str], str] = str) -> list[str]:
    """Which of its variants each agent used, if it has several."""
    place = "these orders" if comparison.scenario is None else "this line"
    place = "these instances" if isinstance(comparison.source, OwnInstances) else place
    place += " and objective" * (comparison.objective != Objective.of())
    notes = []
    for agent in comparison.ranking:
        run = comparison.runs[agent][0]
        variant, values = run.get("variant"), parameters_text(run)
        if variant == TUNED and values:
            notes.append(f"{named(agent)} was tuned for {place} on the train split: {values}.")
        elif variant == GENERAL:
            kept = f" It keeps its general parameters: {values}." * bool(values)
            notes.append(f"{named(agent)} is not tuned for {place}.{kept}")
        elif variant:
            notes.append(f"{named(agent)} used its {variant} variant.")
    return notes


def tuning_notes(scores: SuiteScores) -> list[str]:
    """The parameters of the rules that were tuned for a comparison on several lines."""
    notes = []
    for agent in scores.ranking:
        runs = {line: each.runs[agent][0] for line, each in scores._lines.items()}
        if tuned := [f"{parameters_text(run)} on {line}" for line, run in runs.items() if run.get("variant") == TUNED]:
            notes.append(f"{agent} was tuned on the train split: {'; '.join(tuned)}.")
    return notes


def parameters_text(run: Metrics) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in run.get("parameters", {}).items())


def training_runs_notes(comparison: Scores, named: Callable[[str], str] = str) -> list[str]:
    return [
        f"{named(agent)} is the mean of {len(runs)} training runs"
        + (", and its intervals include their spread." if len(comparison.seeds) > 1 else ".")
        if len(runs) > 1
        else f"{named(agent)} has only one training run."
        for agent, runs in comparison.training_runs.items()
    ]


def late_count(comparison: Scores, agent: str) -> int:
    """In a comparison on one instance."""
    assert isinstance(comparison.source, Instance)
    return round(float(comparison.values(agent, "late_share")[0] * comparison.source.measured.sum()))


def late_against_fifo(comparison: Scores, named: Callable[[str], str] = str) -> list[str]:
    """The best agent's late orders beside FIFO's, any other agent with fewer, and those that were overdue at once.

    It is empty unless FIFO was among the agents, on a given instance with due dates.
    """
    source, best = comparison.source, comparison.ranking[0]
    fifo = next((agent for agent in comparison.ranking if agent.strip().casefold() == "fifo"), None)
    if not isinstance(source, Instance) or fifo is None or np.isinf(source.due[source.measured]).all():
        return []
    late = {agent: late_count(comparison, agent) for agent in comparison.ranking}
    count, fewest = int(source.measured.sum()), min(late, key=late.__getitem__)
    share = f"{late[best]:,} of {count:,} order{'s' * (count != 1)} {'is' if late[best] == 1 else 'are'} late"
    if not comparison.difference(fifo, best).mean:
        first = f"No agent scores better than FIFO. Under {named(best)}, {share}"
    else:
        first = f"Under {named(best)}, {share}, " + ("as" if late[best] == late[fifo] else f"against {late[fifo]:,}")
        first += " under FIFO"
    overdue = [f"Of the orders, {text}" for text in overdue_at_start(source)]
    if late[fewest] == late[best]:
        return [first if len(late) > 1 else f"Under FIFO, {share}", *overdue]
    advice = "; '--objective late' ranks the agents by late orders" * (comparison.objective.factors.keys() != {"late"})
    advice += " and their weights" * bool(advice and comparison._is_weighted)
    return [first, f"{named(fewest)} has the fewest late orders, {late[fewest]:,}{advice}", *overdue]


def overdue_at_start(instance: Instance) -> list[str]:
    """Lateness that no agent could have avoided. An order that was due yesterday is due just as today's plan starts."""
    has_work = np.isin(np.arange(len(instance)), instance.routes.job)
    is_overdue = np.where(has_work, instance.start >= instance.due, instance.release > instance.due)
    count = int((instance.measured & is_overdue).sum())
    return [f"{count:,} {'was' if count == 1 else 'were'} already overdue at the start"] * bool(count)
