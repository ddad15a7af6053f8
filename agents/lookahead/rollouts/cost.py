"""What a rollout costs: the delay of the deciding stage's jobs, their likely lateness, and its setups."""

import math
from typing import NamedTuple

import numpy as np

from dffl_env import Objective
from dffl_env.kernel.compiling.jit import inlined, subroutine
from dffl_env.kernel.priorities.shop_terminals import backlog, mean_operation_time
from dffl_env.kernel.state import Sim, machines_of, record
from dffl_env.kernel.timing import free_at

PRICES = record(
    setup="f8",  # of a minute of setup, which also delays jobs beyond the horizon
    tardiness="f8",
    pending_setup="f8",  # the share of the mean setup that a job still waiting is expected to need
    pending_wait="f8",  # the share of the work ahead of it that it is expected to wait for
    later_wait="f8",  # likewise, of the present backlog at each of its later stages
    later_delay="f8",  # further delay at each later stage, in mean operations
    doubt="f8",  # how far a forecast of completion may be off, in mean operations
    usual_backlog="f8",  # in mean operations; the next three weigh a job by how its route differs from that
    next_backlog="f8",
    next_work="f8",
    route_backlog="f8",
)
FACTORS = record(
    flow="f8",
    tardiness="f8",
    late="f8",
    setup="f8",
    delay="f8",  # this and the next stand for the terms that are maxima, and know no weights
    overdue="f8",
    total="f8",  # of the factors on times, which are all but `late`
    scale="f8",  # brings the present decision's costs to the size that the prices were tuned for
    mean_weight="f8",
)
STAKE = record(delay_price="f8", tardiness_price="f8", late_price="f8", leave_by="f8", doubt="f8")
FULL_BACKLOG = 3.0  # in mean operations: a stage with more is no likelier to run dry


class Appraisal(NamedTuple):
    prices: np.ndarray  # one PRICES
    stakes: np.ndarray  # STAKE by job of the sandbox
    backlogs: np.ndarray  # by stage
    factors: np.ndarray  # one FACTORS


def factors_of(objective: Objective) -> np.ndarray:
    delay, overdue = objective.makespan + objective.max_flow, objective.max_tardiness
    total = objective.flow + objective.tardiness + objective.setup + delay + overdue
    terms = objective.flow, objective.tardiness, objective.late, objective.setup, delay, overdue
    return np.array([(*terms, total if objective.alpha is None else 1.0, 1.0, 1.0)], FACTORS)


@inlined
def operation_time(sim: Sim) -> float:
    """A mean operation with its setup: the unit that makes the prices fit any line."""
    return mean_operation_time(sim) + sim.stages[sim.clock[0].stage].mean_setup


@subroutine
def set_stakes(sim: Sim, start: Sim, appraisal: Appraisal, first_job: int) -> None:
    """Judge how much each job's delay matters, from the real line's later stages.

    Little is gained by hurrying a job into a long queue, least of all one that will hold that queue up.
    """
    prices, backlogs, unit = appraisal.prices[0], appraisal.backlogs, operation_time(sim)
    later_stages, factors = range(sim.clock[0].stage + 1, len(sim.stages)), appraisal.factors[0]
    if first_job == 0:
        weights = 0.0
        for job in range(start.clock[0].arrived):
            weights += start.jobs[job].weight
        factors.mean_weight = weights / start.clock[0].arrived
        factors.scale = 1 / (factors.total + factors.late / (2 * prices.doubt * unit))
        for stage in later_stages:
            backlogs[stage] = backlog(sim, stage) / unit
    for job in range(first_job, start.clock[0].job_count):
        congestion, time_needed, operations = 0.0, 0.0, 0
        for stage in later_stages:
            time = start.operations[job, stage].time
            if time > 0:
                if operations == 0:
                    ahead, length = min(backlogs[stage], FULL_BACKLOG), (time - mean_operation_time(sim)) / unit
                    congestion += prices.next_backlog * (ahead - prices.usual_backlog)
                    congestion += prices.next_work * ahead * length
                congestion += prices.route_backlog * (backlogs[stage] - prices.usual_backlog)
                time_needed += time + unit * (prices.later_wait * backlogs[stage] + prices.later_delay)
                operations += 1
        stake = appraisal.stakes[job]
        # A squashing curve of plain arithmetic, since tanh differs between machines in its last bit.
        urgency = 1 - congestion / math.sqrt(1 + congestion * congestion)
        weight = start.jobs[job].weight / factors.mean_weight
        stake.delay_price = factors.scale * (factors.flow * weight + factors.delay) * urgency
        stake.tardiness_price = factors.scale * (factors.tardiness * weight + factors.overdue) * prices.tardiness
        stake.late_price = factors.scale * factors.late * weight
        stake.leave_by = start.jobs[job].late_after - time_needed
        stake.doubt = prices.doubt * unit * math.sqrt(1.0 + operations / 2)


@subroutine
def cost_so_far(trial: Sim, here: int, until: float, appraisal: Appraisal) -> float:
    """The cost of the jobs that have reached stage `here` by `until`, with a forecast for those that still wait."""
    prices, stage = appraisal.prices[0], trial.stages[here]
    pending_setup = prices.pending_setup * stage.mean_setup
    setup_price = prices.setup + appraisal.factors[0].scale * appraisal.factors[0].setup
    cost, running, queued, waiting = setup_price * stage.setup_total, 0.0, 0.0, 0
    for place in range(trial.clock[0].completed):
        job = trial.finished[place]
        if trial.operations[job, here].time > 0:
            cost += _cost_of_leaving(trial, here, job, trial.progress[job].completion, appraisal)
    for number in machines_of(trial, here):
        machine = trial.machines[number]
        running += max((free_at(trial, number) if machine.busy else machine.free_at) - until, 0.0)
        if machine.busy:
            cost += _cost_of_leaving(trial, here, machine.job, free_at(trial, number), appraisal)
    while waiting < stage.waiting and trial.progress[trial.queues[here, waiting]].joined <= until:
        queued += trial.operations[trial.queues[here, waiting], here].time + pending_setup
        waiting += 1
    for place in range(waiting):
        job = trial.queues[here, place]
        own = trial.operations[job, here].time + pending_setup
        wait = prices.pending_wait * (running + (queued - own) / 2) / stage.machines
        cost += setup_price * pending_setup + _cost_of_leaving(trial, here, job, until + wait + own, appraisal)
    return cost


@inlined
def _cost_of_leaving(trial: Sim, here: int, job: int, time: float, appraisal: Appraisal) -> float:
    """What leaving the stage at `time` costs more than passing straight through it."""
    stake = appraisal.stakes[job]
    earliest = trial.progress[job].joined + trial.operations[job, here].time
    tardiness = _likely_tardiness(time, stake) - _likely_tardiness(earliest, stake)
    cost = stake.delay_price * (time - earliest) + stake.tardiness_price * tardiness
    if stake.late_price > 0:
        cost += stake.late_price * (_exposure(time, stake) - _exposure(earliest, stake)) / (2 * stake.doubt)
    return cost


@inlined
def _likely_tardiness(time: float, stake: np.record) -> float:
    """The mean tardiness, if the forecast's error is uniform within the doubt."""
    exposed = _exposure(time, stake)
    return exposed * exposed / (4 * stake.doubt) + max(time - stake.leave_by - stake.doubt, 0.0)


@inlined
def _exposure(time: float, stake: np.record) -> float:
    """How much of the forecast's span, which is twice the doubt, lies past the due date."""
    return min(max(time - stake.leave_by + stake.doubt, 0.0), 2 * stake.doubt)
