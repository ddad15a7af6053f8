"""Stages, machines and shifts as named fields, the same in instance files and in scenarios."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from ..common.checks import check_fields, check_list, check_name
from ..common.errors import InputError, error_context, short_repr, unknown
from ..common.limits import MAX_MACHINES_PER_STAGE
from .fields import MACHINE_FEATURES, given_fields
from .intervals import Intervals, Shifts
from .line import RandomSetups, Stage
from .machine import Machine


def shifts_from_dict(document: Any) -> dict[str, Shifts]:
    """The patterns of a document's field `shifts`, by name."""
    if not isinstance(document, Mapping):
        raise InputError(f"shifts must map names to patterns, each with a period and open, not {short_repr(document)}")
    patterns = {}
    for name, fields in document.items():
        with error_context(f"shifts {short_repr(name)}"):
            patterns[name] = Shifts(**check_fields(fields, ("period", "open")), name=name)
    return patterns


def machine_from_dict(row: Any, shifts: Mapping[str, Shifts]) -> Machine:
    """A machine whose field `shifts` names one of these patterns."""
    fields = dict(check_fields(row, ("name",), tuple(MACHINE_FEATURES)))
    if fields.get("shifts") is not None:
        with error_context(f"machine {short_repr(fields['name'])}: shifts"):
            if (name := check_name(fields["shifts"], "the name of a pattern")) not in shifts:
                raise unknown("shift pattern", name, shifts)
        fields["shifts"] = shifts[name]
    return Machine(**fields)


def stage_from_dict(row: Any, shifts: Mapping[str, Shifts]) -> Stage:
    fields = dict(check_fields(row, ("name", "machines"), ("setup", "initial_setup")))
    if isinstance(fields.get("setup"), dict):
        with error_context("setup"):
            fields["setup"] = RandomSetups(**check_fields(fields["setup"], ("low", "high", "key")))
    if isinstance(fields["machines"], list):
        rows, fields["machines"] = check_list(fields["machines"], "machines", MAX_MACHINES_PER_STAGE), []
        for index, machine in enumerate(rows):
            with error_context(f"machines[{index}]"):
                fields["machines"].append(machine_from_dict(machine, shifts))
    return Stage(**fields)


class ShiftNames:
    """Names the patterns of some machines for a document. Two that differ get different names, whatever their own."""

    def __init__(self, patterns: Iterable[Shifts | None]) -> None:
        self._names: dict[tuple[str, Shifts], str] = {}
        taken: set[str] = set()
        for shifts in patterns:
            if shifts and (shifts.name, shifts) not in self._names:
                numbered = (f"{shifts.name} {number}" for number in itertools.count(2))
                name = next(each for each in itertools.chain([shifts.name], numbered) if each not in taken)
                self._names[shifts.name, shifts] = name
                taken.add(name)

    def __getitem__(self, shifts: Shifts) -> str:
        return self._names[shifts.name, shifts]

    def to_dict(self) -> dict[str, Any]:
        """The document's field `shifts`."""
        return {
            name: {"period": shifts.period, "open": [list(pair) for pair in shifts.open]}
            for (_, shifts), name in self._names.items()
        }


def machine_to_dict(machine: Machine, names: ShiftNames) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, Intervals):
            return value.array.tolist()
        return names[value] if isinstance(value, Shifts) else list(value) if isinstance(value, tuple) else value

    return {"name": machine.name} | {field: plain(value) for field, value in given_fields(machine).items()}


def stage_to_dict(stage: Stage, names: ShiftNames) -> dict[str, Any]:
    row = {
        "name": stage.name,
        "machines": [machine_to_dict(machine, names) for machine in stage.machine_list] or stage.machines,
        "setup": asdict(stage.setup) if isinstance(stage.setup, RandomSetups) else stage.setup,
        "initial_setup": stage.initial_setup,
    }
    return {name: value for name, value in row.items() if value is not None}
