"""A local search for a good plan of any size. It reorders each machine's operations, and whole jobs."""

import itertools
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from dffl_env import InputError, Instance, Objective, Schedule
from dffl_env.kernel_api import derive_key
from dffl_env.model.fields import ROUTES

from .annealing import Budget, CoolingSchedule, Moves, anneal
from .chain import CHAIN
from .charges import Charges
from .insertion import Insertion, is_plain_flow_shop
from .job_moves import ListSchedulingMoves, PermutationMoves
from .operation_moves import OperationMoves
from .overtaking import Overtaking, suits_overtaking
from .shop import Layout
from .tabu import TabuSearch, suits_tabu_search
from .temperature import AFTER_JOB_MOVES, cooling_for
from .timetable import load

MAX_OPERATIONS = 1_000_000
CHAINS_BY_STEPS = 4  # so that the steps give the same plan on any number of cores
_TRIAL_SHARE, _JOBS_SHARE = 0.03, 0.7
_MOST_FAILURES = 10
_FEW_JOBS, _GROWTH = 30, 1.5  # with more jobs, a cycle that finds nothing makes the next so much longer
_MOST_UNMEASURED, _MOST_DISPATCHED = 12, 1_000
_POLL_SECONDS = 0.1

Kind = Callable[[Layout, np.ndarray], Moves]


def check_size(instance: Instance) -> None:
    if (operations := len(instance.routes)) > MAX_OPERATIONS:
        raise InputError(f"too large to solve: {operations:,} operations pass the limit of {MAX_OPERATIONS:,}")


class LocalSearch:
    """Improves a schedule. Whatever the instance holds counts as known, its actual times and breakdowns too.

    Args:
        instance: The line and its jobs.
        objective: What to minimise.
        start: A schedule, in which unmeasured jobs may be unfinished.
        charges: Those for changes to an old plan, which then count in every cost.
    """

    def __init__(
        self, instance: Instance, objective: Objective, start: Schedule, charges: Charges | None = None
    ) -> None:
        self._whole = self._layout = Layout(instance, objective, charges=charges)
        if charges is None and (~instance.measured).sum() > _MOST_UNMEASURED:  # they cost nothing, so they go last
            self._layout = Layout(instance, objective, instance.measured)
        self._start = start
        self._chains: list[_Chain] = []

    def best(self) -> tuple[float, Schedule]:
        """The least cost so far, and its schedule, which has every operation."""
        found = [self._start]
        if self._chains:
            found.append(_timed(self._layout, min(self._chains, key=lambda chain: chain.cost).plan)[1])
        return min((_timed(self._whole, self._whole.plan_of(each)) for each in found), key=lambda timed: timed[0])

    def run(
        self, budget: Budget, seed: int, workers: int, bound: float, progress: Callable[[float, float], None]
    ) -> bool:
        """Search, in one chain for each core. Returns whether it ended early, as more would gain nothing.

        After Ctrl-C, which passes on, `best` has the best so far.

        Args:
            budget: Its steps are for all chains together.
            seed: Fixes the random draws.
            workers: The threads to use.
            bound: A cost that cannot be beaten.
            progress: Is told the share of the budget that is spent, and the best cost.
        """
        layout, plan = self._layout, self._layout.plan_of(self._start)
        if not len(plan) or budget.seconds <= 0:
            return not len(plan)
        is_timed = budget.seconds < math.inf
        count = workers if is_timed else CHAINS_BY_STEPS
        cost, keys = _timed(layout, plan)[0], (derive_key("search", seed, each) for each in range(count))
        chains = self._chains = [_Chain(layout, plan, cost, key, bound) for key in keys]
        kinds = _operation_moves_for(layout), _job_moves_for(layout)
        for kind in filter(None, kinds):  # compile them before the clock starts
            kind(layout, plan).run(np.zeros(1, CHAIN), 0)
        share, started = Budget(budget.seconds, budget.steps / count), time.monotonic()
        with ThreadPoolExecutor(min(workers, count)) as pool:  # this thread stays free to take Ctrl-C
            try:
                running = [pool.submit(chain.run, share) for chain in chains]
                while wait(running, _POLL_SECONDS).not_done:
                    best, steps = min(chain.seen for chain in chains), sum(chain.steps for chain in chains)
                    progress(min((time.monotonic() - started) / budget.seconds + steps / budget.steps, 1), best)
                    if is_timed and best <= bound:
                        break
            finally:
                for chain in chains:
                    chain.is_stopped = True
        return min(each.result() for each in running)


