"""A plan for the deciding stage: its nearby jobs, an order for each machine, and what those orders cost.

A job is nearby if it waits at the stage or is bound for it.
Times count from now. Jobs and machines are numbered within the plan.
"""

import math
from typing import NamedTuple

import numpy as np

from dffl_env import Objective
from dffl_env.kernel_api import Sim, inlined, planned_end, record, subroutine, working_time_until
from dffl_env.model.objective import TERMS

PRICES = record(
    # Of a minute of setup, in minutes of one job's delay. Lost time also delays jobs that are not yet nearby.
    setup="f8",
    setup_crowd="f8",  # for each nearby job, per machine
    setup_line="f8",  # for each job in the line, per machine of the line
    setup_left_out="f8",  # for each waiting job that the plan leaves out, per machine
    family_setup="f8",  # a factor on all that, where setups are by family
    # A setup that lies far ahead will be chosen anew, among more jobs, so it tends towards the usual one.
    usual_setup="f8",  # as a share of the mean
    setup_reach="f8",  # so many mean operations ahead, it is half way there
    family_reach="f8",
    gap="f8",  # of a minute that a machine stands idle for a job, as a share of the setup's price
    next_wave="f8",  # likewise, of the least setup from a machine's last job to one that is two operations away
    haste="f8",  # how much more a job's next minute of delay counts than a far one, which may never come about
    least_urgency="f8",  # of the jobs to come, however much time the nearby ones have
    # The worth of a minute's processing now: no later job could make up for it.
    work="f8",
    work_setups="f8",  # for each share of an operation that is setup
    work_crowd="f8",
    work_left_out="f8",
    first_work="f8",  # a factor on all that at the first stage, where no job is known to be on its way
    work_reach="f8",  # in mean operations; by then, its worth is a quarter
    # The forecast of a job's completion.
    tardiness="f8",
    later_wait="f8",  # the share of the present backlog at each later stage that it will wait for
    later_delay="f8",  # further delay at each later stage, in mean operations
    doubt="f8",  # how far the forecast may be off, in mean operations
    doubt_of_wait="f8",  # and as a share of that wait
    pause="f8",  # of a minute of closed time within a job's last operation
    # Little is gained by hurrying a job into a long queue, least of all one that will hold that queue up.
    usual_backlog="f8",  # in mean operations
    next_backlog="f8",
    next_work="f8",
    route_backlog="f8",
    route_work="f8",
    next_setup="f8",  # or to a stage where no machine suits it
    on_its_way="f8",  # the share of the work that runs just before a stage, which counts as its backlog
    last_operation="f8",  # a factor on the price of a job that leaves the line here
    # Where queues never clear, a job that is passed over would wait for ever. So its price grows with its age.
    ageing_line="f8",  # for each mean operation of its age, and each job in the line per machine of the line
    ageing_queue="f8",  # and each job in this queue per machine
)
FACTORS = record(**dict.fromkeys(TERMS, "f8"))
DELAY_COST = record(
    operation="u4",
    ready="f8",
    price="f8",  # of a minute's delay, all terms together
    rank="f8",  # its machine time over that price: the lowest are planned, and first
    delay_price="f8",
    tardiness_price="f8",
    late_price="f8",
    leave_by="f8",
    variance="f8",  # of that forecast
    worst_price="f8",  # this and the next stand for the terms that are maxima
    worst_by="f8",
    pause_price="f8",
    work="f8",  # its mean time on the machines
)
MACHINE = record(number="u4", free="f8", closes="f8", cost="f8", length="i8")
FRAME = record(
    jobs="i8",
    machines="i8",
    clock_machine="u4",  # whose open time is the plan's working time
    unit="f8",  # a mean operation of the stage, with its setup
    setup_price="f8",
    usual_setup="f8",
    setup_rate="f8",  # 1 over the reach
    work_price="f8",
    work_reach="f8",
    haste="f8",
    gap_price="f8",
    has_due_dates="?",
    is_forward="?",  # see `sandbox.flows_forward`
    is_first="?",  # no job can be on its way to the stage
    sees_breakdown="?",  # of one of its machines, or of one whose job comes here next
)


