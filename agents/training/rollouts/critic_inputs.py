"""What the critic sees in training: the whole line, and in hindsight the work that is about to arrive.

Arrivals swamp the effect of any one choice. They do not depend on the choices, so a critic that knows them takes
their noise out of the advantages. The policy never sees these values, and the critic is no part of a saved policy.
"""

import math
from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import (
    Sim,
    compiled,
    inlined,
    lags_left,
    queued_work,
    record,
    subroutine,
    time_left,
    untyped_call,
)

STAGE_INPUTS = record(
    waiting="f4",
    queued="f4",  # this and the following work is per machine
    running="f4",
    inbound="f4",  # of jobs at earlier stages
    inbound_soon="f4",  # the same, weighted by how near they are
    machines="f4",
)
LINE_INPUTS = record(
    jobs="f4",
    work_left="f4",
    wait_ahead="f4",  # if every queue stayed as it is
    tardiness_unhindered="f4",  # still to come, if no job waited again
    tardiness_expected="f4",
    tardiness_delayed="f4",  # if every operation left waited one time unit
    tardiness_congested="f4",  # or two
)
JOB_COLUMNS = 3  # of a forecast, before one for each stage: the count, and the tardiness if delayed or congested


class CriticInputs(NamedTuple):
    """Views of one table of the critic's inputs, all by step."""

    line: np.ndarray  # LINE_INPUTS
    stages: np.ndarray  # STAGE_INPUTS by stage
    arrivals: np.ndarray  # by horizon and column: the jobs to come, each discounted by the time until its release


class Hindsight(NamedTuple):
    """What is worked out once for an episode."""

    unit: float  # of time
    horizons: np.ndarray
    forecasts: np.ndarray  # by job: `CriticInputs.arrivals` as it is just before that job's release


@untyped_call
@compiled
def forecast(sim: Sim, hindsight: Hindsight) -> None:
    count = len(sim.jobs)
    for index in range(count - 1, -1, -1):
        job, following = sim.jobs[index], min(index + 1, count - 1)
        lateness = job.release + job.work - job.late_after
        lateness += lags_left(sim, job.first_operation) if job.operations > 0 else 0.0
        route = sim.operations[job.first_operation : job.first_operation + job.operations]
        for step in range(len(route)):
            lateness += sim.stages[route[step].stage].mean_setup
        for horizon in range(len(hindsight.horizons)):
            row, later = hindsight.forecasts[index, horizon], hindsight.forecasts[following, horizon]
            row[0] = 1.0
            row[1] = max(lateness + job.operations * hindsight.unit, 0.0)
            row[2] = max(lateness + 2 * job.operations * hindsight.unit, 0.0)
            for step in range(len(route)):
                row[JOB_COLUMNS + route[step].stage] += route[step].time / sim.stages[route[step].stage].machines
            if following > index:
                discount = math.exp((job.release - sim.jobs[following].release) / hindsight.horizons[horizon])
                for column in range(len(row)):
                    row[column] += discount * later[column]


@subroutine
def survey(sim: Sim, hindsight: Hindsight, out: CriticInputs, step: int) -> None:
    """Describe the line as it is now. The step's inputs must be zero beforehand."""
    clock, line, stages = sim.clock[0], out.line[step], out.stages[step]
    for index in range(len(sim.stages)):
        stage = sim.stages[index]
        stages[index].waiting, stages[index].machines = stage.waiting, stage.machines
        stages[index].queued = queued_work(sim, index) / stage.machines
    for index in range(len(sim.stages)):
        for place in range(sim.stages[index].waiting):
            queued = sim.queues[index, place]
            _add_job(sim, queued.job, queued.operation, 0.0, False, hindsight.unit, line, stages)
    for index in range(clock.machine_count):
        machine = sim.machines[index]
        if machine.busy:
            left, job = time_left(sim, index), machine.job
            stages[machine.stage].running += left / sim.stages[machine.stage].machines
            _add_job(sim, job, np.uint32(machine.operation + 1), left, True, hindsight.unit, line, stages)  # type: ignore[arg-type]
    for place in range(clock.in_transit):
        transit = sim.transit[place]
        _add_job(sim, transit.job, transit.operation, transit.joins_at - clock.now, True, hindsight.unit, line, stages)
    if clock.arrived < clock.job_count:
        for horizon in range(len(hindsight.horizons)):
            discount = math.exp((clock.now - clock.next_release) / hindsight.horizons[horizon])
            coming = hindsight.forecasts[clock.arrived, horizon]
            for column in range(len(coming)):
                out.arrivals[step, horizon, column] = discount * coming[column]


@inlined
def excess_setup(sim: Sim) -> float:
    """The setup time so far, less the mean for each operation started: their number is only noise."""
    total = mean = 0.0
    for index in range(len(sim.stages)):
        total += sim.stages[index].setup_total
        mean += sim.stages[index].mean_setup / len(sim.stages)
    return total - mean * sim.clock[0].started


@inlined
def _add_job(
    sim: Sim, job: int, first: int, work: float, is_inbound: bool, unit: float, line: np.record, stages: np.ndarray
) -> None:
    """Follow a job along the rest of its route, from the operation `first`, with `work` to do before that."""
    wait, lags, operations = 0.0, 0.0, 0
    for index in range(first, np.uint32(sim.jobs[job].first_operation + sim.jobs[job].operations)):
        operation = sim.operations[index]
        stage, lags = operation.stage, max(lags, lags_left(sim, index))
        if is_inbound or operations > 0:
            share = operation.time / sim.stages[stage].machines
            stages[stage].inbound += share
            stages[stage].inbound_soon += share * unit / (unit + work)
        work += sim.stages[stage].mean_setup + operation.time
        wait += stages[stage].queued
        operations += 1
    allowance = max(sim.jobs[job].late_after - sim.clock[0].now, 0.0) - lags
    line.jobs += 1
    line.work_left += work
    line.wait_ahead += wait
    line.tardiness_unhindered += max(work - allowance, 0.0)
    line.tardiness_expected += max(work + wait - allowance, 0.0)
    line.tardiness_delayed += max(work + operations * unit - allowance, 0.0)
    line.tardiness_congested += max(work + 2 * operations * unit - allowance, 0.0)
