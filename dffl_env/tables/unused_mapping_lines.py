"""Makes sure, once all tables are read, that every line of the mapping file has had its effect."""

from collections.abc import Iterable, Iterator

from ..common.errors import short_repr
from .layout.table import Table
from .reading.context import ReadContext
from .reading.import_report import LEFT_OUT
from .reading.mapping import BY_STAGE, Section, mapping_line
from .words.names import folded, misspelling_of
from .words.roles import SHIFT, WORK_LEFT

_WITHOUT_DAYS = SHIFT.keys() - {"day", "period"}
_READING = ("columns", *BY_STAGE.values())
_ONLY_WITH_NOW = ("done", "next_stage", "started", "running_on", "running_until", *WORK_LEFT)


def check_mapping_lines(context: ReadContext) -> None:
    """Note a fault for each line that could never apply."""
    place, names = str(context.mapping.path), [table.name for table in context.import_report.tables]
    present = {folded(spelling) for name in names for spelling in (name, f"{name}.csv")}
    for key in ("ignore", "encodings"):
        absent = [name for name in getattr(context.mapping, key) if "*" not in name and folded(name) not in present]
        _check_absent(context, key, absent, names)
    for kind, section in context.mapping.sections.items():
        own = [table for table in context.tables if table.kind == kind]
        if not own and section != Section():
            context.fault(
                place, f"it has lines for {kind}, but there is no such table; name it in {kind}.table, or remove them"
            )
        for key, reason in _without_effect(own, section) if own else ():
            context.fault(place, f"{kind}.{key} has no effect, since {reason}; correct the line, or remove it")
        for key in ("ignore", "notes") if own else ():
            absent = [name for name in getattr(section, key) if not any(table.columns_named(name) for table in own)]
            _check_absent(context, f"{kind}.{key}", absent, [header for table in own for header in table.header])


def _without_effect(tables: list[Table], section: Section) -> Iterator[tuple[str, str]]:
    def columns(name: str) -> list[tuple[Table, int]]:
        return [(table, column) for table in tables for column in table.columns_named(name)]

    kind, has_now = tables[0].kind, tables[0].context.options.now is not None
    with_now = [*_ONLY_WITH_NOW, *["quantity"] * any(role.startswith("quantity_") for role in section.columns)]
    uses = {use.use for table in tables for use in table.import_report.columns.values()}
    for key in (*_READING, "units", "keep", "drop", "drop_orders"):
        for name, value in getattr(section, key).items():
            line = mapping_line(key, name, value=0).removesuffix(" = 0")
            for header in value if key in _READING else [name]:
                if not (found := columns(header)):
                    yield line, f"there is no column {short_repr(header)}"
                elif not has_now and any(header in section.columns.get(role, ()) for role in with_now):
                    continue
                elif all(table.is_unused(column) for table, column in found):
                    yield line, f"a table of this form has no use for {short_repr(header)}"
                elif key == "units" and kind == "orders" and not any(t.import_report.columns[c].unit for t, c in found):
                    yield line, f"{short_repr(header)} holds no times"
                elif key in _READING and header in section.ignore:
                    yield "ignore", f"{kind}.{line} reads {short_repr(header)}"
    if section.dates_of == "operations" and "stage" not in uses:
        yield "dates_of", "the table has a row for each order, and not for each operation"
    if section.days and uses - {"filter", LEFT_OUT, *(role.replace("_", " ") for role in _WITHOUT_DAYS)}:
        yield "days", "the table names its days itself"
    if section.stage and ("setups", "stage") not in tables[0].context.understood:
        yield "stage", "the table names its stages itself"


def _check_absent(context: ReadContext, key: str, names: Iterable[str], present: list[str]) -> None:
    """What this week's export lacks is no fault, unless it has something that the name may be a slip for."""
    for name in names:
        problem = f"{key} names {short_repr(name)}, which is not there"
        if meant := misspelling_of(name, present):
            context.fault(str(context.mapping.path), f"{problem}; did you mean {short_repr(meant)}?")
        else:
            context.warn(str(context.mapping.path), f"{problem}.")
