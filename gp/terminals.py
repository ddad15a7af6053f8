"""Which terminals a search starts with, and the user's own, which are formulas."""

from functools import lru_cache
from typing import Any

from dffl_env.common.checks import check_list
from dffl_env.common.errors import error_context
from dffl_env.kernel_api import HOLDING_TERMINALS, OBJECTIVE_TERMINALS, Kind, Terminal, terminal_named
from dffl_env.rules.formula import Postfix, parse, to_text
from dffl_env.rules.plant_terminals import PLANT_TERMINALS, ROUTE_TERMINALS

PAPER_TERMINALS = ("RD", "PT", "aTPT", "DD", "NOW", "RT", "OPS", "ST")
_ONLY_WHERE_USEFUL = (*PLANT_TERMINALS, *ROUTE_TERMINALS, *HOLDING_TERMINALS, *OBJECTIVE_TERMINALS)
MODERN_TERMINALS = tuple(t.name for t in Terminal if t.kind is not Kind.ABSOLUTE and t.name not in _ONLY_WHERE_USEFUL)


def checked_terminals(terminals: Any, field: str) -> tuple[str, ...]:
    """Each as a leaf of a tree spells it: a terminal's name, or a formula's text."""

    def spelt(terminal: Any) -> str:
        if not isinstance(terminal, str) or terminal.isidentifier():
            return terminal_named(terminal).name
        with error_context(field):
            return to_text(parse(terminal))

    return tuple(dict.fromkeys(map(spelt, check_list(terminals, field, 99))))


@lru_cache(maxsize=1024)
def leaf_formula(leaf: str) -> Postfix:
    """What a leaf stands for."""
    return (leaf,) if leaf.isidentifier() else parse(leaf)
