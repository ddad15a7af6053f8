"""Writes a workbook in which users' text stays text, and numbers keep every digit."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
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
# In characters. So many fill a landscape page of A4 or Letter when their 11 points are shrunk to 7.
_PAGE_WIDTH, _WIDEST_PRINTED = 205, 28
_HEADER: dict[str, Any] = {"bold": True, "bg_color": "#E8EDF2", "bottom": 1}
_PRINTED: dict[str, Any] = {"text_wrap": True, "valign": "top", "align": "left"}


class Page(NamedTuple):
    """A sheet to write. None is an empty cell. Of the first `printed` columns, those that fit a page are printed."""

    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]
    printed: int = 0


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
                style = cache(lambda **properties: book.add_format(properties))
                taken: set[str] = set()
                for page in pages:
                    _write_page(book.add_worksheet(sheet_name(page.name, taken)), page, style, path)
        except FileCreateError as error:
            raise error.args[0] from None


def _write_page(sheet: Any, page: Page, style: Callable[..., Any], path: PathLike) -> None:
    if len(page.header) > MAX_COLUMNS:
        raise InputError(f"{path}: {page.name} has more columns than the {MAX_COLUMNS:,} of a sheet")
    rows = iter(page.rows)
    first_rows = list(itertools.islice(rows, _ROWS_MEASURED))
    widths = []
    for column, name in enumerate(page.header):
        cells = [row[column] for row in first_rows]
        if column < page.printed:
            widths.append(
                min(max([len(name), *(_width(cell, to_minutes=True) for cell in cells)]) + 1, _WIDEST_PRINTED)
            )
        else:
            widths.append(min(max([len(name) + 3, *map(_width, cells)]) + 1, _WIDEST))
        # A column of text stays one when the user types 007 below its last row.
        is_text = any(isinstance(cell, str) for cell in cells)
        sheet.set_column(column, column, widths[-1], style(num_format="@") if is_text else None)
    printed = sum(width <= _PAGE_WIDTH for width in itertools.accumulate(widths[: page.printed]))
    looks = [_PRINTED if column < printed else {} for column in range(len(widths))]
    sheet.freeze_panes(1, 0)
    if printed:
        sheet.set_row(0, 30)  # the filters' buttons stand below the headers, which leave them no room at the side
    number = 0
    for number, row in enumerate(itertools.chain([page.header], first_rows, rows)):
        check_fits(path, number, (cell for cell in row if isinstance(cell, str)))
        for column, (cell, look) in enumerate(zip(row, looks, strict=False)):
            if isinstance(cell, str):
                _write_text(sheet, number, column, cell, style(**look | ({"num_format": "@"} if number else _HEADER)))
            elif isinstance(cell, datetime):
                pattern = _date_pattern(cell, to_minutes=column < page.printed)
                sheet.write_datetime(number, column, cell, style(num_format=pattern, **look))
            elif isinstance(cell, timedelta):
                sheet.write_number(number, column, cell / timedelta(days=1), style(num_format="[h]:mm:ss", **look))
            elif cell is not None:
                sheet.write_number(number, column, _Exact(cell), style(**look) if look else None)
    if len(page.header) > 1:
        sheet.autofilter(0, 0, number, len(page.header) - 1)
    if printed:
        _set_up_printing(sheet, number, printed, len(page.header) - printed)


def _set_up_printing(sheet: Any, last_row: int, columns: int, left_out: int) -> None:
    sheet.print_area(0, 0, last_row, columns - 1)
    sheet.set_landscape()
    sheet.set_margins(left=0.4, right=0.4)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.hide_gridlines(0)  # which shows them on paper too
    sheet.set_header("&L&B&14&A")  # the sheet's name
    sheet.set_footer("&L&F" + f"&CFurther columns in the workbook: {left_out}" * bool(left_out) + "&RPage &P of &N")


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own XML
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _date_pattern(moment: datetime, to_minutes: bool) -> str:
    """A cell has no time zone, so its format shows the offset."""
    offset = offset_text(moment)
    if isinstance(moment, EndOfDay):
        return f'yyyy-mm-dd" 24:00{offset}"'
    return "yyyy-mm-dd hh:mm" + ":ss" * bool(moment.second and not to_minutes) + (offset and f'"{offset}"')


def _width(cell: Any, to_minutes: bool = False) -> int:
    if isinstance(cell, datetime):
        return _DATE_WIDTH - len(":ss") * to_minutes + len(offset_text(cell))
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
