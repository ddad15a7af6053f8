"""Keeps an order list on time, where that is all that counts.

A plan holds only a few jobs of one stage, and may use up time that a later order needs. So each choice is checked by
playing all the jobs in the line to their end, by least slack.
"""

import numpy as np

from dffl_env.common.parallel import raise_if_cancelled
from dffl_env.kernel_api import (
    Problem,
    Sim,
    advance,
    apply_or_hold,
    compiled,
    copy_whole_line,
    inlined,
    list_candidates,
    may_hold_now,
    proceed,
    resume,
    slack,
    subroutine,
    untyped_call,
)

from .choice import choose
from .plan import Plan
from .rollout import Rollouts

MOST_JOBS_IN_LINE = 250  # the check takes time with the square of their number


def trial_of(sim: Sim) -> Sim:
    """The simulation that the check plays on."""
    return Problem.for_copies(sim, MOST_JOBS_IN_LINE, len(sim.operations)).new_sim()


def play(sim: Sim, plan: Plan, rollouts: Rollouts) -> None:
    """The check takes far longer than this loop, which therefore need not be compiled."""
    choice, trial = -1, trial_of(sim)
    while proceed(sim, choice, True):
        raise_if_cancelled()
        choice = checked(sim, trial, choose(sim, plan, rollouts, may_hold_now(sim), np.empty(0)))


@untyped_call
@compiled
def checked(sim: Sim, trial: Sim, choice: int) -> int:
    """The choice, unless it would make a job late where least slack makes none."""
    if sim.clock[0].arrived - sim.clock[0].completed > MOST_JOBS_IN_LINE:
        return choice
    safe = _least_slack(sim)
    return safe if safe != choice and not _is_on_time(sim, trial, choice) and _is_on_time(sim, trial, safe) else choice


@inlined
def _least_slack(sim: Sim) -> int:
    """The choice of EMDD."""
    best, least = 0, np.inf
    for index in range(sim.clock[0].candidates):
        value = max(slack(sim, sim.candidates[index].operation), 0.0)
        if value < least:
            best, least = index, value
    return best


@subroutine
def _is_on_time(sim: Sim, trial: Sim, choice: int) -> bool:
    copy_whole_line(sim, trial)
    resume(trial, sim.clock[0].stage)
    list_candidates(trial)
    while trial.clock[0].candidates > 0:
        apply_or_hold(trial, choice)
        advance(trial)
        choice = _least_slack(trial)
    for place in range(trial.clock[0].completed):
        job = trial.finished[place]
        if trial.progress[job].completion > trial.jobs[job].late_after:
            return False
    return True
