"""Gives each machine its shifts."""

from collections.abc import Iterator, Sequence

from ...common.errors import InputError, short_repr, unknown
from ...model.dates import SECONDS_IN, Calendar, offset_text
from ...model.intervals import Interval, Shifts
from ..layout.table import Table
from ..reading.context import ReadContext
from ..reading.mapping import mapping_line
from ..words.names import folded, key_of
from ..words.vocabulary import ALWAYS
from .equipment import Equipment, MachineEntry, means_all
from .extra_hours import ExtraHours
from .shift_rows import ShiftRow, read_shift_rows
from .week import DAY, WEEK, lay_out, weeks_needed, within_week, without

_EXAMPLES = 6


def read_shifts(
    table: Table, equipment: Equipment, calendar: Calendar | None, last_release: float, extra: ExtraHours
) -> None:
    """A machine works the rows and the shifts that are its own. If it has none, it works those of the whole line."""
    rows = extra.take(table, read_shift_rows(table, equipment))
    if len(table) and not rows:
        raise table.stop("every row has a date, but such rows only add to the weekly hours; give those by weekday too")
    weekly = [row for row in rows if row.period is None]
    if weekly and calendar is None:
        raise table.stop(
            "shifts by weekday need to know the date of time 0, but the orders have plain numbers; pass --now DATE",
            'origin = "2026-03-02 00:00"',
            table.context.mapping.adding("ignore", names=[table.sheet.name]),
        )
    if weekly and calendar and calendar.origin.tzinfo and not calendar.time_zone and not table.context.is_saved:
        message = f"the shifts are read as{offset_text(calendar.origin)} all year, since no time zone is named."
        table.warn(message, 'time_zone = "Europe/Berlin"')
    rota = _Rota(table, rows, equipment, extra.names)
    patterns: dict[tuple[ShiftRow, ...], Shifts | None] = {(): None}
    for machine in equipment.machines:
        if (worked := rota.rows_of(machine)) not in patterns:
            try:
                patterns[worked] = _pattern(worked, calendar, last_release)
            except InputError as error:
                raise table.stop(f"machine {short_repr(machine.name)}: {error}") from None
        machine.shifts = patterns[worked]
    rota.name_the_unused({row for worked in patterns for row in worked})
    if weekly and calendar:
        _describe(table, equipment, calendar, last_release)


def warn_of_missing_shifts(equipment: Equipment, context: ReadContext) -> None:
    """For a line without a table of shifts."""
    if named := [each for each in equipment.machines if any(key_of(name) not in ALWAYS for name in each.patterns)]:
        pattern = short_repr(named[0].patterns[0])
        question = f"there is no table of shifts to say what {pattern} is; add one, or the machine never closes"
        kinds = [table.kind for table in context.import_report.tables if table.kind in ("stages", "machines")]
        kinds = [kind for kind in kinds if (kind, "columns", "shifts") in context.understood] or kinds
        answer = "\n".join(mapping_line(kind, "columns", "shifts", value=False) for kind in kinds)
        context.ask(named[0].place, question, answer)


class _Rota:
    """Which rows hold for which machine."""

    def __init__(self, table: Table, rows: Sequence[ShiftRow], equipment: Equipment, dated: set[str]) -> None:
        self._table, self._rows, self._dated = table, rows, dated
        self._by_name: dict[str, list[ShiftRow]] = {}
        self._by_machine: dict[MachineEntry, list[ShiftRow]] = {}
        for row in rows:
            for machine in row.machines or ():
                self._by_machine.setdefault(machine, []).append(row)
            if row.machines is None:
                self._by_name.setdefault(folded(row.pattern), []).append(row)
        self._chosen = {folded(name) for each in equipment.machines for name in each.patterns} & set(self._by_name)
        unnamed = self._by_name.get("", [])
        self._breaks = [row for row in unnamed if row.breaks and not row.hours]
        self._for_all = [row for row in rows if row.machines is None and (not self._chosen or not row.pattern)]

    def rows_of(self, machine: MachineEntry) -> tuple[ShiftRow, ...]:
        own = [*self._by_machine.get(machine, ())]
        for name in machine.patterns:
            if folded(name) in self._by_name:
                own += self._by_name[folded(name)]
            elif key_of(name) in ALWAYS:
                return ()
            elif means_all(name):
                own += [row for row in self._rows if row.machines is None]
            elif folded(name) not in self._dated and not any(folded(row.pattern) == folded(name) for row in own):
                known = [row.pattern for row in self._rows if row.pattern]
                raise self._table.context.stop(machine.place, str(unknown("shift", name, known)))
        if any(row.hours for row in own):
            return (*own, *(self._for_all if not machine.patterns and self._are_further(own) else self._breaks))
        if not any(row.hours for row in self._for_all) and self._rows and not self._table.context.is_saved:
            message = f"no shift is for the machine {short_repr(machine.name)}, so it works round the clock"
            self._table.context.warn(machine.place, f"{message}; give it one, or the shifts 'always'.")
        return (*self._for_all, *own)

    def name_the_unused(self, used: set[ShiftRow]) -> None:
        self._table.warn_of_rows([row.index for row in self._rows if row not in used], "is worked by no machine")

    def _are_further(self, own: list[ShiftRow]) -> bool:
        """Whether a machine works these rows besides the whole line's, as it does a named shift at other hours."""
        if any(row.period for row in (*own, *self._for_all)):
            return False
        theirs, general = (within_week(each for row in rows for each in row.hours) for rows in (own, self._for_all))
        if not len(general) or without(theirs, general).tolist() != theirs.tolist():
            return False
        if all(row.pattern for row in (*own, *self._for_all) if row.hours):
            return True
        advice = "give them a row for those hours too if they work both"
        self._table.warn_of_rows([own[0].index], f"replaces the whole line's hours for its machines; {advice}")
        return False


