"""Learned and planning agents. Only training and `DFFLVecEnv` need the `rl` extra."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .adapter import SB3Agent
    from .lookahead import Lookahead
    from .policy_file import load_policy, save_policy
    from .settings import Settings
    from .training import train
    from .vec_env import DFFLVecEnv

__all__ = ["DFFLVecEnv", "Lookahead", "SB3Agent", "Settings", "load_policy", "save_policy", "train"]

_HOMES = {
    "DFFLVecEnv": "vec_env",
    "Lookahead": "lookahead",
    "SB3Agent": "adapter",
    "Settings": "settings",
    "load_policy": "policy_file",
    "save_policy": "policy_file",
    "train": "training",
}


def __getattr__(name: str) -> Any:
    """Each name loads on first use, so that running one agent pays for no other, nor for torch."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "DFFLVecEnv":
        from dffl_env.errors import require_extra

        require_extra("rl", "stable_baselines3")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
