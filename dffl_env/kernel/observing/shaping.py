"""The shaped reward: the true one, plus the fall in a forecast of the cost that is still to come.

A choice shows in the true reward only long afterwards, among far larger costs that it did not cause. The forecast is a
potential (Ng, Harada and Russell, 1999), so it moves cost between steps and leaves the total alone. It has two parts:

- what the jobs in the line will yet cost, if they wait as their queues suggest;
- what lost machine time will yet cost the jobs behind. It is charged at once, and paid back as the line works on.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiling.jit import compiled, inlined, subroutine, untyped_call
from ..compiling.records import record
from ..costs import Ledger
from ..priorities.shop_terminals import QUEUE_SCAN, least_setup_at, queued_work
from ..state import SetupKind, Sim, machines_of
from ..timing import free_at, lags_left, working_time_until

STEP_LIMIT = 2.0
_BUSY_PERIOD = 10.0  # jobs served for each that waits now, before the queue is empty: 1 / (1 - load) at a load of 0.9
_REPAID_OVER_JOBS = 200

LINE_FORECAST = record(
    operation_time="f8",  # this and the next three are the line's usual figures, and do not change
    delay="f8",  # of an operation: its wait, its setup and any pauses
    operations_per_job="f8",
    totals_per_operation="f8",  # the cost under the terms `setup` and `makespan`
    scale="f8",
    cost_to_come="f8",  # of the jobs in the line
    owed="f8",  # what was charged ahead of time, less what was put off
    made_at="f8",
    arrivals_seen="i8",
    starts_seen="i8",
)
STAGE_FORECAST = record(
    usual_setup="f8",
    price="f8",  # of one machine's time
    held_machines="f8",  # that stand idle though they could start, weighted by the queue
    setups_seen="f8",
)


class CostForecast(NamedTuple):
    """What the shaped reward keeps from one step to the next."""

    line: np.ndarray  # one LINE_FORECAST
    stages: np.ndarray  # STAGE_FORECAST
    processing_from: np.ndarray  # by machine, to tell those that have started an operation


@subroutine
def shaped_reward(sim: Sim, account: np.record, forecast: CostForecast, reward: float) -> float:
    """From a step's reward for all jobs. Call it at the first decision too, and drop that result."""
    clock, line = sim.clock[0], forecast.line[0]
    starts = clock.started - line.starts_seen
    usual = line.totals_per_operation * starts
    for job in range(line.arrivals_seen, clock.arrived):
        usual += _usual_cost(sim, account, line, sim.jobs[job])
    lost = _cost_of_lost_time(sim, forecast)
    cost_to_come, urgency = _cost_to_come(sim, account, forecast)
    surprise = reward + usual - lost - (cost_to_come - line.cost_to_come)
    _set_prices(sim, account, forecast, urgency)
    is_first = line.made_at < 0
    line.cost_to_come, line.made_at = cost_to_come, clock.now
    line.arrivals_seen, line.starts_seen = clock.arrived, clock.started
    if is_first:
        return 0.0

    # A night's cost comes in one step, and would drown all others. What passes the limit joins the instalments.
    limit = STEP_LIMIT / line.scale
    paid_now = min(max(surprise, -limit), limit)
    line.owed += lost + (surprise - paid_now)
    operations_left = min(clock.measured_left, _REPAID_OVER_JOBS) * line.operations_per_job
    instalment = line.owed * (starts / operations_left if starts < operations_left else 1.0)
    line.owed -= instalment
    return line.scale * (paid_now + instalment)


@untyped_call
@compiled
def shape(sim: Sim, ledger: Ledger, forecast: CostForecast, reward: float) -> float:
    return shaped_reward(sim, ledger.account[0], forecast, reward)


@inlined
def _cost_of_lost_time(sim: Sim, forecast: CostForecast) -> float:
    """Since the last step: setups beyond the usual ones, those that lie ahead too, and machines that were held."""
    line, total = forecast.line[0], 0.0
    elapsed = min(sim.clock[0].now - line.made_at, line.operation_time)  # a longer pause is a closing
    for index in range(len(sim.stages)):
        stage, setups, starts = forecast.stages[index], sim.stages[index].setup_total, 0
        setups += _changeovers_ahead(sim, index)
        for machine in machines_of(sim, index):
            starts += sim.machines[machine].processing_from != forecast.processing_from[machine]
            forecast.processing_from[machine] = sim.machines[machine].processing_from
        lost = setups - stage.setups_seen + (-starts * stage.usual_setup if starts else stage.held_machines * elapsed)
        total, stage.setups_seen = total + stage.price * lost, setups
    return total


@inlined
def _changeovers_ahead(sim: Sim, stage: int) -> float:
    """The least setup of each family that waits. It counts from now on, or holding could put it off for ever."""
    total = 0.0
    if sim.stages[stage].setup_kind == SetupKind.TABLE:
        queue = sim.queues[stage]
        for place in range(min(sim.stages[stage].waiting, QUEUE_SCAN)):
            first = 0
            while sim.operations[queue[first].operation].family != sim.operations[queue[place].operation].family:
                first += 1
            if first == place:
                total += least_setup_at(sim, stage, queue[place].operation)
    return total