def _pattern(rows: Sequence[ShiftRow], calendar: Calendar | None, last_release: float) -> Shifts:
    name = " + ".join(dict.fromkeys(row.pattern for row in rows if row.pattern)) or "shifts"
    hours = [interval for row in rows for interval in row.hours]
    if calendar is None or rows[0].period is not None:
        if len({row.period for row in rows}) > 1:
            raise InputError("its shifts have different periods")
        return Shifts(rows[0].period or 0.0, hours, name)
    # A break within a row is that shift's alone, and another shift may work through it.
    shifts = [each for row in rows if row.hours for each in without(within_week(row.hours), within_week(row.breaks))]
    breaks = within_week(_breaks([each for row in rows if not row.hours for each in row.breaks], hours))
    if not len(open_hours := without(within_week(shifts if hours else [(0, WEEK)]), breaks)):
        raise InputError("its breaks leave no working hours")
    return lay_out(open_hours, calendar, last_release, name)


def _breaks(breaks: Sequence[Interval], hours: Sequence[Interval]) -> Iterator[Interval]:
    """The days of a break after midnight may be its own, or those on which its night shift begins.

    For each time of day, the reading counts under which the break falls into more shifts.
    """
    spans = [(start - week, end - week) for start, end in hours for week in (0, WEEK)]
    for clock in {start % DAY for start, _ in breaks}:
        alike = [(start, end) for start, end in breaks if start % DAY == clock]
        own = sum(any(opens <= start < closes for opens, closes in spans) for start, _ in alike)
        overnight = sum(
            any(opens // DAY == start // DAY and start + DAY < closes for opens, closes in spans) for start, _ in alike
        )
        later = DAY * (overnight > own)
        yield from ((start + later, end + later) for start, end in alike)


def _describe(table: Table, equipment: Equipment, calendar: Calendar, last_release: float) -> None:
    by_hours: dict[float, list[str]] = {}
    for stage in equipment.stages:
        for machine in stage.machines:
            hours = round(168 * (machine.shifts.open_share if machine.shifts else 1), 1)
            by_hours.setdefault(hours, []).append(machine.name if stage.is_listed else f"{stage.name} {machine.name}")
    parts = [
        f"{hours:g} for {', '.join(names[:_EXAMPLES])}{', ...' * (len(names) > _EXAMPLES)}"
        for hours, names in by_hours.items()
    ]
    summary = f"{next(iter(by_hours)):g} for every machine" if len(parts) == 1 else "; ".join(parts[:_EXAMPLES])
    table.import_report.remarks.append(f"Hours a week: {summary}.")
    periods = [machine.shifts.period for machine in equipment.machines if machine.shifts]
    if periods and (weeks := weeks_needed(calendar, last_release)) > 1:
        horizon = f"{calendar.to_datetime(min(periods)):%Y-%m-%d}"
        table.import_report.remarks.append(f"They follow the clocks of {calendar.time_zone} until {horizon}.")
        if round(min(periods) * SECONDS_IN[calendar.time_unit] / WEEK) < weeks:
            table.warn(f"these shifts follow daylight saving only until {horizon}, and may be an hour off after that.")
