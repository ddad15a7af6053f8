"""Finds the agent whose schedule a solver starts from."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from dffl_env import Agent, Instance, Objective, Schedule, evaluate
from dffl_env.model.fields import ROUTES

from .catalogue import AGENTS, heuristic
from .search import LocalSearch

ALWAYS_PLAYED = ("SST", "ATCS", "EDD")
FOR_JOB_SHOPS = ("MWKR", "MOPNR", "PT_WINQ", "2PT_WINQ_NPT")
_GROWTH, _FEW_JOBS = 4, 48


class Start(NamedTuple):
    """The best agent, its schedule and objective, and the agents that did not play the whole list."""

    name: str
    schedule: Schedule
    objective: float
    skipped: tuple[str, ...] = ()
    is_interrupted: bool = False


def best_start(
    instance: Instance, objective: Objective, others: Mapping[str, Agent], clock: Callable[[], float], deadline: float
) -> Start:
    """The best of the heuristics and the others. SST, ATCS and EDD always play, the rest as the time allows.

    Some agents take hours on a long backlog. So they first play ever longer parts of the list, the best first, and one
    is skipped when its pace says that the next part would take too long.
    """
    unsuited = () if ROUTES in instance.features else FOR_JOB_SHOPS
    agents = {name: heuristic(name) for name in AGENTS if name not in unsuited} | dict(others)
    sizes = [len(instance)]
    while sizes[0] > _FEW_JOBS:
        sizes.insert(0, sizes[0] // _GROWTH)
    took, expected = dict.fromkeys(agents, 0.0), dict.fromkeys(agents, 0.0)
    names = [name for name in agents if name not in ALWAYS_PLAYED]
    best, played, is_interrupted = None, set(), True
    with suppress(KeyboardInterrupt):
        for size in sizes:
            is_whole = size == len(instance)
            part = instance if is_whole else instance.take(slice(size), measured=None)
            until = deadline if is_whole else (clock() + deadline) / 2
            scores: dict[str, float] = {}
            for name in [*names, *ALWAYS_PLAYED * is_whole]:
                if size > _FEW_JOBS and clock() + expected[name] > until and name not in ALWAYS_PLAYED:
                    continue
                started = clock()
                result = evaluate(agents[name], part, objective=objective)
                seconds, scores[name] = clock() - started, result.objective
                expected[name], took[name] = seconds * max(seconds / (took[name] or seconds or 1), _GROWTH), seconds
                if is_whole:
                    if best is None or result.objective < best.objective:
                        best = Start(name, result.schedule, result.objective)
                    played.add(name)
            names = sorted(scores, key=scores.__getitem__)
        is_interrupted = False
    skipped = tuple(name for name in agents if name not in played)
    return (best or _in_order_of_release(instance, objective))._replace(skipped=skipped, is_interrupted=is_interrupted)


def _in_order_of_release(instance: Instance, objective: Objective) -> Start:
    """For a Ctrl-C before any agent has finished. It needs no run, so it is quick at any size."""
    cost, schedule = LocalSearch(instance, objective, Schedule.from_operations(instance, ())).best()
    return Start("order of release", schedule, cost)
