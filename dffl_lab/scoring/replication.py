"""Runs of agents, and the figures that a comparison keeps of each."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

from dffl_env import AgentError, Instance, Objective, Result, Rule, evaluate
from dffl_env.simulation.agent import check_models, name_of
from dffl_env.simulation.lockstep import acts_on_many, play_together

from ..loading.registry import AgentSource
from .suites import Instances
from .window_check import overtaking_lead

Metrics = dict[str, Any]
RAN_OUT = "The arrivals ran out before the end, which flatters the score."
MORE_ARRIVALS = (4, 16)  # factors on the number of jobs; jobs that would arrive after a run's end change nothing
TUNED = "tuned"


class Task(NamedTuple):
    """Some agents on some seeds of one line. Agents and lines are given by their places in an `Experiment`."""

    line: int
    seeds: range
    agents: tuple[int, ...]


Played = tuple[Task, list[list[Metrics]]]


class Tuning(NamedTuple):
    """What `baselines.tune` found. As plain values it reaches a worker whose `baselines` is another package."""

    formula: str
    parameters: Mapping[str, float]

    def make(self) -> Rule:
        rule = Rule(self.formula)
        vars(rule).update(variant=TUNED, parameters=dict(self.parameters))
        return rule


@dataclass(frozen=True)
class Experiment:
    """All that a task refers to. `tunings` replace some agents on some lines, by line and agent.

    Without an `objective`, each line has its own.
    """

    sources: Sequence[AgentSource]
    lines: Sequence[Instances]
    objective: Objective | None
    tunings: Mapping[tuple[int, int], Tuning] = field(default_factory=dict)

    def play(self, task: Task) -> list[list[Metrics]]:
        """By agent, the figures on each seed."""
        line = self.lines[task.line]
        instances = {seed: line.draw(seed) for seed in task.seeds}
        return [self._play_agent(task.line, agent, instances) for agent in task.agents]

    def _play_agent(self, place: int, agent: int, instances: Mapping[int, Instance]) -> list[Metrics]:
        """A run whose arrivals ran out is played again with more."""
        line, source = self.lines[place], self.sources[agent]
        if tuning := self.tunings.get((place, agent)):
            source = AgentSource(source.label, tuning.make)
        figures = self._figures_by_seed(source, line, instances)
        for factor in MORE_ARRIVALS:
            seeds = [seed for seed in instances if figures[seed]["arrivals_ran_out"] and line.can_lengthen]
            size = max(len(instances) // factor, 1)  # so that runs which are stepped together take no more memory
            for first in range(0, len(seeds), size):
                drawn = {seed: line.lengthened(instances[seed], seed, factor) for seed in seeds[first : first + size]}
                longer = {seed: instance for seed, instance in drawn.items() if instance is not None}
                figures |= self._figures_by_seed(source, line, longer) if longer else {}
        return list(figures.values())

    def _figures_by_seed(
        self, source: AgentSource, line: Instances, instances: Mapping[int, Instance]
    ) -> dict[int, Metrics]:
        objective = line.objective(self.objective)
        runs = run_many(source, list(instances.values()), objective, list(map(line.replication, instances)))
        return {
            seed: figures | {"overtaking_lead": overtaking_lead(result)}
            for seed, (result, figures) in zip(instances, runs, strict=True)
        }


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
    figures, parameters = result.to_dict(), getattr(agent, "parameters", None)
    if isinstance(variant := getattr(agent, "variant", None), str):
        figures["variant"] = variant
        if isinstance(parameters, dict) and all(type(value) in (int, float) for value in parameters.values()):
            figures["parameters"] = parameters
    return figures
