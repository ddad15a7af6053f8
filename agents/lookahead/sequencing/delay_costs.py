"""What a job's delay at the deciding stage costs, judged from its due date and the queues on its route."""

import math

import numpy as np

from dffl_env.kernel.compiling.jit import inlined
from dffl_env.kernel.priorities.shop_terminals import (
    backlog,
    least_setup_at,
    mean_operation_time,
)
from dffl_env.kernel.state import Sim
from dffl_env.kernel.timing import working_time_until

from .plan import Plan

_FULL_BACKLOG = 3.0  # in mean operations: a stage with more is no likelier to run dry
_LONG_BACKLOG = 10.0
JOBS_FOR_A_MAXIMUM = 30.0  # a maximum weighs as much as a mean over so many jobs


@inlined
def measure_backlogs(sim: Sim, plan: Plan) -> None:
    """Those of the later stages."""
    here, unit = sim.clock[0].stage, plan.frame[0].unit
    for later in range(here + 1, len(sim.stages)):
        plan.backlogs[later] = backlog(sim, later) / unit
    for index in range(sim.clock[0].machine_count):
        machine = sim.machines[index]
        if machine.busy:
            later = sim.operations[machine.job, machine.stage].next_stage
            if here < later < len(sim.stages):
                work = sim.operations[machine.job, later].time / sim.stages[later].machines
                plan.backlogs[later] += plan.prices[0].on_its_way * work / unit


@inlined
def worst_in_queue(sim: Sim, plan: Plan) -> tuple[float, float, float]:
    """The waiting jobs' greatest time to completion, flow time and lateness, if none waited again."""
    clock, factors = sim.clock[0], plan.factors[0]
    left = flow = lateness = 0.0
    if factors.makespan + factors.max_flow + factors.max_tardiness > 0:
        for place in range(sim.stages[clock.stage].waiting):
            job = sim.queues[clock.stage, place]
            remaining = sim.operations[job, clock.stage].remaining
            left, flow = max(left, remaining), max(flow, clock.now + remaining - sim.jobs[job].release)
            lateness = max(lateness, clock.now + remaining - sim.jobs[job].late_after)
    return left, flow, lateness


@inlined
def ageing(sim: Sim, plan: Plan) -> float:
    clock, prices = sim.clock[0], plan.prices[0]
    stage, in_line = sim.stages[clock.stage], (clock.arrived - clock.completed) / clock.machine_count
    return prices.ageing_line * in_line + prices.ageing_queue * stage.waiting / stage.machines


@inlined
def set_stake(sim: Sim, plan: Plan, stake: np.record, worst: tuple[float, float, float]) -> None:
    """Fill in the prices of a stake that has its job. `worst` is what `worst_in_queue` gave."""
    clock, frame, prices, factors = sim.clock[0], plan.frame[0], plan.prices[0], plan.factors[0]
    job, unit, mean_time = sim.jobs[stake.job], frame.unit, mean_operation_time(sim)
    congestion, work, wait, operations = 0.0, 0.0, 0.0, 0
    stage = sim.operations[stake.job, clock.stage].next_stage
    while stage < len(sim.stages):
        operation, ahead = sim.operations[stake.job, stage], plan.backlogs[stage]
        length = (operation.time - mean_time) / unit
        if operations == 0:
            near = min(ahead, _FULL_BACKLOG)
            congestion += prices.next_backlog * (near - prices.usual_backlog) + prices.next_work * near * length
            setup = least_setup_at(sim, stage, stake.job) - sim.stages[stage].mean_setup / 2
            congestion += prices.next_setup * setup / unit
        far = min(ahead, _LONG_BACKLOG)
        congestion += prices.route_backlog * (far - prices.usual_backlog) + prices.route_work * far * length
        work, wait = work + operation.time, wait + prices.later_wait * ahead * unit
        stage, operations = operation.next_stage, operations + 1
    weight = job.weight * (math.sqrt(1 + congestion * congestion) - congestion if operations else prices.last_operation)
    weight *= 1 + ageing(sim, plan) * -working_time_until(sim, frame.clock_machine, job.release) / mean_time
    needs = work + wait + operations * prices.later_delay * unit
    doubt = prices.doubt * unit * math.sqrt(operations + 0.1) + prices.doubt_of_wait * wait
    stake.delay_price, stake.variance = factors.flow * weight, doubt * doubt
    stake.tardiness_price, stake.late_price = factors.tardiness * prices.tardiness * weight, factors.late * job.weight
    stake.leave_by = np.inf
    if job.late_after < np.inf and factors.tardiness + factors.late > 0:
        stake.leave_by = working_time_until(sim, frame.clock_machine, job.late_after) - needs
    is_late = job.late_after < clock.now + unit
    stake.pause_price = prices.pause * (operations == 0) * (stake.delay_price + is_late * stake.tardiness_price)

    # A maximum is like a due date that the worst job in the queue would only just meet.
    left, flow, lateness = worst
    by = left if factors.makespan > 0 else np.inf
    by = min(by, flow + job.release - clock.now) if factors.max_flow > 0 else by
    by = min(by, lateness + job.late_after - clock.now) if factors.max_tardiness > 0 else by
    maxima = factors.makespan + factors.max_flow + factors.max_tardiness
    stake.worst_price, stake.worst_by = JOBS_FOR_A_MAXIMUM * maxima * (by < np.inf), by - work
    frame.has_due_dates |= (stake.leave_by < np.inf) | (stake.worst_price > 0)
