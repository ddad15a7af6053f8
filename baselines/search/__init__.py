"""A local search for a good plan of any size. It anneals the order of the jobs, and each stage's operations."""

import itertools
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from dffl_env import InputError, Instance, Objective, Schedule
from dffl_env.kernel.hashing import derive_key

from .annealing import Budget, Heat, Moves, anneal
from .insertion import Insertion, is_plain_flow_shop
from .job_moves import DispatchOrder, SharedOrder
from .operation_moves import OperationMoves
from .overtaking import Overtaking, overtaking_pays
from .shop import Layout
from .temperature import WARM, heat_for
from .timetable import load
from .walk import WALK

MAX_OPERATIONS = 1_000_000
WALKS_BY_STEPS = 4  # so that the steps give the same plan on any number of cores
_TRIAL_SHARE, _JOBS_SHARE = 0.03, 0.7
_MOST_FAILURES = 10
_FEW_JOBS, _GROWTH = 30, 1.5  # with more jobs, a cycle that finds nothing makes the next so much longer
_MOST_UNMEASURED, _MOST_DISPATCHED = 12, 1_000
_POLL_SECONDS = 0.1

Kind = Callable[[Layout, np.ndarray], Moves]


def check_size(instance: Instance) -> None:
    if (operations := int((instance.processing > 0).sum())) > MAX_OPERATIONS:
        raise InputError(f"too large to solve: {operations:,} operations pass the limit of {MAX_OPERATIONS:,}")


class LocalSearch:
    """Improves a schedule. Whatever the instance holds counts as known, its actual times and breakdowns too.

    Args:
        instance: The line and its jobs.
        objective: What to minimise.
        start: A schedule, in which unmeasured jobs may be unfinished.
    """

    def __init__(self, instance: Instance, objective: Objective, start: Schedule) -> None:
        self._whole = self._layout = Layout(instance, objective)
        if (~instance.measured).sum() > _MOST_UNMEASURED:  # they cost nothing, so they go last
            self._layout = Layout(instance, objective, instance.measured)
        self._start = start
        self._walks: list[_Walk] = []

    def best(self) -> tuple[float, Schedule]:
        """The least cost so far, and its schedule, which has every operation."""
        rows = [self._start.rows]
        if self._walks:
            rows.append(_timed(self._layout, min(self._walks, key=lambda walk: walk.cost).plan)[1].rows)
        return min((_timed(self._whole, self._whole.plan_of(each)) for each in rows), key=lambda timed: timed[0])

    def run(
        self, budget: Budget, seed: int, workers: int, bound: float, progress: Callable[[float, float], None]
    ) -> bool:
        """Search, in one walk for each core. Returns whether it ended early, as more would gain nothing.

        After Ctrl-C, which passes on, `best` has the best so far.

        Args:
            budget: Its steps are for all walks together.
            seed: Fixes the random draws.
            workers: The threads to use.
            bound: A cost that cannot be beaten.
            progress: Is told the share of the budget that is spent, and the best cost.
        """
        layout, plan = self._layout, self._layout.plan_of(self._start.rows)
        if not len(plan) or budget.seconds <= 0:
            return not len(plan)
        is_timed = budget.seconds < math.inf
        count = workers if is_timed else WALKS_BY_STEPS
        cost, keys = _timed(layout, plan)[0], (derive_key("search", seed, each) for each in range(count))
        walks = self._walks = [_Walk(layout, plan, cost, key, bound) for key in keys]
        kinds = OperationMoves, _job_moves_for(layout), _overtaking_for(layout)
        for kind in filter(None, kinds):  # compile them on nobody's time
            kind(layout, plan).run(np.zeros(1, WALK), 0)
        share, started = Budget(budget.seconds, budget.steps / count), time.monotonic()
        with ThreadPoolExecutor(min(workers, count)) as pool:  # this thread stays free to take Ctrl-C
            try:
                running = [pool.submit(walk.run, share) for walk in walks]
                while wait(running, _POLL_SECONDS).not_done:
                    best, steps = min(walk.seen for walk in walks), sum(walk.steps for walk in walks)
                    progress(min((time.monotonic() - started) / budget.seconds + steps / budget.steps, 1), best)
                    if is_timed and best <= bound:
                        break
            finally:
                for walk in walks:
                    walk.is_stopped = True
        return min(each.result() for each in running)