@inlined
def _set_prices(sim: Sim, account: np.record, forecast: CostForecast, urgency: float) -> None:
    """Time that a machine loses delays every job that joins the queue before it next runs empty."""
    clock = sim.clock[0]
    maxima = account.makespan_factor + account.max_flow_factor + account.max_tardiness_factor
    for index in range(len(sim.stages)):
        stage = sim.stages[index]
        delayed = _BUSY_PERIOD * max(stage.waiting, 1) / stage.machines
        forecast.stages[index].price = urgency * delayed + maxima / clock.machine_count
        # The deciding stage counts as held, unless the step starts something there.
        held = min(stage.waiting, stage.idle) * (stage.held or index == clock.stage)
        # At a short queue the machine would soon stand idle anyway, and at a long one its time is surely lost.
        forecast.stages[index].held_machines = held * 2 * stage.waiting / stage.machines


@inlined
def _cost_to_come(sim: Sim, account: np.record, forecast: CostForecast) -> tuple[float, float]:
    """Of the jobs in the line; and what a unit of delay would cost one of them, on average."""
    clock, line = sim.clock[0], forecast.line[0]
    total = urgency = 0.0
    for index in range(len(sim.stages)):
        stage, setup, running = sim.stages[index], forecast.stages[index].usual_setup, 0.0
        for machine in machines_of(sim, index):
            if sim.machines[machine].busy:
                left = working_time_until(sim, machine, free_at(sim, machine))
                cost, slope = _job_forecast(sim, account, line, sim.machines[machine].operation, left)
                total, urgency, running = total + cost, urgency + slope, running + left
        # In an order that is yet to be chosen, half of the other jobs go first, and then one machine must come free.
        work = queued_work(sim, index) + stage.waiting * setup
        ahead = running + (work - (stage.machines - 1) * (line.operation_time + setup)) / 2
        for place in range(stage.waiting):
            operation = sim.queues[index, place].operation
            own = sim.operations[operation].time + setup
            left = max(ahead - own / 2, 0.0) / stage.machines + own
            cost, slope = _job_forecast(sim, account, line, operation, left)
            total, urgency = total + cost, urgency + slope
    for place in range(clock.in_transit):
        transit = sim.transit[place]
        left = transit.joins_at - clock.now
        if transit.stage < len(sim.stages):
            left += line.delay + sim.operations[transit.operation].time
            cost, slope = _job_forecast(sim, account, line, transit.operation, left)
        else:
            cost, slope = _cost_of_stay(sim, account, line, sim.jobs[transit.job], left, 0)
        total, urgency = total + cost, urgency + slope
    return total, urgency / max(clock.arrived - clock.completed, 1)


@inlined
def _job_forecast(sim: Sim, account: np.record, line: np.record, index: int, left: float) -> tuple[float, float]:
    """`_cost_of_stay` for a job whose operation ends in the time `left`."""
    operation = sim.operations[index]
    later = operation.operations_left - 1
    left += operation.remaining - operation.time + later * line.delay
    return _cost_of_stay(sim, account, line, sim.jobs[operation.job], left + lags_left(sim, index), later)


@inlined
def _cost_of_stay(
    sim: Sim, account: np.record, line: np.record, job: np.record, left: float, later: int
) -> tuple[float, float]:
    """The cost that has yet to be charged for a job that completes in the time `left`, and its slope."""
    now = sim.clock[0].now
    cost, slope = _expected_cost(account, line, job.late_after - now, left, later)
    if now >= job.late_after:
        cost -= account.tardiness_rate * (now - job.late_after) + account.late_rate
    return job.weight * cost, job.weight * slope


@inlined
def _usual_cost(sim: Sim, account: np.record, line: np.record, job: np.record) -> float:
    """A job's whole cost, as expected at its release. No choice changes it, and crediting it centres the rewards."""
    stay = job.work + job.operations * line.delay
    stay += lags_left(sim, job.first_operation) if job.operations > 0 else 0.0
    return job.weight * _expected_cost(account, line, job.late_after - job.release, stay, job.operations)[0]


@inlined
def _expected_cost(
    account: np.record, line: np.record, until_due: float, stay: float, operations: int
) -> tuple[float, float]:
    """Of a job of weight 1 that stays for about the time `stay`, and its slope. More operations make it less sure."""
    cost, slope = account.flow_rate * stay, account.flow_rate
    if until_due < np.inf:
        lateness = stay - until_due
        variance = ((line.operation_time + line.delay) / 2) ** 2 * (operations + 0.25)
        smooth = math.sqrt(lateness * lateness + variance)  # as `abs`, but rounded
        chance = (1 + lateness / smooth) / 2
        cost += account.tardiness_rate * (lateness + smooth) / 2 + account.late_rate * chance
        slope += account.tardiness_rate * chance + account.late_rate * variance / (2 * smooth * smooth * smooth)
    return cost, slope
