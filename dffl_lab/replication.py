"""One replication: every agent on one instance."""

from collections.abc import Sequence
from typing import Any

from dffl_env import AgentError, Instance, Result, evaluate
from dffl_env.agent import name_of

from .registry import AgentSource

Figures = dict[str, Any]


def run_agent(source: AgentSource, instance: Instance, alpha: float) -> tuple[Result, Figures]:
    """A fresh agent's result, and its figures with the variant that it used, if it has several."""
    agent = source.make()
    try:
        result = evaluate(agent, instance, alpha)
    except AgentError as error:
        message = str(error).replace(f"agent {name_of(agent)}", f"agent {source.label}", 1)
        raise AgentError(message) from error.__cause__
    variant = getattr(agent, "variant", None)
    return result, result.to_dict() | ({"variant": variant} if isinstance(variant, str) else {})


def replicate(sources: Sequence[AgentSource], instance: Instance, alpha: float) -> list[Figures]:
    return [run_agent(source, instance, alpha)[1] for source in sources]
