"""Agents by name, comparisons, statistics, reports, and the `dffl` command."""

from .comparison import Comparison, compare
from .registry import make_agent

__all__ = ["Comparison", "compare", "make_agent"]
