"""Keeps an order list on time, where that is all that counts.

A plan holds only a few jobs of one stage, and may use up time that a later order needs. So each choice is checked by
playing all the jobs in the line to their end, by least slack.
"""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel import loading
from dffl_env.kernel.candidates import list_candidates
from dffl_env.kernel.compiling.jit import compiled, subroutine, untyped_call
from dffl_env.kernel.entry import may_hold_now, proceed
from dffl_env.kernel.events import apply_or_hold
from dffl_env.kernel.priorities.program import Program, best_candidate, follow_rule
from dffl_env.kernel.state import Sim, machines_of
from dffl_env.rules.formula import parse, to_program
from dffl_env.simulation.problem import Problem

from .choice import choose
from .plan import Plan
from .rollout import Rollouts

MOST_JOBS_IN_LINE = 250  # the check takes time with the square of their number


class Check(NamedTuple):
    trial: Sim
    least_slack: Program

    @classmethod
    def of(cls, sim: Sim) -> "Check":
        jobs = sim.jobs.copy()
        jobs["measured"] = True  # all count alike, whatever the real run measures
        problem = Problem(
            *(jobs, sim.operations, sim.setup_tables, sim.machine_times, sim.actual[:0]),
            *(sim.intervals, sim.stages, sim.machines, sim.availability),
        )
        return cls(type(sim)(*problem.new_sim()), to_program(parse("max(0, SLACK)")))


def play(sim: Sim, plan: Plan, rollouts: Rollouts, check: Check) -> None:
    """The check takes far longer than this loop, which therefore need not be compiled."""
    choice = -1
    while proceed(sim, choice, True):
        choice = checked(sim, check, choose(sim, plan, rollouts, may_hold_now(sim), np.empty(0)))


@untyped_call
@compiled
def checked(sim: Sim, check: Check, choice: int) -> int:
    """The choice, unless it would make a job late where least slack makes none."""
    if sim.clock[0].arrived - sim.clock[0].completed > MOST_JOBS_IN_LINE:
        return choice
    safe = best_candidate(sim, check.least_slack, sim.setup_tables[:0])
    return safe if safe != choice and not _is_on_time(sim, check, choice) and _is_on_time(sim, check, safe) else choice


@subroutine
def _is_on_time(sim: Sim, check: Check, choice: int) -> bool:
    trial = check.trial
    loading.begin_snapshot(trial, sim.clock[0].now)
    for stage in range(len(sim.stages)):
        trial.stages[stage].held = sim.stages[stage].held
        for place in range(sim.stages[stage].waiting):
            job = sim.queues[stage, place]
            loading.put_waiting(trial, stage, job, sim.progress[job].joined)
        for number in machines_of(sim, stage):
            loading.put_as_in(trial, sim, number, sim.machines[number].job)
    loading.resume(trial, sim.clock[0].stage)
    list_candidates(trial)
    apply_or_hold(trial, choice)
    follow_rule(trial, check.least_slack, np.inf, len(trial.jobs))
    for place in range(trial.clock[0].completed):
        job = trial.finished[place]
        if trial.progress[job].completion > trial.jobs[job].late_after:
            return False
    return True
