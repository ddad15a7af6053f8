"""Reads the sheets of an .xlsx workbook with openpyxl.

Its `load_workbook` gives a cell's formula or its saved value but not both, and fails on fonts, filters and print
settings that spreadsheets accept. So only its readers of the index, the texts and the rows are used.
"""

import io
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.worksheet._reader import DATA_TAG, ROW_TAG
from openpyxl.xml.constants import ARC_STYLE, REL_NS, SHEET_MAIN_NS

from ...common.errors import InputError
from ...common.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS, MAX_UNPACKED_BYTES
from ...common.storage import read_bytes
from .number_formats import BUILT_IN, number_reader
from .sheet import Merge, Sheet, Source
from .workbook_cells import CellGrid

_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_STRICT_NAMESPACES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": SHEET_MAIN_NS.encode(),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": REL_NS.encode(),
}
_MERGE_TAG = f"{{{SHEET_MAIN_NS}}}mergeCell"
_MAX_ELEMENT_BYTES = 2**25  # what is parsed in one piece: a row, the list of sheets, or the styles
_CHUNK_BYTES = 2**14


class _Archive(zipfile.ZipFile):
    """Gives openpyxl the parts of a workbook under the names and namespaces that it expects."""

    def part(self, name: str, limit: int = MAX_UNPACKED_BYTES) -> bytes:
        member = {each.filename.replace("\\", "/").lower(): each for each in self.infolist()}[name.lower()]
        if member.file_size > limit:
            raise ValueError(f"{name} is larger than the limit of {limit // 2**20} MB")
        with super().open(member) as file:
            data = file.read(limit)
        for strict, usual in _STRICT_NAMESPACES.items():
            data = data.replace(strict, usual, 1)
        return data

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        return self.part(name, _MAX_ELEMENT_BYTES)

    def open(self, name: Any, *_: Any, **__: Any) -> io.BytesIO:
        return io.BytesIO(self.part(name))


class Workbook:
    """An .xlsx file, whose sheets are read only when they are needed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        data = read_bytes(path, MAX_TABLE_BYTES)
        if data.startswith(_OLD_OR_LOCKED):
            raise InputError(f"{path}: the workbook has a password or the old .xls format; save it as plain .xlsx")
        with self._damage_reported():
            self._reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
            self._reader.archive = self._archive = _Archive(io.BytesIO(data))
            if sum(member.file_size for member in self._archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES / 2**20:,.0f} MB"
                raise InputError(f"{path}: unpacked, the workbook is larger than the limit of {limit}")
            self._reader.read_manifest()
            self._reader.read_workbook()
            self._parts = {sheet.name: link.target for sheet, link in self._reader.parser.find_sheets()}
            # Programs that cannot calculate store 0 for every formula, and ask the spreadsheet to do it.
            # Openpyxl reports that request for every workbook that does not deny it.
            index = ElementTree.fromstring(self._archive.read(self._reader.parser.workbook_part_name))
            self._never_calculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in index)

    def sources(self) -> list[Source]:
        """One for each sheet, in their order."""
        return [Source(name, self._place(name), partial(self._read, name)) for name in self._parts]

    def _place(self, name: str) -> str:
        return f"{self._path}, sheet {name!r}"

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        damage = (zipfile.BadZipFile, zlib.error, SyntaxError, EOFError, OSError, OverflowError, AttributeError)
        try:
            yield
        except InputError:
            raise
        except (*damage, LookupError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"{self._path}: this is no .xlsx workbook, or it is damaged ({error})") from None

    @cached_property
    def _shared_texts(self) -> list[str]:
        self._reader.read_strings()
        return self._reader.shared_strings

    @cached_property
    def _number_readers(self) -> dict[int, Callable[[float], Any]]:
        """By the number of a cell's style."""
        try:
            styles = ElementTree.fromstring(self._archive.read(ARC_STYLE))
        except KeyError:
            return {}
        own = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
        readers = {number: number_reader(code, self._reader.wb.epoch) for number, code in (BUILT_IN | own).items()}
        used = (int(each.get("numFmtId", 0)) for each in styles.iterfind("{*}cellXfs/*"))
        return {style: readers.get(number, float) for style, number in enumerate(used)}

    def _read(self, name: str, expected: Collection[str]) -> Sheet:
        place, merges = self._place(name), []
        with self._damage_reported():
            xml = self._archive.part(self._parts[name])
            if xml.count(b"c>") > MAX_TABLE_CELLS:  # their closing tags, far sooner than by parsing them
                raise InputError(f"{place}: the table passes the limit of {MAX_TABLE_CELLS:,} cells")
            grid = CellGrid(place, self._shared_texts, self._number_readers)
            for element in _read_rows(xml, grid).iter(_MERGE_TAG):
                left, top, right, bottom = range_boundaries(element.get("ref"))
                merges.append(Merge(top - 1, left - 1, bottom - 1, right - 1))
            rows, doubt = grid.finish(self._never_calculated)
        return Sheet(name, place, rows, None, merges, doubt, epoch=self._reader.wb.epoch)


def _read_rows(xml: bytes, grid: CellGrid) -> ElementTree.Element:
    """Rows leave the tree as they are finished, so that a long sheet takes little memory. Returns the rest."""
    builder = ElementTree.TreeBuilder()
    tree, parser, last_row = builder.start("tree", {}), ElementTree.XMLParser(target=builder), 0
    for start in range(0, len(xml), _CHUNK_BYTES):
        parser.feed(xml[start : start + _CHUNK_BYTES])
        if (rows := next(tree.iter(DATA_TAG), None)) is not None and len(rows) > 1:
            grid.add_rows([row for row in rows[:-1] if row.tag == ROW_TAG])
            del rows[:-1]
            last_row = start
        if start - last_row > _MAX_ELEMENT_BYTES:
            raise ValueError(f"a row is larger than the limit of {_MAX_ELEMENT_BYTES // 2**20} MB")
    parser.close()
    grid.add_rows(list(tree.iter(ROW_TAG)))
    return tree
