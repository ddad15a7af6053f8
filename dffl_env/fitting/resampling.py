"""Draws a fitted scenario's instance for a seed, by a circular block bootstrap of its orders.

Whole orders are drawn, in runs of consecutive releases. So routes, times, families and due dates keep their ties to
each other, and batches, rush hours and campaigns of one family survive.
Changing anything here changes users' instances.
"""

import math
from dataclasses import replace

import numpy as np

from ..kernel.hashing import uniforms
from ..model.instance import Instance
from ..model.line import Line, RandomSetups, Stage
from ..scenarios.capacity import LoadedSettings
from ..scenarios.drawing.generator import add_downtime, draw_machines, measured_window
from ..scenarios.streams import StreamKey
from ..scenarios.working_time import after_working, clock_time, working_time
from .history import History, routes_on, with_machines
from .releases import Releases


def resample_instance(scenario: LoadedSettings, history: History, key: StreamKey, line: Line | None) -> Instance:
    """Resampled orders, on the given line, or on machines that are drawn as in any scenario."""
    counts, machines = draw_machines(scenario, key, line)
    cycle_times = scenario._cycle_times(counts, machines)
    # One order more tells whether the list ends within a release.
    rows, release, gaps = _draw_orders(
        history, scenario.job_count + 1, scenario._gap(cycle_times), scenario.start_time, key
    )
    rows, release = rows[:-1], release[:-1]
    if line is None:
        machines = add_downtime(scenario, machines, cycle_times, float(release[-1]), key)
        stages = [
            with_machines(_with_key(stage, key("setup", index)), listed or count)
            for index, (stage, listed, count) in enumerate(zip(history.sample.stages, machines, counts, strict=True))
        ]
        line = Line(stages, history.sample.families)
    routes = routes_on(line, history.sample).take(rows)
    if "earliest times" in history.sample.features:
        earliest = _after(history, release[routes.job], routes.not_before)
        routes = replace(routes, not_before=np.where(routes.not_before > 0, earliest, 0.0))
    due = _after(history, release, history.allowance[rows])
    return history.sample.take(
        rows,
        line=line,
        release=release,
        due=np.maximum(due, 0.0) if history.clip_due_dates and not history.hours else due,
        routes=routes,
        measured=_whole_releases(scenario, gaps) if history.in_batches else measured_window(scenario),
        ids=None,
        scenario=scenario,
    )


def _with_key(stage: Stage, key: int) -> Stage:
    return replace(stage, setup=replace(stage.setup, key=key)) if isinstance(stage.setup, RandomSetups) else stage


def _draw_orders(history: History, count: int, gap: float, start: float, key: StreamKey) -> tuple[np.ndarray, ...]:
    """Their rows in the history, their releases, and gaps that are above 0 where a release begins."""
    if history.slices:
        rows, release = history.slices.draw(count, gap, start, key)
        return rows, release, np.diff(release, prepend=-1.0)
    rows = _draw_runs(history.gap, count, key("runs"), history.in_batches)
    gaps = history.gap[rows]
    worked = working_time(history.hours, np.array(start)) + np.cumsum(gaps * (gap / history.mean_gap))
    return rows, clock_time(history.hours, worked), gaps


def _after(history: History, release: np.ndarray, allowance: np.ndarray) -> np.ndarray:
    """The moments that lie so long after the releases, in the history's hours."""
    if history.hours:
        has_due = np.isfinite(allowance)
        return np.where(has_due, after_working(history.hours, release, np.where(has_due, allowance, 0.0)), math.inf)
    return release + allowance


def _whole_releases(scenario: LoadedSettings, gaps: np.ndarray) -> np.ndarray:
    """Measures the releases that begin within the window, or else the one that holds it.

    Part of a release would favour the rule that serves that part first. So a release that the list's end cuts short
    is left out, unless it is the only one or the scenario asks for no trailing jobs.
    """
    firsts, count = Releases.of(gaps).firsts, scenario.job_count
    window = (scenario.warmup_jobs, scenario.warmup_jobs + scenario.measured_jobs)
    first, end = np.searchsorted(firsts, window).tolist()
    if end == len(firsts) and end - first > 1 and scenario.trailing_jobs != 0:
        end -= 1
    measured = np.zeros(count, bool)
    measured[firsts[min(first, end - 1)] : firsts[end] if end < len(firsts) else count] = True
    return measured


def _draw_runs(gaps: np.ndarray, count: int, key: int, in_batches: bool) -> np.ndarray:
    """Indices of orders. Orders released together are drawn together, and a run is the root of all releases long.

    Among batches it is the root of all cycles long, so that single orders between them do not break their rhythm.
    """
    firsts, sizes = recorded = Releases.of(gaps)
    run = math.isqrt(len(firsts))
    if in_batches:
        run = min(max(run, int(len(firsts) / math.sqrt(len(gaps) / recorded.cycle))), len(firsts))
    starts = (uniforms(key, -(-count // run)) * len(firsts)).astype(int)
    releases = ((starts[:, None] + np.arange(run)) % len(firsts)).ravel()
    ends = np.cumsum(sizes[releases])
    place = np.arange(count)
    within = np.searchsorted(ends, place, side="right")
    return (firsts + sizes)[releases[within]] - (ends[within] - place)
