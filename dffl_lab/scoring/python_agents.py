"""Shares the runs of agents written in Python among joblib's processes, since threads would take turns."""

import signal
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import redirect_stdout
from functools import lru_cache

import cloudpickle

from dffl_env import AgentError, InputWarning

from .remote_replication import pickled_player
from .replication import Experiment, Metrics, Played, Task

_IDLE_SECONDS = 10  # after which a worker ends; joblib would keep it for five minutes
_Map = Callable[[bytes, Sequence[Task]], Iterator[list[list[Metrics]]]]


def play_python_agents(experiment: Experiment, tasks: Sequence[Task], workers: int) -> Iterator[Played]:
    """Each task has one agent. With one worker, all are played in this process."""
    in_processes = _process_map(workers) if workers > 1 and tasks else None
    for agent in dict.fromkeys(task.agents[0] for task in tasks):
        first, *rest = (task for task in tasks if task.agents == (agent,))
        figures, label = experiment.play(first), experiment.sources[agent].label
        yield first, figures
        played: Iterator[list[list[Metrics]]] = map(experiment.play, rest)
        try:
            if in_processes and rest[1:]:
                played = _spread(in_processes, experiment, (first, figures), rest) or played
            yield from zip(rest, played, strict=True)
        except BrokenExecutor as error:
            raise AgentError(f"a process died while it played agent {label}; leave out --workers") from error


def _spread(
    in_processes: _Map, experiment: Experiment, known: Played, tasks: Sequence[Task]
) -> Iterator[list[list[Metrics]]] | None:
    """The tasks' figures from other processes, or None unless one of them repeats a known run exactly.

    Another process lacks whatever this one has set in a module, and results must not depend on the workers.
    """
    task, figures = known
    (agent,) = task.agents
    try:
        player = pickled_player(experiment, agent)
        if list(in_processes(player, [task])) == [figures]:
            return in_processes(player, tasks)
        reason = "it plays differently in another process; use context.rng for all randomness"
    except Exception as error:
        reason = f"another process cannot play it ({error})"
    warnings.warn(f"agent {experiment.sources[agent].label} uses one core, since {reason}", InputWarning, stacklevel=2)
    return None


def _process_map(workers: int) -> _Map:
    from joblib import Parallel, delayed

    # With new `initargs`, joblib does not reuse an earlier call's processes, whose modules may be out of date.
    parallel = Parallel(
        workers,
        backend="loky",
        return_as="generator",
        idle_worker_timeout=_IDLE_SECONDS,
        initializer=_start_worker,
        initargs=(uuid.uuid4(),),
    )
    return lambda player, tasks: parallel(delayed(_play)(player, task) for task in tasks)


def _start_worker(_: uuid.UUID) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on


_unpickled = lru_cache(maxsize=1)(cloudpickle.loads)


def _play(player: bytes, task: Task) -> list[list[Metrics]]:
    with redirect_stdout(sys.stderr):  # standard output may be the command's JSON
        return _unpickled(player)(task)
