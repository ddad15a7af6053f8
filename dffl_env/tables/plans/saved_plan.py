"""Matches the rows of a schedule file to a line and its orders, and refuses sheets or columns that disagree."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from ...common.csv_out import as_cell, with_apostrophe_kept
from ...common.errors import InputError, error_context, short_repr, unknown
from ...model.labels import machine_labels
from ...model.line import Line, Stage
from ...model.schedule import PlanStep
from ..sheets.workbook_out import sheet_name
from ..words.names import folded, text_of

MachineKey = tuple[int, int]
"""A stage, and a machine's place in it, both from 0."""

_HOW_TO_EDIT = "Make the edit on the sheet 'operations', and delete the work lists or edit them to match"


class PlanRow(NamedTuple):
    """One operation, as a table gives it. A blank is "" or NaN. `operation` only puts rows in order."""

    number: int
    order: str
    stage: str
    machine: str
    machine_name: str
    operation: float
    position: float
    setup_start: float
    start: float
    end: float
    is_locked: bool


Sequences = dict[MachineKey, list[PlanRow]]


class PlanTable(NamedTuple):
    """The table of all operations, or a work list."""

    name: str
    place: str
    is_csv: bool
    rows: Sequence[PlanRow]


class SavedPlan(NamedTuple):
    """The tables of a schedule file. That of the operations is the plan, and the work lists must agree with it."""

    operations: PlanTable
    work_lists: Sequence[PlanTable]
    orders: Mapping[str, tuple[float, float, str]] | None = None
    """By order, its due date, weight and family, if the file has them and was read to plan from."""

    def on(self, line: Line, routes: Mapping[str, Sequence[str]] | None = None) -> list[PlanStep]:
        """The operations, in the order in which they start. `rows_on` has the parameters."""
        return [step for step, _ in self.rows_on(line, routes)]

    def rows_on(self, line: Line, routes: Mapping[str, Sequence[str]] | None) -> list[tuple[PlanStep, PlanRow]]:
        """The operations in the order in which they start, each with its row.

        Args:
            line: The line that is to play the plan.
            routes: The stages of each of today's orders, if they are known. Any other order may be on a machine that
                the line no longer has.
        """
        table = self.operations
        jobs = _matched({row.order for row in table.rows}, routes or (), table.is_csv, text_of)
        machines = _MachineFinder(line, table)
        sequences: Sequences = defaultdict(list)
        plan: list[tuple[PlanStep, PlanRow]] = []
        for row in sorted(table.rows, key=_by_time):
            job = jobs.get(row.order, text_of(row.order))
            try:
                stage, machine = machines.of(row)
            except InputError:
                if routes is None or row.order in jobs:
                    raise
                plan.append((PlanStep(job, row.stage, 0), row))
                continue
            sequences[stage, machine].append(row)
            number = None if math.isnan(row.operation) else row.operation
            plan.append((PlanStep(job, line.stages[stage].name, machine, number), row))
        _check_repeats(table, plan, routes)
        for rows in sequences.values():
            _check_order(table, rows, "the column setup_start", ("start",), "Change both times, or delete one column")
        locked = self._check_work_lists(line, sequences, routes) if self.work_lists else ()
        return [(step, row._replace(is_locked=True) if row.number in locked else row) for step, row in plan]

    def _check_work_lists(self, line: Line, sequences: Sequences, ids: Collection[str] | None) -> set[int]:
        """Returns the numbers of the operations' rows that a work list marks as locked."""
        present, locked = set(map(_loosely, ids or ())), set[int]()

        def still_listed(rows: Iterable[PlanRow]) -> list[PlanRow]:
            return [row for row in rows if ids is None or _loosely(row.order) in present]

        labels = {
            (stage, machine): label
            for stage, each in enumerate(line.stages)
            for machine, label in enumerate(machine_labels(each, number_sign=""))
        }
        # The machines with work had the first pick of the sheets' names.
        with_work_first, taken = sorted(labels, key=lambda key: key not in sequences), {"operations", "orders"}
        by_sheet = {sheet_name(labels[key], taken).lower(): key for key in with_work_first}
        for table in self.work_lists:
            lists: Sequences = defaultdict(list)
            if table.name.lower() in by_sheet:
                lists[by_sheet[table.name.lower()]] = still_listed(table.rows)
            else:
                machines = _MachineFinder(line, table)
                for row in still_listed(table.rows):
                    if not row.stage:
                        raise InputError(f"{table.place}: no machine has this work list's name. {_HOW_TO_EDIT}")
                    lists[machines.of(row)].append(row)
            for machine, rows in lists.items():
                _check_same_work(table, rows, planned := still_listed(sequences.get(machine, ())), labels[machine])
                locked |= {there.number for here, there in zip(rows, planned, strict=True) if here.is_locked}
                _check_order(table, rows, "the order of the rows", ("position", "setup_start", "start"), _HOW_TO_EDIT)
        return locked


