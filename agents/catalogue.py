"""The agents that this package ships, by name. None of them needs torch."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from dffl_env import Agent

_POLICY_FOLDER = Path(__file__).parent / "policies"
_POLICIES: dict[str, str] = {}


def _policy(name: str, pinned_name: str) -> Agent:
    from .policy_file import load_policy

    policy = load_policy(_POLICY_FOLDER / f"{pinned_name}.npz")
    policy.name = name
    return policy


def _lookahead(name: str) -> Agent:
    from .lookahead import Lookahead

    agent = Lookahead()
    agent.name = name
    return agent


AGENTS: dict[str, tuple[Callable[[], Agent], str]] = {
    **{name: (partial(_policy, name, f"{name}-v1"), text) for name, text in _POLICIES.items()},
    "lookahead": (partial(_lookahead, "lookahead"), "plans: simulates the best few candidates, and takes the cheapest"),
    **{f"{name}-v1": (partial(_policy, f"{name}-v1", f"{name}-v1"), f"{name}, pinned") for name in _POLICIES},
    "lookahead-v1": (partial(_lookahead, "lookahead-v1"), "lookahead, pinned"),
}
"""How to make each agent, and what it is."""
