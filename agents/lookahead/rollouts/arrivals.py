"""The arrivals that `lookahead-v1` imagines. Any stretch of a pool of jobs in arrival order is a possible future."""

import numpy as np

from dffl_env.kernel.compiling.jit import inlined, subroutine
from dffl_env.kernel.state import Sim

from ..sandbox import Pool, add_job


@subroutine
def imagine_arrivals(start: Sim, pool: Pool, draw: float, until: float) -> None:
    """Replace the jobs to come by the stretch of the pool that `draw`, in [0, 1), points to."""
    clock = start.clock[0]
    clock.job_count, clock.next_release = clock.arrived, np.inf
    if len(pool.jobs) > 0:
        first, last = pool.jobs[0].release, pool.jobs[len(pool.jobs) - 1].release
        origin = first + draw * max(last - first - (until - clock.now), 0.0)
        for index in range(_first_after(pool.jobs, origin), len(pool.jobs)):
            release = clock.now + (pool.jobs[index].release - origin)
            if release > until or clock.job_count == len(start.jobs):
                break
            if pool.jobs[index].first_stage <= clock.stage:
                job = start.jobs[add_job(start, pool, index, clock.stage)]
                shift = release - job.release
                job.release, job.due, job.late_after = release, job.due + shift, job.late_after + shift
                clock.next_release = min(clock.next_release, release)
    clock.measured_left = clock.job_count


@inlined
def _first_after(jobs: np.ndarray, time: float) -> int:
    low, high = 0, len(jobs)
    while low < high:
        middle = (low + high) // 2
        if jobs[middle].release > time:
            high = middle
        else:
            low = middle + 1
    return low
