"""Plays every run of a comparison, each agent in the way that is quickest for it. Results never depend on the way."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Any

from dffl_env.common.parallel import thread_map
from dffl_env.simulation.agent import runs_compiled
from dffl_env.simulation.lockstep import acts_on_many

from ..cluster.connection import Cluster, connected
from .python_agents import play_python_agents
from .remote_replication import play_on
from .replication import Experiment, Metrics, Played, Task
from .tuning import with_tuned_rules

_MOST_TOGETHER, _MOST_CELLS_TOGETHER = 100, 5_000_000


def play_all(
    experiment: Experiment,
    seeds: Sequence[range],
    workers: int | None,
    cluster: Cluster | str | None,
    progress: Callable[[], None] | None,
) -> list[list[list[Metrics]]]:
    """The figures by line, agent and seed.

    Args:
        experiment: The agents, the lines and the objective.
        seeds: Those of each agent. All start with the same one.
        workers: The cores to use. By default compiled agents use all, and Python agents only this process.
        cluster: Where to play, if not here.
        progress: Called once for each line and seed, at an even pace.
    """
    figures: list[list[list[Any]]] = [[[None] * len(own) for own in seeds] for _ in experiment.lines]
    runs_in_all, most_seeds = sum(map(len, seeds)), max(map(len, seeds))
    runs_done = reported = 0
    with closing(_play(experiment, seeds, workers, cluster)) as tasks:
        for task, by_agent in tasks:
            for agent, runs in zip(task.agents, by_agent, strict=True):
                first = seeds[agent].index(task.seeds[0])
                figures[task.line][agent][first : first + len(runs)] = runs
                runs_done += len(runs)
            while progress and reported < runs_done * most_seeds // runs_in_all:
                reported += 1
                progress()
    return figures


def _play(
    experiment: Experiment, seeds: Sequence[range], workers: int | None, cluster: Cluster | str | None
) -> Generator[Played, None, None]:
    compiled, together, python = _tasks(experiment, seeds)
    with connected(cluster, workers) as connection:
        experiment = with_tuned_rules(experiment, workers)
        if connection is not None:
            played = play_on(connection, experiment, python, together, compiled)
            yield from zip(python + together + compiled, played, strict=True)
            return
    # The user's own code goes first, so that its errors show at once.
    yield from play_python_agents(experiment, python, workers or 1)
    yield from zip(together, map(experiment.play, together), strict=True)
    yield from zip(compiled, thread_map(experiment.play, compiled, workers), strict=True)


def _tasks(experiment: Experiment, seeds: Sequence[range]) -> tuple[list[Task], list[Task], list[Task]]:
    """Those of compiled agents, of agents that act on many runs at once, and of the others."""
    agents, longest = [source.make() for source in experiment.sources], max(seeds, key=len)
    compiled = [place for place, agent in enumerate(agents) if runs_compiled(agent)]
    together = [place for place, agent in enumerate(agents) if len(longest) > 1 and acts_on_many(agent)]
    python = [place for place in range(len(agents)) if place not in compiled + together]
    tasks: tuple[list[Task], list[Task], list[Task]] = [], [], []
    for line, instances in enumerate(experiment.lines):
        for seed in longest:
            if sharing := tuple(place for place in compiled if seed in seeds[place]):
                tasks[0].append(Task(line, range(seed, seed + 1), sharing))
            tasks[2].extend(Task(line, range(seed, seed + 1), (place,)) for place in python if seed in seeds[place])
        # A network's last bits can depend on its batch, so the batches do not depend on the workers.
        size = max(1, min(_MOST_TOGETHER, _MOST_CELLS_TOGETHER // instances.cells))
        for place in together:
            own = seeds[place]
            tasks[1].extend(Task(line, own[first : first + size], (place,)) for first in range(0, len(own), size))
    return tasks
