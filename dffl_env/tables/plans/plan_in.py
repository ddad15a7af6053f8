"""Reads the tables of a schedule file, as written or as a planner has edited and saved them."""

import math
import warnings
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from ...common.errors import InputError, InputWarning, short_repr
from ...model.dates import Calendar
from ..layout.columns import Columns
from ..layout.header import Header, header_row
from ..layout.table import Table
from ..reading.context import ReadContext
from ..reading.mapping import find_mapping, read_mapping
from ..reading.options import Options
from ..sheets.sheet import Sheet
from ..sources import sources_of
from ..values.date_cells import DateCells
from ..values.durations import Durations
from ..values.timeline import Timeline, in_zone
from ..words.names import key_of, text_of
from ..words.roles import HEADER_KEYS, MACHINE, OPERATION, ORDER, Roles, Synonyms
from ..words.vocabulary import NO, YES, keys
from .saved_plan import PlanRow, PlanTable, SavedPlan

_OPERATIONS: Roles = {
    "order": ORDER["id"],
    "stage": OPERATION["stage"],
    "operation": Synonyms(),  # after the stage, which has this header where it has no better one
    "machine_name": Synonyms(),
    "machine": Synonyms(MACHINE["name"].clear),
    "setup_start": Synonyms(is_timed=True),
    "start": Synonyms(keys("start time, begin, beginn, début, inicio"), is_timed=True),
}
_FOR_PLANNING: Roles = {"end": Synonyms(is_timed=True), "locked": Synonyms(keys("lock, frozen, fixed, pinned, firm"))}
_ORDERS: Roles = {"order": Synonyms(), "due": Synonyms(is_timed=True), "weight": Synonyms(), "family": Synonyms()}
_REQUIRED = ("order",), ("stage",), ("machine", "machine_name"), ("setup_start", "start")  # one of each
# A work list also has the orders' notes, which may be headed "machine" or the like.
_WORK_LIST: Roles = dict.fromkeys(("position", "order", "setup_start", "start"), Synonyms())
_ALL_WORK_LISTS: Roles = {**_WORK_LIST, **dict.fromkeys(("stage", "machine", "machine_name"), Synonyms())}
_OWN_KEYS = frozenset(map(key_of, _ALL_WORK_LISTS))
_NO_SCHEDULE = "this is no schedule from --schedule, since it lacks"


def read_plan(path: Path, options: Options, today: Timeline | None = None) -> SavedPlan:
    """Read a CSV file or a workbook that `save_schedule` wrote.

    Args:
        path: The file.
        options: How the orders are read. With any mapping file beside the plan, they settle its doubtful dates too.
        today: To plan from it, the clock of today's orders. Its ends, locks, due dates and weights are then read too.
    """
    if path.suffix.lower() in (".html", ".pdf", ".png", ".svg"):
        raise InputError(f"{path} is a report or a chart; a plan is the .xlsx or .csv file of --schedule")
    context = ReadContext(options)
    if mapping := find_mapping(path):
        context.options = replace(read_mapping(mapping).options, **options.given)
    every_source = list(sources_of(path, context.options.encoding))
    sources = [each for each in every_source if each.name not in ("orders", "changes", "remarks")]
    if not sources:
        raise InputError(f"{path}: {_NO_SCHEDULE} the sheet 'operations'")
    main = next((each for each in sources if key_of(each.name) == "operations"), sources[0])
    sheet = main.read(HEADER_KEYS | _OWN_KEYS)
    context.options = _for_plans(context.options, sheet)
    table, columns = _find_table(sheet, {**_OPERATIONS, **_FOR_PLANNING} if today else _OPERATIONS, context)
    missing = [either[0] for either in _REQUIRED if columns.keys().isdisjoint(either)]
    if table is None or missing:
        raise InputError(f"{sheet.place}: {_NO_SCHEDULE} the column {missing[0]}")
    operations, work_lists = _read_rows(table, columns, today), []
    for index, row in enumerate(operations.rows):
        if math.isnan(row.setup_start if "setup_start" in columns else row.start):
            table.fault(index, columns.get("setup_start", columns.get("start")), "the cell is empty")
    for source in (each for each in sources if each is not main):
        roles = _ALL_WORK_LISTS if source.name == "work lists" else _WORK_LIST
        table, columns = _find_table(
            source.read(_OWN_KEYS), {**roles, "locked": Synonyms()} if today else roles, context
        )
        if table is not None and "order" in columns and ("position" in columns or "setup_start" in columns):
            work_lists.append(_read_rows(table, columns))
    listed = next((each for each in every_source if each.name == "orders"), None)
    orders = _read_orders(listed.read(_OWN_KEYS), context, today) if listed and today else None
    context.stop_if_faulty()
    for warning in context.import_report.warnings:
        warnings.warn(warning, InputWarning, stacklevel=2)
    return SavedPlan(operations, work_lists, orders)


