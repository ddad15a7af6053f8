"""Adds the working hours of single dates to the machines' shifts."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime, time, timedelta
from functools import cache

import numpy as np

from ...common.errors import InputError
from ...common.limits import MAX_SHIFT_INTERVALS
from ...model.dates import SECONDS_IN
from ...model.intervals import Interval, Shifts, merge
from ..layout.table import Table
from ..values.timeline import Timeline
from ..words.names import folded
from .equipment import Equipment, MachineEntry
from .shift_rows import ShiftRow
from .week import DAY, YEARS_AHEAD


class ExtraHours:
    """The rows with a date, of the tables `shifts` and `overtime`."""

    def __init__(self, equipment: Equipment, timeline: Timeline) -> None:
        self._equipment, self._timeline = equipment, timeline
        self._rows: list[tuple[Table, int, list[MachineEntry], list[Interval]]] = []
        self.names: set[str] = set()

    def take(self, table: Table, rows: Sequence[ShiftRow]) -> list[ShiftRow]:
        """Returns the rows without a date."""
        everything, timeline = [*self._equipment.machines], self._timeline
        for row in rows:
            if row.date is None:
                continue
            midnight = datetime.combine(row.date, time())
            try:
                spans = [
                    (
                        timeline.time(midnight + timedelta(seconds=start)),
                        timeline.time(midnight + timedelta(seconds=end)),
                    )
                    for start, end in _without(row.hours, row.breaks)
                ]
            except (InputError, OverflowError) as error:
                table.fault(row.index, None, str(error))
                continue
            self.names.add(name := folded(row.pattern))
            listing = [each for each in everything if name in map(folded, each.patterns)]
            machines = (listing or everything) if row.machines is None else row.machines
            self._rows.append((table, row.index, machines, _without(spans, [(-math.inf, 0.0)])))
        return [row for row in rows if row.date is None]

    def add(self, last_release: float) -> None:
        """Once the shifts and the holidays are read. The extra hours open a machine on a holiday too."""
        by_machine: dict[MachineEntry, list[Interval]] = {}
        now, extended = self._timeline.now or 0.0, cache(_extended)
        for table, index, machines, spans in self._rows:
            ahead = _without(spans, [(0.0, now)])
            if not any(_is_ever_closed(machine, ahead) for machine in machines):
                cause = "its machines work then anyway" if ahead else "it is over before the plan starts"
                table.warn_of_rows([index], f"adds no hours, since {cause}")
            for machine in machines:
                by_machine.setdefault(machine, []).extend(spans)
        for machine, spans in by_machine.items():
            table = self._rows[0][0]
            if _overlap(machine.stops, spans):
                machine.stops = _without(machine.stops, spans)
                if (remark := "The extra hours are worked on a holiday too.") not in table.import_report.remarks:
                    table.import_report.remarks.append(remark)
            if machine.shifts and spans:
                years = YEARS_AHEAD * 365.25 * DAY / SECONDS_IN[table.context.time_unit]
                try:
                    machine.shifts = extended(machine.shifts, machine.shifts.name, tuple(spans), last_release + years)
                except InputError as error:
                    raise table.stop(f"with the extra hours of machine {machine.name!r}, {error}") from None
        for table in dict.fromkeys(row[0] for row in self._rows):
            count = sum(row[0] is table for row in self._rows)
            table.import_report.remarks.append(f"Extra shifts on single dates: {count:,}.")

    def warn_of_stops(self) -> None:
        """Once those are read too."""
        for table, index, machines, spans in self._rows:
            if stopped := [each.name for each in machines if _overlap(each.stops, spans)]:
                advice = "if that is a holiday to be worked, move it to a table 'holidays'"
                table.warn_of_rows([index], f"has hours in which a stop keeps machine {stopped[0]!r} closed; {advice}")


def _extended(shifts: Shifts, name: str, spans: tuple[Interval, ...], horizon: float) -> Shifts:
    """Shifts can only repeat, so as for daylight saving, their period becomes one that outlasts any plan."""
    hours, extra = merge(np.array(shifts.open)), merge(np.array(spans))
    most = max((MAX_SHIFT_INTERVALS - len(extra)) // len(hours), 1)
    count = min(math.ceil(max(horizon, extra.max()) / shifts.period), most)
    if (period := count * shifts.period) < extra.max():
        raise InputError("a date lies too far ahead")
    repeated = (hours + shifts.period * np.arange(count)[:, None, None]).reshape(-1, 2)
    return Shifts(period, merge(repeated.clip(0, period), extra).tolist(), name)


def _is_ever_closed(machine: MachineEntry, spans: list[Interval]) -> bool:
    shifts = machine.shifts
    return _overlap(machine.stops, spans) or bool(shifts and any(any(shifts.closed_between(*each)) for each in spans))


def _overlap(some: Iterable[Interval], others: Sequence[Interval]) -> bool:
    return any(start < until and since < end for start, end in some for since, until in others)


def _without(spans: Iterable[Interval], gaps: Iterable[Interval]) -> list[Interval]:
    left = list(spans)
    for since, until in gaps:
        parts = (part for start, end in left for part in ((start, min(end, since)), (max(start, until), end)))
        left = [(start, end) for start, end in parts if start < end]
    return left
