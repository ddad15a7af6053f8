"""Runs OR-Tools' CP-SAT."""

from concurrent.futures import ThreadPoolExecutor, wait

from ortools.sat.python import cp_model

from dffl_env.common.parallel import worker_count

from .cp_sat_model import Model
from .incumbent import Incumbent, SolverError
from .problem import Plan
from .rescaling import Rescaled, in_ticks

_FINE_TOLERANCE = 1e-9
_PROVABLE_JOBS = 12
_POLL_SECONDS = 0.1


def improve(incumbent: Incumbent) -> bool:
    """Search on from the known plan. Returns whether the search ran to its end.

    Rounding can put a job on time in the model that is late by a hair in truth. The model then learns the choices that
    make it late, and is solved again.
    """
    rescaled = in_ticks(incumbent.problem, incumbent.plan)
    if not rescaled.is_coarse:
        incumbent.tolerance = _FINE_TOLERANCE
    while (plan := _optimum(rescaled, incumbent)) is not None:
        overlooked = set(incumbent.problem.late_jobs(plan)).difference(rescaled.problem.late_jobs(plan))
        if not overlooked:
            return True
        if not incumbent.seconds_left:
            break
        paths = {job: incumbent.problem.critical_path(plan, job) for job in overlooked}
        rescaled = rescaled._replace(problem=rescaled.problem.with_late_paths(paths))
    return False


def _optimum(rescaled: Rescaled, incumbent: Incumbent) -> Plan | None:
    """The model's best plan, if the time is enough to prove it. What is found on the way goes to the incumbent."""
    model, solver = Model(rescaled.problem, incumbent.plan), cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = incumbent.seconds_left
    solver.parameters.catch_sigint_signal = False
    # With numbers this large, the presolve of OR-Tools 9.15 can cut off the optimum. Proofs are also quicker without.
    solver.parameters.cp_model_presolve = False
    solver.parameters.linearization_level = 0  # the linear relaxation is weak here, and slows proofs tenfold
    # One thread proves as fast, and repeatably. Further ones search near the best plan, which helps on large problems.
    solver.parameters.num_workers = 1 if len(incumbent.problem.ready) <= _PROVABLE_JOBS else max(worker_count(None), 2)

    with ThreadPoolExecutor(1) as pool:  # this thread stays free to take Ctrl-C
        running = pool.submit(solver.solve, model.cp)
        try:
            while not running.done():
                wait([running], _POLL_SECONDS)
        finally:
            while not running.done():  # a request to stop is lost if the search has not begun
                solver.stop_search()
                wait([running], _POLL_SECONDS)
            if running.result() in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                incumbent.offer(model.plan(solver))
                incumbent.prove(rescaled.true_bound(solver.best_objective_bound))
    if running.result() == cp_model.INFEASIBLE:
        raise SolverError("CP-SAT calls its model infeasible")
    if running.result() == cp_model.MODEL_INVALID:
        reason = model.cp.validate().partition("\n")[0][:200]
        raise SolverError("CP-SAT calls its model invalid" + (f" ({reason})" if reason else ""))
    return model.plan(solver) if running.result() == cp_model.OPTIMAL else None
