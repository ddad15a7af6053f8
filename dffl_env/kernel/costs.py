"""The objective's terms: as they accrue over time, which is the envs' reward, and at the end of a run."""

from typing import NamedTuple

import numpy as np

from .compiling.jit import inlined, subroutine
from .compiling.records import record
from .state import Sim

ACCOUNT = record(
    flow_rate="f8",  # the term's factor over the measured count, as are the next three
    tardiness_rate="f8",
    late_rate="f8",
    setup_rate="f8",
    settled_at="f8",  # negative before the first settlement
    weight_in_line="f8",
    weight_late="f8",
    arrivals_seen="u4",
    completions_seen="u4",
    due_dates_seen="u4",
    oldest_in_line="u4",
    all_jobs="?",
    has_totals="?",  # the objective has `setup`, or one of the next three terms
    makespan_factor="f8",
    max_flow_factor="f8",
    max_tardiness_factor="f8",
    max_flow="f8",
    max_tardiness="f8",
    totals_charged="f8",
)


class Ledger(NamedTuple):
    account: np.ndarray  # one ACCOUNT
    due_order: np.ndarray  # jobs by the time from which they can be late: the later of release and due date


class Metrics(NamedTuple):
    """Of a finished run, over its measured jobs: the objective's terms, and then figures without weights."""

    flow: float
    tardiness: float
    late: float
    setup: float
    makespan: float
    max_flow: float
    max_tardiness: float
    mean_flow_time: float
    mean_tardiness: float
    late_share: float


@inlined
def settle(sim: Sim, ledger: Ledger) -> float:
    """The cost that has become certain since the last call."""
    clock, account = sim.clock[0], ledger.account[0]
    now, before = clock.now, account.settled_at
    flow, tardiness, late = account.weight_in_line * (now - before), account.weight_late * (now - before), 0.0

    for index in range(account.arrivals_seen, clock.arrived):
        job = sim.jobs[index]
        if job.measured or account.all_jobs:
            flow += job.weight * (now - job.release)
            account.weight_in_line += job.weight
    for place in range(account.completions_seen, clock.completed):
        index = sim.finished[place]
        job = sim.jobs[index]
        if job.measured or account.all_jobs:
            flow -= job.weight * (now - sim.progress[index].completion)
            account.weight_in_line -= job.weight
            if max(job.late_after, job.release) <= before:
                tardiness -= job.weight * (now - sim.progress[index].completion)
                account.weight_late -= job.weight
    while account.due_dates_seen < clock.job_count:
        index = ledger.due_order[account.due_dates_seen]
        job = sim.jobs[index]
        if max(job.late_after, job.release) > now:
            break
        account.due_dates_seen += 1
        if job.measured or account.all_jobs:
            completion = sim.progress[index].completion
            tardiness += job.weight * max(min(completion, now) - job.late_after, 0.0)
            late += job.weight * (completion > job.late_after)
            account.weight_late += job.weight * (completion > now)

    account.settled_at, account.arrivals_seen, account.completions_seen = now, clock.arrived, clock.completed
    cost = account.flow_rate * flow + account.tardiness_rate * tardiness + account.late_rate * late
    if account.has_totals:
        cost += _settle_totals(sim.jobs, sim.progress, sim.stages, clock, account)
    return cost


@subroutine
def _settle_totals(
    jobs: np.ndarray, progress: np.ndarray, stages: np.ndarray, clock: np.record, account: np.record
) -> float:
    """The growth of the terms that are simplest to work out whole. A run lasts until its makespan."""
    if account.max_flow_factor + account.max_tardiness_factor > 0:
        for index in range(account.oldest_in_line, clock.arrived):
            job, completion = jobs[index], progress[index].completion
            if job.measured or account.all_jobs:
                account.max_flow = max(account.max_flow, min(completion, clock.now) - job.release)
                account.max_tardiness = max(account.max_tardiness, min(completion, clock.now) - job.late_after)
            account.oldest_in_line += (index == account.oldest_in_line) & (completion <= clock.now)
    setup = clock.measured_setup
    if account.all_jobs:
        setup = 0.0
        for index in range(len(stages)):
            setup += stages[index].setup_total
    total = account.setup_rate * setup + account.makespan_factor * clock.now
    total += account.max_flow_factor * account.max_flow + account.max_tardiness_factor * account.max_tardiness
    growth, account.totals_charged = total - account.totals_charged, total
    return growth


@inlined
def metrics(sim: Sim) -> tuple[float, ...]:
    """The fields of `Metrics`."""
    flow = tardiness = late = max_flow = max_tardiness = plain_flow = plain_tardiness = plain_late = 0.0
    clock, count = sim.clock[0], 0
    for index in range(clock.arrived):
        job = sim.jobs[index]
        if job.measured:
            completion = sim.progress[index].completion
            in_line, overdue = completion - job.release, max(completion - job.late_after, 0.0)
            flow, tardiness = flow + job.weight * in_line, tardiness + job.weight * overdue
            plain_flow, plain_tardiness = plain_flow + in_line, plain_tardiness + overdue
            late, plain_late = late + job.weight * (overdue > 0), plain_late + (overdue > 0)
            max_flow, max_tardiness, count = max(max_flow, in_line), max(max_tardiness, overdue), count + 1
    sums = flow / count, tardiness / count, late / count, clock.measured_setup / count
    return (*sums, clock.now, max_flow, max_tardiness, plain_flow / count, plain_tardiness / count, plain_late / count)
