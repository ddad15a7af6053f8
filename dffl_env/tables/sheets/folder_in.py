"""Lists the tables in a folder: its CSV files, and the sheets of its workbooks."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ...common.errors import InputError
from ..words.names import folded
from ..words.vocabulary import kind_of
from .csv_in import csv_source
from .sheet import Sheet, Source
from .suffixes import CSV_SUFFIXES, SPREADSHEET_SUFFIXES, is_workbook


def csv_sources(folder: Path, encoding: str | None) -> list[Source]:
    return [csv_source(path, encoding) for path in _files(folder, (*CSV_SUFFIXES, ".txt"))]


def workbook_sources(folder: Path, taken: Collection[str]) -> list[Source]:
    """A workbook's main sheet goes by the file's name, unless that is `taken`. The others are "FILE.xlsx/SHEET".

    So a sheet's own name never makes it a table of the line, since the workbook may be a template or an old export.
    """
    sources, names = [], set(map(folded, taken))
    for path in _files(folder, SPREADSHEET_SUFFIXES):
        sheets = _sheets(path)
        if {"operations", "orders"} <= {sheet.name for sheet in sheets}:  # a plan that was saved here
            continue
        main = max(sheets, key=lambda sheet: kind_of(sheet.name) == kind_of(path.stem) is not None, default=None)
        for sheet in sheets:
            is_main = sheet is main and folded(path.stem) not in names
            sources.append(_renamed(sheet, path.stem if is_main else f"{path.name}/{sheet.name}".rstrip("/")))
        names.add(folded(path.stem))
    return sources


def _files(folder: Path, suffixes: Collection[str]) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror})") from None
    # macOS and office programs leave hidden companions beside a file.
    shown = (path for path in paths if not path.name.startswith((".", "~")))
    return [path for path in shown if path.suffix.strip().lower() in suffixes and path.is_file()]


def _sheets(path: Path) -> list[Source]:
    """A workbook that cannot be opened is a fault only once it is needed."""
    from .workbook_in import Workbook

    try:
        is_workbook(path)
        return Workbook(path).sources()
    except InputError as error:
        fault = error

    def refuse(expected: Collection[str]) -> Sheet:
        raise fault

    return [Source("", str(path), refuse)]


def _renamed(source: Source, name: str) -> Source:
    return Source(name, source.place, lambda expected: replace(source.read(expected), name=name))
