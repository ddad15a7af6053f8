"""Draws a scenario's instance for a seed.

Every quantity has its own stream, indexed by job and stage. So a longer run starts with the same jobs, and scenarios
that differ in one setting share all other draws. Changing anything here changes published instances.
"""

from collections.abc import Sequence

import numpy as np

from ...kernel.hashing import uniforms
from ...model.instance import Instance
from ...model.line import Line, RandomSetups, Stage
from ..capacity import LoadedSettings, Machines
from ..distributions import Distribution
from ..streams import StreamKey
from ..working_time import arrival_hours, clock_time, working_time
from .downtime import has_downtime, with_downtime
from .due_dates import draw_due_dates
from .routes import draw_routes


def generate_instance(scenario: LoadedSettings, key: StreamKey, line: Line | None = None) -> Instance:
    """The machines, unless a line is given, and then the jobs, from the random streams of `key`."""
    count = scenario.job_count
    counts, machines = draw_machines(scenario, key, line)
    cycle_times = scenario._cycle_times(counts, machines)
    release = _draw_releases(scenario, scenario._gap(cycle_times), machines, key)
    if line is None:
        machines = add_downtime(scenario, machines, cycle_times, float(release[-1]), key)
        line = _draw_line(scenario, counts, machines, key)

    family = _draw_families(scenario, key) if scenario.families else None
    routes = draw_routes(scenario, machines, family, key)
    return Instance.from_arrays(
        line,
        release,
        routes=routes,
        due=draw_due_dates(scenario, machines, release, routes, family, key) if scenario.due_factor else None,
        family=family,
        measured=measured_window(scenario),
        weight=scenario.weight.draw_factors(uniforms(key("weight"), count)) if scenario.weight else None,
        scenario=scenario,
    )


def measured_window(scenario: LoadedSettings) -> np.ndarray:
    measured = np.zeros(scenario.job_count, bool)
    measured[scenario.warmup_jobs : scenario.warmup_jobs + scenario.measured_jobs] = True
    return measured


def draw_machines(scenario: LoadedSettings, key: StreamKey, line: Line | None) -> tuple[Sequence[int], Machines]:
    """The number of machines at each stage, and those that are listed: the line's, or new ones without downtime."""
    if line is not None:
        return [stage.machines for stage in line.stages], [stage.machine_list for stage in line.stages]
    draws = uniforms(key("machines"), len(scenario.stage_names))
    choices = (recipe.count.parameters for recipe in scenario._recipes)
    counts = [int(each[int(draw * len(each))]) for each, draw in zip(choices, draws.tolist(), strict=True)]
    return counts, scenario._draw_machines(counts, key)


def add_downtime(
    scenario: LoadedSettings, machines: Machines, cycle_times: Sequence[float], last_release: float, key: StreamKey
) -> Machines:
    """The machines with their breakdowns and repeating stops."""
    if not has_downtime(scenario._recipes):
        return machines
    end = last_release + scenario._duration(cycle_times, machines)
    return with_downtime(scenario._recipes, machines, key, scenario.start_time, end)


def _draw_line(scenario: LoadedSettings, counts: Sequence[int], listed: Machines, key: StreamKey) -> Line:
    stages, families = [], len(scenario.family_names)
    between_families = 1 - np.eye(families)
    for index, (name, setups) in enumerate(zip(scenario.stage_names, scenario.per_stage("setup"), strict=True)):
        machines = listed[index] or counts[index]
        if setups.mean == 0:
            stages.append(Stage(name, machines))
        elif families:
            table = setups.draw(uniforms(key("setup", index), families + 1, families))
            stages.append(Stage(name, machines, (table[1:] * between_families).tolist(), table[0].tolist()))
        else:
            recipe = RandomSetups(setups.parameters[0], setups.parameters[-1], key("setup", index))
            stages.append(Stage(name, machines, recipe))
    return Line(stages, scenario.family_names)


def _draw_releases(scenario: LoadedSettings, gap: float, machines: Machines, key: StreamKey) -> np.ndarray:
    if scenario.all_at_start:
        return np.full(scenario.job_count, scenario.start_time)
    draws = uniforms(key("arrivals"), scenario.job_count)
    if not scenario.arrive_in_shifts:
        return scenario.start_time + np.cumsum(Distribution("exponential", (gap,)).draw(draws))
    shifts = arrival_hours(machines)
    gaps = Distribution("exponential", (gap * (shifts.open_share if shifts else 1.0),)).draw(draws)
    return clock_time(shifts, working_time(shifts, np.array(scenario.start_time)) + np.cumsum(gaps))


def _draw_families(scenario: LoadedSettings, key: StreamKey) -> np.ndarray:
    bounds = np.cumsum(scenario.family_weights or [1.0] * len(scenario.family_names))
    return np.searchsorted(bounds / bounds[-1], uniforms(key("family"), scenario.job_count), side="right")
