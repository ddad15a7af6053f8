"""The formats of a saved comparison."""

from typing import NamedTuple


class Format(NamedTuple):
    name: str
    version: int
    file: str
    reader: str = ""  # the class that loads it


# In version 1, alpha is the objective. Before version 3, an agent has one row for each seed.
COMPARISON = Format("dffl-comparison", 3, "comparison.json", "Comparison")
# In version 1, all lines are scenarios, and have one objective.
SUITE = Format("dffl-suite", 2, "suite.json", "SuiteComparison")
STUDY = Format("dffl-study", 1, "study.json")
