"""Lays out a plan for the open decision: which jobs it holds, and what the machines' time is worth."""

import numpy as np

from dffl_env.kernel.candidates import has_job_bound_for
from dffl_env.kernel.compiling.jit import inlined, subroutine
from dffl_env.kernel.priorities.shop_terminals import (
    mean_operation_time,
    queued_work,
    waiting_of_same_family,
)
from dffl_env.kernel.setups import setup_between, setup_on
from dffl_env.kernel.state import SetupKind, Sim, has_closings, machines_of
from dffl_env.kernel.timing import is_eligible, planned_time, time_until_closing, wait_for, working_time_until

from .delay_costs import JOBS_FOR_A_MAXIMUM, measure_backlogs, set_stake, worst_in_queue
from .plan import Plan, cost_of_lateness

_FULL_CROWD = 4.0
_WORKING_TIME_SAMPLE = 50.0  # in mean operations


@subroutine
def lay_out(sim: Sim, plan: Plan) -> None:
    here, frame = sim.clock[0].stage, plan.frame[0]
    stage = sim.stages[here]
    _describe_machines(sim, plan)
    measure_backlogs(sim, plan)
    frame.jobs, frame.has_due_dates = 0, False
    in_sight, urgency, weight = 0, 0.0, 0.0
    worst = worst_in_queue(sim, plan)
    for index in range(stage.waiting + stage.first_machine):
        if index < stage.waiting:
            job, ready = sim.queues[here, index], 0.0
        else:
            machine = sim.machines[index - stage.waiting]
            if not has_job_bound_for(sim, machine, here):
                continue
            job, ready = machine.job, wait_for(sim, index - stage.waiting)
        urgency += _consider(sim, plan, job, ready, worst)
        in_sight, weight = in_sight + 1, weight + sim.jobs[job].weight
    _price_machine_time(sim, plan, in_sight, urgency / in_sight, weight / in_sight)
    for following in range(frame.jobs):
        job = plan.stakes[following].job
        for previous in range(frame.jobs):
            plan.setups[previous, following] = setup_between(sim, here, plan.stakes[previous].job, job)
        for index in range(frame.machines):
            number = plan.machines[index].number
            time = planned_time(sim, here, job, number)
            plan.times[index, following] = time if time > 0 else np.inf
            plan.setups[frame.jobs + index, following] = setup_on(sim, here, number, job)
    _price_last_setups(sim, plan)


@inlined
def _price_last_setups(sim: Sim, plan: Plan) -> None:
    """It pays to leave a machine set up for a job that has one more operation to start before it comes here."""
    here, frame = sim.clock[0].stage, plan.frame[0]
    rows, mean_setup = frame.jobs + frame.machines, sim.stages[here].mean_setup
    for row in range(rows):
        plan.last_costs[row] = mean_setup
    if here > 0 and mean_setup > 0:
        before = sim.stages[here - 1]
        waiting = min(before.waiting, before.machines)
        for index in range(waiting + before.first_machine):
            if index < waiting:
                job = sim.queues[here - 1, index]
            else:
                machine = sim.machines[index - waiting]
                job = machine.job
                if not has_job_bound_for(sim, machine, here - 1):
                    continue
            for row in range(rows if sim.operations[job, here].time > 0 else 0):
                if row < frame.jobs:
                    setup = setup_between(sim, here, plan.stakes[row].job, job)
                else:
                    setup = setup_on(sim, here, plan.machines[row - frame.jobs].number, job)
                plan.last_costs[row] = min(plan.last_costs[row], setup)
    for row in range(rows):
        plan.last_costs[row] *= plan.prices[0].next_wave * frame.setup_price


@inlined
def _describe_machines(sim: Sim, plan: Plan) -> None:
    clock, frame = sim.clock[0], plan.frame[0]
    stage = sim.stages[clock.stage]
    frame.machines, frame.unit = stage.machines, mean_operation_time(sim) + stage.mean_setup
    most_open, clock_closes = -1.0, np.inf
    for number in machines_of(sim, clock.stage):
        machine = plan.machines[number - stage.first_machine]
        machine.number, machine.free, machine.closes = number, wait_for(sim, number), np.inf
        open_time = working_time_until(sim, number, clock.now + _WORKING_TIME_SAMPLE * frame.unit)
        if has_closings(sim):
            is_off_shift = sim.availability[number].opens_at > clock.now
            machine.closes = 0.0 if is_off_shift else time_until_closing(sim, number)
        if open_time > most_open:
            frame.clock_machine, most_open, clock_closes = number, open_time, machine.closes
    for index in range(frame.machines):
        plan.machines[index].closes = min(plan.machines[index].closes, clock_closes)


@inlined
def _consider(sim: Sim, plan: Plan, job: int, ready: float, worst: tuple[float, float, float]) -> float:
    """Keep the job if it is among the most deserving so far. Returns the price of its delay."""
    here, frame, spare = sim.clock[0].stage, plan.frame[0], len(plan.stakes) - 1
    stake, stage = plan.stakes[spare], sim.stages[here]
    stake.job, stake.ready, stake.work = job, ready, sim.operations[job, here].time
    set_stake(sim, plan, stake, worst)
    # Left waiting, it would leave somewhere within the queue's work.
    soon = ready + stake.work
    span = frame.unit + queued_work(sim, here) / (2 * stage.machines)
    price = stake.delay_price + (cost_of_lateness(stake, soon + span) - cost_of_lateness(stake, soon)) / span
    least, batch = np.inf, 1.0
    if stage.setup_kind == SetupKind.TABLE and stage.waiting > spare:  # a family shares its changeover
        batch += waiting_of_same_family(sim, job)
    for number in machines_of(sim, here):
        if is_eligible(sim, here, job, number):
            lost = setup_on(sim, here, number, job) / batch + max(ready, wait_for(sim, number))
            least = min(least, planned_time(sim, here, job, number) + (1 + plan.prices[0].setup) * lost)
    stake.price, stake.rank = price, least / price if price > 0 else 1e100 * least
    position = frame.jobs
    if position < spare or stake.rank < plan.stakes[spare - 1].rank:
        position, frame.jobs = min(position, spare - 1), min(position + 1, spare)
        while position > 0 and plan.stakes[position - 1].rank > stake.rank:
            plan.stakes[position] = plan.stakes[position - 1]
            position -= 1
        plan.stakes[position] = stake
    return price


@inlined
def _price_machine_time(sim: Sim, plan: Plan, in_sight: int, urgency: float, weight: float) -> None:
    """`urgency` and `weight` are the means of the jobs in sight."""
    clock, frame, prices, factors = sim.clock[0], plan.frame[0], plan.prices[0], plan.factors[0]
    stage = sim.stages[clock.stage]
    if_late = weight * (factors.tardiness + factors.late / (4 * frame.unit))
    maxima = JOBS_FOR_A_MAXIMUM * (factors.makespan + factors.max_flow + factors.max_tardiness)
    left_out = urgency * in_sight
    for job in range(frame.jobs):
        left_out -= plan.stakes[job].price
    left_out = max(left_out, 0.0) / stage.machines
    urgency += prices.least_urgency * (if_late + maxima + factors.setup)
    crowd = min(in_sight / stage.machines, _FULL_CROWD)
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
    work = urgency * work * (1.0 if clock.stage > 0 else prices.first_work) + prices.work_left_out * left_out
    frame.work_price = work * frame.work_reach * frame.work_reach
