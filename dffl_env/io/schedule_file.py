"""Writes a schedule for people and spreadsheets, and reads its order back."""

import re
import textwrap
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any

from ..common.checks import check_integer, check_name, check_number
from ..common.csv_out import as_cell, write_csv
from ..common.errors import InputError, error_context, short_repr
from ..common.storage import PathLike, refuse_overwrite
from ..model.instance import Instance
from ..model.schedule import Schedule
from ..tables.sheets.suffixes import is_workbook

_LINE_WIDTH = 110
_ORDER_COLUMNS = ("order", "stage", "machine", "setup_start")


def save_schedule(schedule: Schedule, path: PathLike, *, overwrite: bool = False, remarks: Sequence[str] = ()) -> None:
    """Write CSV with a row per operation, or an .xlsx workbook that also has the orders and each machine's work list.

    Machines count from 1 here, as on a shop floor. Times are date-times if the instance has a calendar.

    Args:
        schedule: What to write, such as `result.schedule`.
        path: The file, whose suffix chooses the format.
        overwrite: Whether to replace a file that exists.
        remarks: Text for a workbook's last sheet, such as the warnings from reading the orders.
    """
    from ..tables.schedule_pages import SchedulePages
    from ..tables.sheets.workbook_out import Page, write_workbook

    refuse_overwrite(path, overwrite)
    pages = SchedulePages(schedule)
    operations = pages.operations()
    if is_workbook(path, writing=True):
        lines = [[line] for remark in ([remarks] if isinstance(remarks, str) else remarks) for line in _wrapped(remark)]
        last = [Page("remarks", ["remarks"], lines)] if lines else []
        write_workbook(path, [operations, pages.orders(), *pages.work_lists(), *last])
    else:
        write_csv(path, operations.header, operations.rows)


def check_schedule_file(instance: Instance, path: PathLike) -> None:
    """Refuse, before a schedule is made, a file whose format could not hold it.

    Args:
        instance: The instance that is to be scheduled.
        path: The file, whose suffix chooses the format.
    """
    if is_workbook(path, writing=True):
        from ..tables.sheets.workbook_out import check_fits

        texts = chain(instance.ids, instance.families, instance.line.stage_names, *instance.notes.values())
        check_fits(path, int((instance.processing > 0).sum()), texts)


def _wrapped(text: str) -> list[str]:
    return [part for line in text.splitlines() for part in textwrap.wrap(line, _LINE_WIDTH, subsequent_indent="    ")]


def load_work_order(path: PathLike) -> list[tuple[str, str, int]]:
    """From a file of `save_schedule`: each operation's job, stage and machine from 0, in order of its setup's start."""
    from ..tables.sheets.csv_in import csv_source
    from ..tables.sheets.workbook_in import Workbook

    sources = Workbook(Path(path)).sources() if is_workbook(path) else [csv_source(Path(path), None)]
    sheet = next((each for each in sources if each.name == "operations"), sources[0]).read(_ORDER_COLUMNS)
    header = [str(cell).strip().lower() for cell in sheet.rows[0]] if sheet.rows else []
    if missing := [name for name in _ORDER_COLUMNS if name not in header]:
        raise InputError(f"{sheet.place}: this is no schedule from --schedule, since it lacks the column {missing[0]}")
    operations: dict[tuple[str, str], tuple[float, int]] = {}
    for number, row in enumerate(sheet.rows[1:], 2):
        if any(cell != "" for cell in row):
            job, stage, machine, start = ([*row, *[""] * len(header)][header.index(name)] for name in _ORDER_COLUMNS)
            with error_context(f"{sheet.place}, row {number}"):
                if (key := (_name(job, "order"), _name(stage, "stage"))) in operations:
                    raise InputError(f"order {key[0]!r} is at stage {key[1]!r} for the second time")
                machine = float(machine) if re.fullmatch(r"\s*\d+(\.0*)?\s*", str(machine)) else machine
                operations[key] = _moment(start), check_integer(machine, "machine", 1) - 1
    return [(*key, machine) for key, (_, machine) in sorted(operations.items(), key=lambda item: item[1][0])]


def _name(cell: Any, column: str) -> str:
    name = check_name(int(cell) if isinstance(cell, float) and cell.is_integer() else cell, column)
    return name[1:] if as_cell(name[1:]) == name else name


def _moment(cell: Any) -> float:
    """A number that puts moments in order."""
    try:
        return check_number(float(str(cell).replace(",", ".")), "setup_start")
    except ValueError:
        try:
            moment = datetime.fromisoformat(str(cell).strip())
        except ValueError:
            raise InputError(f"setup_start must be a number or like 2026-03-02 06:00, not {short_repr(cell)}") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
