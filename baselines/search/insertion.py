"""Anneals the job order of a plain flow shop for its makespan, by trying a job in every place at once.

That costs no more than timing three orders (Taillard, 1990). These sums only rank orders; `timetable.load` times them.
"""

import numpy as np

from dffl_env.kernel_api import compiled, inlined

from .annealing import CoolingSchedule
from .chain import draw, draw_threshold
from .job_moves import first_order
from .shop import PLAN_ENTRY, Layout

_REJECTED_ABOVE = 8  # temperatures above the best place


def is_plain_flow_shop(layout: Layout) -> bool:
    """One machine at each stage, and all jobs there from the start, for every stage and without changeovers."""
    instance = layout.instance
    return (
        layout.objective.factors.keys() == {"makespan"}
        and instance.features <= {"weights", "a backlog", "own setups", "families by operation"}
        and all(stage.machines == 1 for stage in instance.stages)
        and not layout.has_changeovers
        and len(layout.planned) == len(instance) * len(instance.stages)
        and bool(instance.measured.all() and instance.release[-1] <= instance.start)
    )


def plan_of_orders(layout: Layout, jobs: np.ndarray) -> np.ndarray:
    """For a plain flow shop, from the jobs in one order, or in one for each stage."""
    plan = np.empty((len(layout.instance.stages), len(layout.instance)), PLAN_ENTRY)
    plan["machine"] = np.arange(len(plan))[:, None]
    plan["operation"] = layout.arrivals[jobs] + plan["machine"] + 1
    return plan.ravel()


class Insertion:
    """Taillard's insertion neighbourhood, for a line that `is_plain_flow_shop`."""

    cooling = CoolingSchedule(0.07, 0.015, 3000)

    def __init__(self, layout: Layout, plan: np.ndarray) -> None:
        shop, self._layout = layout.new_shop(), layout
        order = layout.jobs_of(first_order(layout, shop, plan))
        self._best, times = order.copy(), layout.durations.reshape(len(order), -1)
        sums = np.zeros((2, len(order) + 1, times.shape[1]))
        sums[0, 0] = layout.instance.start
        self._scratch = order, times, layout.objective.makespan, sums[0], sums[1], np.zeros(len(order))
        self.steps_per_move = 1 + len(plan) // 50

    @property
    def best_plan(self) -> np.ndarray:
        return plan_of_orders(self._layout, self._best)

    def run(self, chain: np.ndarray, moves: int) -> None:
        _anneal(chain, moves, self._best, *self._scratch)


@compiled
def _anneal(
    chains: np.ndarray,
    moves: int,
    best: np.ndarray,
    order: np.ndarray,
    times: np.ndarray,
    factor: float,
    heads: np.ndarray,
    tails: np.ndarray,
    costs: np.ndarray,
) -> None:
    """Without the job that moves, `heads` has when those before a place end, and `tails` how long the rest take."""
    chain, size, stages = chains[0], len(order), times.shape[1]
    heads_until, tails_from = 0, size - 1  # the rows that still hold
    for _ in range(moves):
        old = int(draw(chain) * size)
        job = order[old]
        for place in range(old, size - 1):
            order[place] = order[place + 1]
        for place in range(min(heads_until, old), size - 1):
            end, before, after, row = 0.0, heads[place], heads[place + 1], times[order[place]]
            for stage in range(stages):
                end = after[stage] = _later(end, before[stage]) + row[stage]
        for place in range(min(max(tails_from, old), size - 1) - 1, -1, -1):
            rest, before, after, row = 0.0, tails[place], tails[place + 1], times[order[place]]
            for step in range(stages):
                back = np.uint64(stages - 1 - step)
                rest = before[back] = _later(rest, after[back]) + row[back]
        least, row = np.inf, times[job]
        for place in range(size):
            end, makespan, before, after = 0.0, 0.0, heads[place], tails[place]
            for stage in range(stages):
                end = _later(end, before[stage]) + row[stage]
                makespan = _later(makespan, end + after[stage])
            costs[place] = factor * makespan
            least = min(least, costs[place])
        new, lowest = old, np.inf
        for place in range(size):  # the cheaper a place, the likelier
            if costs[place] <= least + _REJECTED_ABOVE * chain.temperature:
                noisy = costs[place] + chain.temperature * np.log(draw_threshold(chain) / chain.temperature)
                if noisy < lowest:
                    new, lowest = place, noisy
        for place in range(size - 1, new, -1):
            order[place] = order[place - 1]
        order[new], heads_until, tails_from = job, new, new
        chain.uphill += max(costs[new] - costs[old], 0.0)
        if costs[new] < chain.best:
            chain.best = costs[new]
            for place in range(size):
                best[place] = order[place]


@inlined
def _later(one: float, other: float) -> float:
    return one if one > other else other
