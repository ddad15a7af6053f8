"""Reads the table `machines`, a row for each."""

import math
from typing import Any

from ...common.errors import short_repr
from ...common.limits import MAX_MACHINES_PER_STAGE, MAX_STAGES
from ..layout.columns import Columns
from ..layout.filters import apply_filters
from ..layout.table import Table
from ..values.durations import Durations
from ..words.names import DASHES, StageNames, folded, key_of, names_in, text_of
from .equipment import MachineEntry, StageEntry, locate_stage, means_all
from .speeds import read_speeds


def read_machines(table: Table, stages: list[StageEntry]) -> list[StageEntry]:
    """The stages with their machines. Without a table of stages, the rows give the stages and their order too."""
    columns = Columns(table)
    locate_stage(table, columns, StageNames(stage.name for stage in stages))
    columns.locate(table.roles, required=("name",) if len(stages) == 1 else ("name", "stage"))
    table.select_rows([columns["name"], *columns.values()], [columns["stage"]] if "stage" in columns else ())
    places = table.names(columns.get("stage"), required=False)
    dropped = dict(zip(table.row_numbers, zip(places, table.names(columns["name"], False), strict=True), strict=True))
    apply_filters(table)
    for number in table.row_numbers:
        del dropped[number]
    if len(table) > MAX_STAGES * MAX_MACHINES_PER_STAGE:
        raise table.stop(f"{len(table):,} machines pass the limit of {MAX_MACHINES_PER_STAGE:,} for each stage")
    if not stages:
        stages = _stages_named(table, columns["stage"])
    names, where = StageNames(stage.name for stage in stages), [0] * len(table)
    for place, name in dropped.values():
        if (at := names.find(place) if "stage" in columns else 0) is not None:
            stages[at].dropped.append(name)
    if "stage" in columns:
        where = table.convert(columns["stage"], names.require)
    listed: dict[int, dict[str, MachineEntry]] = {}
    for index, (stage, machine) in enumerate(zip(where, _entries(table, columns), strict=True)):
        if not machine.name:
            continue
        if stage is not None and listed.setdefault(stage, {}).setdefault(folded(machine.name), machine) is not machine:
            table.fault(index, columns["name"], f"the machine {short_repr(machine.name)} is repeated at its stage")
    table.context.stop_if_faulty()
    for index, entry in enumerate(stages):
        _replace_machines(entry, list(listed.get(index, {}).values()), table)
    columns.name_the_rest()
    return stages


def _stages_named(table: Table, column: int) -> list[StageEntry]:
    stages: dict[str, StageEntry] = {}
    for index, name in enumerate(table.names(column)):
        stages.setdefault(folded(name), StageEntry(name, table.place(index)))
    table.context.stop_if_faulty()
    if not 1 <= len(stages) <= MAX_STAGES:
        raise table.stop(f"a line has 1 to {MAX_STAGES} stages, but {len(stages):,} are named")
    order = ", ".join(short_repr(stage.name) for stage in stages.values())
    table.warn(f"there is no table of stages, so the line's order is that of these rows: {order}.")
    return list(stages.values())


def _entries(table: Table, columns: Columns) -> list[MachineEntry]:
    repairs = [math.nan] * len(table)
    if "mean_repair" in columns:
        repairs = Durations(table, [columns["mean_repair"]]).column(columns["mean_repair"]).tolist()
    rows = zip(
        table.names(columns["name"]),
        table.convert(columns.get("shifts"), lambda cell: names_in(cell) if text_of(cell) not in DASHES else [], []),
        read_speeds(table, columns),
        table.convert(columns.get("families"), _families),
        repairs,
        table.names(columns.get("set_up_for"), required=False),
        strict=True,
    )
    blank = ("",) if table.context.is_saved else DASHES
    return [
        MachineEntry(
            name,
            table.place(index),
            patterns,
            speed,
            families,
            mean_repair=0.0 if math.isnan(repair) else repair,
            set_up_for=None if family in blank else family,
        )
        for index, (name, patterns, speed, families, repair, family) in enumerate(rows)
    ]


def _families(cell: Any) -> list[str] | None:
    """In quotes, even "all" and "none" are names."""
    if text_of(cell).startswith('"'):
        return names_in(cell)
    return None if means_all(cell) or text_of(cell) in DASHES else [] if key_of(cell) == "none" else names_in(cell)


def _replace_machines(stage: StageEntry, machines: list[MachineEntry], table: Table) -> None:
    """What the table of stages says of a stage's speed and shifts holds for these too."""
    if not machines:
        if stage.dropped:
            table.context.fault(stage.place, f"every machine of the stage is left out of {table.sheet.place}")
        elif stage.count is None and not stage.is_listed:
            table.context.fault(stage.place, f"the stage has no number of machines, and no row in {table.sheet.place}")
        return
    named, own = {folded(machine.name) for machine in stage.machines}, {folded(machine.name) for machine in machines}
    if stage.is_listed and named - set(map(folded, stage.dropped)) != own:
        table.context.fault(stage.place, f"it names other machines than {table.sheet.place} does; list each in both")
    elif stage.count not in (None, len(machines), len(machines) + len(stage.dropped)):
        message = f"it has {stage.count} machines, but {table.sheet.place} lists {len(machines)}; list each there"
        table.context.fault(stage.place, message)
    earlier = {folded(machine.name): machine for machine in stage.machines}
    for machine in machines if earlier else ():
        same = earlier.get(folded(machine.name), stage.machines[0])
        machine.speed, machine.patterns = machine.speed * same.speed, machine.patterns or same.patterns
    stage.machines, stage.is_listed = machines, True
