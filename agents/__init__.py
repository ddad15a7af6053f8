"""Learned and planning agents. Only training, `CandidatePolicy` and `DFFLVecEnv` need the `rl` extra."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .candidate_policy import CandidatePolicy
    from .lookahead import SequenceLookahead
    from .policies.policy_file import load_policy, save_policy
    from .policies.sb3_agent import SB3Agent
    from .training.run import train
    from .training.settings import Settings
    from .vec_env import DFFLVecEnv

__all__ = [
    "CandidatePolicy",
    "DFFLVecEnv",
    "SB3Agent",
    "SequenceLookahead",
    "Settings",
    "load_policy",
    "save_policy",
    "train",
]

_HOMES = {
    "CandidatePolicy": "candidate_policy",
    "DFFLVecEnv": "vec_env",
    "SB3Agent": "policies.sb3_agent",
    "SequenceLookahead": "lookahead",
    "Settings": "training.settings",
    "load_policy": "policies.policy_file",
    "save_policy": "policies.policy_file",
    "train": "training.run",
}


def __getattr__(name: str) -> Any:
    """Each name loads on first use, so that running one agent pays for no other, nor for torch."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name in ("CandidatePolicy", "DFFLVecEnv"):
        from dffl_env.common.errors import require_extra

        require_extra("rl", "stable_baselines3", "sb3_contrib")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
