"""Plays a choice on a copy of the stages around the deciding one, by a holding rule, and prices what follows.

A cost counts for less the later it falls, and for nothing from the horizon on. No arrivals are imagined, so the
machines' work has a price of its own: whatever is done now will not hold up the jobs to come.
"""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import (
    HOLD,
    PairTable,
    Sim,
    advance,
    apply_or_hold,
    copy_state,
    free_at,
    inlined,
    is_forced,
    lags_left,
    machines_of,
    mean_operation_time,
    record,
    subroutine,
    working_time_until,
)

from . import rollout_rule
from .delay_costs import ageing
from .plan import DELAY_COST, Plan, cost_of_lateness
from .sandbox import LONGEST_QUEUE, MOST_STAGES, Place, Sandbox, fill_sandbox, find_near_stages

HORIZON = 6.0  # in mean operations of the deciding stage, with their setups
WIDEST_STAGE = 8  # a rollout takes time with the cube of the machines
_FULL_CROWD = 4.0
_SHORT_SETUP = 0.125  # of a mean operation

ROLLOUT_PRICES = record(
    trust="f8",  # in the plan: a choice's score is its rollout's cost plus this times its regret
    trust_if_uncertain="f8",  # in its place where the copy may mislead
    hold_regret="f8",  # which the plan cannot tell, in mean operations of one job's delay
    hold_from="f8",  # a hold is tried only against a setup of more than this share of the mean
    # These three are in minutes of one job's delay.
    rollout_work="f8",  # the worth of a minute's processing
    rollout_work_crowd="f8",  # for each job that waits at its stage, per machine
    rollout_setup="f8",
    later_stage="f8",  # a factor on all costs after the deciding stage
    # The forecast of a job's completion.
    rollout_tardiness="f8",
    rollout_delay="f8",  # at each later stage, in mean operations for each job in the line per machine
    rollout_doubt="f8",
)
WINDOW = record(
    length="f8",
    trust="f8",
    urgency="f8",  # the mean price of a minute's delay
)


class Rollouts(NamedTuple):
    """With all their scratch space, for one thread and one simulation."""

    sandbox: Sandbox
    prices: np.ndarray  # one ROLLOUT_PRICES
    rule: np.ndarray  # one RULE_PRICES
    window: np.ndarray  # one WINDOW
    delay_costs: np.ndarray  # DELAY_COST by job of the sandbox. Its times are the job's delay.
    delays: np.ndarray  # by job of the sandbox
    regrets: np.ndarray  # by candidate
    table: PairTable
    width: int
    is_uncertain: bool  # the line may depart from its plan

    @classmethod
    def of(cls, sim: Sim, prices: np.ndarray, rule: np.ndarray, width: int, is_uncertain: bool) -> "Rollouts":
        sandbox = Sandbox.of(sim)
        jobs, widest = len(sandbox.start.jobs), min(len(sim.idle), WIDEST_STAGE)
        scratch = np.zeros(1, WINDOW), np.zeros(jobs, DELAY_COST), np.zeros(jobs), np.zeros(LONGEST_QUEUE * widest)
        return cls(sandbox, prices, rule, *scratch, PairTable.of(sandbox.start, jobs), width, is_uncertain)


@inlined
def open_window(sim: Sim, plan: Plan, rollouts: Rollouts) -> bool:
    """Pick the stages, the horizon and the trust in the plan. Returns whether rollouts can judge this decision.

    The cost of a long queue, of a night and of a term that is a maximum lies mostly beyond the horizon.
    """
    window, frame, factors = rollouts.window[0], plan.frame[0], plan.factors[0]
    find_near_stages(sim, rollouts.sandbox.places, frame.is_forward)
    window.length = HORIZON * frame.unit
    # With no arrivals, the first stage would be run for its makespan, unless there are setups to save.
    may_mislead = rollouts.is_uncertain or (frame.is_first and sim.stages[0].mean_setup < _SHORT_SETUP * frame.unit)
    window.trust = rollouts.prices[0].trust_if_uncertain if may_mislead else rollouts.prices[0].trust
    near = 0
    for index in range(len(sim.stages)):
        if rollouts.sandbox.places[index] != Place.FAR:
            stage, near = sim.stages[index], near + 1
            if stage.waiting > LONGEST_QUEUE or stage.machines > WIDEST_STAGE or near > MOST_STAGES:
                return False
    closes = plan.machines[frame.clock_machine - plan.machines[0].number].closes
    return closes > window.length and factors.makespan + factors.max_flow + factors.max_tardiness == 0


@subroutine
def prepare(sim: Sim, plan: Plan, rollouts: Rollouts) -> None:
    """Copy the window's stages, and price the delay of each job there."""
    start, window = rollouts.sandbox.start, rollouts.window[0]
    fill_sandbox(sim, rollouts.sandbox)
    for stage in range(len(start.stages)):
        for place in range(start.stages[stage].waiting):
            operation = start.queues[stage, place].operation
            _set_delay_cost(sim, plan, rollouts, operation, start.operations[operation].time)
        for number in machines_of(start, stage):
            if start.machines[number].busy:
                left = working_time_until(start, number, free_at(start, number))
                _set_delay_cost(sim, plan, rollouts, start.machines[number].operation, left)
    for place in range(start.clock[0].in_transit):
        transit = start.transit[place]
        left = transit.joins_at - sim.clock[0].now + start.operations[transit.operation].time
        _set_delay_cost(sim, plan, rollouts, transit.operation, left)
    jobs, total = start.clock[0].job_count, 0.0
    for job in range(jobs):
        total += rollouts.delay_costs[job].price
    window.urgency = total / jobs
    for job in range(jobs):  # the rule takes the prices as weights, which must not be 0
        start.jobs[job].weight = (rollouts.delay_costs[job].price / window.urgency + 0.1) / 1.1 if total > 0 else 1.0


