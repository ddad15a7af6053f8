"""Draws due dates that allow for each job's work, its machines' hours and its lags."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import fsum
from typing import Any

import numpy as np

from ...kernel.hashing import uniforms
from ...model.intervals import Shifts
from ...model.machine import Machine
from ...model.operation_table import mean_of_eligible
from ...model.routes import Routes
from ..capacity import LoadedSettings, Machines
from ..streams import StreamKey
from ..working_time import after_working, most_open


def draw_due_dates(
    scenario: LoadedSettings,
    machines: Machines,
    release: np.ndarray,
    routes: Routes,
    family: np.ndarray | None,
    key: StreamKey,
) -> np.ndarray:
    """An operation is allowed a multiple of its mean time and setups, in its machines' hours, and then its lag."""
    count, names = len(release), scenario.family_names or [None]
    factor = scenario.due_factor.draw(uniforms(key("due"), count))
    family = np.zeros(count, int) if family is None else family
    paces, hours = zip(*(_by_family(listed, names) for listed in machines), strict=True)
    work = _allowed_work(scenario, routes, paces, family) if any(machines) else routes.time
    work = work + np.array([setups.mean for setups in scenario.per_stage("setup")]).take(routes.stage)
    if routes.setup is not None:
        work += routes.setup

    patterns, due = list({shifts: None for each in hours for shifts in each}), release
    for rows in _legs(routes, hours):
        jobs = routes.job[rows]
        allowance = np.bincount(jobs, work[rows], count) * factor
        if patterns == [None]:
            due = due + allowance
        else:
            table = np.array([np.broadcast_to([*map(patterns.index, each)], len(names)) for each in hours])
            stage = np.zeros(count, int)
            stage[jobs] = routes.stage[rows]
            due = _after_working(patterns, table[stage, family], due, allowance)
        if routes.lag is not None:
            due += np.bincount(jobs, routes.lag[rows], count)
    return due


def _allowed_work(
    scenario: LoadedSettings, routes: Routes, paces: Sequence[list[float]], family: np.ndarray
) -> np.ndarray:
    """Each operation's mean time over the machines that can run it."""
    table = np.empty((len(paces), len(scenario.family_names) or 1))
    for stage, factors in enumerate(scenario.per_stage("machine_time_factor")):
        table[stage] = np.array(paces[stage]) * (factors.mean if factors else 1.0)
    work = routes.time * table.take(routes.stage * table.shape[1] + family.take(routes.job))
    for stage, times in routes.machine_times.items():
        if scenario.per_stage("eligible_machines")[stage]:
            work[routes.at(stage)] = mean_of_eligible(times)
    return work


def _legs(routes: Routes, hours: Sequence[list[Shifts | None]]) -> list[Any]:
    """The operations of every job's first leg, then of its second, and so on. Other hours, or a lag, end a leg."""
    sections = list(accumulate((a != b for a, b in pairwise(hours)), initial=0))
    if not sections[-1] and (routes.lag is None or hours[0] == [None]):
        return [slice(None)]
    ends = np.diff(np.take(sections, routes.stage)) != 0
    if routes.lag is not None:
        ends |= routes.lag[:-1] > 0
    leg = np.append(0, ends.cumsum())
    leg = leg[: len(routes)] - leg[routes.job.searchsorted(routes.job)]
    return np.split(leg.argsort(kind="stable"), np.bincount(leg).cumsum()[:-1])


def _by_family(machines: Sequence[Machine], families: Sequence[str | None]) -> tuple[list[float], list[Shifts | None]]:
    """For each family, its machines' mean time for one unit of work, and their longest hours; or one for all."""
    if not machines:
        return [1.0], [None]
    paces, hours = [], []
    runs = [(machine, machine.families and set(machine.families)) for machine in machines]
    alike = all(machine.shifts is machines[0].shifts for machine in machines)
    for family in families:
        eligible = [machine for machine, own in runs if own is None or family in own] or machines
        paces.append(fsum([1 / machine.speed for machine in eligible]) / len(eligible))
        if not alike:
            hours.append(most_open([machine.shifts for machine in eligible]))
    return paces, hours or [machines[0].shifts]


def _after_working(patterns: list[Shifts | None], which: np.ndarray, start: np.ndarray, work: np.ndarray) -> np.ndarray:
    if len(patterns) == 1:
        return after_working(patterns[0], start, work)
    end = np.empty(len(start))
    for index, shifts in enumerate(patterns):
        jobs = which == index
        end[jobs] = after_working(shifts, start[jobs], work[jobs])
    return end
