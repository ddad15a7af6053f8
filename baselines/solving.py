"""`solve`: from the best agent's schedule, a local search, and then a proof where one is in reach."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np
from numba.core import event

from dffl_env import Agent, InputError, Instance, Line, Machine, Objective, Schedule, check_schedule
from dffl_env.common.checks import check_integer, check_number
from dffl_env.common.errors import require_extra, short_repr
from dffl_env.common.parallel import worker_count
from dffl_env.common.storage import PathLike
from dffl_env.model.checker import ScheduleCheck
from dffl_env.model.fields import ROUTES
from dffl_env.model.makespan_problems import objective_for

from . import exact, search
from .exact import problem
from .exact.solvers import SEARCH, SOLVERS, exact_solver_for, solver_named
from .replanning.carrying_over import CarriedOver
from .replanning.changes import changes_of
from .replanning.old_plan import OldPlan
from .replanning.setup_states import with_setup_states
from .search import LocalSearch
from .search.annealing import Budget
from .search.charges import Charges
from .solution import Solution
from .starts import Start, best_start

if TYPE_CHECKING:
    from dffl_env.tables import SavedPlan

MAX_SECONDS = 1e6
PROVABLE_JOBS, _MOST_JOBS_FOR_PROOF = 12, 30  # a proof is likely, or worth a try
_MOST_PAIRS_FOR_PROOF, _MOST_ROUTED_FOR_PROOF = 8_000, 100  # the second in operations
_START_SHARE = _FIRST_SEARCH_SHARE = _TRY_SHARE = 0.2
_RELEASE_SHARE = 0.3
_FIRST_STEPS = 100  # times the square of the operations
_CHECK_SECONDS = 2.5e-5  # for each operation of the answer
_MOST_CHECKED_AFTER_CTRL_C = 10_000  # operations, so that it stops within a second
_ROUNDING = 1e-12


def solve(
    instance: Instance,
    solver: str | None = None,
    alpha: float | None = None,
    time_limit: float = 60,
    *,
    objective: Objective | str | None = None,
    hindsight: bool = False,
    starts: Mapping[str, Agent] | None = None,
    seed: int = 0,
    steps: int | None = None,
    workers: int | None = None,
    progress: Callable[[float, float], None] | None = None,
    old_plan: "Schedule | PathLike | SavedPlan | None" = None,
    freeze: float = 0,
    change_charge: float = 1,
) -> Solution:
    """Find the best schedule that the time allows. A solver knows every job in advance, and may leave a machine idle.

    Ctrl-C during the search does not raise: it gives the best schedule so far, with the status `interrupted`.

    Args:
        instance: The line and its jobs.
        solver: "search", or "cp-sat" or "milp", which are exact and refuse what they do not model. The default
            searches, and then runs an exact solver if a proof is in reach.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        time_limit: The seconds that it may take, without compiling. SST, ATCS and EDD play even if that takes
            longer.
        objective: What to minimise in place of `alpha`, such as "flow + 100*late". With neither, it is that of the
            instance's scenario, the makespan for a job shop without due dates, weights or arrivals, or else alpha 0.5.
        hindsight: Whether to know the actual times and the breakdowns too. An exact solver that is named always does.
        starts: Agents by name. The solver starts from the best schedule of these and the built-in heuristics.
        seed: Fixes the search's random draws.
        steps: In place of the time limit, how many steps the search takes. It then repeats exactly, on any cores.
        workers: The search's threads; by default one for each core.
        progress: Is told now and then which share of the search is done, and the best objective so far.
        old_plan: A schedule, or its file, to start from in place of the agents. Each change must pay for itself.
        freeze: Work that the old plan begins within this time from the start keeps its machine and its start.
        change_charge: A factor on what a change to the old plan is charged. At 0 changes are free.

    >>> from dffl_env import Job, Stage
    >>> instance = Instance([Stage("cut")], [Job("long", {"cut": 10}), Job("short", {"cut": 1}, release=1)])
    >>> solution = solve(instance, alpha=1)
    >>> solution.status, solution.objective, solution.heuristic_objective
    ('optimal', 6.5, 10.0)
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, from load_instance or Scenario.generate, not {short_repr(instance)}")
    objective = objective_for(instance, objective, alpha)
    time_limit = check_number(time_limit, "the time limit", 0, MAX_SECONDS)
    freeze, change_charge = check_number(freeze, "freeze", 0), check_number(change_charge, "the change charge", 0, 1e6)
    if old_plan is None and (freeze or change_charge != 1):
        raise InputError("a freeze and a change charge need an old plan to start from")
    solver = checked_solver(instance, objective, solver, steps, has_old_plan=old_plan is not None)
    seed, workers = check_integer(seed, "seed"), worker_count(workers)
    budget = Budget(time_limit, math.inf) if steps is None else Budget(math.inf, check_integer(steps, "steps"))
    instance, left_out = (instance, ()) if hindsight or solver in SOLVERS else as_planned(instance)
    with _stopwatch() as clock:
        if old_plan is None:
            carried, start = None, best_start(instance, objective, starts or {}, clock, _START_SHARE * budget.seconds)
        else:
            old = OldPlan(old_plan, instance)
            instance = old.instance = with_setup_states(old)
            carried = CarriedOver(old, objective, freeze, change_charge)
            start = Start("old plan", carried.schedule, carried.cost)
        budget = budget._replace(seconds=budget.seconds - _CHECK_SECONDS * len(instance.routes))
        solving = _Solving(instance, objective, budget, clock, seed, workers, progress, start.schedule, start.objective)
        is_interrupted = start.is_interrupted
        try:
            if carried:
                solving.run_from(carried, is_free=change_charge == 0)
            elif not is_interrupted:
                solving.run(solver)
        except KeyboardInterrupt:
            is_interrupted = True
        solving.complete()
        status = "interrupted" if is_interrupted else solving.status
        is_hurried = is_interrupted and len(solving.schedule) > _MOST_CHECKED_AFTER_CTRL_C
        check = _unchecked_figures(solving.schedule, objective) if is_hurried else solving.checked()
        shortfall = check.objective - solving.lower_bound
        if shortfall <= 1e-14 * check.objective:  # the two were summed in different orders
            shortfall = 0.0
        size = _size_of(instance, objective, check.objective, check.mean_flow_time)
        is_proved = shortfall <= solving.tolerance * size
        return Solution(
            status="optimal" if is_proved and status not in ("solver_error", "unchanged") else status,
            objective=check.objective,
            lower_bound=solving.lower_bound if shortfall else check.objective,
            gap=shortfall / check.objective if shortfall else 0.0,
            mean_flow_time=check.mean_flow_time,
            mean_tardiness=check.mean_tardiness,
            makespan=check.terms["makespan"],
            alpha=objective.alpha,
            solver=solver or (solving.last_solver if is_proved or solving.found_by in SOLVERS else SEARCH),
            best_heuristic=start.name,
            heuristic_objective=start.objective,
            seconds=clock(),
            schedule=solving.schedule,
            solver_error=solving.error,
            objective_formula=str(objective),
            terms=check.terms,
            found_by=solving.found_by,
            left_out=left_out,
            skipped_agents=start.skipped,
            changes=changes_of(carried, solving.schedule) if carried else None,
        )


