"""Evolves dispatching rules with genetic programming, on DEAP."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .export import to_latex, to_python
from .pictures import draw_tree
from .rule_file import load_rule, save_rule
from .settings import Settings

if TYPE_CHECKING:
    from .outcome import Evolution
    from .search import evolve

__all__ = ["Evolution", "Settings", "draw_tree", "evolve", "load_rule", "save_rule", "to_latex", "to_python"]


def __getattr__(name: str) -> Any:
    """DEAP and SymPy load only when a search is wanted, so that running a shipped rule starts quickly."""
    if name in ("Evolution", "evolve"):
        return getattr(import_module(".search", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
