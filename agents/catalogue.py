"""The agents that this package ships, by name. None needs torch. Each file in `POLICIES` records its command."""

from functools import cache
from pathlib import Path
from typing import Any

from dffl_env import Agent
from dffl_env.common.versioned_names import versioned_names

POLICIES = Path(__file__).parent / "policies" / "shipped"


def _policy(name: str, pinned_name: str) -> Agent:
    from .policies.policy_file import load_policy

    policy = load_policy(POLICIES / f"{pinned_name}.npz")
    policy.name = name
    return policy


def _policy_by_line(name: str, pinned_name: str) -> Agent:
    from .policies.by_line import TunedPolicy

    return TunedPolicy(_variants(pinned_name), name)


@cache
def _variants(pinned_name: str) -> dict[str, Any]:
    from .policies.policy_file import load_policy

    files = POLICIES.glob(f"{pinned_name}-*.npz")
    return {file.stem.removeprefix(f"{pinned_name}-"): load_policy(file) for file in files}


def _lookahead(name: str, pinned_name: str) -> Agent:
    from .lookahead import SequenceLookahead

    agent = SequenceLookahead()
    agent.name = name
    return agent


AGENTS = versioned_names(
    {
        "ppo-v3": (_policy_by_line, "a network that reinforcement learning trained from nothing, and which may hold"),
        "ppo-imitate-v2": (_policy, "a network that copied evolved on steady-u95-s20; PPO did not improve it"),
        "ppo-select-v1": (
            _policy,
            "a network that picks one of eight rules at each decision, trained from scratch on steady-u95-s20",
        ),
        "lookahead-v2": (
            _lookahead,
            "plans the jobs that have arrived, tries its best choices on a copy of the line, and may hold",
        ),
    }
)
"""How to make each agent, and what it is."""
