"""A scenario's settings as the plain values of its TOML file."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..model.documents import ShiftNames, machine_to_dict
from ..model.intervals import Intervals, Shifts
from ..model.objective import Objective
from .distributions import Distribution
from .machines import changed
from .settings import ScenarioSettings
from .stage_values import BETWEEN_FAILURES, PATTERN_FIELDS, ListedMachine, MachineList

FORMAT, VERSION = "dffl-scenario", 3


def to_document(scenario: ScenarioSettings, names: Iterable[str]) -> dict[str, Any]:
    """These fields, with the format's name and version."""
    values = {name: getattr(scenario, name) for name in names}
    stages, listed = scenario.stage_names, [each for each in scenario._per_stage("machines") if _is_listed(each)]
    # A pattern that is named after a stage would be read as that stage's.
    reserved = {*stages, *PATTERN_FIELDS}
    patterns = ShiftNames(_renamed(machine.shifts, reserved) for machines in listed for machine in machines)

    def plain(value: Any) -> Any:
        if isinstance(value, ListedMachine):
            row = machine_to_dict(changed(value, shifts=_renamed(value.shifts, reserved)), patterns)
            return row | ({BETWEEN_FAILURES: time} if (time := value.mean_time_between_failures) else {})
        if isinstance(value, Shifts):
            return {"period": value.period, "open": plain(value.open)}
        if isinstance(value, tuple | Intervals):
            return [False if item is None else plain(item) for item in value]
        if isinstance(value, Distribution):
            return value.to_spec()
        return str(value) if isinstance(value, Objective) else value

    document: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    for name, value in values.items():
        if name in ("shifts", "stops") and isinstance(value, tuple):
            document[name] = {stage: plain(item) for stage, item in zip(stages, value, strict=True) if item}
        elif value is not None and (value is not False or name == "due_factor"):
            document[name] = plain(value)
    if named := patterns.to_dict():
        document["shifts"] = document.get("shifts", {}) | named
    return document


def _is_listed(machines: Any) -> bool:
    return isinstance(machines, MachineList)


def _renamed(shifts: Shifts | None, reserved: set[str]) -> Shifts | None:
    while shifts and shifts.name in reserved:
        shifts = replace(shifts, name=f"{shifts.name} shifts")
    return shifts
