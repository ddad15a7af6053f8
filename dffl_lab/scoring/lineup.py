"""Who is compared: agents, some of which stand for several training runs of one method."""

import glob
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dffl_env import InputError
from dffl_env.common.checks import check_unique
from dffl_env.common.errors import error_context

from ..loading.registry import AgentSource, describe, resolve_agent
from .replication import Metrics

Runs = Sequence[Metrics]
"""An agent's figures for each seed."""


def resolve_agents(agents: Iterable[Any] | Mapping[str, Any], **table_options: Any) -> list[AgentSource]:
    """A source for each agent, or for each of its training runs. A mapping gives the agents labels.

    `table_options` are for reading a schedule file.
    """
    if isinstance(agents, Mapping):
        entries = [_resolve(agent, label, table_options) for label, agent in agents.items()]
    else:
        entries = [_resolve(agent, None, table_options) for agent in ([agents] if isinstance(agents, str) else agents)]
    sources = [source for entry in entries for source in entry]
    if not sources:
        raise InputError("there are no agents to compare")
    groups = dict.fromkeys(source.group for source in sources if source.group is not None)
    check_unique([*groups, *(source.label for source in sources if source.group is None)], "agent")
    for group in groups:
        with error_context(f"agent {group}"):
            check_unique((source.label for source in sources if source.group == group), "training run")
    return sources


def by_agent(
    sources: Sequence[AgentSource], played: Sequence[Runs]
) -> tuple[dict[str, Runs], dict[str, dict[str, Runs]]]:
    """Each agent's runs, which are means if it has training runs, and then the runs of each of those."""
    runs: dict[str, Runs] = {}
    training_runs: dict[str, dict[str, Runs]] = {}
    for source, own in zip(sources, played, strict=True):
        runs[source.agent] = own
        if source.group is not None:
            training_runs.setdefault(source.group, {})[source.label] = own
    return runs | {agent: mean_runs(each.values()) for agent, each in training_runs.items()}, training_runs


def mean_runs(training_runs: Iterable[Runs]) -> list[Metrics]:
    return [_mean_figures(on_one_seed) for on_one_seed in zip(*training_runs, strict=True)]


def descriptions(sources: Sequence[AgentSource]) -> dict[str, str]:
    return {
        each.agent: describe(each)
        if each.group is None
        else "the mean of " + ", ".join(other.label for other in sources if other.group == each.group)
        for each in sources
    }


def _resolve(agent: Any, label: str | None, table_options: Mapping[str, Any]) -> list[AgentSource]:
    if _is_pattern(agent):
        label, agent = agent if label is None else label, [agent]
    if not isinstance(agent, list | tuple):
        source = agent if isinstance(agent, AgentSource) else resolve_agent(agent, **table_options)
        return [source if label is None else replace(source, label=label)]
    if label is None:
        raise InputError('several training runs need a label, as in {"GP": ["1/rule.json", "2/rule.json"]}')
    members = [member for each in agent for member in (files_matching(each) if _is_pattern(each) else [each])]
    if not members:
        raise InputError(f"agent {label} has no training runs")
    return [
        replace(
            resolve_agent(member, **table_options),
            label=member if isinstance(member, str) else f"{label} {number}",
            group=label,
        )
        for number, member in enumerate(members, 1)
    ]


def _is_pattern(agent: Any) -> bool:
    is_saved = isinstance(agent, str) and agent.lower().endswith((".json", ".npz"))
    return is_saved and glob.escape(agent) != agent and not os.path.exists(agent)


def files_matching(pattern: str) -> list[str]:
    """A name without wildcards, or of a file that exists, stands for itself."""
    if glob.escape(pattern) == pattern or os.path.exists(pattern):
        return [pattern]
    if files := sorted(glob.glob(os.path.expanduser(pattern))):
        return files
    raise InputError(f"{pattern}: no file matches")


def _mean_figures(runs: Sequence[Metrics]) -> Metrics:
    """A flag holds if it does in any run, and a text stays if all agree."""
    mean: Metrics = {}
    for name, first in runs[0].items():
        values = [run.get(name) for run in runs]
        if values.count(first) == len(values):
            mean[name] = first
        elif isinstance(first, bool):
            mean[name] = any(values)
        elif isinstance(first, tuple):
            mean[name] = tuple(np.array(values).mean(axis=0).tolist())
        elif isinstance(first, float):
            mean[name] = sum(run[name] for run in runs) / len(runs)
    return mean
