"""Tells the form of the table `orders`, and what each of its columns holds."""

from dataclasses import dataclass
from typing import NamedTuple

from ...common.errors import nearest, short_repr
from ..layout.columns import Columns
from ..layout.table import Table
from ..line.equipment import Equipment, locate_stage
from ..reading.mapping import mapping_line
from ..values.clock_columns import clock_columns
from ..words.headers import unqualified
from ..words.names import folded, key_of
from ..words.roles import ORDER, Match
from ..words.units import header_key, split_unit
from ..words.vocabulary import RUN_WORDS, SETUP_WORDS

NOTE_PREFIX = "note:"
FIRST_ROLES = ("id", "release", "due", "family", "measured")
"""A column with one of these names is never a stage's."""
_OWN_NAMES = frozenset(map(key_of, ORDER))
DATE_ROLES = ("release", "due", "running_until")


class TimeColumn(NamedTuple):
    """A column of times that add up to operations. In the long form, each row names its own stage and machine."""

    column: int
    stage: int | None = None
    machine: int | None = None
    is_setup: bool = False


@dataclass(frozen=True)
class OrderColumns:
    """`roles` is filled further as the table is read. `clocks` has the columns of the dates' times of day."""

    roles: Columns
    times: list[TimeColumn]
    clocks: dict[int, int]

    @property
    def is_long(self) -> bool:
        """Whether there is a row for each operation."""
        return "stage" in self.roles


def find_columns(table: Table, equipment: Equipment) -> OrderColumns:
    roles = Columns(table)
    notes = (column for column, header in enumerate(table.header) if folded(header).startswith(NOTE_PREFIX))
    roles.set_aside |= {column for column in notes if equipment.names.find(table.header[column]) is None}
    found = _stage_columns(table, roles, equipment)
    if not found and not table.section.stages:
        locate_stage(table, roles, equipment.names)
    durations = list(roles.candidates("time"))
    is_long = "stage" in roles or (not table.section.stages and bool(roles.candidates("stage", Match.DOUBTFUL)))
    if is_long and not roles.is_said("stage") and "stage" not in roles:
        has_own_names = all(roles.candidates(role, Match.OWN_NAME) for role in ("stage", "time"))
        has_times = durations or roles.candidates("setup") or (not found and roles.candidates("stage"))
        is_long = has_own_names or (bool(has_times) and len({each.stage for each in found}) < len(equipment.stages))
    times = [] if is_long else _one_set_per_stage(table, roles, equipment, found)
    clocks = clock_columns(table, roles, DATE_ROLES, durations[0] if is_long and len(durations) == 1 else None)
    if is_long:
        operation = ("stage", "time", "setup", "for_machine", "actual_factor")
        roles.locate(("id", *operation, "release", "due", "measured"), required=("id", "stage", "time"))
        for role in ("time", "setup"):
            own = roles.said_for(role) or ([roles[role]] if role in roles else [])
            times += [TimeColumn(column, is_setup=role == "setup") for column in own]
        for each in times[1:]:
            table.use(each.column, "setup, added to the time" if each.is_setup else "added to the time")
    else:
        roles.locate(("id", "release", "due", "measured"), required=("id",))
    return OrderColumns(roles, times, clocks)


def _stage_columns(table: Table, roles: Columns, equipment: Equipment) -> list[TimeColumn]:
    machines = {
        key_of(spelling): (index, place)
        for index, stage in enumerate(equipment.stages)
        for place, machine in enumerate(stage.machines if stage.is_listed else ())
        for spelling in (f"{stage.name} on {machine.name}", f"{stage.name} {machine.name}")
    }
    found = []
    for column in roles.free():
        header = table.header[column]
        is_named = equipment.names.find(header) is not None
        if header and (key_of(header) not in FIRST_ROLES if is_named else header_key(header) not in _OWN_NAMES):
            if each := _time_column(table, column, equipment):
                found.append(each)
            elif header_key(header) in machines:
                found.append(TimeColumn(column, *machines[header_key(header)]))
    return found


def _time_column(table: Table, column: int, equipment: Equipment) -> TimeColumn | None:
    """The header names the stage, perhaps with a kind of time; or the label above it names one of the two."""
    stages, header = equipment.names, table.header[column]
    name, above = split_unit(header)[0], [split_unit(label)[0] for label in table.heading.above[column][:1]]
    for spelling in (header, name):
        if (stage := stages.find(spelling)) is not None:
            return TimeColumn(column, stage, is_setup=any(key_of(label) in SETUP_WORDS for label in above))
    is_a_kind = key_of(name) in {"", *RUN_WORDS, *SETUP_WORDS}
    for label in (header, name, *(f"{label} {name}" for label in above if is_a_kind), unqualified(name)):
        for words in (RUN_WORDS, SETUP_WORDS):
            if (stage := stages.find_beside(label, words)) is not None:
                return TimeColumn(column, stage, is_setup=words is SETUP_WORDS)
    return None


def _one_set_per_stage(table: Table, roles: Columns, equipment: Equipment, found: list[TimeColumn]) -> list[TimeColumn]:
    said, times, faults = {}, [], len(table.context.faults)
    for name, headers in table.section.stages.items():
        if (stage := equipment.names.find(name)) is None:
            raise table.stop(
                f"orders.stages names {short_repr(name)}, but the stages are {', '.join(equipment.names.names)}"
            )
        said[stage] = [TimeColumn(table.column_named(header), stage) for header in headers]
    spare = [table.name_of(c) for c in roles.free() if table.header[c] and c not in {each.column for each in found}]
    for stage, name in enumerate(equipment.names.names):
        own = said.get(stage, [each for each in found if each.stage == stage])
        kinds = [(each.machine, each.is_setup) for each in own]
        names = [table.name_of(each.column) for each in own]
        if stage not in said and all(is_setup for _, is_setup in kinds):
            meant = next((each for each in spare if key_of(name) in key_of(each)), nearest(name, spare, 0.6))
            answers = ([*names, meant or "its header"] if own else meant or "its header", names[0] if own else False)
            table.context.ask(
                table.header_place,
                f"there is no column for the stage {short_repr(name)}{', but for its setup' * bool(own)}, "
                f"and no columns 'stage' and 'time'; the header has {table.listed()}",
                *(mapping_line("orders", "stages", name, value=answer) for answer in answers),
            )
        elif stage not in said and len(set(kinds)) < len(kinds):
            table.context.ask(
                table.header_place,
                f"the stage {short_repr(name)} has several columns: {table.listed(each.column for each in own)}",
                *(mapping_line("orders", "stages", name, value=answer) for answer in (*names[:4], names)),
            )
        elif not any(each.machine is not None for each in own):
            table.context.understood["orders", "stages", name] = names[0] if len(names) == 1 else names
        for each in own:
            _report_use(table, each, equipment)
        times += own
        roles.set_aside.update(each.column for each in found if each.stage == stage and not each.is_setup)
    if len(table.context.faults) > faults:
        roles.locate(("id", "release", "due"), required=("id",))
        table.context.stop_if_faulty()
    return times


def _report_use(table: Table, times: TimeColumn, equipment: Equipment) -> None:
    stage = equipment.stages[times.stage or 0]
    where = f"at {stage.name}" if times.machine is None else f"on {stage.machines[times.machine].name}"
    table.use(times.column, f"setup {where}, added to the time" if times.is_setup else f"time {where}")
    if folded(table.header[times.column]) == folded(stage.name):
        table.heading.plain.add(times.column)