class _MachineFinder:
    """A row names its machine by its number from 1, by its name, or by both."""

    def __init__(self, line: Line, table: PlanTable) -> None:
        self._line, self._table = line, table
        self._stages = _matched({row.stage for row in table.rows}, line.stage_names, table.is_csv, folded)
        self._found: dict[tuple[str, str, str], MachineKey] = {}

    def of(self, row: PlanRow) -> MachineKey:
        if (cells := (row.stage, row.machine, row.machine_name)) not in self._found:
            with error_context(f"{self._table.place}, row {row.number}"):
                if row.stage not in self._stages:
                    raise unknown("stage", text_of(row.stage), self._line.stage_names)
                index = self._line.stage_names.index(self._stages[row.stage])
                self._found[cells] = index, _machine_of(row, self._line.stages[index])
        return self._found[cells]


def _machine_of(row: PlanRow, stage: Stage) -> int:
    named = _machines_named(row.machine_name, stage) if row.machine_name else None
    if not row.machine and named is None:
        raise InputError("the machine is missing")
    if not (number := folded(row.machine)).isdecimal():
        numbered = _machines_named(row.machine, stage) if row.machine else named or []
    elif 1 <= int(number[:9]) <= stage.machines:
        numbered = [int(number) - 1]
    elif number in stage.machine_names:
        numbered = [stage.machine_names.index(number)]
    else:
        raise InputError(f"the plan uses machine {number[:60]} of stage {stage.name!r}, which this line lacks")
    if named is not None and numbered[0] not in named:
        raise InputError(
            f"the column machine says {short_repr(row.machine)}, which is {stage.machine_names[numbered[0]]!r}, "
            f"but machine_name says {short_repr(row.machine_name)}. Change both, or empty one of the cells"
        )
    return numbered[0]


def _machines_named(name: str, stage: Stage) -> list[int]:
    """By their own names or their work lists'. There are several if those differ only in letter case or spacing."""
    for spelling in (text_of, folded):
        for names in (stage.machine_names, machine_labels(stage, number_sign=""), machine_labels(stage)):
            if found := [place for place, each in enumerate(names) if spelling(each) in (name, spelling(name))]:
                return found
    raise unknown(f"machine of stage {stage.name!r},", name, stage.machine_names)


def _matched(cells: set[str], names: Collection[str], is_csv: bool, spelling: Callable[[str], str]) -> dict[str, str]:
    """By cell, the name that it was written for, or else the only one that it could mean.

    Cells with one `spelling` may share a name. Looser matches count only for a name that no cell has.
    """
    written = {as_cell(with_apostrophe_kept(name)) if is_csv else name: name for name in names}
    found = {cell: written[cell] for cell in cells if cell in written}
    for key, may_share in ((spelling, False), (spelling, True), (_loosely, False)):
        if others := cells - found.keys():
            meant = defaultdict(list)
            for name in names if may_share else set(names).difference(found.values()):
                meant[key(name)].append(name)
            found |= {cell: meant[key(cell)][0] for cell in others if len(meant[key(cell)]) == 1}
    return found


def _loosely(name: str) -> str:
    """A spreadsheet turns the id 007 into 7."""
    return text.lstrip("0") if (text := folded(name)).isdecimal() else text


def _by_time(row: PlanRow) -> list[float]:
    return [time for time in (row.setup_start, row.start) if not math.isnan(time)]


def _check_repeats(
    table: PlanTable, plan: Sequence[tuple[PlanStep, PlanRow]], routes: Mapping[str, Sequence[str]] | None
) -> None:
    """Refuse a row that was copied. Without numbers, it cannot be told from a visit that is done."""
    unnumbered = {step.job for step, _ in plan if step.number is None}
    counts: Counter[tuple[str, str | float | None]] = Counter()
    for (job, stage, _, number), row in plan:
        if routes is not None and job not in routes:
            continue
        key = job, stage if job in unnumbered else number
        counts[key] += 1
        if counts[key] > 1 and job not in unnumbered:
            raise InputError(f"{table.place}, row {row.number}: order {job!r} has operation {number:g} twice")
        if counts[key] > 1 and counts[key] > (routes[job].count(stage) if routes else 1):
            nth = "for the second time" if counts[key] == 2 else f"{counts[key]} times"
            raise InputError(
                f"{table.place}, row {row.number}: order {job!r} is at stage {stage!r} {nth}. Delete the row or, "
                "if an earlier visit is done, fill in the column operation"
            )


def _check_order(
    table: PlanTable, rows: Sequence[PlanRow], ordered_by: str, columns: Iterable[str], advice: str
) -> None:
    """Refuse a column that puts one machine's rows in another order."""
    for column in columns:
        for first, second in pairwise(row for row in rows if not math.isnan(getattr(row, column))):
            if getattr(first, column) > getattr(second, column):
                raise InputError(
                    f"{table.place}, rows {first.number} and {second.number}: order {text_of(first.order)!r} comes "
                    f"before {text_of(second.order)!r} by {ordered_by}, but after it by the column {column}. {advice}"
                )


def _check_same_work(table: PlanTable, listed: Sequence[PlanRow], planned: Sequence[PlanRow], machine: str) -> None:
    def cell(row: PlanRow | None) -> str:
        return f"order {text_of(row.order)!r} (row {row.number})" if row else "nothing"

    for place, (here, there) in enumerate(zip_longest(listed, planned), 1):
        if not (here and there and _loosely(here.order) == _loosely(there.order)):
            raise InputError(
                f"{table.place}: in place {place} on {machine}, this work list has {cell(here)}, "
                f"but the sheet 'operations' has {cell(there)}. {_HOW_TO_EDIT}"
            )
