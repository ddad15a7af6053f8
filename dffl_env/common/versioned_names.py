"""An agent ships under its name, and under that name with its version. Only the newest version ships."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from .errors import InputError

A = TypeVar("A")
_PINNED = re.compile(r"(.+)-v(\d{1,9})")
_HEIRS = {"evolved-v2": ". Its formulas are now composite", "ppo-v2": ". It was a copy of what is now composite"}


def versioned_names(
    agents: dict[str, tuple[Callable[[str, str], A], str]],
) -> dict[str, tuple[Callable[[], A], str]]:
    """Add the bare names to a catalogue of pinned ones. A factory takes the name asked for, and the pinned name."""
    return {
        name: (partial(make, name, pinned), description)
        for pinned, (make, description) in agents.items()
        for name in (pinned.rpartition("-v")[0], pinned)
    }


def refuse_earlier_version(name: str, shipped: Iterable[str]) -> None:
    """Give the upgrade step for a pinned name whose agent has been replaced."""
    if not (asked := _PINNED.fullmatch(name.casefold())):
        return
    for newest in filter(None, map(_PINNED.fullmatch, shipped)):
        if newest[1] == asked[1] and 1 <= int(asked[2]) < int(newest[2]):
            raise InputError(
                f"{name} no longer ships; use {newest[1]}, which is now {newest[0]}. To repeat a result of {name}, "
                f"install the release of dffl-env that gave it{_HEIRS.get(asked[0], '')}"
            )
