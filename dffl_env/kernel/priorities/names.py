"""Finds a terminal by the name that a user typed."""

from ...common.errors import InputError, nearest, short_repr
from .terminals import Terminal

_TERMINALS = {name.lower(): terminal for name, terminal in Terminal.__members__.items()}
_RULES_OF_THE_FIELD = frozenset(
    "SPT LPT WSPT SSPT SST LST MS EDD MDD EMDD ODD MOD CR WI ECT ERD SRT SRPT LRPT LWKR MWKR FIFO LIFO".split()  # noqa: SIM905
) | {"ATC", "ATCS", "GP"}


def is_terminal(name: str) -> bool:
    """Whether a terminal has this name, in any letter case."""
    return name.lower() in _TERMINALS


def terminal_named(name: str) -> Terminal:
    """A terminal by its name, in any letter case."""
    if not isinstance(name, str) or name.lower() not in _TERMINALS:
        # Rules such as SPT and EDD are a letter away from terminals that mean something else.
        is_typo = not isinstance(name, str) or name.upper() not in _RULES_OF_THE_FIELD
        if is_typo and (typo := nearest(name, Terminal.__members__, 0.75)):
            raise InputError(f"unknown terminal {short_repr(name)}; did you mean {typo!r}?")
        raise InputError(f"unknown terminal {short_repr(name)}; 'dffl list terminals' shows the terminals")
    return _TERMINALS[name.lower()]
