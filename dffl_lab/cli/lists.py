"""Reads options that list several things."""

from dffl_env import InputError
from dffl_env.common.checks import check_unique
from dffl_env.common.errors import short_repr


def words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def listed_formulas(text: str) -> list[str]:
    """Commas outside brackets part them, and between plain names so do spaces.

    >>> listed_formulas("PT ST, max(0, SLACK),TTD / RT")
    ['PT', 'ST', 'max(0, SLACK)', 'TTD / RT']
    """
    parts: list[str] = []
    for piece in text.split(","):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += "," + piece
        else:
            parts.append(piece)
    return [
        each
        for part in parts
        for each in (part.split() if all(map(str.isidentifier, part.split())) else [part.strip()])
    ]


def shares(text: str) -> dict[str, float]:
    """
    >>> shares("crossover=0.5, mutation = 0.1")
    {'crossover': 0.5, 'mutation': 0.1}
    """
    try:
        pairs = [(name.strip(), float(share)) for name, share in (part.split("=") for part in text.split(","))]
    except ValueError:
        raise InputError(
            f"expected names with shares, such as crossover=0.5,mutation=0.1, not {short_repr(text)}"
        ) from None
    check_unique((name for name, _ in pairs), "the name")
    return dict(pairs)
