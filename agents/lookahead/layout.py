"""Lays out a plan for the open decision: which jobs it holds, and what the machines' time is worth."""

import numpy as np

from dffl_env.kernel_api import (
    SetupKind,
    Sim,
    changeover_between,
    inlined,
    is_broken,
    is_eligible,
    is_held_up,
    job_of,
    list_inbound,
    machines_of,
    mean_operation_time,
    own_setup,
    planned_time,
    queued_work,
    setup_identity,
    setup_on,
    setup_time,
    subroutine,
    time_until_arrival,
    time_until_closing,
    wait_for,
    waiting_of_same_family,
    working_time_until,
)

from .delay_costs import JOBS_FOR_A_MAXIMUM, measure_backlogs, set_delay_cost, worst_in_queue
from .plan import Plan, cost_of_lateness
from .sandbox import flows_forward

_FULL_CROWD = 4.0
_WORKING_TIME_SAMPLE = 50.0  # in mean operations


@subroutine
def lay_out(sim: Sim, plan: Plan) -> None:
    here, frame = sim.clock[0].stage, plan.frame[0]
    stage = sim.stages[here]
    frame.is_forward = flows_forward(sim)
    frame.is_first = frame.is_forward and here == 0
    _describe_machines(sim, plan)
    measure_backlogs(sim, plan)
    frame.jobs, frame.has_due_dates = 0, False
    nearby, urgency, weight = 0, 0.0, 0.0
    worst = worst_in_queue(sim, plan)
    for index in range(stage.waiting + list_inbound(sim, here)):
        if index < stage.waiting:
            operation, ready = sim.queues[here, index].operation, 0.0
        else:
            inbound = sim.inbound[index - stage.waiting]
            if is_held_up(sim, inbound):
                frame.sees_breakdown = True
                continue
            operation, ready = inbound.operation, time_until_arrival(sim, inbound)[0]
        urgency += _consider(sim, plan, operation, ready, worst)
        nearby, weight = nearby + 1, weight + job_of(sim, operation).weight
    _price_machine_time(sim, plan, nearby, urgency / nearby, weight / nearby)
    for following in range(frame.jobs):
        operation = plan.delay_costs[following].operation
        own = own_setup(sim, operation)  # no order of the jobs changes it, so it counts as work
        for previous in range(frame.jobs):
            plan.setups[previous, following] = changeover_between(
                sim, here, plan.delay_costs[previous].operation, operation
            )
        for index in range(frame.machines):
            number = plan.machines[index].number
            time = planned_time(sim, here, operation, number)
            plan.times[index, following] = time + own if time > 0 and not is_broken(sim, number) else np.inf
            plan.setups[frame.jobs + index, following] = _changeover_on(sim, number, operation)
    _price_last_setups(sim, plan)


@inlined
def _changeover_on(sim: Sim, machine: int, operation: int) -> float:
    here = sim.clock[0].stage
    return setup_time(sim, here, sim.machines[machine].setup_state, setup_identity(sim, here, operation))


@inlined
def _price_last_setups(sim: Sim, plan: Plan) -> None:
    """It pays to leave a machine set up for a job that has one more operation to start before it comes here."""
    here, frame = sim.clock[0].stage, plan.frame[0]
    rows, mean_setup = frame.jobs + frame.machines, sim.stages[here].mean_setup
    for row in range(rows):
        plan.last_costs[row] = mean_setup
    for before in range(len(sim.stages) if mean_setup > 0 else 0):
        if before + 1 != here and frame.is_forward:
            continue
        waiting = min(sim.stages[before].waiting, sim.stages[before].machines)
        for index in range(waiting + list_inbound(sim, before)):
            first = sim.queues[before, index].operation if index < waiting else sim.inbound[index - waiting].operation
            operation = np.uint32(first + 1)
            for row in range(rows if sim.operations[first].next_stage == here else 0):
                if row < frame.jobs:
                    setup = changeover_between(sim, here, plan.delay_costs[row].operation, operation)  # type: ignore[arg-type]
                else:
                    setup = _changeover_on(sim, plan.machines[row - frame.jobs].number, operation)  # type: ignore[arg-type]
                plan.last_costs[row] = min(plan.last_costs[row], setup)
    for row in range(rows):
        plan.last_costs[row] *= plan.prices[0].next_wave * frame.setup_price


