"""Tells the form of a table of orders or routings, and what each of its columns holds."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ...common.errors import nearest, short_repr
from ..layout.columns import Columns
from ..layout.table import Table
from ..line.equipment import Equipment, locate_stage
from ..reading.mapping import BY_STAGE, mapping_line
from ..values.clock_columns import clock_columns
from ..words.headers import unqualified
from ..words.names import folded, key_of
from ..words.roles import FURTHER, ORDER, Match
from ..words.units import header_key, split_unit
from ..words.vocabulary import LAG_WORDS, RUN_WORDS, SETUP_WORDS
from .event_columns import ask_of_events, holds_moments, is_event_log, locate_events

NOTE_PREFIX = "note:"
FIRST_ROLES = ("id", "release", "due", "family", "measured")
"""A column with one of these names is never a stage's."""
DATE_ROLES = ("start", "end", "release", "due", "running_until", "not_before")
DURATION_ROLES = (*BY_STAGE, "wait_before")
_OWN_NAMES = frozenset(map(key_of, ORDER))
_BESIDE_A_STAGE = {
    "time": RUN_WORDS,
    "setup": SETUP_WORDS,
    "lag": LAG_WORDS,
    "family": ORDER["family"].clear,
    "not_before": FURTHER["not_before"].clear | FURTHER["not_before"].likely | {"notbefore"},
}


class WorkColumn(NamedTuple):
    """A column with one field of operations, such as "setup". Without a stage, each row names its own."""

    column: int
    holds: str = "time"
    stage: int | None = None
    machine: int | None = None


@dataclass(frozen=True)
class OrderColumns:
    """`roles` is filled further as the table is read. `clocks` has, by role, the column of a date's time of day."""

    table: Table
    roles: Columns
    work: list[WorkColumn] = field(default_factory=list)
    clocks: dict[str, int] = field(default_factory=dict)

    @property
    def is_long(self) -> bool:
        """Whether there is a row for each operation."""
        return "stage" in self.roles

    def holding(self, *fields: str) -> list[int]:
        """The columns of these fields of operations."""
        return [each.column for each in self.work if each.holds in fields]

    def select_rows(self, others: list[Table]) -> None:
        """Keep the rows of data, and add those of other tables with the same columns."""
        roles, times = self.roles, self.holding("time", "setup")
        used = list(dict.fromkeys([roles["id"], *roles.values(), *(each.column for each in self.work)]))
        anchors = [roles[role] for role in (["stage"] if self.is_long else ["release", "due"]) if role in roles]
        self.table.select_rows(used, anchors, times)
        for other in others:
            self.table.extend(other, used, anchors, times)
        if not len(self.table):
            raise self.table.stop(f"there are no {self.table.kind} below the header")


def find_columns(table: Table, equipment: Equipment, routings: Table | None = None) -> OrderColumns:
    """Beside `routings`, the orders have no times. In routings, the part takes the place of the `id`."""
    columns = OrderColumns(table, roles := Columns(table))
    notes = (column for column, header in enumerate(table.header) if folded(header).startswith(NOTE_PREFIX))
    roles.set_aside |= {column for column in notes if equipment.names.find(table.header[column]) is None}
    found = _stage_columns(table, roles, equipment)
    if not found and not table.section.stages and routings is None:
        locate_stage(table, roles, equipment.names)
    durations, is_log = list(roles.candidates("time")), is_event_log(table, roles)
    is_long = _is_long(table, roles, is_log, {each.stage for each in found}, len(equipment.stages))
    if routings is not None and (found or (is_long and (durations or is_log))):
        raise table.stop(
            f"the orders have times of their own, so {routings.sheet.place} would not be read. Leave one out",
            table.context.mapping.adding("ignore", names=[routings.sheet.name]),
            roles.ignoring([each.column for each in found] or durations or [*roles.candidates("start")]),
        )
    is_long, is_log = is_long and routings is None, is_log and is_long and routings is None
    if not is_long and routings is None:
        columns.work.extend(_one_set_per_stage(table, roles, equipment, found))
    spared = durations[0] if is_long and len(durations) == 1 else None
    clocks = {role: clock_columns(table, roles, [role], spared) for role in DATE_ROLES[0 if is_log else 2 :]}
    if is_log:
        locate_events(table, roles)
    elif is_long and table.kind == "orders":
        ask_of_events(table, roles)
    key = "part" if table.kind == "routings" else "id"
    if is_long:
        roles.locate((key, "stage", "time", "setup"), required=(key, "stage", *["time"] * (not is_log)))
        roles.locate(("for_machine", "actual_factor", "operation_family"))
        _add_times_of_rows(columns, is_log)
    roles.locate((key, "release", "due", "measured"), required=[key])
    roles["id"] = roles[key]
    if any(holds_moments(table, column) for column in roles.candidates("not_before")) or roles.is_said("not_before"):
        roles.locate(["not_before"])
    for role, pairs in clocks.items():
        days = [roles[role]] if role in roles else roles.candidates(role, Match.DOUBTFUL)
        for day in [day for day in days if day in pairs][:1]:
            columns.clocks[role] = pairs[day]
    return columns


def _is_long(table: Table, roles: Columns, is_log: bool, with_a_column: set[int | None], stages: int) -> bool:
    if "stage" in roles or table.section.stages or not roles.candidates("stage", Match.DOUBTFUL):
        return "stage" in roles
    if roles.is_said("stage") or all(roles.candidates(role, Match.OWN_NAME) for role in ("stage", "time")):
        return True
    has_times = is_log or roles.candidates("time") or roles.candidates("setup")
    return bool(has_times or (not with_a_column and roles.candidates("stage"))) and len(with_a_column) < stages


