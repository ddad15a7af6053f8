"""Makes an instance of the tables in a workbook, a folder or a CSV file."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from ..common.errors import error_context, short_repr
from ..model.instance import Instance
from ..model.instance_checks import check_size
from ..model.line import Line
from .families_and_setups import family_names, read_line, setup_tables
from .layout.table import Table
from .line.equipment import Equipment
from .line.extra_hours import ExtraHours
from .line.machines_in import read_machines
from .line.shift_rows import read_shift_rows
from .line.shifts_in import read_shifts, warn_of_missing_shifts
from .line.stages_in import read_stages
from .line.stops_in import read_stops
from .orders.event_log import keep_open_time
from .orders.orders_in import Orders, read_orders
from .reading.context import ReadContext
from .reading.mapping import find_mapping, place_beside, read_mapping
from .sources import Tables, read_settings, sources_of, with_own_encoding
from .unused_mapping_lines import check_mapping_lines
from .values.exact_sums import with_exact_sums

_AS_FIRST_SAVED = {"orders": ["id", "release", "due", "family"], "setups": ["stage", "from", "to", "time"]}


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching a million of them for some, again and again, doubles the time to load."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def load_tables(path: Path, context: ReadContext, mapping: Path | None = None) -> Instance:
    """`mapping` is a mapping file to use in place of any beside the tables."""
    tables = _find_tables(path, context, mapping)
    equipment = _read_equipment(tables, context)
    setups = setup_tables(tables, equipment, context)
    orders = read_orders(tables, equipment, context, partial(family_names, setups, equipment))
    _read_closings(tables, equipment, orders, context)
    tables.warn_of_others()
    line, family, own_family = read_line(path, tables, setups, equipment, orders)
    keep_open_time(orders.operations)
    context.stop_if_faulty()
    orders.running.settle_ends(orders.timeline)
    check_mapping_lines(context)
    context.stop_if_faulty()
    _warn_of_mixed_units(path, context)
    with error_context(path):
        instance = _instance(line, family, own_family, orders)
        if not _needs_exact_sums(instance, context):
            return instance
        if exact := with_exact_sums(instance, context.time_unit):
            return exact
    advice = "seconds" if context.has_seconds or context.time_unit == "minutes" else "minutes"
    context.import_report.remarks.append(
        f"So long a list cannot be held exactly in {context.time_unit}, and events that coincide may be a hair apart; "
        f"in {advice} they are not."
    )
    return instance


def _find_tables(path: Path, context: ReadContext, mapping: Path | None) -> Tables:
    found = mapping or find_mapping(path)
    file = read_mapping(found) if found else context.mapping
    sources = sources_of(path, context.options.encoding or file.options.encoding)
    sources = [with_own_encoding(source, file.encodings) for source in sources]
    settings = read_settings(sources)
    context.is_saved = bool(settings and settings[2])
    # What suits the exports in a folder does not suit an instance that was saved among them.
    if found and (mapping or not context.is_saved or found == place_beside(path)):
        context.mapping = file
        context.adopt(file.options, str(found))
        context.import_report.remarks.append(f"The mapping file is {found}.")
    elif found and (file.options.encoding or file.encodings):
        sources = sources_of(path, context.options.encoding)
    if settings:
        source, options, _ = settings
        context.adopt(options, source.place)
        entry = context.import_report.table(source.name)
        entry.kind, entry.rows = "settings", len(options.given)
        entry.remarks += [f"{name.replace('_', ' ').capitalize()}: {value}." for name, value in options.given.items()]
        sources = [each for each in sources if each.place != source.place]
    return Tables(path, sources, context)


def _read_equipment(tables: Tables, context: ReadContext) -> Equipment:
    stages = []
    for source in tables["stages"]:
        stages = read_stages(Table.read(source, "stages", context), bool(tables["machines"]), bool(tables["shifts"]))
    for source in tables["machines"]:
        stages = read_machines(Table.read(source, "machines", context), stages)
    return Equipment(stages)


def _read_closings(tables: Tables, equipment: Equipment, orders: Orders, context: ReadContext) -> None:
    last_release = max(float(orders.fields["release"].max()), orders.timeline.now or 0.0)
    extra = ExtraHours(equipment, orders.timeline)
    for source in tables["overtime"]:
        extra.take(table := Table.read(source, "overtime", context), read_shift_rows(table, equipment))
    for source in tables["shifts"]:
        read_shifts(Table.read(source, "shifts", context), equipment, orders.timeline.calendar, last_release, extra)
    if not tables["shifts"]:
        warn_of_missing_shifts(equipment, context)
    for kind in ("holidays", "stops", "breakdowns"):
        for source in tables[kind]:
            read_stops(Table.read(source, kind, context), equipment, orders.timeline)
        if kind == "holidays":
            extra.add(last_release)
    extra.warn_of_stops()


def _instance(line: Line, family: np.ndarray, own_family: np.ndarray | None, orders: Orders) -> Instance:
    kept = np.flatnonzero(orders.is_open).tolist()
    check_size(len(kept), len(line.stages), len(line.listed_machines))
    return Instance.from_arrays(
        line,
        **{name: array[kept] for name, array in orders.fields.items()},
        routes=orders.operations.routes(orders.is_open.cumsum() - 1, own_family),
        family=family[kept],
        ids=[orders.operations.ids[row] for row in kept],
        notes={heading: [texts[row] for row in kept] for heading, texts in orders.notes.items()},
        calendar=orders.timeline.calendar,
        now=orders.timeline.now,
    )


def _warn_of_mixed_units(path: Path, context: ReadContext) -> None:
    if context.converted and context.bare and context.options.time_unit is None:
        header, unit = next(iter(context.converted.items()))
        context.warn(
            str(path),
            f"the column {short_repr(header)} is converted to minutes, the unit of "
            f"{', '.join(map(short_repr, context.bare[:6]))}"
            f" and all times that name none; pass --time-unit {unit} if they are all in {unit}.",
            'time_unit = "minutes"',
            f'time_unit = "{unit}"',
        )


def _needs_exact_sums(instance: Instance, context: ReadContext) -> bool:
    """Whole minutes add up exactly as they are, and saved tables hold the very floats that are meant."""
    headers = {table.kind: [each.header for each in table.in_order()[:4]] for table in context.import_report.tables}
    is_of_version_1 = not context.has_units and all(
        headers.get(kind) == first for kind, first in _AS_FIRST_SAVED.items()
    )
    if context.is_saved or is_of_version_1:
        return False
    if context.time_unit == "minutes":  # at the end of a shift, a hair costs a night
        return context.has_seconds or (context.has_units and "shifts" in instance.features)
    return context.has_units or bool(instance.calendar)
