"""What a job's delay at the deciding stage costs, judged from its due date and the queues on its route."""

import math

import numpy as np

from dffl_env.kernel_api import (
    Sim,
    backlog,
    inlined,
    job_of,
    lags_left,
    least_setup_at,
    list_inbound,
    mean_operation_time,
    working_time_until,
)

from .plan import Plan

_FULL_BACKLOG = 3.0  # in mean operations: a stage with more is no likelier to run dry
_LONG_BACKLOG = 10.0
JOBS_FOR_A_MAXIMUM = 30.0  # a maximum weighs as much as a mean over so many jobs


@inlined
def measure_backlogs(sim: Sim, plan: Plan) -> None:
    """Of each stage: its queued and running work, and a share of the work that is bound for it."""
    frame = plan.frame[0]
    for stage in range(len(sim.stages)):
        plan.backlogs[stage] = backlog(sim, stage) / frame.unit
        for index in range(list_inbound(sim, stage)):
            work = sim.operations[sim.inbound[index].operation].time / sim.stages[stage].machines
            plan.backlogs[stage] += plan.prices[0].on_its_way * work / frame.unit


@inlined
def worst_in_queue(sim: Sim, plan: Plan) -> tuple[float, float, float]:
    """The waiting jobs' greatest time to completion, flow time and lateness, if none waited again."""
    clock, factors = sim.clock[0], plan.factors[0]
    left = flow = lateness = 0.0
    if factors.makespan + factors.max_flow + factors.max_tardiness > 0:
        for place in range(sim.stages[clock.stage].waiting):
            operation = sim.queues[clock.stage, place].operation
            job, remaining = job_of(sim, operation), sim.operations[operation].remaining + lags_left(sim, operation)
            left, flow = max(left, remaining), max(flow, clock.now + remaining - job.release)
            lateness = max(lateness, clock.now + remaining - job.late_after)
    return left, flow, lateness


@inlined
def ageing(sim: Sim, plan: Plan) -> float:
    clock, prices = sim.clock[0], plan.prices[0]
    stage, in_line = sim.stages[clock.stage], (clock.arrived - clock.completed) / clock.machine_count
    return prices.ageing_line * in_line + prices.ageing_queue * stage.waiting / stage.machines


@inlined
def set_delay_cost(sim: Sim, plan: Plan, delay_cost: np.record, worst: tuple[float, float, float]) -> None:
    """Fill in the prices of a DELAY_COST that has its operation. `worst` is what `worst_in_queue` gave."""
    clock, frame, prices, factors = sim.clock[0], plan.frame[0], plan.prices[0], plan.factors[0]
    job, unit, mean_time = job_of(sim, delay_cost.operation), frame.unit, mean_operation_time(sim)
    congestion, work, wait = 0.0, lags_left(sim, delay_cost.operation), 0.0
    operations = sim.operations[delay_cost.operation].operations_left - 1
    for step in range(operations):
        later = np.uint32(delay_cost.operation + 1 + step)
        operation = sim.operations[later]
        stage, ahead = operation.stage, plan.backlogs[operation.stage]
        length = (operation.time - mean_time) / unit
        if step == 0:
            near = min(ahead, _FULL_BACKLOG)
            congestion += prices.next_backlog * (near - prices.usual_backlog) + prices.next_work * near * length
            setup = least_setup_at(sim, stage, later) - sim.stages[stage].mean_setup / 2  # type: ignore[arg-type]
            congestion += prices.next_setup * setup / unit
        far = min(ahead, _LONG_BACKLOG)
        congestion += prices.route_backlog * (far - prices.usual_backlog) + prices.route_work * far * length
        work, wait = work + operation.time, wait + prices.later_wait * ahead * unit
    weight = job.weight * (math.sqrt(1 + congestion * congestion) - congestion if operations else prices.last_operation)
    weight *= 1 + ageing(sim, plan) * -working_time_until(sim, frame.clock_machine, job.release) / mean_time
    needs = work + wait + operations * prices.later_delay * unit
    doubt = prices.doubt * unit * math.sqrt(operations + 0.1) + prices.doubt_of_wait * wait
    delay_cost.delay_price, delay_cost.variance = factors.flow * weight, doubt * doubt
    delay_cost.tardiness_price, delay_cost.late_price = (
        factors.tardiness * prices.tardiness * weight,
        factors.late * job.weight,
    )
    delay_cost.leave_by = np.inf
    if job.late_after < np.inf and factors.tardiness + factors.late > 0:
        delay_cost.leave_by = working_time_until(sim, frame.clock_machine, job.late_after) - needs
    is_late = job.late_after < clock.now + unit
    delay_cost.pause_price = (
        prices.pause * (operations == 0) * (delay_cost.delay_price + is_late * delay_cost.tardiness_price)
    )

    # A maximum is like a due date that the worst job in the queue would only just meet.
    left, flow, lateness = worst
    by = left if factors.makespan > 0 else np.inf
    by = min(by, flow + job.release - clock.now) if factors.max_flow > 0 else by
    by = min(by, lateness + job.late_after - clock.now) if factors.max_tardiness > 0 else by
    maxima = factors.makespan + factors.max_flow + factors.max_tardiness
    delay_cost.worst_price, delay_cost.worst_by = JOBS_FOR_A_MAXIMUM * maxima * (by < np.inf), by - work
    frame.has_due_dates |= (delay_cost.leave_by < np.inf) | (delay_cost.worst_price > 0)
