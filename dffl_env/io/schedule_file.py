"""Writes a schedule for people and spreadsheets, and reads its order back."""

import textwrap
from collections.abc import Collection, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.csv_out import with_apostrophe_kept, write_csv
from ..common.storage import PathLike, refuse_overwrite
from ..model.instance import Instance
from ..model.schedule import Schedule
from ..tables.sheets.suffixes import is_workbook

if TYPE_CHECKING:
    from ..tables.plans.saved_plan import SavedPlan

_LINE_WIDTH = 110


def save_schedule(
    schedule: Schedule,
    path: PathLike,
    *,
    overwrite: bool = False,
    remarks: Sequence[str] = (),
    locked: Collection[int] = (),
    changes: Sequence[Sequence[Any]] = (),
) -> None:
    """Write CSV with a row per operation, or an .xlsx workbook that also has the orders and each machine's work list.

    Machines and each job's operations count from 1 here. Times are date-times if the instance has a calendar.

    Args:
        schedule: What to write, such as `result.schedule`.
        path: The file, whose suffix chooses the format.
        overwrite: Whether to replace a file that exists.
        remarks: Text for a workbook's last sheet, such as the warnings from reading the orders.
        locked: The operations to mark as locked, by their rows in the instance's `routes`.
        changes: The rows of a workbook's sheet `changes`, its header first.
    """
    from ..tables.schedule_pages import SchedulePages
    from ..tables.sheets.workbook_out import Page, write_workbook

    refuse_overwrite(path, overwrite)
    pages = SchedulePages(schedule)
    operations = pages.operations()
    if locked:
        marks = ("yes" if index in locked else None for index in schedule.operation_indices.tolist())
        rows = ([*row, mark] for row, mark in zip(operations.rows, marks, strict=True))
        operations = operations._replace(header=[*operations.header, "locked"], rows=rows)
    if is_workbook(path, writing=True):
        lines = [[line] for remark in ([remarks] if isinstance(remarks, str) else remarks) for line in _wrapped(remark)]
        last = [Page("remarks", ["remarks"], lines)] if lines else []
        changed = [Page("changes", changes[0], changes[1:])] if changes else []
        write_workbook(path, [operations, pages.orders(), *pages.work_lists(), *changed, *last])
    else:
        write_csv(path, operations.header, ([*map(with_apostrophe_kept, row)] for row in operations.rows))


def check_schedule_file(instance: Instance, path: PathLike) -> None:
    """Refuse, before a schedule is made, a file whose format could not hold it.

    Args:
        instance: The instance that is to be scheduled.
        path: The file, whose suffix chooses the format.
    """
    if is_workbook(path, writing=True):
        from ..tables.sheets.workbook_out import check_fits

        texts = chain(instance.ids, instance.families, instance.line.stage_names, *instance.notes.values())
        check_fits(path, len(instance.routes), texts)


def _wrapped(text: str) -> list[str]:
    return [part for line in text.splitlines() for part in textwrap.wrap(line, _LINE_WIDTH, subsequent_indent="    ")]


def load_saved_plan(path: PathLike, today: Instance | None = None, **options: Any) -> "SavedPlan":
    """Read a file of `save_schedule` back.

    Args:
        path: The file.
        today: The orders that are to be planned from it, on whose clock its times then are.
        options: Those of `load_instance` for the orders. The ones that settle a doubt in the plan too are used.
    """
    from ..tables.plans.plan_in import read_plan
    from ..tables.reading.options import OPTION_NAMES, Options
    from ..tables.values.timeline import Timeline

    return read_plan(
        Path(path),
        Options(**{name: options[name] for name in OPTION_NAMES if name in options}),
        None if today is None else Timeline(today.calendar),
    )
