"""The work that lies ahead of each machine, which shows the bottleneck.

Each operation of a released job that has yet to start gives each of its eligible machines its planned time there, over
their number. The sums are kept only once a terminal has asked for them. They carry their rounding errors along, so they
are exact, and do not depend on the past.
"""

import numpy as np

from .compiling.jit import inlined, subroutine
from .state import Sim, machines_of
from .timing import is_eligible


@inlined
def count_work(sim: Sim, operation: int, sign: float) -> None:
    """Add an operation to its machines' work, or with a sign of -1 take it away."""
    record = sim.operations[operation]
    _share_out(sim.stages[record.stage], sim.workloads, sim.machine_times, record, sign)


@inlined
def work_share(sim: Sim, machine: int) -> float:
    """A machine's work over the greatest of any."""
    clock, record = sim.clock[0], sim.workloads[machine]
    if np.isnan(clock.greatest_work):
        _catch_up(sim)
    return (record.total + record.error) / clock.greatest_work


@inlined
def mean_work_share(sim: Sim, stage: int, operation: int) -> float:
    """Over an operation's eligible machines."""
    total, count = 0.0, 0
    for machine in machines_of(sim, stage):
        if is_eligible(sim, stage, operation, machine):
            total, count = total + work_share(sim, machine), count + 1
    return total / count


@subroutine
def _catch_up(sim: Sim) -> None:
    """Count the jobs that have arrived since the last call, and find the greatest sum."""
    clock = sim.clock[0]
    for job in range(clock.jobs_in_workload, clock.arrived):
        record = sim.jobs[job]
        for operation in range(sim.progress[job].operation, np.uint32(record.first_operation + record.operations)):
            count_work(sim, operation, 1.0)
    for index in range(clock.machine_count if clock.jobs_in_workload < clock.arrived else 0):
        machine = sim.machines[index]
        if machine.busy and machine.job >= clock.jobs_in_workload:
            count_work(sim, machine.operation, -1.0)
    clock.jobs_in_workload, clock.greatest_work = clock.arrived, 0.0
    for index in range(clock.machine_count):
        clock.greatest_work = max(clock.greatest_work, sim.workloads[index].total + sim.workloads[index].error)


@subroutine
def _share_out(stage: np.record, loads: np.ndarray, times: np.ndarray, operation: np.record, sign: float) -> None:
    eligible = 0 if stage.unequal else stage.machines
    for place in range(stage.machines if stage.unequal else 0):
        eligible += times[operation.first_time + place] > 0
    for place in range(stage.machines):
        share = sign * (times[operation.first_time + place] if stage.unequal else operation.time) / eligible
        load = loads[stage.first_machine + place]
        total = load.total + share  # Knuth's two-sum
        taken = total - load.total
        load.error += (load.total - (total - taken)) + (share - taken)
        load.total = total
