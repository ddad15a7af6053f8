"""The copy of the line that lookahead plays on. It holds the jobs in the line and imagined arrivals, nothing else.

It ends at the deciding stage: what a choice does to later stages is too chaotic to be worth simulating.
"""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel import loading
from dffl_env.kernel.candidates import list_candidates
from dffl_env.kernel.compiling.jit import inlined, subroutine
from dffl_env.kernel.state import Sim, machines_of
from dffl_env.simulation.problem import Problem

QUEUE_LIMIT = 48  # of each queue's jobs in the sandbox, so that a crowded line does not slow rollouts without end


class Pool(NamedTuple):
    """Jobs as `Sim` holds them. Of imagined ones, in arrival order, any stretch is a possible future."""

    jobs: np.ndarray
    operations: np.ndarray
    machine_times: np.ndarray


class Sandbox(NamedTuple):
    """Two simulations that share their jobs: `start` stays at the decision, and `trial` goes on from there."""

    start: Sim
    trial: Sim
    pool: Pool


def new_sandbox(sim: Sim, pool: Pool) -> Sandbox:
    machines, stages = int(sim.clock[0]["machine_count"]), len(sim.stages)
    most_arrivals = 4 * machines + 32
    room = stages * QUEUE_LIMIT + machines + most_arrivals
    jobs, operations = np.zeros(room, sim.jobs.dtype), np.zeros((room, stages), sim.operations.dtype)
    machine_times = np.zeros((room, sim.machine_times.shape[1]))
    problem = Problem(
        *(jobs, operations, sim.setup_tables, machine_times, sim.actual[:0]),
        *(sim.intervals, sim.stages, sim.machines, sim.availability),
    )
    return Sandbox(type(sim)(*problem.new_sim()), type(sim)(*problem.new_sim()), pool)


@subroutine
def copy_present(sim: Sim, start: Sim) -> None:
    """Put `start` at the open decision of `sim`, with the same candidates."""
    here, real = sim.clock[0].stage, Pool(sim.jobs, sim.operations, sim.machine_times)
    loading.begin_snapshot(start, sim.clock[0].now)
    start.clock[0].stage, start.clock[0].job_count = here, 0
    for stage in range(here + 1):
        for place in range(min(sim.stages[stage].waiting, QUEUE_LIMIT)):
            job = sim.queues[stage, place]
            loading.put_waiting(start, stage, _add_job(start, real, job), sim.progress[job].joined)
        for number in machines_of(sim, stage):
            machine = sim.machines[number]
            loading.put_as_in(start, sim, number, _add_job(start, real, machine.job) if machine.busy else 0)
    loading.resume(start, here)
    list_candidates(start)


@subroutine
def imagine_arrivals(start: Sim, pool: Pool, draw: float, until: float) -> None:
    """Replace the jobs to come by the stretch of the pool that `draw`, in [0, 1), points to."""
    clock = start.clock[0]
    clock.job_count, clock.next_release = clock.arrived, np.inf
    if len(pool.jobs) > 0:
        first, last = pool.jobs[0].release, pool.jobs[len(pool.jobs) - 1].release
        origin = first + draw * max(last - first - (until - clock.now), 0.0)
        for index in range(_first_after(pool.jobs, origin), len(pool.jobs)):
            release = clock.now + (pool.jobs[index].release - origin)
            if release > until or clock.job_count == len(start.jobs):
                break
            if pool.jobs[index].first_stage <= clock.stage:
                job = start.jobs[_add_job(start, pool, index)]
                shift = release - job.release
                job.release, job.due, job.late_after = release, job.due + shift, job.late_after + shift
                clock.next_release = min(clock.next_release, release)
    clock.measured_left = clock.job_count


@inlined
def _add_job(start: Sim, jobs: Pool, source: int) -> int:
    """Copy a job, with a route that leaves the line after the deciding stage. Returns its index in the sandbox."""
    clock, stages = start.clock[0], len(start.stages)
    job = clock.job_count
    clock.job_count += 1
    start.jobs[job] = jobs.jobs[source]
    start.jobs[job].measured = True  # all count alike, whatever the real run measures
    for machine in range(start.machine_times.shape[1]):
        start.machine_times[job, machine] = jobs.machine_times[source, machine]
    for stage in range(stages):
        start.operations[job, stage] = jobs.operations[source, stage]
        if jobs.operations[source, stage].next_stage > clock.stage:
            start.operations[job, stage].next_stage = stages
    return job


@inlined
def _first_after(jobs: np.ndarray, time: float) -> int:
    low, high = 0, len(jobs)
    while low < high:
        middle = (low + high) // 2
        if jobs[middle].release > time:
            high = middle
        else:
            low = middle + 1
    return low