def checked_solver(
    instance: Instance, objective: Objective, solver: str | None, steps: int | None, *, has_old_plan: bool = False
) -> str | None:
    """Refuse, before any work, what a solver cannot do. Returns its name, or None for the default."""
    if solver is not None:
        solver = solver_named(solver, instance, objective)
    if solver not in SOLVERS:
        search.check_size(instance)
        return solver if steps is None and not has_old_plan else SEARCH
    if has_old_plan:
        raise InputError(f"only the solver {SEARCH} starts from an old plan, and not {solver}")
    if steps is not None:
        raise InputError(f"steps are for the solver {SEARCH}; give {solver} a time limit")
    problem.check_size(instance)
    if solver == "cp-sat":
        require_extra("exact", "ortools.sat.python.cp_model")
    return solver


def as_planned(instance: Instance) -> tuple[Instance, tuple[str, ...]]:
    """What a planner knows at the start, and what that leaves out: actual times, and breakdowns yet to begin."""
    now, machines = instance.start, instance.line.listed_machines
    is_unknown = {
        "actual times": "actual times" in instance.features,
        "breakdowns": any(start > now for machine in machines for start, _ in machine.breakdowns),
    }
    if instance.features.isdisjoint(is_unknown):
        return instance, ()

    def planned(machine: Machine) -> Machine:
        return replace(machine, breakdowns=[(start, end) for start, end in machine.breakdowns if start <= now < end])

    stages = [
        replace(stage, machines=[*map(planned, stage.machine_list)] or stage.machines) for stage in instance.stages
    ]
    left_out = tuple(name for name in is_unknown if is_unknown[name])
    return instance.take(line=Line(stages, instance.families), routes=replace(instance.routes, actual=None)), left_out


