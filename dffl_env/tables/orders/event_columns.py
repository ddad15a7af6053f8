"""Tells an event log from a list of orders, and finds its columns."""

from ..layout.columns import Columns
from ..layout.contents import holds_amounts, holds_dates
from ..layout.table import Table
from ..reading.mapping import mapping_line
from ..values.date_cells import date_columns
from ..values.date_text import time_of_day
from ..words.headers import roles_named
from ..words.names import key_of


def is_event_log(table: Table, roles: Columns) -> bool:
    """Whether a start and an end stand in place of a time, or give the route of a history that names its machines."""
    starts, ends = (roles.candidates(role) for role in ("start", "end"))
    if roles.is_said("start") and starts:
        return True
    has_both = all(any(holds_moments(table, column) for column in found) for found in (starts, ends))
    is_history = table.context.options.now is None and roles.candidates("ran_on") and not roles.candidates("position")
    return has_both and (not roles.candidates("time") or bool(is_history and date_columns(table, starts)))


def locate_events(table: Table, roles: Columns) -> None:
    """A list that does not say where its work ran may as well have the dates between which it is wanted."""
    roles.locate(("start", "end", "ran_on"), required=("start", "end"))
    are_clocks = any(time_of_day(cell) is not None for cell in table.sample(roles["start"]))
    if are_clocks and (days := date_columns(table, roles.free())):
        pairs = {role: [table.name_of(days[0]), table.name_of(roles[role])] for role in ("start", "end")}
        lines = (table.context.mapping.line("orders", "columns", role, value=pair) for role, pair in pairs.items())
        for role in pairs:
            del table.context.understood["orders", "columns", role]
        raise table.stop(f"is {table.listed(days[:1])} the day of each start and end?", "\n".join(lines))
    if "ran_on" not in roles_named(table.roles, table.header) | roles.keys() and not roles.is_said("start"):
        question = f"there is no column 'time'. Does each row's work last from {table.listed([roles['start']])} to "
        answer = "\n".join(roles.line(role, roles[role]) for role in ("start", "end"))
        table.context.ask(table.header_place, f"{question}{table.listed([roles['end']])}?", answer)
        del table.context.understood["orders", "columns", "start"], table.context.understood["orders", "columns", "end"]


def ask_of_events(table: Table, roles: Columns) -> None:
    """Where no column has the times, two unused ones with dates may be the start and the end."""
    free = [c for c in roles.free() if roles_named(table.roles, [table.header[c]]) <= {"start", "end"}]
    dated = [column for column in free if holds_dates(table.sample(column))]
    if len(dated) > 1 and not roles.candidates("time") and not any(map(table.unit, free)):
        dated.sort(key=lambda column: (column in roles.candidates("end")) - (column in roles.candidates("start")))
        start, end = table.listed(dated[:1]), table.listed(dated[-1:])
        answer = f"{roles.line('start', dated[0])}\n{roles.line('end', dated[-1])}"
        other = mapping_line("orders", "columns", "time", value="its header")
        raise table.stop(f"there is no column 'time'. Does each row's work last from {start} to {end}?", answer, other)


def holds_moments(table: Table, column: int) -> bool:
    """Dates, numbers or nothing, unlike a "yes" under "Material available"."""
    cells = table.sample(column)
    are_marks = set(map(key_of, cells)) == {"0", "1"} and not table.unit(column)
    are_marks &= not key_of(table.header[column]).endswith(("time", "zeit"))
    return not cells or bool(date_columns(table, [column])) or (holds_amounts("", cells) and not are_marks)
