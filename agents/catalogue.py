"""The agents that this package ships, by name. None needs torch. Each file in `policies/` records its command."""

from collections.abc import Callable
from functools import cache, partial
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
    from .lookahead import Lookahead, SequenceLookahead

    agent = Lookahead() if pinned_name == "lookahead-v1" else SequenceLookahead()
    agent.name = name
    return agent


_FAMILIES: dict[str, tuple[list[Callable[[str, str], Agent]], str]] = {  # how to make each version, and what it is
    "ppo": ([_policy, _policy_by_line], "a network that scores jobs on machines and may hold, for any line"),
    "ppo-imitate": ([_policy], "a network that was copied from evolved-v1, and then trained on steady-u95-s20"),
    "ppo-select": ([_policy], "a network that picks one of eight rules at each decision, trained on steady-u95-s20"),
    "lookahead": (
        [_lookahead, _lookahead],
        "plans the jobs in sight, tries its best choices on a copy of the line, and may hold",
    ),
}

AGENTS: dict[str, tuple[Callable[[], Agent], str]] = {
    name: (partial(makers[version - 1], name, f"{family}-v{version}"), description)
    for family, (makers, text) in _FAMILIES.items()
    for name, version, description in versioned_names(family, len(makers), text)
}
"""How to make each agent, and what it is. A bare name stands for the newest version."""
