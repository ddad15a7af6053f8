"""Matches the steps of a plan to the operations of today's orders, and refuses a plan that could never end."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from dffl_env import InputWarning, Instance, Line
from dffl_env.common.errors import Refusal
from dffl_env.model.fields import NOT_RUNNING
from dffl_env.model.schedule import PlanStep

Steps = Mapping[int, PlanStep]
"""Some steps, by their rank: their place in the plan."""

_NAMES_SHOWN = 20
_ADVICE = "plan the present orders again"


def routes_of(orders: Instance) -> dict[str, list[str]]:
    """By job, the stage of each of its operations."""
    stages, routes = orders.line.stage_names, {name: list[str]() for name in orders.ids}
    for job, stage in zip(orders.routes.job.tolist(), orders.routes.stage.tolist(), strict=True):
        routes[orders.ids[job]].append(stages[stage])
    return routes


def steps_by_job(plan: Sequence[PlanStep]) -> dict[str, dict[int, PlanStep]]:
    by_job: dict[str, dict[int, PlanStep]] = defaultdict(dict)
    for rank, step in enumerate(plan):
        by_job[step.job][rank] = step
    return by_job


def match_route(steps: Steps, route: list[str], *, is_running: bool, may_end_early: bool) -> dict[int, int]:
    """By index in a job's route, the rank of that operation's step, if it has one. A running operation needs none.

    Finished operations have left the route's front, so the visits to a stage are matched from the last one back. But a
    run ends with its measured jobs, so the steps of another job `may_end_early`.
    """
    is_numbered = all(step.number is not None for step in steps.values())
    ranks = sorted(steps, key=lambda rank: steps[rank].number or 0) if is_numbered else list(steps)
    if may_end_early and [steps[rank].stage for rank in ranks] == route[: len(ranks)]:
        return dict(list(enumerate(ranks))[is_running:])
    left = route[is_running:]
    visits: dict[str, list[int]] = {stage: [] for stage in left}
    for rank in ranks:
        visits.get(steps[rank].stage, []).append(rank)
    planned = [steps[rank].stage for rank in ranks if steps[rank].stage in visits]
    # Steps without numbers may stand machine by machine, so their order counts only where some must be left out.
    if all(visits.values()) and planned[-len(left) :] != left and (is_numbered or Counter(planned) - Counter(left)):
        raise Refusal(
            f"the plan takes job {steps[ranks[0]].job!r} through {_listed(repr(steps[r].stage) for r in ranks)}, "
            f"but its route is now {_listed(map(repr, route))}; {_ADVICE}"
        )
    indices = reversed(range(is_running, len(route)))
    return {index: visits[route[index]].pop() for index in indices if visits[route[index]]}


def still_to_start(plan: Sequence[PlanStep], orders: Instance, routes: Mapping[str, list[str]]) -> dict[int, int]:
    """By rank, each step's index in its job's route. Those that are done or under way are left out."""
    by_job, indices = steps_by_job(plan), dict[int, int]()
    for job, (name, route) in enumerate(routes.items()):
        is_running, is_measured = bool(orders.running_on[job] != NOT_RUNNING), orders.measured[job]
        ranks = match_route(by_job.pop(name, {}), route, is_running=is_running, may_end_early=not is_measured)
        first_lacking = next(index for index in range(is_running, len(route) + 1) if index not in ranks)
        if first_lacking < (len(route) if is_measured else max(ranks, default=0)):
            raise lacking(name, route[first_lacking])
        indices |= {rank: index for index, rank in ranks.items()}
    if by_job:
        gone = _listed(map(repr, by_job))
        message = f"the plan goes on without its orders that are done or no longer listed: {gone}."
        warnings.warn(message, InputWarning, stacklevel=2)
    indices = dict(sorted(indices.items()))
    check_machines([plan[rank] for rank in indices], orders.line)
    _check_eligible(plan, indices, orders)
    in_playable_order(plan, indices)
    return indices


def check_machines(plan: Iterable[PlanStep], line: Line) -> None:
    counts = {stage.name: stage.machines for stage in line.stages}
    for _, stage, machine, _ in plan:
        if machine not in range(counts.get(stage, 0)):
            raise Refusal(f"the plan uses machine {machine + 1} of stage {stage!r}, which this line lacks")


def lacking(job: str, stage: str) -> Refusal:
    return Refusal(f"the plan lacks job {job!r} at stage {stage!r}; {_ADVICE}")


def _check_eligible(plan: Sequence[PlanStep], indices: Mapping[int, int], orders: Instance) -> None:
    firsts, machines = {name: orders.operations_of(job).start for job, name in enumerate(orders.ids)}, {}
    for rank, index in indices.items():
        machines[firsts[plan[rank].job] + index] = plan[rank].machine
    for index, stage in enumerate(orders.stages):
        times = orders.times_on_machines(index)
        for row, operation in enumerate(orders.routes.at(index).tolist() if stage.machine_list else ()):
            if operation in machines and not times[row, machines[operation]] > 0:
                job, machine = orders.ids[orders.routes.job[operation]], stage.machine_names[machines[operation]]
                raise Refusal(
                    f"the plan puts job {job!r} on machine {machine!r} of stage {stage.name!r}, "
                    f"which cannot run its operation {operation - firsts[job] + 1}"
                )


def in_playable_order(plan: Sequence[PlanStep], indices: Mapping[int, int]) -> list[int]:
    """The ranks of `indices`, each after those that it waits for on its route and its machine. A cycle is refused."""
    waits = TopologicalSorter[int](dict.fromkeys(indices, ()))
    for before, after in pairwise(sorted(indices, key=lambda rank: (plan[rank].job, indices[rank]))):
        waits.add(after, *[before] * (plan[before].job == plan[after].job))
    latest: dict[tuple[str, int], int] = {}
    for rank in sorted(indices):
        if (machine := (plan[rank].stage, plan[rank].machine)) in latest:
            waits.add(rank, latest[machine])
        latest[machine] = rank
    try:
        return list(waits.static_order())
    except CycleError as error:
        cycle = (f"job {plan[r].job!r} at {plan[r].stage!r} (operation {indices[r] + 1})" for r in error.args[1][1:])
        raise Refusal(
            f"the plan has a cycle, so it could never end. Each of these waits for the one before, on its machine or "
            f"its route, and the first for the last: {_listed(cycle)}. Change the order on one of their machines"
        ) from None


def _listed(texts: Iterable[str]) -> str:
    every = list(texts)
    return ", ".join(every[:_NAMES_SHOWN]) + f" and {len(every) - _NAMES_SHOWN:,} more" * (len(every) > _NAMES_SHOWN)
