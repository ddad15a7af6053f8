"""Finds the orders' column of families, and reads it."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from ..layout.columns import Columns
from ..layout.table import Table
from ..words.names import folded
from ..words.roles import Match


def locate_family(table: Table, roles: Columns, known_names: Callable[[], set[str]]) -> None:
    """Unless a header is clear, it is the one column whose values the setups or the machines name."""
    if not roles.candidates("family", Match.CLEAR) and not roles.is_said("family") and (known := known_names()):
        fitting = roles.holding("family", lambda name: folded(name) in known)
        if len(fitting) == 1:
            roles.take("family", fitting[0])
            return
    if len(found := roles.candidates("family")) == 1 or min(found.values(), default=Match.DOUBTFUL) <= Match.CLEAR:
        roles.locate(["family"])


def ask_for_family(table: Table, roles: Columns, who: str) -> None:
    problem = f"{who} need a column 'family'"
    if doubtful := list(roles.candidates("family", Match.DOUBTFUL)):
        roles.ask("family", doubtful, f"{problem}; is it {table.listed(doubtful)}?")
    else:
        roles.ask_for("family", problem)
    table.context.stop_if_faulty()


def read_families(table: Table, column: int) -> tuple[np.ndarray, list[str]]:
    """Each row's family as a number, or NaN; and each family's most common spelling."""
    names = table.names(column, required=False)
    spellings: dict[str, str] = {}
    for name, _ in Counter(names).most_common():
        spellings.setdefault(folded(name), name)
    places = {key: place for place, key in enumerate(spellings)}
    numbers = {name: places[folded(name)] if name else math.nan for name in set(names)}
    return np.array([numbers[name] for name in names], float), list(spellings.values())
