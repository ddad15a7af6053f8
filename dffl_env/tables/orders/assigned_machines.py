"""Reads the column that ties an order's work to one machine."""

import numpy as np

from ...common.errors import unknown
from ..layout.columns import Columns
from ..layout.table import Table
from ..line.equipment import Equipment
from ..words.names import DASHES, names_in
from .grouping import Grouping
from .operations import Operations


def locate_assigned_machines(table: Table, roles: Columns, is_long: bool) -> None:
    """With a row per order there is no time for one machine, so `for_machine` assigns the work too."""
    for role in ("assigned_machine",) if is_long else ("assigned_machine", "for_machine"):
        for column in list(roles.candidates(role))[:1] if "assigned_machine" not in roles else ():
            roles.take(role, column, "assigned machine")
            roles["assigned_machine"] = column


def assign_machines(
    table: Table, column: int, grouping: Grouping, equipment: Equipment, operations: Operations
) -> None:
    """Give each operation a time only on the machines that its row names, at their speed. A blank is any."""
    remaining, stages = operations.processing > 0, range(len(equipment.stages))
    for index, text in enumerate(table.names(column, required=False)):
        job, own = grouping.order[index], stages if operations.stage is None else [operations.stage[index]]
        if text in DASHES or own[0] < 0 or not remaining[job, own].any():
            continue
        is_one = any(equipment.place_of(stage, text) is not None for stage in own)
        for name in [text] if is_one else names_in(text):
            found = [(stage, place) for stage in own if (place := equipment.place_of(stage, name)) is not None]
            if not found and equipment.names.find(name) not in own:
                known = (each.name for stage in own for each in equipment.stages[stage].machines)
                table.fault(index, column, str(unknown("machine", name, known)))
            elif len(found := [(stage, place) for stage, place in found if remaining[job, stage]]) > 1:
                stage_name = equipment.stages[found[0][0]].name
                table.fault(index, column, f"several stages have a machine {name!r}; write '{stage_name} {name}' or so")
            for stage, place in found:
                entry = equipment.stages[stage]
                if (stage, place) not in operations.by_machine:
                    operations.by_machine[stage, place], entry.is_listed = np.zeros(len(remaining)), True
                time = operations.processing[job, stage] / entry.machines[place].speed
                operations.by_machine[stage, place][job] = time
