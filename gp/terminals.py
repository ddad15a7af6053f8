"""Which terminals a search starts with, and the user's own, which are formulas."""

from functools import lru_cache
from typing import Any

from dffl_env.common.checks import check_list
from dffl_env.common.errors import error_context
from dffl_env.kernel_api import terminal_named
from dffl_env.rules.formula import Postfix, parse, to_text

PAPER_TERMINALS = ("RD", "PT", "aTPT", "DD", "NOW", "RT", "OPS", "ST")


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
