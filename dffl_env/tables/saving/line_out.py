"""An instance's line as the tables of stages, setups, machines, stops and breakdowns."""

from collections.abc import Callable, Iterator
from typing import Any

from ...model.fields import MACHINE_FEATURES, given_fields
from ...model.line import Line, RandomSetups
from ...model.machine import Machine
from ..line.stages_in import RECIPE
from ..sheets.workbook_out import Page
from ..words.names import as_list
from .dates_out import DateWriter
from .shifts_out import ShiftPatterns

MACHINE_COLUMNS: dict[str, Callable[[Machine, ShiftPatterns], Any]] = {
    "speed": lambda machine, _: machine.speed,
    "families": lambda machine, _: None if machine.families is None else as_list(machine.families) or "none",
    "shifts": lambda machine, patterns: patterns.names[machine.shifts] if machine.shifts else "always",
    "mean_repair": lambda machine, _: machine.mean_repair or None,
    "set_up_for": lambda machine, _: machine.set_up_for,
}
"""The cell of each field of a machine."""
MACHINE_TABLES = ("stops", "breakdowns")
"""The other fields, each of which has a table of its own."""


def stages_page(line: Line) -> Page:
    """A stage that lists its machines needs no count."""
    # The k keeps a spreadsheet from rounding the key to 15 digits.
    recipes = {
        stage.name: [stage.setup.low, stage.setup.high, f"k{stage.setup.key}"]
        for stage in line.stages
        if isinstance(stage.setup, RandomSetups)
    }
    extra = [role.replace("_", " ") for role in RECIPE] if recipes else []
    rows = [
        [stage.name, None if stage.machine_list else stage.machines, *recipes.get(stage.name, [None] * len(extra))]
        for stage in line.stages
    ]
    return Page("stages", ["stage", "machines", *extra], rows)


def setups_page(line: Line) -> Page:
    """Every pair of families, at the stages that have setups by family."""

    def rows() -> Iterator[list[Any]]:
        for stage in line.stages:
            if not isinstance(stage.setup, RandomSetups):
                table = [stage.initial_setup or (), *(stage.setup or ())]
                for previous, times in zip([None, *line.families], table, strict=False):
                    yield from ([stage.name, previous, *entry] for entry in zip(line.families, times, strict=False))

    return Page("setups", ["stage", "from", "to", "time"], rows())


def machine_pages(line: Line, patterns: ShiftPatterns, date_cell: DateWriter) -> Iterator[Page]:
    machines = [(stage.name, machine) for stage in line.stages for machine in stage.machine_list]
    given = {name for _, machine in machines for name in given_fields(machine)}
    fields = [name for name in MACHINE_FEATURES if name in given and name not in MACHINE_TABLES]
    if machines:
        rows = [
            [each.name, stage, *(MACHINE_COLUMNS[name](each, patterns) for name in fields)] for stage, each in machines
        ]
        yield Page("machines", ["name", "stage", *(name.replace("_", " ") for name in fields)], rows)
    if patterns.names:
        yield patterns.page()
    for name in (name for name in MACHINE_TABLES if name in given):
        closings = [
            [stage, each.name, *map(date_cell, pair)] for stage, each in machines for pair in getattr(each, name)
        ]
        yield Page(name, ["stage", "machine", "from", "to"], closings)
