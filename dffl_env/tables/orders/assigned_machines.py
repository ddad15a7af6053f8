"""Reads the column that ties an order's work to one machine."""

import math
from collections import defaultdict
from itertools import groupby
from operator import itemgetter

import numpy as np

from ...common.errors import unknown
from ..layout.columns import Columns
from ..layout.table import Table
from ..words.names import DASHES, names_in
from .operations import Operations


def locate_assigned_machines(table: Table, roles: Columns, is_long: bool) -> None:
    """With a row per order there is no time for one machine, so `for_machine` assigns the work too."""
    for role in ("assigned_machine",) if is_long else ("assigned_machine", "for_machine"):
        for column in list(roles.candidates(role))[:1] if "assigned_machine" not in roles else ():
            roles.take(role, column, "assigned machine")
            roles["assigned_machine"] = column


def assign_machines(table: Table, column: int, rows: np.ndarray, operations: Operations) -> None:
    """Let each operation run only on the machines that its row names. A blank is any. `rows` are by operation."""
    equipment, texts, is_left = operations.equipment, table.names(column, required=False), operations.is_left
    pairs = zip(rows.tolist(), operations["order"].tolist(), range(len(rows)), strict=True)
    for (index, _), group in groupby(pairs, key=itemgetter(0, 1)):
        own = {each: int(operations["stage"][each]) for *_, each in group}
        if (text := texts[index]) in DASHES or not is_left[[*own]].any():
            continue
        stages, order = dict.fromkeys(own.values()), operations.order_name(min(own))
        left, places = {stage for each, stage in own.items() if is_left[each]}, defaultdict(list)
        is_one = any(equipment.place_of(stage, text) is not None for stage in stages)
        for name in [text] if is_one else names_in(text):
            found = [(stage, place) for stage in stages if (place := equipment.place_of(stage, name)) is not None]
            if not found and equipment.names.find(name) not in stages:
                known = (each.name for stage in stages for each in equipment.stages[stage].machines)
                table.fault(index, column, f"{order}: {unknown('machine', name, known)}")
            elif len(found := [(stage, place) for stage, place in found if stage in left]) > 1:
                stage_name = equipment.stages[found[0][0]].name
                table.fault(index, column, f"several stages have a machine {name!r}; write '{stage_name} {name}' or so")
            for stage, place in found:
                places[stage].append(place)
                equipment.stages[stage].is_listed = True
        for each in (each for each, stage in own.items() if stage in places):
            times = operations["on_machines"][each] or dict.fromkeys(places[own[each]], math.nan)
            operations["on_machines"][each] = {place: times[place] for place in places[own[each]] if place in times}
            if not operations["on_machines"][each]:
                problem = f"has no time on this machine, so none is eligible for it at {operations.stage_name(each)}"
                table.fault(index, column, f"{order} {problem}")
