"""Reads the fields of a scenario that have one value for all stages, or one for each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from ..common.checks import check_factor, check_fields, check_list, check_unique
from ..common.errors import InputError, error_context, nearest, short_repr, unknown
from ..common.limits import MAX_MACHINES_PER_STAGE
from ..model.documents import machine_from_dict, shifts_from_dict
from ..model.intervals import Intervals, Shifts
from ..model.machine import Machine
from .distributions import KINDS, Distribution

BETWEEN_FAILURES = "mean_time_between_failures"
PATTERN_FIELDS = ("period", "open")


@dataclass(frozen=True)
class ListedMachine(Machine):
    """A machine that a scenario lists by name. Its breakdowns are drawn."""

    mean_time_between_failures: float | None = None


class MachineList(tuple[ListedMachine, ...]):
    """The listed machines of one stage. A plain tuple has a value for each stage."""

    __slots__ = ()


def by_stage(spec: Any, field: str, stages: Sequence[str], parse: Callable[[Any, str], Any]) -> Any:
    """One value, or a tuple with one for each stage, from a value, a list or a table by stage name."""
    if isinstance(spec, Mapping) and _is_by_name(spec, stages):
        return _by_name(spec, field, stages, parse)
    if not isinstance(spec, list | tuple):
        return parse(spec, field)
    if len(spec) != len(stages):
        raise InputError(f"{field} lists {len(spec)} values, but needs one for each of the {len(stages)} stages")
    return tuple(parse(item, f"{field}[{index}]") for index, item in enumerate(spec))


def optional_by_stage(spec: Any, field: str, stages: Sequence[str], parse: Callable[[Any, str], Any]) -> Any:
    """As `by_stage`, with None for `false` and for a stage that a table leaves out."""
    value = by_stage(spec, field, stages, lambda item, at: None if item is None or item is False else parse(item, at))
    return None if isinstance(value, tuple) and all(item is None for item in value) else value


def parse_machines(spec: Any, stages: Sequence[str], patterns: Mapping[str, Shifts]) -> Any:
    """For each stage, a distribution of the number of machines, or a `MachineList`."""

    def parse(item: Any, field: str) -> Distribution | MachineList:
        if isinstance(item, list | tuple):
            return _machine_list(item, field, patterns)
        if _is_machine(item):
            raise InputError(f"{field}: put a stage's machines in a list, even if there is only one")
        count = Distribution.parse_count(item, field, MAX_MACHINES_PER_STAGE)
        return Distribution("choice", tuple(map(float, count.outcomes))) if count.kind == "integers" else count

    if isinstance(spec, list | tuple) and spec and all(map(_is_machine, spec)):
        return parse(spec, "machines")
    return by_stage(spec, "machines", stages, parse)


def parse_shifts(spec: Any, stages: Sequence[str]) -> tuple[Any, dict[str, Shifts]]:
    """The shifts of all stages or of each, and the named patterns that listed machines can refer to."""
    if not isinstance(spec, Mapping):
        return optional_by_stage(spec, "shifts", stages, _pattern), {}
    named = {name: value for name, value in spec.items() if isinstance(value, Mapping | Shifts)}
    own = {name: value for name, value in spec.items() if name not in named}
    line = _pattern(own, "shifts") if own else None
    patterns = shifts_from_dict({name: value for name, value in named.items() if isinstance(value, Mapping)})
    patterns |= {name: replace(value, name=name) for name, value in named.items() if isinstance(value, Shifts)}
    return line if patterns.keys().isdisjoint(stages) else tuple(patterns.get(name, line) for name in stages), patterns


def parse_stops(spec: Any, stages: Sequence[str]) -> Any:
    """A list of intervals is for every stage."""
    if isinstance(spec, tuple) and all(item is None or isinstance(item, Intervals) for item in spec):
        return optional_by_stage(spec, "stops", stages, Intervals)
    if isinstance(spec, Mapping):
        stops = _by_name(spec, "stops", stages, lambda item, at: None if item is None else Intervals(item, at) or None)
        return stops if any(stops) else None
    return None if spec is None else Intervals(spec, "stops") or None


def _by_name(
    spec: Mapping[Any, Any], field: str, stages: Sequence[str], parse: Callable[[Any, str], Any]
) -> tuple[Any, ...]:
    with error_context(field):
        for name in spec:
            if name not in stages:
                raise unknown("stage", name, stages)
    return tuple(parse(spec.get(name), f"{field} of stage {name!r}") for name in stages)


def _is_by_name(spec: Mapping[Any, Any], stages: Sequence[str]) -> bool:
    """A table with one entry is a distribution or a stage's value, by which of the two its key is more like."""
    if len(spec) == 1:
        [(key, value)] = spec.items()
        if key in stages and len(KINDS.get(key) or ()) == 2 and not isinstance(value, list | tuple):
            return True  # a stage that is called "normal", say
        return key not in KINDS and (key in stages or nearest(key, [*stages, *KINDS]) in set(stages) - set(KINDS))
    return bool(spec) and not set(spec) <= set(KINDS)


def _is_machine(item: Any) -> bool:
    if isinstance(item, Mapping):
        return any(field.name in item for field in fields(ListedMachine))
    return isinstance(item, Machine)


def _pattern(spec: Any, field: str) -> Shifts:
    if isinstance(spec, Shifts):
        return spec
    if not isinstance(spec, Mapping):
        raise InputError(
            f"{field} must be a pattern, such as {{period = 24, open = [[6, 14]]}}, not {short_repr(spec)}"
        )
    with error_context(field):
        return Shifts(**check_fields(spec, PATTERN_FIELDS))


def _machine_list(rows: Sequence[Any], field: str, patterns: Mapping[str, Shifts]) -> MachineList:
    if not check_list(rows, field, MAX_MACHINES_PER_STAGE):
        raise InputError(f"{field} lists no machine")
    with error_context(field):
        machines = MachineList(_listed_machine(row, patterns) for row in rows)
        check_unique((machine.name for machine in machines), "machine name")
    return machines


def _listed_machine(row: Any, patterns: Mapping[str, Shifts]) -> ListedMachine:
    if isinstance(row, ListedMachine):
        return row
    between_failures = None
    if not isinstance(row, Machine):
        row = dict(check_fields(row, ("name",), [field.name for field in fields(ListedMachine)]))
        between_failures = row.pop(BETWEEN_FAILURES, None)
        if isinstance(row.get("shifts"), Mapping | Shifts):
            own = _pattern(row["shifts"], f"machine {short_repr(row['name'])}: shifts")
            row["shifts"], patterns = own.name, {own.name: own}
        row = machine_from_dict(row, patterns)
    with error_context(f"machine {row.name!r}"):
        if row.breakdowns:  # agents are given the scenario, and would read them
            raise InputError(
                f"breakdowns are drawn in a scenario, from {BETWEEN_FAILURES} and mean_repair; "
                "give downtime that is known in advance as stops"
            )
        if between_failures is not None:
            between_failures = check_factor(between_failures, BETWEEN_FAILURES)
    values = {field.name: getattr(row, field.name) for field in fields(Machine)}
    return ListedMachine(**values, mean_time_between_failures=between_failures)
