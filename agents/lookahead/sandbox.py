"""The copy of the line that lookahead plays on. It holds a few stages, with their jobs as agents may know them."""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel import loading
from dffl_env.kernel.candidates import list_candidates
from dffl_env.kernel.compiling.jit import inlined, subroutine
from dffl_env.kernel.state import SetupKind, Sim, is_unequal, machines_of
from dffl_env.kernel.timing import has_known_closings
from dffl_env.simulation.problem import Problem

QUEUE_LIMIT = 48  # of each queue's jobs in the sandbox, so that a crowded line does not slow rollouts without end


class Pool(NamedTuple):
    """Jobs as `Sim` holds them."""

    jobs: np.ndarray
    operations: np.ndarray
    machine_times: np.ndarray


class Sandbox(NamedTuple):
    """Two simulations that share their jobs: `start` stays at the decision, and `trial` goes on from there."""

    start: Sim
    trial: Sim

    @classmethod
    def of(cls, sim: Sim, room: int) -> "Sandbox":
        """With room for so many jobs, besides one for each machine."""
        room += int(sim.clock[0]["machine_count"])
        jobs, operations = np.zeros(room, sim.jobs.dtype), np.zeros((room, len(sim.stages)), sim.operations.dtype)
        machine_times = np.zeros((room, sim.machine_times.shape[1]))
        problem = Problem(
            *(jobs, operations, sim.setup_tables, machine_times, sim.actual[:0]),
            *(sim.intervals, sim.stages, sim.machines, sim.availability),
        )
        return cls(type(sim)(*problem.new_sim()), type(sim)(*problem.new_sim()))


@subroutine
def copy_present(sim: Sim, start: Sim, first: int, last: int) -> None:
    """Put `start` at the open decision of `sim`, with the same candidates.

    It gets the stages from `first` to `last`, and the running jobs that are bound for those.
    """
    here, real = sim.clock[0].stage, Pool(sim.jobs, sim.operations, sim.machine_times)
    loading.begin_snapshot(start, sim.clock[0].now)
    start.clock[0].job_count = 0
    for stage in range(last + 1):
        for place in range(min(sim.stages[stage].waiting, QUEUE_LIMIT) if stage >= first else 0):
            job = sim.queues[stage, place]
            loading.put_waiting(start, stage, add_job(start, real, job, last), sim.progress[job].joined)
        for number in machines_of(sim, stage):
            machine = sim.machines[number]
            if stage >= first or (machine.busy and first <= sim.operations[machine.job, stage].next_stage <= last):
                loading.put_as_in(start, sim, number, add_job(start, real, machine.job, last) if machine.busy else 0)
    loading.resume(start, here)
    list_candidates(start)


@inlined
def add_job(start: Sim, jobs: Pool, source: int, last: int) -> int:
    """Copy a job, with a route that leaves the line after the stage `last`. Returns its index in the sandbox."""
    clock, stages = start.clock[0], len(start.stages)
    job = clock.job_count
    clock.job_count += 1
    start.jobs[job] = jobs.jobs[source]
    start.jobs[job].measured = True  # all count alike, whatever the real run measures
    for machine in range(start.machine_times.shape[1]):
        start.machine_times[job, machine] = jobs.machine_times[source, machine]
    for stage in range(stages):
        start.operations[job, stage] = jobs.operations[source, stage]
        if jobs.operations[source, stage].next_stage > last:
            start.operations[job, stage].next_stage = stages
    return job


@inlined
def repeats_a_machine(sim: Sim, candidate: int) -> bool:
    """Whether an earlier idle machine is just like this one, so that trying this one would show nothing new."""
    stage, pair = sim.stages[sim.clock[0].stage], sim.candidates[candidate]
    if is_unequal(sim, sim.clock[0].stage) or has_known_closings(sim, pair.machine):
        return False
    for earlier in range(candidate - 1, -1, -1):
        if sim.candidates[earlier].job != pair.job:
            break
        other = sim.candidates[earlier].machine
        alike = sim.machines[other].setup_state == sim.machines[pair.machine].setup_state
        if (alike or stage.setup_kind == SetupKind.NONE) and not has_known_closings(sim, other):
            return True
    return False