@dataclass
class _Solving:
    """The best schedule and the best bound so far, and the steps of `solve` that improve them."""

    instance: Instance
    objective: Objective
    budget: Budget
    clock: Callable[[], float]
    seed: int
    workers: int
    progress: Callable[[float, float], None] | None
    schedule: Schedule
    cost: float
    lower_bound: float = 0.0
    tolerance: float = _ROUNDING
    status: str = "time_limit"
    found_by: str = "agent"
    last_solver: str = SEARCH
    error: str | None = None

    def run(self, solver: str | None) -> None:
        if solver in SOLVERS:
            return self._prove(solver, 1)
        self.lower_bound = exact.simple_bound(self.instance, self.objective)
        jobs = len(self.instance)
        tries_proof = (
            solver is None
            and jobs <= _MOST_JOBS_FOR_PROOF
            and max(problem.size_of(self.instance)) <= _MOST_PAIRS_FOR_PROOF
            and (ROUTES not in self.instance.features or len(self.instance.routes) <= _MOST_ROUTED_FOR_PROOF)
        )
        if tries_proof and (exact_solver := exact_solver_for(self.instance, self.objective)):
            self._search(_FIRST_SEARCH_SHARE, _FIRST_STEPS * len(self.instance.routes) ** 2)
            if self._has_gap():
                self._prove(exact_solver, 0.9 if jobs <= PROVABLE_JOBS else _TRY_SHARE)
            if self.status not in ("time_limit", "solver_error") or not self._has_gap():
                return None
        return self._search(1, self.budget.steps)

    def run_from(self, carried: CarriedOver, *, is_free: bool) -> None:
        """It first finds out how much of the frozen work can stay, and releases the rest."""
        self.lower_bound = exact.simple_bound(self.instance, self.objective)
        if not is_free and (unchanged := carried.if_unchanged()) is not None:
            self.schedule, self.status = unchanged, "unchanged"
            return
        charges, steps = carried.charges(carried.is_frozen, self.schedule), self.budget.steps
        self.cost, self.schedule = LocalSearch(self.instance, self.objective, self.schedule, charges).best()
        if (np.isfinite(charges.frozen_ends) & ~carried.held(self.schedule)).any():
            self._search(_RELEASE_SHARE, steps * _RELEASE_SHARE, charges)
            charges, steps = (
                carried.charges(carried.held(self.schedule), self.schedule),
                steps * (1 - _RELEASE_SHARE),
            )
        self._search(1, steps, charges)

    def complete(self) -> None:
        """Add any operations of unmeasured jobs that an agent's run ended before."""
        if len(self.schedule) < len(self.instance.routes):
            self._take(SEARCH, *LocalSearch(self.instance, self.objective, self.schedule).best())

    def checked(self) -> ScheduleCheck:
        check = check_schedule(self.instance, self.schedule, objective=self.objective)
        if not check:
            raise RuntimeError(f"{self.last_solver} gave an infeasible schedule: {check.violations[0]}")
        return check

    def _has_gap(self) -> bool:
        return self.cost > self.lower_bound * (1 + _ROUNDING)

    def _seconds(self, share: float) -> float:
        return max(self.budget.seconds - self.clock(), 0) * share

    def _search(self, share: float, steps: float, charges: Charges | None = None) -> None:
        def report(done: float, best: float) -> None:
            if self.progress:
                by_time = self.budget.steps == math.inf
                self.progress(min(self.clock() / self.budget.seconds, 1) if by_time else done, best)

        local = LocalSearch(self.instance, self.objective, self.schedule, charges)
        budget, bound = Budget(self._seconds(share), steps), self.lower_bound * (1 + _ROUNDING)
        try:
            has_converged = local.run(budget, self.seed, self.workers, bound, report)
        finally:
            self._take(SEARCH, *local.best())
        self.status = "converged" if has_converged else "step_limit" if self.budget.steps < math.inf else "time_limit"

    def _prove(self, solver: str, share: float) -> None:
        proof = exact.prove(self.instance, self.objective, solver, self.schedule, self._seconds(share))
        self.last_solver, self.tolerance, self.status, self.error = solver, proof.tolerance, proof.status, proof.error
        self.lower_bound = max(self.lower_bound, proof.lower_bound)
        self._take(solver, proof.cost, proof.schedule)

    def _take(self, solver: str, cost: float, schedule: Schedule) -> None:
        """A solver's schedule is never worse than its start, and has every operation."""
        if cost < self.cost * (1 - _ROUNDING):
            self.found_by = solver
        self.cost, self.schedule = cost, schedule