@inlined
def _set_delay_cost(sim: Sim, plan: Plan, rollouts: Rollouts, index: int, left: float) -> None:
    """For a job whose operation has the work `left`."""
    clock, frame, factors, prices = sim.clock[0], plan.frame[0], plan.factors[0], rollouts.prices[0]
    start, operation = rollouts.sandbox.start, rollouts.sandbox.start.operations[index]
    job, delay_cost = start.jobs[operation.job], rollouts.delay_costs[operation.job]
    age = -working_time_until(sim, frame.clock_machine, job.release)
    weight = job.weight * (1 + ageing(sim, plan) * age / mean_operation_time(sim))
    delay_cost.delay_price, delay_cost.late_price = factors.flow * weight, factors.late * job.weight
    delay_cost.tardiness_price = factors.tardiness * prices.rollout_tardiness * weight
    delay, later = frame.unit * (clock.arrived - clock.completed) / clock.machine_count, operation.operations_left - 1
    delay_cost.leave_by, delay_cost.variance = np.inf, (prices.rollout_doubt * frame.unit) ** 2 * (later + 0.25)
    if job.late_after < np.inf and factors.tardiness + factors.late > 0:
        needs = left + operation.remaining - operation.time + later * prices.rollout_delay * delay
        delay_cost.leave_by = (
            working_time_until(sim, frame.clock_machine, job.late_after) - needs - lags_left(start, index)
        )
    delay_cost.price = (
        delay_cost.delay_price
        + (cost_of_lateness(delay_cost, frame.unit) - cost_of_lateness(delay_cost, 0.0)) / frame.unit
    )


@subroutine
def roll_out(plan: Plan, rollouts: Rollouts, choice: int) -> float:
    """The cost of a candidate, or of HOLD."""
    start, trial, window = rollouts.sandbox.start, rollouts.sandbox.trial, rollouts.window[0]
    copy_state(start, trial)
    clock, rule, unit, cost = trial.clock[0], rollouts.rule[0], plan.frame[0].unit, 0.0
    rollouts.delays[: clock.job_count] = 0.0
    while True:
        machine = 0 if choice == HOLD else trial.candidates[choice].machine
        apply_or_hold(trial, choice)
        if choice != HOLD:
            cost += _charge_operation(plan, rollouts, machine)
        if advance(trial) == 0 or clock.now > start.clock[0].now + window.length:
            break
        choice = 0 if is_forced(trial) else rollout_rule.choose(trial, rule, unit, rollouts.table)
    for stage in range(len(trial.stages)):
        for place in range(trial.stages[stage].waiting):
            job = trial.queues[stage, place].job
            wait = _discounted(rollouts, np.inf) - _discounted(rollouts, trial.progress[job].joined)
            rollouts.delays[job] += _stage_factor(rollouts, stage) * wait
    for job in range(clock.job_count):
        delay_cost, delay = rollouts.delay_costs[job], rollouts.delays[job]
        cost += delay_cost.delay_price * delay + cost_of_lateness(delay_cost, delay)
    return cost


@inlined
def _charge_operation(plan: Plan, rollouts: Rollouts, number: int) -> float:
    """For the one that a machine has just begun: note its job's delay, and return the cost of the machine's time."""
    trial, prices = rollouts.sandbox.trial, rollouts.prices[0]
    machine = trial.machines[number]
    job, stage = machine.job, rollouts.sandbox.start.stages[machine.stage]
    joined, begins = _discounted(rollouts, trial.progress[job].joined), _discounted(rollouts, trial.clock[0].now)
    starts, ends = _discounted(rollouts, machine.processing_from), _discounted(rollouts, machine.free_at)
    # Whatever it takes beyond the job's mean time, on a slow machine or in a pause, is lost like a setup.
    lasts = machine.free_at - machine.processing_from
    work = (ends - starts) * trial.operations[machine.operation].time / lasts if lasts > 0 else 0.0
    factor, urgency = _stage_factor(rollouts, machine.stage), rollouts.window[0].urgency
    rollouts.delays[job] += factor * (ends - joined - work)
    worth = prices.rollout_work + prices.rollout_work_crowd * min(stage.waiting / stage.machines, _FULL_CROWD)
    setup_price = urgency * prices.rollout_setup + plan.factors[0].setup
    return factor * (setup_price * (starts - begins) - urgency * worth * work)


@inlined
def _stage_factor(rollouts: Rollouts, stage: int) -> float:
    return rollouts.prices[0].later_stage if rollouts.sandbox.places[stage] == Place.AFTER else 1.0


@inlined
def _discounted(rollouts: Rollouts, time: float) -> float:
    """The span from the decision until then, with each minute weighted by its share of the way left to the horizon."""
    length = rollouts.window[0].length
    span = min(max(time - rollouts.sandbox.start.clock[0].now, 0.0), length)
    return span - span * span / (2 * length)
