"""Lowers a plain flow shop's makespan by letting jobs overtake each other between two stages.

A move takes a few jobs out and puts each back where it costs least, as in iterated greedy. From some stage on, a job
may stand a few places earlier or later (Benavides and Ritt, 2016). These sums only rank orders, as `insertion`'s do.
"""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import compiled, inlined, subroutine

from .annealing import CoolingSchedule
from .chain import draw, draw_threshold
from .insertion import is_plain_flow_shop, plan_of_orders
from .shop import Layout

_FEWEST_STAGES = 4  # the first two can always share their order at no cost, and so can the last two
_MOST_OPERATIONS = 10_000
_MOST_REMOVED, _FARTHEST = 4, 2
_NOISE = 0.25  # in temperatures: the noise that breaks ties, and the penalty on overtaking


class Orders(NamedTuple):
    """By stage: `heads` has when the jobs before a place end, and `tails` how long the line needs from a place on."""

    times: np.ndarray  # by stage and job
    jobs: np.ndarray
    heads: np.ndarray
    tails: np.ndarray
    by_job: np.ndarray


def suits_overtaking(layout: Layout) -> bool:
    """Whether these moves apply, and find more than the general ones do."""
    is_of_size = len(layout.instance.stages) >= _FEWEST_STAGES and len(layout.planned) <= _MOST_OPERATIONS
    return is_of_size and not layout.has_charges and is_plain_flow_shop(layout)


class Overtaking:
    """Iterated greedy with job passing, for a line that `suits_overtaking`."""

    cooling = CoolingSchedule(0.1, 0.04, 100)

    def __init__(self, layout: Layout, plan: np.ndarray) -> None:
        self._layout, times = layout, layout.durations.reshape(len(layout.instance), -1).T.copy()
        self._best = layout.jobs_of(plan["operation"][plan["machine"].argsort(kind="stable")]).reshape(times.shape)
        sums = np.zeros((2, len(times), times.shape[1] + 1))
        self._orders = Orders(times, self._best.copy(), sums[0], sums[1], np.zeros(times.shape[1]))
        self._scratch = self._best.copy(), np.zeros(_MOST_REMOVED, np.uint32)
        self.steps_per_move = 1 + len(plan) * len(times) // 8

    @property
    def best_plan(self) -> np.ndarray:
        return plan_of_orders(self._layout, self._best)

    def run(self, chain: np.ndarray, moves: int) -> None:
        layout = self._layout
        _anneal(
            chain, moves, self._orders, self._best, *self._scratch, layout.instance.start, layout.objective.makespan
        )


@compiled
def _anneal(
    chains: np.ndarray,
    moves: int,
    orders: Orders,
    best: np.ndarray,
    before: np.ndarray,
    removed: np.ndarray,
    start: float,
    factor: float,
) -> None:
    chain, size = chains[0], orders.jobs.shape[1]
    cost = factor * (start + _fill_heads_and_tails(orders, size))
    chain.best = min(chain.best, cost)
    for _ in range(moves):
        _copy(orders.jobs, before)
        count, makespan = min(2 + int(draw(chain) * (_MOST_REMOVED - 1)), size), 0.0
        for taken in range(count):
            removed[taken] = orders.jobs[0, int(draw(chain) * (size - taken))]
            _remove(orders.jobs, size - taken, removed[taken])
        for put in range(count):
            makespan = _insert(chain, orders, size - count + put, removed[put], _NOISE * chain.temperature / factor)
        change = factor * (start + makespan) - cost
        if change > draw_threshold(chain):
            _copy(before, orders.jobs)
            continue
        cost, chain.uphill = factor * (start + makespan), chain.uphill + max(change, 0.0)
        if cost < chain.best:
            chain.best = cost
            _copy(orders.jobs, best)


@subroutine
def _insert(chain: np.record, orders: Orders, size: int, job: int, noise: float) -> float:
    """Put a job where the makespan is least, and return that."""
    stages, without = len(orders.jobs), _fill_heads_and_tails(orders, size)
    lowest, least, chosen = np.inf, 0.0, (0, 0, 0)
    for split in range(1, stages - 1):  # the first stage at which it stands elsewhere; 1 is for none
        for place in range(size + 1):
            reach = _FARTHEST * (split > 1)
            for later in range(max(place - reach, 0), min(place + reach, size) + 1):
                charge, point = noise * (split > 1), (place, split, later)
                bound = max(without, _makespan_bound(orders, job, point))
                if (later == place) == (split > 1) or bound + charge >= lowest:
                    continue
                charge += noise * draw(chain)
                if bound + charge < lowest:  # so of many ties, few are timed
                    makespan = _makespan_with(orders, size, job, point)
                    if makespan + charge < lowest:
                        lowest, least, chosen = makespan + charge, makespan, point
    for stage in range(stages):
        row, place = orders.jobs[stage], _place(chosen, stage)
        for index in range(size, place, -1):
            row[index] = row[index - 1]
        row[place] = job
    return least


@inlined
def _place(point: tuple[int, int, int], stage: int) -> int:
    place, split, later = point
    return later if stage >= split else place


@inlined
def _makespan_bound(orders: Orders, job: int, point: tuple[int, int, int]) -> float:
    """A bound on the makespan, which leaves out what the job does to those that it passes."""
    end = longest = 0.0
    for stage in range(len(orders.jobs)):
        place = np.uint64(_place(point, stage))
        end = max(end, orders.heads[stage, place]) + orders.times[stage, job]
        longest = max(longest, end + orders.tails[stage, place])
    return longest


@inlined
def _makespan_with(orders: Orders, size: int, job: int, point: tuple[int, int, int]) -> float:
    ends, end = orders.by_job, 0.0
    ends[:] = 0.0
    for stage in range(len(orders.jobs)):
        row, place, end = orders.jobs[stage], _place(point, stage), 0.0
        for index in range(size + 1):
            each = job if index == place else row[np.uint64(index - (index > place))]
            end = ends[each] = max(end, ends[each]) + orders.times[stage, each]
    return end


@subroutine
def _fill_heads_and_tails(orders: Orders, size: int) -> float:
    """Fill in the heads and tails, and return the makespan."""
    times, jobs, heads, tails, by_job = orders
    by_job[:] = 0.0
    for stage in range(len(jobs)):
        for place in range(size):
            job = jobs[stage, place]
            heads[stage, place + 1] = by_job[job] = max(heads[stage, place], by_job[job]) + times[stage, job]
    by_job[:] = 0.0
    for stage in range(len(jobs) - 1, -1, -1):
        tails[stage, size] = 0.0
        for place in range(size - 1, -1, -1):
            job = jobs[stage, place]
            tails[stage, place] = by_job[job] = max(tails[stage, place + 1], by_job[job]) + times[stage, job]
    return tails[0, 0]


@inlined
def _remove(jobs: np.ndarray, size: int, job: int) -> None:
    for stage in range(len(jobs)):
        kept = 0
        for place in range(size):
            each = jobs[stage, kept] = jobs[stage, place]
            kept += each != job


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for stage in range(len(source)):
        for place in range(source.shape[1]):
            target[stage, place] = source[stage, place]
