"""Evolves dispatching rules with genetic programming, on DEAP."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .output.export import to_latex, to_python
from .output.pictures import draw_tree
from .output.rule_file import load_rule, save_rule
from .settings import Settings

if TYPE_CHECKING:
    from .own_loop import primitive_set, to_rule
    from .population_scores import score
    from .search.outcome import Evolution
    from .search.run import evolve

__all__ = [
    "Evolution",
    "Settings",
    "draw_tree",
    "evolve",
    "load_rule",
    "primitive_set",
    "save_rule",
    "score",
    "to_latex",
    "to_python",
    "to_rule",
]


def __getattr__(name: str) -> Any:
    """DEAP and SymPy load only when a search is wanted, so that running a shipped rule starts quickly."""
    if name in ("Evolution", "evolve"):
        return getattr(import_module(".search.run", __name__), name)
    if name in ("primitive_set", "score", "to_rule"):
        return getattr(import_module(".population_scores" if name == "score" else ".own_loop", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
