"""The objective as a function of completion times, exact and smoothed.

A maximum, such as the makespan, does not change with most moves, which leaves the search on a plateau. So moves of
operations are judged by a smooth stand-in: the root of the summed squares by which jobs pass a floor just below it.
Likewise a job that misses the end of a shift costs a whole night more. That jump is spread over a ramp on both sides.
"""

import numpy as np

from dffl_env.kernel_api import inlined, subroutine

from .charges import frozen_cost
from .shop import Costs


@inlined
def job_cost(job: np.record, end: float) -> float:
    """A job's part of the terms that are sums, if its last operation ends then."""
    end += job.lag
    overdue = job.tardiness_rate * (end - job.due) + job.late_penalty if end > job.due else 0.0
    return job.flow_rate * (end - job.release) + overdue + job.promise_price * (end > job.promise)


@inlined
def job_rate(job: np.record, end: float) -> float:
    """How fast that part grows with its completion."""
    return job.flow_rate + job.tardiness_rate * (end + job.lag > job.due)


@inlined
def work_cost(jobs: np.ndarray, operation: np.record, setup: float, time: float, work_penalty: float) -> float:
    """The cost of giving an operation this setup and time in place of its own."""
    longer = setup - operation.setup
    return jobs[operation.job].setup_rate * longer + work_penalty * (longer + time - operation.time)


@inlined
def critical_job(costs: Costs, operations: np.ndarray, term: int) -> tuple[int, float]:
    """The job that determines a maximum, and that maximum."""
    critical, greatest = -1, 0.0
    for job in range(len(costs.jobs)):
        value = operations[costs.jobs[job].last].end - costs.limits[job, term]
        if value > greatest:
            critical, greatest = job, value
    return critical, greatest


@subroutine
def completion_cost(costs: Costs, operations: np.ndarray) -> float:
    """The objective but for its setups, and any charges."""
    total = 0.0
    for job in range(len(costs.jobs)):
        total += job_cost(costs.jobs[job], operations[costs.jobs[job].last].end)
    for term in range(len(costs.max_terms)):
        total += costs.max_terms[term].factor * critical_job(costs, operations, term)[1]
    for source in range(len(costs.charges)):
        charge = costs.charges[source]
        total += charge.paid + frozen_cost(costs.charges, source, operations[charge.operation].end)
    return total


@subroutine
def smooth_objective(costs: Costs, operations: np.ndarray, depth: float, ramp: float) -> None:
    """Put each floor this far below the current maximum, and give each night such a ramp."""
    for night in range(len(costs.nights)):
        costs.nights[night].ramp = min(ramp, costs.nights[night].max_ramp)
    for term in range(len(costs.max_terms)):
        max_term = costs.max_terms[term]
        max_term.floor, max_term.squares = max(critical_job(costs, operations, term)[1] - depth, 0.0), 0.0
        for job in range(len(costs.jobs)):
            max_term.squares += _excess(costs, job, term, operations[costs.jobs[job].last].end) ** 2


@inlined
def smoothed_rate(costs: Costs, job: int, end: float) -> float:
    """How fast the smoothed objective grows with a job's completion."""
    ramped, slope = _on_ramp(costs.nights, end)
    rate = slope * job_rate(costs.jobs[job], ramped)
    for term in range(len(costs.max_terms)):
        excess = _excess(costs, job, term, end)
        if excess > 0:
            rate += costs.max_terms[term].factor * excess / np.sqrt(costs.max_terms[term].squares)
    return rate


@inlined
def begin_trial(max_terms: np.ndarray) -> None:
    for term in range(len(max_terms)):
        max_terms[term].trial = max_terms[term].squares


@inlined
def try_completion(costs: Costs, job: int, old: float, new: float, joins_trial: bool = True) -> float:
    """The change in the smoothed objective if a job's completion moves, after the others of this trial."""
    change = job_cost(costs.jobs[job], _on_ramp(costs.nights, new)[0])
    change -= job_cost(costs.jobs[job], _on_ramp(costs.nights, old)[0])
    for term in range(len(costs.max_terms)):
        growth = _excess(costs, job, term, new) ** 2 - _excess(costs, job, term, old) ** 2
        if growth != 0:
            max_term = costs.max_terms[term]
            squares = max(max_term.trial + growth, 0.0)
            change += max_term.factor * (np.sqrt(squares) - np.sqrt(max_term.trial))
            max_term.trial = squares if joins_trial else max_term.trial
    return change


@inlined
def keep_trial(max_terms: np.ndarray) -> None:
    for term in range(len(max_terms)):
        max_terms[term].squares = max_terms[term].trial


@inlined
def _on_ramp(nights: np.ndarray, end: float) -> tuple[float, float]:
    """The smoothed completion time, and its slope."""
    low, high = 0, len(nights)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if nights[middle].opens + nights[middle].ramp <= end else (low, middle)
    if low == len(nights) or nights[low].ramp == 0 or end <= nights[low].closes - nights[low].ramp:
        return end, 1.0
    night = nights[low]
    slope = 1 + (night.opens - night.closes) / (2 * night.ramp)
    return (night.closes + night.opens) / 2 + slope * (min(end - night.closes, 0) + max(end - night.opens, 0)), slope


@inlined
def _excess(costs: Costs, job: int, term: int, end: float) -> float:
    return max(end - costs.limits[job, term] - costs.max_terms[term].floor, 0.0)
