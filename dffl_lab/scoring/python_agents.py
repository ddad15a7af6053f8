"""Shares the runs of agents written in Python among processes, since threads would take turns.

This process plays too, and it plays first. That shows whether others are worth starting, and gives each of them a run
to repeat. An agent stays here if it changes anything outside itself, or if its run comes out differently there. So
neither a result nor a list that an agent appends to depends on the number of workers.
"""

import hashlib
import queue
import random
import sys
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from dffl_env import AgentError, InputWarning

from ..cluster.processes import Reply, WorkerEndedError, WorkerProcess
from ..loading.registry import AgentSource
from .remote_replication import pickled_player
from .replication import Experiment, Metrics, Played, Task

SECONDS_PER_WORKER = 1.5  # of work left, for which it pays to start one
_SURE_SECONDS = 2.0  # a shorter first run may be mostly the loading of code
_SEVERAL_CORES, _SHORTEST_SECONDS = 1.5, 0.05  # Windows counts CPU time in coarse steps
_DATA = (list, dict, set, deque, int, float, str, np.ndarray, random.Random, np.random.Generator, np.random.RandomState)


class _Trial(NamedTuple):
    """An agent as it is sent, and a run of it that a worker must repeat exactly."""

    player: bytes
    task: Task
    figures: list[list[Metrics]]


def play_in_processes(experiment: Experiment, tasks: Sequence[Task], workers: int) -> Iterator[Played]:
    """Each task has one agent. They come back in any order."""
    left = Counter(task.agents[0] for task in tasks)
    if workers == 1 or len(tasks) == len(left):
        yield from zip(tasks, map(experiment.play, tasks), strict=True)
        return
    states = {agent: _shared_state(experiment.sources[agent]) for agent in left}
    first_runs: dict[int, Played] = {}
    seconds: dict[int, float] = {}
    cores: dict[int, float] = {}
    crew = _Crew(experiment, tasks)
    try:
        for done, task in enumerate(crew.take(), 1):
            agent, began, used = task.agents[0], time.perf_counter(), time.process_time()
            played = task, experiment.play(task)
            seconds[agent] = time.perf_counter() - began
            cores[agent] = (time.process_time() - used) / max(seconds[agent], _SHORTEST_SECONDS)
            first_runs.setdefault(agent, played)
            left[agent] -= 1
            yield played
            is_sure = done >= 2 * len(left) or (len(seconds) == len(left) and min(seconds.values()) > _SURE_SECONDS)
            if is_sure and not crew.has_started:
                # An agent whose library already keeps several cores busy would only be slowed down.
                serial = {each: run for each, run in first_runs.items() if cores[each] < _SEVERAL_CORES}
                worth = sum(left[each] * seconds[each] for each in serial) / SECONDS_PER_WORKER
                # A worker's first run is only a trial, so it needs a few more to be of use.
                if (count := int(min(workers, worth, left.total() / 2)) - 1) > 0:
                    crew.start(count, serial, states)
            yield from crew.collect(wait=False)
        yield from crew.collect(wait=True)
    finally:
        crew.dismiss()