class _Chain:
    """Simulated annealing or tabu search with restarts, after a short trial of which moves suit this instance."""

    def __init__(self, layout: Layout, plan: np.ndarray, cost: float, key: int, bound: float) -> None:
        self.plan, self.cost, self.seen, self.steps, self.is_stopped = plan, cost, cost, 0, False
        self._layout, self._bound = layout, bound
        self._keys = (derive_key(key, number) for number in itertools.count())

    def run(self, budget: Budget) -> bool:
        """Returns whether several cycles in a row found nothing better."""
        layout, deadline = self._layout, time.monotonic() + budget.seconds
        operations, jobs = len(self.plan), layout.job_count
        # Beyond these steps, a new cycle gains more than a slower one.
        longest = max(500 * operations**2, min(operations**5, 1_000_000), 1_000)

        failures, growth = 0, _GROWTH if jobs > _FEW_JOBS else 1

        def left() -> Budget:
            steps = int(longest * growth**failures)
            return Budget(deadline - time.monotonic(), min(budget.steps - self.steps, steps))

        job_moves, kind, usual = _job_moves_for(layout), _operation_moves_for(layout), cooling_for(layout)
        prefers_job_moves = kind is not OperationMoves
        if job_moves and not prefers_job_moves:
            trial, start = left().part(_TRIAL_SHARE), self.plan
            by_jobs = self._anneal(job_moves, start, job_moves.cooling.for_size(jobs), trial)
            prefers_job_moves = by_jobs <= self._anneal(OperationMoves, start, usual.for_size(operations), trial)
        while failures < _MOST_FAILURES and min(cycle := left()) > 0 and self._should_continue():
            before, cooling = self.cost, usual.for_size(operations, failures)
            if job_moves and prefers_job_moves != (failures % 3 == 2):  # now and then, try the other way
                self._anneal(job_moves, self.plan, job_moves.cooling.for_size(jobs, failures), cycle.part(_JOBS_SHARE))
                cooling = AFTER_JOB_MOVES.for_size(operations)
                cycle = Budget(left().seconds, cycle.steps * (1 - _JOBS_SHARE))
            cooling = Overtaking.cooling.for_size(jobs, failures) if kind is Overtaking else cooling
            self._anneal(kind, self.plan, cooling, cycle)
            failures = 0 if self.cost < before * (1 - 1e-12) else failures + 1
        return failures == _MOST_FAILURES

    def _anneal(self, kind: Kind, plan: np.ndarray, cooling: CoolingSchedule, budget: Budget) -> float:
        if not self._should_continue():
            return math.inf
        moves = kind(self._layout, plan)
        cost = anneal(moves, next(self._keys), cooling, budget, self._layout, self._should_continue)
        if cost < self.cost:
            self.plan, self.cost = moves.best_plan, cost
        return cost

    def _should_continue(self, best: float = math.inf, steps: int = 0) -> bool:
        self.seen, self.steps = min(self.seen, best), self.steps + steps
        return self.seen > self._bound and not self.is_stopped


def _job_moves_for(layout: Layout) -> type[Insertion | PermutationMoves | ListSchedulingMoves] | None:
    """They are for flow lines on which a job goes straight on. On one stage, a job is an operation."""
    jobs = layout.job_count
    if (
        jobs < 2
        or layout.has_charges
        or len(layout.stages) < 2
        or not layout.instance.features.isdisjoint((ROUTES, "lags", "earliest times"))
    ):
        return None
    if all(stage.machines == 1 for stage in layout.instance.stages):
        return Insertion if is_plain_flow_shop(layout) else PermutationMoves
    return ListSchedulingMoves if jobs <= _MOST_DISPATCHED else None


def _operation_moves_for(layout: Layout) -> type[OperationMoves | Overtaking | TabuSearch]:
    """On a flow line with parallel machines, annealing finds more than the tabu search."""
    if suits_overtaking(layout):
        return Overtaking
    is_hybrid = layout.runs_forward and any(stage.machines > 1 for stage in layout.instance.stages)
    return TabuSearch if suits_tabu_search(layout) and not layout.has_charges and not is_hybrid else OperationMoves


def _timed(layout: Layout, plan: np.ndarray) -> tuple[float, Schedule]:
    times = np.empty((len(plan), 3))
    return load(layout.new_shop(), plan, times), layout.schedule_of(plan, times)
