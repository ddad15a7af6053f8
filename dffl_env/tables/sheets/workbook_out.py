"""Writes a workbook in which users' text stays text, and numbers keep every digit."""

import itertools
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from ...common.errors import InputError, short_repr
from ...common.storage import PathLike, atomic_path
from ...model.dates import offset_text

MAX_ROWS, MAX_COLUMNS, MAX_TEXT, MAX_NAME = 1_048_576, 16_384, 32_767, 31  # Excel's own
_NOT_IN_SHEET_NAMES = re.compile(r"[\[\]:*?/\\'\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_RESERVED_NAME = "history"
_ROWS_MEASURED = 200
_DATE_WIDTH, _NUMBER_WIDTH, _WIDEST = 19, 9, 120


class Page(NamedTuple):
    """A sheet to write. None is an empty cell."""

    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]


class EndOfDay(datetime):
    """A day's last second, which a cell shows as 24:00."""


class _Exact(float):
    """XlsxWriter formats 16 digits, and a float can need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


def check_fits(path: PathLike, rows: int, texts: Iterable[str]) -> None:
    """Refuse what a sheet cannot hold.

    Args:
        path: The workbook, for the message.
        rows: The number of rows below the header.
        texts: The texts of its cells.
    """
    if rows >= MAX_ROWS:
        raise InputError(f"{path}: a table has more rows than the {MAX_ROWS:,} of a sheet; write CSV instead")
    for text in texts:
        if len(text) > MAX_TEXT // 2 and _length(text) > MAX_TEXT:
            raise InputError(f"{path}: {short_repr(text)} is longer than the {MAX_TEXT:,} characters of a cell")


def write_workbook(path: PathLike, pages: Iterable[Page]) -> None:
    with atomic_path(path) as scratch:
        options = {"constant_memory": True, "remove_timezone": True, "use_zip64": True}
        try:
            with open(scratch, "wb") as file, xlsxwriter.Workbook(file, options) as book:
                styles = {
                    "header": book.add_format({"bold": True, "bg_color": "#E8EDF2", "bottom": 1}),
                    "text": book.add_format({"num_format": "@"}),
                    "date": cache(lambda pattern: book.add_format({"num_format": pattern})),
                }
                taken: set[str] = set()
                for page in pages:
                    _write_page(book.add_worksheet(sheet_name(page.name, taken)), page, styles, path)
        except FileCreateError as error:
            raise error.args[0] from None


def _write_page(sheet: Any, page: Page, styles: dict[str, Any], path: PathLike) -> None:
    if len(page.header) > MAX_COLUMNS:
        raise InputError(f"{path}: {page.name} has more columns than the {MAX_COLUMNS:,} of a sheet")
    rows = iter(page.rows)
    first_rows = list(itertools.islice(rows, _ROWS_MEASURED))
    for column, name in enumerate(page.header):
        cells = [row[column] for row in first_rows]
        # A column of text stays one when the user types 007 below its last row.
        style = styles["text"] if any(isinstance(cell, str) for cell in cells) else None
        sheet.set_column(column, column, min(max([len(name) + 3, *map(_width, cells)]) + 1, _WIDEST), style)
    sheet.freeze_panes(1, 0)
    number = 0
    for number, row in enumerate(itertools.chain([page.header], first_rows, rows)):
        check_fits(path, number, (cell for cell in row if isinstance(cell, str)))
        for column, cell in enumerate(row):
            if isinstance(cell, str):
                _write_text(sheet, number, column, cell, styles["text" if number else "header"])
            elif isinstance(cell, datetime):
                sheet.write_datetime(number, column, cell, styles["date"](_date_pattern(cell)))
            elif cell is not None:
                sheet.write_number(number, column, _Exact(cell))
    if len(page.header) > 1:
        sheet.autofilter(0, 0, number, len(page.header) - 1)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own XML
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _date_pattern(moment: datetime) -> str:
    """A cell has no time zone, so its format shows the offset."""
    offset = offset_text(moment)
    if isinstance(moment, EndOfDay):
        return f'yyyy-mm-dd" 24:00{offset}"'
    return "yyyy-mm-dd hh:mm" + ":ss" * bool(moment.second) + (offset and f'"{offset}"')


def _width(cell: Any) -> int:
    if isinstance(cell, datetime):
        return _DATE_WIDTH + len(offset_text(cell))
    return len(cell) if isinstance(cell, str) else _NUMBER_WIDTH


def sheet_name(wanted: str, taken: set[str]) -> str:
    """A name that Excel allows. A long one keeps its end, which tells machines apart.

    Args:
        wanted: Any text.
        taken: The names of the sheets before it, in lower case. The new one is added.
    """
    name = _NOT_IN_SHEET_NAMES.sub("_", wanted) or "_"
    if _length(name) > MAX_NAME:
        name = f"{_cut(name, MAX_NAME - 6)}~{_cut(name[::-1], 5)[::-1]}"
    copies = (f"{_cut(name, MAX_NAME - len(str(copy)) - 3)} ({copy})" for copy in itertools.count(2))
    name = next(each for each in itertools.chain([name], copies) if each.lower() not in (*taken, _RESERVED_NAME))
    taken.add(name.lower())
    return name


def _length(text: str) -> int:
    """Excel counts UTF-16 code units, of which an emoji has two."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def _cut(text: str, length: int) -> str:
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore")
