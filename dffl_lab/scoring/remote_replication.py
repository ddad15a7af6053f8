"""Replications in other processes. Seeds, names and formulas travel; each worker draws the instances itself."""

import hashlib
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import cloudpickle

from dffl_env import InputError, Objective
from dffl_env.simulation.agent import runs_compiled

from ..cluster.connection import IMPORT_LOCK, Cluster
from ..loading.registry import AgentSource, Factory, resolve_agent
from .replication import Experiment, Metrics, Task, Tuning
from .suites import Instances

_PYTHON_AGENT_LOCK = threading.Lock()


@dataclass(frozen=True)
class _PackedAgent:
    """An agent as it is sent: text that the worker resolves, or else the agent itself."""

    label: str
    agent: str | Factory
    file_digest: str | None = None

    def unpack(self) -> AgentSource:
        if not isinstance(self.agent, str):
            return AgentSource(self.label, self.agent)
        if self.file_digest and _digest(path := self.agent.rpartition(":")[0]) != self.file_digest:
            raise InputError(f"{path} is missing or different on a worker; every worker needs it at this path")
        return AgentSource(self.label, resolve_agent(self.agent).make)


@dataclass(frozen=True)
class _PackedExperiment:
    """Called with a task, on a worker."""

    agents: Sequence[_PackedAgent]
    lines: Sequence[Instances]
    objective: Objective | None
    tunings: Mapping[tuple[int, int], Tuning] = field(default_factory=dict)

    def __call__(self, task: Task) -> list[list[Metrics]]:
        # As on one machine, Python agents never run side by side in a process.
        with nullcontext() if self._compiled.issuperset(task.agents) else _PYTHON_AGENT_LOCK:
            return self._experiment.play(task)

    @cached_property
    def _experiment(self) -> Experiment:
        with IMPORT_LOCK:
            return Experiment([packed.unpack() for packed in self.agents], self.lines, self.objective, self.tunings)

    @cached_property
    def _compiled(self) -> set[int]:
        return {place for place, source in enumerate(self._experiment.sources) if runs_compiled(source.make())}


def play_on(cluster: Cluster, experiment: Experiment, *groups: Sequence[Task]) -> Iterator[list[list[Metrics]]]:
    """What `experiment.play` gives for each task, in order. The tasks of a group take about equally long."""
    agents = [_pack(source) for source in experiment.sources]
    packed = _PackedExperiment(agents, experiment.lines, experiment.objective, experiment.tunings)
    for tasks in groups:
        yield from cluster.map(packed, tasks)


def pickled_player(experiment: Experiment, agent: int) -> bytes:
    """A function that plays the tasks of this agent in another process."""
    packed = _PackedExperiment([_pack(experiment.sources[agent])], experiment.lines, experiment.objective)
    return cloudpickle.dumps(partial(_play_alone, packed))


def _play_alone(experiment: _PackedExperiment, task: Task) -> list[list[Metrics]]:
    return experiment(task._replace(agents=(0,)))


def _pack(source: AgentSource) -> _PackedAgent:
    spec = (source.spec or "").strip()
    location, _, name = spec.rpartition(":")
    if location.lower().endswith(".py"):
        return _PackedAgent(source.label, f"{Path(location).resolve()}:{name}", _digest(location))
    if spec and not spec.lower().endswith((".json", ".npz")):
        return _PackedAgent(source.label, spec)
    try:
        cloudpickle.dumps(source.make)
    except Exception as error:
        raise InputError(f"agent {source.label} cannot be sent to a worker ({error}); pass its class") from error
    return _PackedAgent(source.label, source.make)


def _digest(path: str) -> str | None:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest() if Path(path).is_file() else None
