"""Draws each job's operations: their stages, times, machines, own setups and lags."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...kernel.hashing import uniforms
from ...model.machine import Machine
from ...model.routes import Routes
from ..capacity import LoadedSettings, Machines
from ..distributions import Distribution
from ..streams import StreamKey


class _Operations(NamedTuple):
    """All operations, job after job. Each reads the first `length` draws of its stage's streams at its `counter`."""

    job: np.ndarray
    stage: np.ndarray
    counter: np.ndarray
    length: int


def draw_routes(scenario: LoadedSettings, machines: Machines, family: np.ndarray | None, key: StreamKey) -> Routes:
    """The operations of all the scenario's jobs, which have these families, on these machines."""
    operations = _draw_stages(scenario, key)

    def draw(field: str, default: float, method: Callable[..., np.ndarray] = Distribution.draw) -> np.ndarray:
        table = np.empty((len(machines), operations.length))
        for stage, each in enumerate(scenario.per_stage(field)):
            table[stage] = method(each, uniforms(key(field, stage), operations.length)) if each else default
        return table.take(operations.stage * operations.length + operations.counter)

    if not (time := draw("processing", 0.0)).all():  # a stage without a time is skipped
        job, stage, counter, time = (column[time > 0] for column in (*operations[:3], time))
        operations = _Operations(job, stage, counter, operations.length)
    machine_times = {
        stage: _draw_machine_times(scenario, stage, listed, operations, time, family, key)
        for stage, listed in enumerate(machines)
        if listed
        and (scenario.per_stage("machine_time_factor")[stage] or scenario.per_stage("eligible_machines")[stage])
    }
    return Routes(
        operations.job,
        operations.stage,
        time,
        actual=scenario.actual and draw("actual", 1.0, Distribution.draw_factors),
        setup=scenario.own_setup and draw("own_setup", 0.0),
        lag=scenario.lag and draw("lag", 0.0),
        machine_times=machine_times,
    )


def _draw_stages(scenario: LoadedSettings, key: StreamKey) -> _Operations:
    """The counter is the job. Where jobs can return to a stage, it counts the stage's operations instead."""
    count, stages = scenario.job_count, len(scenario.stage_names)
    if not scenario.operations:
        cells = np.flatnonzero(_draw_visits(scenario, key))
        job = cells // stages
        return _Operations(job, cells - job * stages, job, count)
    lengths = scenario.operations.draw(uniforms(key("operations"), count)).astype(int)
    job = np.repeat(np.arange(count), lengths)
    if not scenario.repeat_stages:
        shuffled = uniforms(key("route"), count, stages).argsort(axis=1, kind="stable")
        return _Operations(job, shuffled[np.arange(stages) < lengths[:, None]], job, count)
    stage = (uniforms(key("route"), len(job)) * stages).astype(int)
    visits, counter = np.bincount(stage), np.empty_like(job)
    counter[stage.argsort(kind="stable")] = np.arange(len(job)) - np.repeat(visits.cumsum() - visits, visits)
    return _Operations(job, stage, counter, int(visits.max()))


def _draw_visits(scenario: LoadedSettings, key: StreamKey) -> np.ndarray:
    """Whether each job visits each stage of a flow line."""
    count, stages = scenario.job_count, len(scenario.stage_names)
    skip = Distribution("choice", tuple(scenario.skip_probabilities)).draw(uniforms(key("skip level"), count))
    visits = np.greater_equal(uniforms(key("skip"), count, stages), skip[:, None], order="F")
    if len(empty := np.flatnonzero(~visits.any(axis=1))):
        visits[empty, (uniforms(key("kept stage"), count)[empty] * stages).astype(int)] = True
    return visits


def _draw_machine_times(
    scenario: LoadedSettings,
    stage: int,
    machines: Sequence[Machine],
    operations: _Operations,
    time: np.ndarray,
    family: np.ndarray | None,
    key: StreamKey,
) -> np.ndarray:
    """By operation at the stage and by machine. Speed does not apply to such a time, so it is put in."""
    rows = np.flatnonzero(operations.stage == stage)

    def draws(*stream: str | int) -> np.ndarray:
        return uniforms(key(*stream), operations.length)[operations.counter[rows]]

    def by_machine(stream: str) -> np.ndarray:
        return np.column_stack([draws(stream, stage, place) for place in range(len(machines))])

    factors, eligible = (scenario.per_stage(field)[stage] for field in ("machine_time_factor", "eligible_machines"))
    times = time[rows, None] * (factors.draw_factors(by_machine("machine time")) if factors else 1.0)
    times = times / [machine.speed for machine in machines]
    if not eligible:
        return times
    lots = by_machine("eligible machine")
    if family is not None:  # only machines that run the job's family take part
        names = scenario.family_names
        table = [[each.families is not None and name not in each.families for each in machines] for name in names]
        barred = np.array(table)[family[operations.job[rows]]]
        times, lots = times * ~barred, lots + barred
    ranks = lots.argsort(axis=1, kind="stable").argsort(axis=1)
    return times * (ranks < eligible.draw(draws("eligible_machines", stage))[:, None])