class Plan(NamedTuple):
    """With all its scratch space, for one thread and one simulation."""

    prices: np.ndarray  # one PRICES
    factors: np.ndarray  # one FACTORS
    frame: np.ndarray  # one FRAME
    delay_costs: np.ndarray  # DELAY_COST by job, and one spare
    machines: np.ndarray  # MACHINE
    backlogs: np.ndarray  # by stage, in mean operations
    times: np.ndarray  # by machine and job; infinite where it is not eligible
    setups: np.ndarray  # by the job before, or after those by machine, and by job
    last_costs: np.ndarray  # by those rows, of leaving a machine so set up
    orders: np.ndarray  # by machine, its jobs
    trials: np.ndarray  # two orders to try moves on

    @classmethod
    def of(cls, sim: Sim, prices: np.ndarray, objective: Objective, size: int) -> "Plan":
        machines = len(sim.idle)
        factors = np.array([tuple(getattr(objective, term) for term in FACTORS.names or ())], FACTORS)
        return cls(
            *(prices, factors, np.zeros(1, FRAME), np.zeros(size + 1, DELAY_COST), np.zeros(machines, MACHINE)),
            *(np.zeros(len(sim.stages)), np.zeros((machines, size)), np.zeros((size + machines, size))),
            *(np.zeros(size + machines), np.zeros((machines, size), np.uint8), np.zeros((2, size), np.uint8)),
        )


@inlined
def order_cost(sim: Sim, plan: Plan, machine: int, order: np.ndarray, length: int) -> float:
    """Of one machine running the first jobs of `order`."""
    frame, own = plan.frame[0], plan.machines[np.uint64(machine)]
    times, previous = plan.times[np.uint64(machine)], np.uint64(frame.jobs + machine)
    time = own.free
    worked, cost = time if time <= own.closes else _working_time(sim, frame.clock_machine, time), 0.0
    for position in range(length):
        job = np.uint64(order[np.uint64(position)])
        if times[job] == np.inf:
            return np.inf
        delay_cost = plan.delay_costs[job]
        start = max(time, delay_cost.ready)
        distance = max(worked, min(delay_cost.ready, own.closes)) * frame.setup_rate
        setup = frame.usual_setup + (plan.setups[previous, job] - frame.usual_setup) / (1 + distance * distance)
        cost += frame.gap_price * min(start - time, frame.unit) / (1 + worked * frame.setup_rate)
        worked = time = start + setup + times[job]
        if time > own.closes:
            time, worked = _end_with_pauses(sim, own.number, frame.clock_machine, start, setup, times[job])
            cost += delay_cost.pause_price * (time - worked)
        until_end = frame.work_reach + worked
        cost += frame.setup_price * setup + delay_cost.delay_price * worked * (1 + frame.haste / (frame.unit + worked))
        cost -= frame.work_price * delay_cost.work / (until_end * max(until_end - delay_cost.work, frame.work_reach))
        if frame.has_due_dates:
            cost += cost_of_lateness(delay_cost, worked)
        previous = job
    return cost + plan.last_costs[previous]


@inlined
def cost_of_lateness(delay_cost: np.record, time: float) -> float:
    """For a job that leaves the stage then."""
    cost = 0.0
    if delay_cost.leave_by < np.inf:
        lateness = time - delay_cost.leave_by
        spread = math.sqrt(lateness * lateness + delay_cost.variance)
        cost = delay_cost.tardiness_price * (lateness + spread) / 2
        if delay_cost.late_price > 0:
            cost += delay_cost.late_price * lateness / (2 * spread)
    if delay_cost.worst_price > 0:
        cost += delay_cost.worst_price * excess(time - delay_cost.worst_by, delay_cost.variance)
    return cost


@inlined
def excess(value: float, variance: float) -> float:
    """`max(value, 0)` for an uncertain value. It needs no `exp`, whose last bit differs between machines."""
    return (value + math.sqrt(value * value + variance)) / 2


@subroutine
def _working_time(sim: Sim, clock_machine: int, time: float) -> float:
    return working_time_until(sim, clock_machine, sim.clock[0].now + time)


@subroutine
def _end_with_pauses(
    sim: Sim, machine: int, clock_machine: int, start: float, setup: float, processing: float
) -> tuple[float, float]:
    """On the clock, and in working time."""
    now = sim.clock[0].now
    end = planned_end(sim, machine, now + start, setup, processing)[1]
    return end - now, working_time_until(sim, clock_machine, end)