class _Crew:
    """The worker processes. A thread feeds each one, and all that they report is handled on the caller's thread."""

    def __init__(self, experiment: Experiment, tasks: Sequence[Task]) -> None:
        self._experiment, self._tasks, self.has_started = experiment, tasks, False
        self._taken: set[Task] = set()
        self._lent: set[Task] = set()
        self._kept: set[int] = set()
        self._lock = threading.Lock()
        self._reports: queue.SimpleQueue[tuple[int, Task | None, Reply | str]] = queue.SimpleQueue()
        self._workers: list[tuple[WorkerProcess, threading.Thread]] = []

    def take(self, lent_agents: Container[int] | None = None) -> Iterator[Task]:
        """The tasks that nobody has taken yet, in order. A worker gets only those of some agents."""
        for task in self._tasks:
            with self._lock:
                if task in self._taken or (lent_agents is not None and task.agents[0] not in lent_agents):
                    continue
                self._taken.add(task)
                self._lent.update([task] if lent_agents is not None else [])
            yield task

    def start(self, count: int, first_runs: dict[int, Played], states: dict[int, bytes]) -> None:
        self.has_started, trials = True, {}
        for agent, run in first_runs.items():
            try:
                player = pickled_player(self._experiment, agent)
            except Exception as error:
                self._keep(agent, f"it cannot be sent to another process ({error.__cause__ or error})")
                continue
            if _shared_state(self._experiment.sources[agent]) == states[agent]:
                trials[agent] = _Trial(player, *run)
            else:
                self._keep(agent, "it changes something outside itself, which another process would not share")
        try:
            for _ in range(count if trials else 0):
                worker = WorkerProcess()
                self._workers.append((worker, threading.Thread(target=self._feed, args=(worker, trials), daemon=True)))
        except OSError as error:
            for agent in () if self._workers else trials:
                self._keep(agent, f"no other process could be started ({error})")
        finally:
            for _, feeder in self._workers:  # only now, since a process with threads cannot be forked
                feeder.start()

    def collect(self, wait: bool) -> Iterator[Played]:
        """What the workers have finished. With `wait`, all that they have taken."""
        while (wait and self._lent) or not self._reports.empty():
            try:
                agent, task, reply = self._reports.get(timeout=0.1)  # on Windows, Ctrl-C cannot end a wait
            except queue.Empty:
                continue
            if task is None:
                self._keep(agent, str(reply))
                continue
            if isinstance(reply, str):
                raise AgentError(
                    f"agent {self._experiment.sources[agent].label} lost its process on seed {task.seeds[0]}: {reply}; "
                    "--workers 1 (workers=1 in Python) plays it in this one"
                )
            self._lent.remove(task)
            if reply.error:  # played here, it fails with its own traceback, or else succeeds
                yield task, self._experiment.play(task)
            else:
                print(reply.out, end="")
                print(reply.err, end="", file=sys.stderr)
                yield task, reply.value

    def dismiss(self) -> None:
        for worker, _ in self._workers:
            worker.stop()
        for worker, feeder in self._workers:
            feeder.join(1)
            if not feeder.is_alive():  # else a process that the agent forked still holds the pipe
                worker.close()

    def _feed(self, worker: WorkerProcess, trials: dict[int, _Trial]) -> None:
        passed = set()
        for agent, trial in trials.items():
            if fault := _fault_in(trial, worker):
                self._reports.put((agent, None, fault))
            else:
                passed.add(agent)
        for task in self.take(passed):
            try:
                self._reports.put((task.agents[0], task, worker.call(trials[task.agents[0]].player, task)))
            except Exception as error:
                return self._reports.put((task.agents[0], task, str(error)))

    def _keep(self, agent: int, reason: str) -> None:
        if agent not in self._kept:
            self._kept.add(agent)
            warnings.warn(
                f"agent {self._experiment.sources[agent].label} uses one core, since {reason}", InputWarning, 2
            )


def _fault_in(trial: _Trial, worker: WorkerProcess) -> str | None:
    try:
        reply = worker.call(trial.player, trial.task)
    except WorkerEndedError as error:
        return f"another process could not play it ({error})"
    if reply.error:
        return f"another process could not play it ({reply.error})"
    return (
        None
        if reply.value == trial.figures
        else "it plays differently in another process; is context.rng its only luck?"
    )


def _shared_state(source: AgentSource) -> bytes:
    """A digest of what an agent's runs could share: whatever travels with it, and the data of its classes' modules."""
    parts: list[Any] = [source.make]
    for cls in type(source.make()).__mro__[:-1]:
        # A script's or notebook's globals travel with the class, as far as it uses them.
        module = None if cls.__module__ == "__main__" else sys.modules.get(cls.__module__)
        named = [*vars(cls).items(), *getattr(module, "__dict__", {}).items()]
        parts += [value for name, value in named if isinstance(value, _DATA) and not name.startswith("__")]
    digest = hashlib.sha256()
    for part in parts:
        with suppress(Exception):
            digest.update(cloudpickle.dumps(part))
    return digest.digest()