def _unchecked_figures(schedule: Schedule, objective: Objective) -> ScheduleCheck:
    """The checker's figures, without its test of each operation."""
    instance, measured = schedule.instance, schedule.instance.measured
    ends, weight = schedule.completions()[measured], instance.weight[measured]
    flow, tardiness = ends - instance.release[measured], (ends - instance.due[measured]).clip(0)
    terms = {
        "flow": (weight * flow).mean(),
        "tardiness": (weight * tardiness).mean(),
        "late": (weight * (tardiness > 0)).mean(),
        "setup": LocalSearch(instance, Objective.parse("setup"), schedule).best()[0],
        "makespan": ends.max(),
        "max_flow": flow.max(),
        "max_tardiness": tardiness.max(),
    }
    terms = {term: float(value) for term, value in terms.items()}
    value = objective.value(SimpleNamespace(**terms))
    return ScheduleCheck((), value, float(flow.mean()), float(tardiness.mean()), terms=terms)


@contextmanager
def _stopwatch() -> Iterator[Callable[[], float]]:
    """It stands still while Numba compiles, so that a first run searches for as long as any other."""
    started, compiling = time.monotonic(), event.TimingListener()
    with event.install_listener("numba:compile", compiling):
        yield lambda: time.monotonic() - started - (compiling.duration if compiling.done else 0.0)


def _size_of(instance: Instance, objective: Objective, value: float, mean_flow_time: float) -> float:
    """What a solver's tolerance is relative to. The greater of the objective and the worth of a mean flow time.

    The objective alone may be near 0. A makespan counts from the first release, since the clock's origin is arbitrary.
    """
    rate = sum(factor for term, factor in objective.factors.items() if term not in ("late", "setup"))
    least_weight = min(float(instance.weight.min()), 1.0)
    return max(value - objective.makespan * float(instance.release[0]), rate * least_weight * mean_flow_time)