@inlined
def _describe_machines(sim: Sim, plan: Plan) -> None:
    clock, frame = sim.clock[0], plan.frame[0]
    stage = sim.stages[clock.stage]
    frame.machines, frame.unit = stage.machines, mean_operation_time(sim) + stage.mean_setup
    most_open, clock_closes, frame.sees_breakdown = -1.0, np.inf, False
    for number in machines_of(sim, clock.stage):
        machine = plan.machines[number - stage.first_machine]
        machine.number, machine.free, machine.closes = number, wait_for(sim, number), np.inf
        frame.sees_breakdown |= is_broken(sim, number)
        open_time = working_time_until(sim, number, clock.now + _WORKING_TIME_SAMPLE * frame.unit)
        if clock.has_closings:
            is_off_shift = sim.availability[number].opens_at > clock.now
            machine.closes = 0.0 if is_off_shift else time_until_closing(sim, number)
        if open_time > most_open:
            frame.clock_machine, most_open, clock_closes = number, open_time, machine.closes
    for index in range(frame.machines):
        plan.machines[index].closes = min(plan.machines[index].closes, clock_closes)


@inlined
def _consider(sim: Sim, plan: Plan, operation: int, ready: float, worst: tuple[float, float, float]) -> float:
    """Keep the job if it is among the most deserving so far. Returns the price of its delay."""
    here, frame, spare = sim.clock[0].stage, plan.frame[0], len(plan.delay_costs) - 1
    delay_cost, stage = plan.delay_costs[spare], sim.stages[here]
    delay_cost.operation, delay_cost.ready, delay_cost.work = operation, ready, sim.operations[operation].time
    set_delay_cost(sim, plan, delay_cost, worst)
    # Left waiting, it would leave somewhere within the queue's work.
    soon = ready + delay_cost.work
    span = frame.unit + queued_work(sim, here) / (2 * stage.machines)
    price = (
        delay_cost.delay_price + (cost_of_lateness(delay_cost, soon + span) - cost_of_lateness(delay_cost, soon)) / span
    )
    least, batch = np.inf, 1.0
    if stage.setup_kind == SetupKind.TABLE and stage.waiting > spare:  # a family shares its changeover
        batch += waiting_of_same_family(sim, operation)
    for number in machines_of(sim, here):
        if is_eligible(sim, here, operation, number) and not is_broken(sim, number):
            lost = setup_on(sim, here, number, operation) / batch + max(ready, wait_for(sim, number))
            least = min(least, planned_time(sim, here, operation, number) + (1 + plan.prices[0].setup) * lost)
    delay_cost.price, delay_cost.rank = price, least / price if price > 0 else 1e100 * least
    position = frame.jobs
    if least < np.inf and (position < spare or delay_cost.rank < plan.delay_costs[spare - 1].rank):
        position, frame.jobs = min(position, spare - 1), min(position + 1, spare)
        while position > 0 and plan.delay_costs[position - 1].rank > delay_cost.rank:
            plan.delay_costs[position] = plan.delay_costs[position - 1]
            position -= 1
        plan.delay_costs[position] = delay_cost
    return price


@inlined
def _price_machine_time(sim: Sim, plan: Plan, nearby: int, urgency: float, weight: float) -> None:
    """`urgency` and `weight` are the means of the nearby jobs."""
    clock, frame, prices, factors = sim.clock[0], plan.frame[0], plan.prices[0], plan.factors[0]
    stage = sim.stages[clock.stage]
    if_late = weight * (factors.tardiness + factors.late / (4 * frame.unit))
    maxima = JOBS_FOR_A_MAXIMUM * (factors.makespan + factors.max_flow + factors.max_tardiness)
    left_out = urgency * nearby
    for job in range(frame.jobs):
        left_out -= plan.delay_costs[job].price
    left_out = max(left_out, 0.0) / stage.machines
    urgency += prices.least_urgency * (if_late + maxima + factors.setup)
    crowd = min(nearby / stage.machines, _FULL_CROWD)
    in_line = min((clock.arrived - clock.completed) / clock.machine_count, _FULL_CROWD)
    setup = urgency * (prices.setup + prices.setup_crowd * crowd + prices.setup_line * in_line)
    setup += prices.setup_left_out * left_out
    by_family = stage.setup_kind == SetupKind.TABLE
    frame.setup_price = setup * (prices.family_setup if by_family else 1.0) + factors.setup
    frame.usual_setup = prices.usual_setup * stage.mean_setup
    frame.setup_rate = 1 / (frame.unit * (prices.family_reach if by_family else prices.setup_reach))
    frame.work_reach = prices.work_reach * frame.unit
    frame.haste, frame.gap_price = prices.haste * frame.unit, prices.gap * setup
    work = prices.work + prices.work_setups * stage.mean_setup / frame.unit + prices.work_crowd * crowd
    work = urgency * work * (prices.first_work if frame.is_first else 1.0) + prices.work_left_out * left_out
    frame.work_price = work * frame.work_reach * frame.work_reach
