"""The operations of all orders while their tables are being read, and the `Routes` that they become."""

import math
from typing import Any

import numpy as np

from ...common.errors import InputError, short_repr
from ...common.limits import MAX_MACHINE_CELLS
from ...model.routes import Routes
from ..line.equipment import Equipment
from .order_columns import OrderColumns

DONE_TIME = -math.inf
"""The time of an operation that has the word "done" in its place. It stays so whatever is added to it."""
_BLANKS: dict[str, Any] = {
    **dict.fromkeys(("setup", "lag", "wait_before", "not_before"), 0.0),
    **dict.fromkeys(("number", "end"), math.nan),
    **dict.fromkeys(("is_done", "is_open", "needs_time", "is_partly_done", "has_begun"), False),
    **dict.fromkeys(("family", "on_machines"), None),
    "actual": 1.0,
}


class Operations(dict[str, np.ndarray]):
    """Arrays with an entry for each operation, order after order and in the order of each route.

    Besides those of `Routes` they are `order`, its `row` in the orders, its `source` row in the table of times, its
    sequence `number`, and `on_machines`, its times by a machine's place. `is_open` says that a cell calls it not done.
    `has_begun` is set only where the tables say how much is left, of work that `is_partly_done` or in progress.
    An array is blank until it is set. Operations without a time stay until the progress is read.

    Attributes:
        columns: Those of the table of times: the orders, or the routings.
        ids: By order.
        of_row: If the orders have a row per operation, that of each row.
    """

    def __init__(self, columns: OrderColumns, ids: list[str], equipment: Equipment, **arrays: np.ndarray) -> None:
        super().__init__(arrays)
        self.columns, self.ids, self.equipment = columns, ids, equipment
        self.of_row: np.ndarray | None = None

    def __missing__(self, name: str) -> np.ndarray:
        self[name] = np.full(len(self["order"]), _BLANKS[name])
        return self[name]

    def keep(self, which: np.ndarray) -> None:
        """Leave only these operations, by a mask or by their indices."""
        self.update({name: values[which] for name, values in self.items()})

    def of(self, order: int) -> range:
        """The indices of an order's operations."""
        return range(*self["order"].searchsorted((order, order + 1)).tolist())

    def any_by_order(self, holds: np.ndarray) -> np.ndarray:
        """By order, whether this holds of any of its operations."""
        return np.bincount(self["order"][holds], minlength=len(self.ids)) > 0

    def last_by_order(self, holds: np.ndarray) -> np.ndarray:
        """By order, the index of its last operation of which this holds, or -1."""
        last = np.full(len(self.ids), -1)
        np.maximum.at(last, self["order"][holds], np.flatnonzero(holds))
        return last

    @property
    def is_left(self) -> np.ndarray:
        """By operation, whether it has a time and is not done."""
        return (self["time"] > 0) & ~self["is_done"]

    def time_on(self, operation: int, place: int) -> float:
        """On one machine of its stage. A time that is NaN in `on_machines` goes by that machine's speed."""
        own = (self["on_machines"][operation] or {}).get(place, math.nan)
        speed = self.equipment.stages[self["stage"][operation]].machines[place].speed
        return float(self["time"][operation]) / speed if math.isnan(own) else own

    def order_name(self, operation: int) -> str:
        return f"order {short_repr(self.ids[self['order'][operation]])}"

    def stage_name(self, operation: int) -> str:
        return short_repr(self.equipment.names.names[self["stage"][operation]])

    def place(self, operation: int) -> str:
        """That of its time."""
        stages = (None, self["stage"][operation])
        times = (each.column for each in self.columns.work if each.holds == "time" and each.stage in stages)
        return self.columns.table.place(self["source"][operation], next(times, self.columns.roles.get("end")))

    def routes(self, job: np.ndarray, family: np.ndarray | None) -> Routes:
        """`job` is by order, and `family` by operation."""
        stage, stages, machine_times = self["stage"], self.equipment.stages, {}
        with_own = np.flatnonzero(self["on_machines"]) if "on_machines" in self else np.empty(0, int)
        at = {index: np.flatnonzero(stage == index) for index in np.unique(stage[with_own]).tolist()}
        if (pairs := sum(len(rows) * len(stages[index].machines) for index, rows in at.items())) > MAX_MACHINE_CELLS:
            raise InputError(f"{pairs:,} pairs of an operation and a machine pass the limit of {MAX_MACHINE_CELLS:,}")
        for index, rows in at.items():
            times = machine_times[index] = np.zeros((len(rows), len(stages[index].machines)))
            for row, operation in enumerate(rows.tolist()):
                for place in self["on_machines"][operation] or ():
                    times[row, place] = self.time_on(operation, place)
        fields = {name: self.get(name) for name in ("setup", "actual", "lag", "not_before")}
        return Routes(job[self["order"]], stage, self["time"], family=family, **fields, machine_times=machine_times)
