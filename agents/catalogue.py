"""The agents that this package ships, by name."""

from collections.abc import Callable

from dffl_env import Agent

AGENTS: dict[str, tuple[Callable[[], Agent], str]] = {}
"""How to make each agent, and what it is."""
