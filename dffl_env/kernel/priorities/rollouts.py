"""Plays each candidate on forks, by a rule, and adds up what follows."""

import numpy as np

from ...common.limits import MAX_JOBS
from ..compiling.jit import compiled, subroutine, untyped_call
from ..compiling.records import record
from ..events import apply
from ..forking import Imagination, load_fork
from ..state import Sim, copy_state
from .holding import Ranking, play_rule

PRICES = record(
    start="f8",  # the time of the fork, before which nothing is charged
    flow="f8",  # this and the rest are the factors of the objective's terms
    tardiness="f8",
    late="f8",
    setup="f8",
    makespan="f8",
    max_flow="f8",
    max_tardiness="f8",
)
TRIAL = record(seed="i8", candidate="i8", cost="f8", is_done="?")
_ENDLESS = 2**62


@subroutine
def _cost_until(fork: Sim, prices: np.record, end: float) -> float:
    flow = tardiness = late = makespan = max_flow = max_tardiness = 0.0
    for index in range(fork.clock[0].arrived):
        job, leaves = fork.jobs[index], min(fork.progress[index].completion, end)
        if job.release <= end:
            overdue = max(leaves - job.late_after, 0.0)
            before = max(prices.start - job.late_after, 0.0) if job.release <= prices.start else 0.0
            flow += job.weight * (leaves - max(job.release, prices.start))
            tardiness += job.weight * (overdue - before)
            late += job.weight * (overdue > 0 and before == 0)
            makespan, max_flow = max(makespan, leaves), max(max_flow, leaves - job.release)
            max_tardiness = max(max_tardiness, overdue)
    sums = prices.flow * flow + prices.tardiness * tardiness + prices.late * late
    maxima = prices.makespan * makespan + prices.max_flow * max_flow + prices.max_tardiness * max_tardiness
    return sums + prices.setup * fork.clock[0].measured_setup + maxima


@untyped_call
@compiled
def cost_until(fork: Sim, prices: np.ndarray, end: float) -> float:
    """Of a fork that has been played at least until then. `prices` is one PRICES."""
    return _cost_until(fork, prices[0], end)


@untyped_call
@compiled
def roll_out(
    source: Sim,
    imagination: Imagination,
    forks: tuple[Sim, Sim],
    origins: np.ndarray,
    ranking: Ranking,
    prices: np.ndarray,
    times: tuple[float, float],
    trials: np.ndarray,
    effort: int,
) -> bool:
    """For `play_through`: fill in each TRIAL. The `times` are when the draws end, and when the cost does.

    The first of the `forks` stays at the decision, and the second, which shares its problem, goes on from there.
    """
    (start, fork), loaded = forks, -1
    for index in range(len(trials)):
        trial = trials[index]
        if trial.is_done:
            continue
        if effort <= 0:
            return False
        if trial.seed != loaded:
            loaded = trial.seed
            load_fork(source, imagination, loaded, times[0], start, origins)
        copy_state(start, fork)
        apply(fork, trial.candidate)
        play_rule(fork, ranking, MAX_JOBS, times[1], _ENDLESS)
        trial.cost, trial.is_done = _cost_until(fork, prices[0], times[1]), True
        effort -= fork.clock[0].started - start.clock[0].started
    return True
