"""Reads the sheets of an .xlsx workbook.

Calamine reads the values. It shows failed formulas as empty cells, and sets memory aside for a sheet's whole extent,
so each sheet's XML is looked over first.
"""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from ...common.errors import InputError
from ...common.limits import MAX_TABLE_BYTES, MAX_UNPACKED_BYTES
from ...common.storage import read_bytes
from .sheet import NEGATIVE_TIME, RECALCULATE, Merge, Sheet, Source, check_cell_count
from .workbook_cells import Formulas, Position, Styles, extent, failed_cells, midnights, negative_times

_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_MAX_INDEX_BYTES, _MAX_STYLE_BYTES = 2**22, 2**25
_STYLES = "xl/styles.xml"


class Workbook:
    def __init__(self, path: Path) -> None:
        self._path = path
        data = read_bytes(path, MAX_TABLE_BYTES)
        if data.startswith(_OLD_OR_LOCKED):
            raise InputError(f"{path}: the workbook has a password or the old .xls format; save it as plain .xlsx")
        with self._opened():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            self._check_unpacked_size()
            index = self._index("xl/workbook.xml")
            targets = {link.get("Id"): link.get("Target", "") for link in self._index("xl/_rels/workbook.xml.rels")}
            self._parts = {
                sheet.attrib["name"]: posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
                for sheet in index.iterfind(".//{*}sheet")
                for name, link in sheet.items()
                if name.endswith("}id")
            }
            # Programs that cannot calculate store 0 for every formula, and ask the spreadsheet to do it.
            self._never_calculated = index.find(".//{*}calcPr[@fullCalcOnLoad='1']") is not None
            has_styles = _STYLES in self._archive.namelist()
            self._styles = Styles(self._index(_STYLES, _MAX_STYLE_BYTES) if has_styles else ElementTree.Element("none"))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def sources(self) -> list[Source]:
        return [Source(name, self._place(name), partial(self._read, name)) for name in self._parts]

    def _place(self, name: str) -> str:
        return f"{self._path}, sheet {name!r}"

    @contextmanager
    def _opened(self) -> Iterator[None]:
        damage = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, CalamineError, EOFError, OSError)
        try:
            yield
        except InputError:
            raise
        except (*damage, LookupError, RuntimeError, ValueError) as error:
            raise InputError(f"{self._path}: this is no .xlsx workbook, or it is damaged ({error})") from None

    def _check_unpacked_size(self) -> None:
        members = self._archive.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES / 2**20:,.0f} MB"
            raise InputError(f"{self._path}: unpacked, the workbook is larger than the limit of {limit}")
        # A part that is longer than it claims fails its checksum here. Sheets are checked as they are read.
        for member in members:
            if not member.filename.startswith("xl/worksheets/"):
                self._archive.read(member)

    def _index(self, part: str, limit: int = _MAX_INDEX_BYTES) -> ElementTree.Element:
        if self._archive.getinfo(part).file_size > limit:
            raise InputError(f"{self._path}: its list of sheets or styles is larger than {limit // 2**20} MB")
        return ElementTree.fromstring(self._archive.read(part))

    def _read(self, name: str, expected: Collection[str]) -> Sheet:
        place = self._place(name)
        with self._opened():
            xml = self._archive.read(self._parts[name])
            check_cell_count(place, *extent(xml))
            failed = [*failed_cells(place, xml)]
            failed += [(position, NEGATIVE_TIME) for position in negative_times(place, xml, self._styles)]
            formulas, with_time = Formulas(place, xml), list(midnights(xml, self._styles))
            del xml
            sheet = self._book.get_sheet_by_name(name)
            rows = _values(place, sheet)
            for row, column in with_time:
                if type(day := rows[row][column]) is date:
                    rows[row][column] = datetime(day.year, day.month, day.day)
        uncalculated = formulas.uncalculated(rows, self._never_calculated)
        _put(rows, failed + uncalculated)
        merges = [Merge(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
        doubt = f"every formula gives 0; if that is wrong, {RECALCULATE}."
        return Sheet(name, place, rows, None, merges, doubt if formulas.are_all_zero and not uncalculated else None)


def _values(place: str, sheet: Any) -> list[list[Any]]:
    try:
        return sheet.to_python(skip_empty_area=False)
    except BaseException as error:
        # A panic in Calamine's Rust is no Exception, and its class cannot be imported.
        if isinstance(error, OverflowError) or type(error).__name__ == "PanicException":
            raise InputError(f"{place}: a number that is formatted as a time is far too large for one") from None
        raise


def _put(rows: list[list[Any]], texts: list[tuple[Position, str]]) -> None:
    """Cells without a value may lie beyond the rows and columns that Calamine gives."""
    if texts:
        width = max([*map(len, rows), *(column + 1 for (_, column), _ in texts)])
        rows += [[] for _ in range(max(row for (row, _), _ in texts) + 1 - len(rows))]
        for cells in rows:
            cells += [""] * (width - len(cells))
    for (row, column), text in texts:
        rows[row][column] = text
