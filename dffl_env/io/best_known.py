"""Reads a table of the best known values of instance files."""

import math
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from ..common.errors import InputError
from ..tables.layout.columns import Columns
from ..tables.layout.header import Header, header_row
from ..tables.layout.table import Table
from ..tables.reading.context import ReadContext
from ..tables.reading.options import Options
from ..tables.sources import sources_of
from ..tables.values.durations import Durations
from ..tables.words.roles import Roles, Synonyms
from ..tables.words.vocabulary import keys

_ROLES: Roles = {
    "file": Synonyms(keys("file, instance, problem", ("", "name")), keys("name, id")),
    "best_known": Synonyms(
        keys("best known, best, upper bound, ub, bks", ("", "value", "makespan", "solution")),
        keys("optimum, optimal, opt, makespan, value"),
    ),
}
_KEYS = frozenset().union(*(role.clear | role.likely for role in _ROLES.values()))
_FILES_SHOWN = 10


def read_best_known(path: Path, files: Sequence[str], options: Options) -> tuple[list[float], list[str]]:
    """The value of each file, and the warnings of the reading.

    Args:
        path: A CSV file, or a workbook whose first sheet is the table.
        files: The instances' paths. A row names one with or without its suffix, and with folders where names repeat.
        options: Its `decimal` and `encoding` settle doubts.
    """
    context = ReadContext(Options(decimal=options.decimal, encoding=options.encoding))
    table, columns = _find_table(path, context)
    table.select_rows(columns.values(), [columns["best_known"]])
    names = [_parts(name) for name in table.names(columns["file"])]
    values = table.convert(columns["best_known"], Durations(table, [columns["best_known"]]).number, math.nan)
    context.stop_if_faulty()
    found: dict[str, int] = {}
    for file in files:
        parts = _parts(file)
        rows = [row for row, name in enumerate(names) if _is_named(parts, name) and not math.isnan(values[row])]
        for row in rows:
            if values[row] != values[rows[0]]:
                table.fault(row, None, f"row {table.row_numbers[rows[0]]} gives {file} another value")
            elif not 0 < values[row] < math.inf:
                table.fault(row, columns["best_known"], f"a gap needs a value above 0; leave {file} out")
            elif row in found.values():
                table.fault(row, None, f"it fits {file} and another of the files; put each one's folder before it")
        found |= {file: rows[0]} if rows else {}
    context.stop_if_faulty()
    if missing := [file for file in files if file not in found]:
        more = f" and {len(missing) - _FILES_SHOWN:,} more" * (len(missing) > _FILES_SHOWN)
        raise InputError(f"{path} has no best known value for {', '.join(missing[:_FILES_SHOWN])}{more}")
    return [values[found[file]] for file in files], context.import_report.warnings


def _find_table(path: Path, context: ReadContext) -> tuple[Table, Columns]:
    expected = "expected a table with the columns 'file' and 'best_known'"
    if path.is_dir() or not (sources := sources_of(path, context.options.encoding)):
        raise InputError(f"{path}: {expected}")
    sheet = sources[0].read(_KEYS)
    if (row := header_row(sheet, _ROLES, _KEYS)) is None:
        raise InputError(f"{sheet.place}: {expected}")
    table = Table(sheet, "orders", Header(sheet, row), context)
    table.roles = _ROLES
    columns = Columns(table)
    for role in _ROLES:
        ranks = columns.candidates(role)
        if len(best := [column for column, rank in ranks.items() if rank == min(ranks.values())]) != 1:
            raise InputError(f"{table.header_place}: {expected}, once each; the header has {table.listed()}")
        columns.take(role, best[0])
    return table, columns


def _parts(name: str) -> tuple[str, ...]:
    return PurePosixPath(name.replace("\\", "/").casefold()).parts or ("",)


def _is_named(file: tuple[str, ...], name: tuple[str, ...]) -> bool:
    folders = zip(reversed(file[:-1]), reversed(name[:-1]), strict=False)
    return name[-1] in (file[-1], file[-1].rpartition(".")[0]) and all(ours == theirs for ours, theirs in folders)
