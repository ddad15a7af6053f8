"""All that `scenario=` takes, and how a file names it."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..common.checks import check_list
from ..common.errors import InputError, short_repr
from ..common.storage import PathLike
from ..model.instance import Instance
from .own_instances import KEY, DrawnInstances, ListedInstances, OwnInstances
from .scenario import Scenario, as_scenario

Source = Scenario | OwnInstances
"""Either has a `name`, an `objective` and `generate(seed, split)`."""
ScenarioLike = (
    Source | PathLike | Callable[[int, str], Instance] | Sequence[Instance] | Mapping[str, Sequence[Instance]]
)


def as_source(given: Any, split: str, name: str | None = None) -> Source:
    """`split` is the one that will be played first, and `name` is for a user's own instances."""
    if isinstance(given, Scenario) and not given._is_ours:
        drawn = DrawnInstances(given.generate, split, name or f"{type(given).__name__}.generate")
        drawn.objective = given.objective
        return drawn
    if isinstance(given, Scenario | OwnInstances):
        return given
    if isinstance(given, str | os.PathLike):
        return as_scenario(given)
    if isinstance(given, list | tuple | Mapping | Instance):
        return ListedInstances([given] if isinstance(given, Instance) else given, name)
    if callable(given):
        return DrawnInstances(given, split, name)
    raise InputError(
        f"{name or 'scenario'} must be a Scenario, its name or its file, a function (seed, split) -> Instance, "
        f"or a list of instances, not {short_repr(given)}"
    )


def lists_scenarios(given: Any) -> bool:
    """Whether it is several scenarios, and not one list of instances."""
    return isinstance(given, list | tuple) and not any(isinstance(each, Instance) for each in given)


def as_sources(given: Any, split: str, most: int, other: Any = ()) -> tuple[Any, ...]:
    """One source, or several. Entries of the type `other` stay as they are."""
    listed = check_list(given, "scenario", most) if lists_scenarios(given) else [given]
    sources = tuple(each if isinstance(each, other) else as_source(each, split) for each in listed)
    if sources[1:] and any(isinstance(each, ListedInstances) for each in sources):
        raise InputError("a list of instances cannot stand beside other scenarios; put all the instances in one list")
    return sources


def stored_source(source: Source) -> str | dict[str, Any]:
    """Its name if it is a named scenario, and else its fields."""
    is_named = isinstance(source, Scenario) and source.name in Scenario.names() and source == as_scenario(source.name)
    return source.name if is_named else source.to_dict()


def read_source(stored: Any) -> Source:
    """The reverse of `stored_source`, or of `to_dict`. It runs none of a user's code."""
    if isinstance(stored, str):
        return Scenario.named(stored)
    return OwnInstances.from_dict(stored) if isinstance(stored, dict) and KEY in stored else Scenario.from_dict(stored)