def _for_plans(options: Options, sheet: Sheet) -> Options:
    """A plan is written with decimal points and full dates, whatever form the orders have."""
    return Options(
        dates=options.dates if options.dates in ("day-first", "month-first") else None,
        decimal=options.decimal if sheet.separator != "," else None,
        time_zone=options.time_zone,
    )


def _find_table(sheet: Sheet, roles: Roles, context: ReadContext) -> tuple[Table | None, dict[str, int]]:
    """The table, and the column of each role that it has."""
    if (row := header_row(sheet, roles, _OWN_KEYS)) is None:
        return None, {}
    table = Table(sheet, "orders", Header(sheet, row), context)
    table.roles = roles
    columns = Columns(table)
    for role in roles:
        if found := columns.candidates(role):
            columns.take(role, next(iter(found)))
    return table, columns


def _read_rows(table: Table, columns: dict[str, int], today: Timeline | None = None) -> PlanTable:
    timed: dict[str, int] = {role: columns[role] for role in ("setup_start", "start", "end") if role in columns}
    # With a time in front, an order that is called "Total" is not taken for a row of totals.
    table.select_rows([*timed.values(), *columns.values()], [*timed.values()])
    times, blank = _read_times(table, timed, today), [math.nan] * len(table)
    number, operation = Durations(table, []).number, columns.get("operation")
    if operation is not None and not any(text_of(cell).isdecimal() for cell in table.sample(operation)):
        operation = None  # it describes the work in words
    cells = zip(
        table.row_numbers,
        table.convert(columns["order"], _exact_text, ""),
        table.convert(columns["stage"], _exact_text, "") if "stage" in columns else [""] * len(table),
        table.names(columns.get("machine"), required=False),
        table.names(columns.get("machine_name"), required=False),
        table.convert(operation, number, math.nan),
        table.convert(columns.get("position"), number, math.nan),
        times.get("setup_start", blank),
        times.get("start", blank),
        times.get("end", blank),
        table.convert(columns["locked"], _is_marked, False) if "locked" in columns else [False] * len(table),
        strict=True,
    )
    sheet = table.sheet
    return PlanTable(sheet.name, sheet.place, sheet.separator is not None, list(map(PlanRow._make, cells)))


def _read_orders(sheet: Sheet, context: ReadContext, today: Timeline) -> dict[str, tuple[float, float, str]] | None:
    table, columns = _find_table(sheet, _ORDERS, context)
    if table is None or not columns.keys() >= {"order", "due"}:
        return None
    table.select_rows([columns["due"], columns["order"]], [columns["due"]])
    dues = _read_times(table, {"due": columns["due"]}, today)["due"]
    weights = table.convert(columns.get("weight"), Durations(table, []).number, math.nan)
    names, families = (
        table.convert(columns["order"], _exact_text, ""),
        table.names(columns.get("family"), required=False),
    )
    return {
        name: (math.inf if math.isnan(due) else due, 1 if math.isnan(weight) else weight, family)
        for name, due, weight, family in zip(names, dues, weights, families, strict=True)
    }


def _is_marked(cell: Any) -> bool:
    if key_of(cell) not in {"", "locked", *YES, *NO}:
        raise InputError(f"expected yes or no, not {short_repr(cell)}")
    return key_of(cell) not in {"", *NO}


def _exact_text(cell: Any) -> str:
    """As it stands, since two orders' ids may differ only in their spaces or a leading apostrophe."""
    if not text_of(cell):
        raise InputError("the cell is empty")
    return cell if isinstance(cell, str) else text_of(cell)


def _read_times(table: Table, columns: dict[str, int], today: Timeline | None) -> dict[str, list[float]]:
    """By role, times on today's clock, or else numbers that put the rows in order. A blank is NaN."""
    numbers = Durations(table, columns.values())
    dates = DateCells(table, columns.values(), numbers)
    if today and dates.filled and dates.are_dates != bool(today.calendar):
        kinds = ("dates", "plain numbers")[:: 1 if dates.are_dates else -1]
        raise InputError(f"{table.sheet.place}: the plan has {kinds[0]}, but the orders have {kinds[1]}")
    if not dates.are_dates:
        return {role: table.convert(column, numbers.number, 0.0) for role, column in columns.items()}
    moments = {role: dates.column(column) for role, column in columns.items()}
    zones = (getattr(each, "tzinfo", None) for column in moments.values() for each in column)
    origin = in_zone(datetime(2000, 1, 1), next(filter(None, zones), None))
    timeline = today or Timeline(Calendar(origin, time_zone=table.context.options.time_zone))
    unread = {None: math.nan, False: 0.0}  # a blank, and a fault that is already noted
    return {role: [timeline.time(each) if each else unread[each] for each in moments[role]] for role in columns}