class _Walk:
    """Anneals again and again, after a short trial of whether moves of whole jobs pay on this instance."""

    def __init__(self, layout: Layout, plan: np.ndarray, cost: float, key: int, bound: float) -> None:
        self.plan, self.cost, self.seen, self.steps, self.is_stopped = plan, cost, cost, 0, False
        self._layout, self._bound = layout, bound
        self._keys = (derive_key(key, number) for number in itertools.count())

    def run(self, budget: Budget) -> bool:
        """Returns whether several cycles in a row found nothing better."""
        layout, deadline = self._layout, time.monotonic() + budget.seconds
        operations, jobs = len(self.plan), int(layout.visits.any(axis=1).sum())
        # Beyond these steps, a new cycle gains more than a slower one.
        longest = max(500 * operations**2, min(operations**5, 1_000_000), 1_000)

        failures, growth = 0, _GROWTH if jobs > _FEW_JOBS else 1

        def left() -> Budget:
            steps = int(longest * growth**failures)
            return Budget(deadline - time.monotonic(), min(budget.steps - self.steps, steps))

        job_moves, overtaking = _job_moves_for(layout), _overtaking_for(layout)
        jobs_pay, hot = bool(overtaking), heat_for(layout)
        if job_moves and not overtaking:
            trial, start = left().part(_TRIAL_SHARE), self.plan
            by_jobs = self._anneal(job_moves, start, job_moves.heat.for_size(jobs), trial)
            jobs_pay = by_jobs <= self._anneal(OperationMoves, start, hot.for_size(operations), trial)
        while failures < _MOST_FAILURES and min(cycle := left()) > 0 and self._goes_on():
            before, heat = self.cost, hot.for_size(operations, failures)
            if job_moves and jobs_pay != (failures % 3 == 2):  # now and then, try the other way
                self._anneal(job_moves, self.plan, job_moves.heat.for_size(jobs, failures), cycle.part(_JOBS_SHARE))
                heat, cycle = WARM.for_size(operations), Budget(left().seconds, cycle.steps * (1 - _JOBS_SHARE))
            if overtaking:
                self._anneal(overtaking, self.plan, overtaking.heat.for_size(jobs, failures), cycle)
            else:
                self._anneal(OperationMoves, self.plan, heat, cycle)
            failures = 0 if self.cost < before * (1 - 1e-12) else failures + 1
        return failures == _MOST_FAILURES

    def _anneal(self, kind: Kind, plan: np.ndarray, heat: Heat, budget: Budget) -> float:
        if not self._goes_on():
            return math.inf
        moves = kind(self._layout, plan)
        cost = anneal(moves, next(self._keys), heat, budget, self._layout, self._goes_on)
        if cost < self.cost:
            self.plan, self.cost = moves.best_plan, cost
        return cost

    def _goes_on(self, best: float = math.inf, steps: int = 0) -> bool:
        self.seen, self.steps = min(self.seen, best), self.steps + steps
        return self.seen > self._bound and not self.is_stopped


def _job_moves_for(layout: Layout) -> type[Insertion | SharedOrder | DispatchOrder] | None:
    """On one stage, a job is an operation."""
    jobs = layout.visits.any(axis=1).sum()
    if jobs < 2 or layout.visits.any(axis=0).sum() < 2:
        return None
    if all(stage.machines == 1 for stage in layout.instance.stages):
        return Insertion if is_plain_flow_shop(layout) else SharedOrder
    return DispatchOrder if jobs <= _MOST_DISPATCHED else None


def _overtaking_for(layout: Layout) -> type[Overtaking] | None:
    return Overtaking if overtaking_pays(layout) else None


def _timed(layout: Layout, plan: np.ndarray) -> tuple[float, Schedule]:
    times = np.empty((len(plan), 3))
    return load(layout.new_shop(), plan, times), layout.schedule_of(plan, times)
