"""What the critic sees of a line in training. It is no part of a saved policy."""

import numpy as np

from dffl_env.kernel_api import Sim, inlined, lags_left, least_setup_at, queued_work, record, subroutine, time_left

STAGE_INPUTS = record(
    waiting="f8",  # this and the following are per machine
    near="f8",  # work that waits or runs here
    running="f8",
    idle="f8",
    soon="f8",  # work that is further back, weighted by how soon it comes
    work="f8",  # of all jobs in the line
    setups="f8",  # the least that each waiting job would need
)
LINE_INPUTS = record(
    weight="f8",  # of the jobs in the line
    unhindered="f8",  # their cost to come, if none waited again
    queueing="f8",  # if every queue stayed as it is
    delayed="f8",  # if every operation left waited one operation time
    congested="f8",  # or four
    longest="f8",  # the most work that any has left
)


@subroutine
def survey(sim: Sim, account: np.record, unit: float, line: np.record, stages: np.ndarray) -> None:
    """Describe the line as it is now, in inputs that are zero beforehand. `unit` is the mean operation time."""
    clock = sim.clock[0]
    for index in range(len(sim.stages)):
        stage = sim.stages[index]
        stages[index].waiting = stage.waiting / stage.machines
        stages[index].idle = stage.idle / stage.machines
        stages[index].near = queued_work(sim, index) / stage.machines
    for index in range(clock.machine_count):
        machine = sim.machines[index]
        if machine.busy:
            stage = sim.stages[machine.stage]
            left = _work_left(sim, index)
            stages[machine.stage].near += left / stage.machines
            stages[machine.stage].running += left / stage.machines
            stages[machine.stage].work += left / stage.machines
    for index in range(len(sim.stages)):
        for place in range(sim.stages[index].waiting):
            queued = sim.queues[index, place]
            stages[index].setups += least_setup_at(sim, index, queued.operation) / sim.stages[index].machines
            _add_job(sim, account, queued.job, queued.operation, 0.0, unit, line, stages)
    for index in range(clock.machine_count):
        machine = sim.machines[index]
        if machine.busy:
            following = np.uint32(machine.operation + 1)
            _add_job(sim, account, machine.job, following, _work_left(sim, index), unit, line, stages)  # type: ignore[arg-type]
    for place in range(clock.in_transit):
        transit = sim.transit[place]
        _add_job(sim, account, transit.job, transit.operation, transit.joins_at - clock.now, unit, line, stages)


@inlined
def _work_left(sim: Sim, index: int) -> float:
    """Of a busy machine. The bound keeps a night out of it."""
    machine = sim.machines[index]
    return min(
        time_left(sim, index), 2 * (sim.operations[machine.operation].time + sim.stages[machine.stage].mean_setup)
    )


@inlined
def _add_job(
    sim: Sim, account: np.record, index: int, first: int, stay: float, unit: float, line: np.record, stages: np.ndarray
) -> None:
    """Follow a job along the rest of its route, from the operation `first`, which is the time `stay` away."""
    job, wait, lags, operations = sim.jobs[index], 0.0, 0.0, 0
    for later in range(first, np.uint32(job.first_operation + job.operations)):
        operation = sim.operations[later]
        stage, lags = sim.stages[operation.stage], max(lags, lags_left(sim, later))
        stages[operation.stage].work += operation.time / stage.machines
        stages[operation.stage].soon += (stay > 0) * operation.time / stage.machines * unit / (unit + stay + wait)
        stay, operations = stay + stage.mean_setup + operation.time, operations + 1
        wait += stages[operation.stage].near / 2
    stay, allowance = stay + lags, max(job.late_after - sim.clock[0].now, 0.0)
    line.weight += job.weight
    line.unhindered += job.weight * _cost_of_stay(account, stay, allowance)
    line.queueing += job.weight * _cost_of_stay(account, stay + wait, allowance)
    line.delayed += job.weight * _cost_of_stay(account, stay + operations * unit, allowance)
    line.congested += job.weight * _cost_of_stay(account, stay + 4 * operations * unit, allowance)
    line.longest = max(line.longest, stay)


@inlined
def _cost_of_stay(account: np.record, stay: float, allowance: float) -> float:
    cost = account.flow_rate * stay + account.tardiness_rate * max(stay - allowance, 0.0)
    return cost + account.late_rate * (0 < allowance < stay)
