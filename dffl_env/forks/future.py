"""What the forks of a run draw their futures from."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError, error_context
from ..kernel import state
from ..kernel.forking import FAILURES, Imagination
from ..model.instance import Instance
from ..model.line import Line
from ..scenarios.scenario import Scenario
from ..scenarios.streams import stream_key
from ..simulation.problem import Problem

USUAL_ARRIVALS, MOST_ARRIVALS = 200, 100_000  # of a fork
_BLOCK = 64  # mean gaps between arrivals
_OPERATIONS, _MOST_OPERATIONS, _LEAST_JOBS = 60_000, 250_000, 8 * _BLOCK  # of the list
_PERIODS = 32  # of the shifts, that the list should span
_FACTORS = 1024  # of each stage


class Future(NamedTuple):
    """An `Imagination`, with the list that it is made of."""

    imagination: Imagination
    jobs: Instance | None
    gap: float  # the mean time between arrivals; 0 if nothing is drawn


def _nothing() -> Imagination:
    kinds = state.JOB, state.OPERATION, state.DETAILS, float, float, float, bool
    return Imagination(*(np.zeros(0, kind) for kind in kinds), np.zeros((0, 0)), np.zeros(0, FAILURES), 0.0, 0.0)  # type: ignore[call-arg,arg-type]


_NO_FUTURE = Future(_nothing(), None, 0.0)


def future_of(instance: Instance) -> Future:
    """It follows from what agents know of the line and the scenario. A subclass of `Scenario` tells nothing sure."""
    scenario = instance.scenario
    if scenario is None or not scenario._is_ours:
        return _NO_FUTURE
    with error_context(f"a fork draws from the scenario {scenario.name}"):
        return _future_on(instance.line.without_keys(), scenario._for_agents)


@lru_cache(maxsize=4)
def _future_on(line: Line, scenario: Scenario) -> Future:
    if (line.stage_names, tuple(line.families)) != (tuple(scenario.stage_names), tuple(scenario.family_names)):
        raise InputError("its stages or families are not those of the line")
    gap = scenario.mean_gap(line)
    period = max((machine.shifts.period for machine in line.listed_machines if machine.shifts), default=0.0)
    route = scenario._visit_share * len(line.stages)
    count = max(min(max(_OPERATIONS / route, _PERIODS * period / gap), _MOST_OPERATIONS / route), _LEAST_JOBS)
    longer = scenario.replace(measured_jobs=min(math.ceil(count), scenario._most_jobs))
    jobs = longer._draw(stream_key(0, "train", imagined=True), line)
    problem, span = Problem.of(jobs), float(jobs.release[-1])
    has_arrivals = span > 0 and not scenario.all_at_start
    imagination = Imagination(
        *(problem.jobs, problem.operations, problem.details, problem.machine_times, problem.actual),
        releases=jobs.release[: len(jobs) * has_arrivals].copy(),
        unequal=problem.stages["unequal"].copy(),
        factors=_factors(jobs),
        failures=_failures(scenario, line),
        block=min(_BLOCK * gap, span / 2),
        period=period if 2 * period <= span else 0.0,
    )
    is_drawn = has_arrivals or len(imagination.factors) or len(imagination.failures)
    # A batch has no arrivals to set the pace, and its breakdowns should last as long as its work.
    pace = gap * max(4 * scenario.measured_jobs / USUAL_ARRIVALS, 1) if scenario.all_at_start else gap
    return Future(imagination, jobs, pace) if is_drawn else _NO_FUTURE


def _factors(jobs: Instance) -> np.ndarray:
    if "actual times" not in jobs.features:
        return np.zeros((0, 0))
    drawn = (jobs.routes.actual[jobs.routes.at(stage)] for stage in range(len(jobs.stages)))
    return np.array([np.resize(each if len(each) else 1.0, _FACTORS) for each in drawn])


def _failures(scenario: Scenario, line: Line) -> np.ndarray:
    stages = zip(scenario._recipes, line.stages, strict=True)
    machines = [machine for recipe, stage in stages for machine in recipe.each_template(stage.machines)]
    means = np.array([(each.mean_time_between_failures or 0.0, each.mean_repair) for each in machines], FAILURES)
    return means if means["between"].any() else means[:0]