def _add_times_of_rows(columns: OrderColumns, is_log: bool) -> None:
    """Several lags, such as a wait and a move, add up. In a log, a wait is only what happened."""
    table, roles = columns.table, columns.roles
    for role in DURATION_ROLES:
        is_wait = role not in ("time", "setup")
        waits = [column for column in roles.candidates(role) if is_wait and not is_log and holds_moments(table, column)]
        own, use = roles.said_for(role) or ([roles[role]] if role in roles else waits), role.replace("_", " ")
        for column in own:
            table.use(column, use if column == own[0] else f"added to the {use}")
        if len(own) > (not is_wait):
            table.context.understood[table.kind, "columns", role] = [*map(table.name_of, own)]
        columns.work.extend(WorkColumn(column, role) for column in own)


def _stage_columns(table: Table, roles: Columns, equipment: Equipment) -> list[WorkColumn]:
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
            if header_key(header) in machines and not is_named:
                found.append(WorkColumn(column, "time", *machines[header_key(header)]))
            elif each := _stage_column(table, column, equipment):
                found.append(each)
    return found


def _stage_column(table: Table, column: int, equipment: Equipment) -> WorkColumn | None:
    """The header names the stage, perhaps with a field such as "setup"; or the label above it names one of the two."""
    stages, header = equipment.names, table.header[column]
    name, above = split_unit(header)[0], [split_unit(label)[0] for label in table.heading.above[column][:1]]
    for spelling in (header, name):
        if (stage := stages.find(spelling)) is not None:
            fields = (each for each, words in _BESIDE_A_STAGE.items() for label in above if key_of(label) in words)
            return WorkColumn(column, next(fields, "time"), stage)
    is_a_field = not key_of(name) or any(key_of(name) in words for words in _BESIDE_A_STAGE.values())
    for label in (header, name, *(f"{label} {name}" for label in above if is_a_field), unqualified(name)):
        for holds, words in _BESIDE_A_STAGE.items():
            if (stage := stages.find_beside(label, words)) is not None:
                return WorkColumn(column, holds, stage)
    return None


def _one_set_per_stage(table: Table, roles: Columns, equipment: Equipment, found: list[WorkColumn]) -> list[WorkColumn]:
    said, work, faults = _said_by_stage(table, equipment), [], len(table.context.faults)
    spare = [table.name_of(c) for c in roles.free() if table.header[c] and c not in {each.column for each in found}]
    unread = [each.name for each in table.context.import_report.tables if not each.kind]
    # Where no stage has a column, the times may stand in another table.
    as_routings = [mapping_line("routings", "table", value=name) for name in unread[:4] if not (found or said)]
    for stage, name in enumerate(equipment.names.names):
        at_stage = [each for each in found if each.stage == stage]
        for holds in _BESIDE_A_STAGE if said.get((stage, "time"), True) else ():
            own = said.get((stage, holds), [each for each in at_stage if each.holds == holds])
            names, keys = [table.name_of(each.column) for each in own], (table.kind, BY_STAGE.get(holds, ""), name)
            is_open = holds in BY_STAGE and (stage, holds) not in said
            if is_open and holds == "time" and not own:
                setups = [table.name_of(each.column) for each in at_stage if each.holds == "setup"]
                meant = next((each for each in spare if key_of(name) in key_of(each)), nearest(name, spare, 0.6))
                table.context.ask(
                    table.header_place,
                    f"there is no column for the stage {short_repr(name)}{', but for its setup' * bool(setups)}, "
                    f"and no columns 'stage' and 'time'; the header has {table.listed()}",
                    *(
                        mapping_line(*keys, value=answer)
                        for answer in (meant or "its header", setups[0] if setups else False)
                    ),
                    *as_routings,
                )
            elif is_open and holds != "lag" and len({each.machine for each in own}) < len(own):
                table.context.ask(
                    table.header_place,
                    f"the stage {short_repr(name)} has several columns: {table.listed(each.column for each in own)}",
                    *(mapping_line(*keys, value=answer) for answer in (*names[:4], names)),
                )
            elif is_open and own and not any(each.machine is not None for each in own):
                table.context.understood[keys] = names[0] if len(names) == 1 else names
            work += own
        roles.set_aside.update(each.column for each in at_stage if each.holds == "time")
    for each in work:
        _report_use(table, each, equipment)
    if len(table.context.faults) > faults:
        roles.locate(("id", "release", "due"), required=["id"] * (table.kind == "orders"))
        table.context.stop_if_faulty()
    return work


def _said_by_stage(table: Table, equipment: Equipment) -> dict[tuple[int, str], list[WorkColumn]]:
    said = {}
    for holds, key in BY_STAGE.items():
        for name, headers in getattr(table.section, key).items():
            if (stage := equipment.names.find(name)) is None:
                stages = ", ".join(equipment.names.names)
                raise table.stop(f"{table.kind}.{key} names {short_repr(name)}, but the stages are {stages}")
            said[stage, holds] = [WorkColumn(table.column_named(header), holds, stage) for header in headers]
    return said


def _report_use(table: Table, work: WorkColumn, equipment: Equipment) -> None:
    stage = equipment.stages[work.stage or 0]
    where = f"at {stage.name}" if work.machine is None else f"on {stage.machines[work.machine].name}"
    table.use(work.column, f"{work.holds.replace('_', ' ')} {where}")
    if folded(table.header[work.column]) == folded(stage.name):
        table.heading.plain.add(work.column)
