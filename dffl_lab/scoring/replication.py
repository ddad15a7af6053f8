"""Runs of agents, and the figures that a comparison keeps of each."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple

from dffl_env import AgentError, Instance, Objective, Result, evaluate
from dffl_env.simulation.agent import check_models, name_of
from dffl_env.simulation.lockstep import acts_on_many, play_together

from ..loading.registry import AgentSource
from .suites import Instances
from .window_check import overtaking_lead

Metrics = dict[str, Any]
RAN_OUT = "The arrivals ran out before the end, which flatters the score."


class Task(NamedTuple):
    """Some agents on some seeds of one line. Agents and lines are given by their places in a `Experiment`."""

    line: int
    seeds: range
    agents: tuple[int, ...]


Played = tuple[Task, list[list[Metrics]]]


@dataclass(frozen=True)
class Experiment:
    """All that a task refers to."""

    sources: Sequence[AgentSource]
    lines: Sequence[Instances]
    objective: Objective

    def play(self, task: Task) -> list[list[Metrics]]:
        """By agent, the figures on each seed."""
        line = self.lines[task.line]
        instances, replications = list(map(line.draw, task.seeds)), list(map(line.replication, task.seeds))
        played = (run_many(self.sources[agent], instances, self.objective, replications) for agent in task.agents)
        return [[figures | {"overtaking_lead": overtaking_lead(result)} for result, figures in runs] for runs in played]


def run_agent(
    source: AgentSource, instance: Instance, objective: Objective, replication: int | None = None
) -> tuple[Result, Metrics]:
    """A fresh agent's result, and its figures with the variant that it used, if it has several."""
    agent = source.make()
    with _naming(agent, source.label, [instance]):
        result = evaluate(agent, instance, objective=objective, replication=replication)
    return result, _figures(agent, result)


def run_many(
    source: AgentSource, instances: Sequence[Instance], objective: Objective, replications: Sequence[int | None]
) -> list[tuple[Result, Metrics]]:
    """`run_agent` on each instance, or on all at once if the agent can."""
    if len(instances) == 1 or not acts_on_many(agent := source.make()):
        return [run_agent(source, each, objective, seed) for each, seed in zip(instances, replications, strict=True)]
    with _naming(agent, source.label, instances):
        results = play_together(agent, instances, objective, replications)
    return [(result, _figures(agent, result)) for result in results]


def check_agents(sources: Sequence[AgentSource], instance: Instance) -> None:
    """Refuse, before any work, an agent that does not model all of the line."""
    for source in sources if instance.features else ():
        _check_models(source.make(), source.label, instance)


def _check_models(agent: object, label: str, instance: Instance) -> None:
    check_models(SimpleNamespace(name=label, models=getattr(agent, "models", None)), instance.features)


@contextmanager
def _naming(agent: object, label: str, instances: Sequence[Instance]) -> Iterator[None]:
    """Errors call the agent what the user called it."""
    for instance in instances:
        _check_models(agent, label, instance)
    try:
        yield
    except AgentError as error:
        raise AgentError(str(error).replace(f"agent {name_of(agent)}", f"agent {label}", 1)) from error.__cause__


def _figures(agent: object, result: Result) -> Metrics:
    variant = getattr(agent, "variant", None)
    return result.to_dict() | ({"variant": variant} if isinstance(variant, str) else {})
