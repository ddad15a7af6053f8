"""Agents by name, comparisons, statistics, reports, and the `dffl` command."""

from .comparison.compare import Comparison, compare
from .comparison.instances import compare_instances
from .comparison.suite import SuiteComparison, compare_suite
from .loading.registry import make_agent

__all__ = ["Comparison", "SuiteComparison", "compare", "compare_instances", "compare_suite", "make_agent"]
