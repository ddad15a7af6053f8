"""Writes an instance as tables that load back to an equal instance, or refuses by name what they cannot hold."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ...common.checks import check_unique
from ...common.csv_out import write_csv
from ...common.errors import InputError, error_context, short_repr
from ...common.storage import all_or_nothing, remove_file
from ...model.instance import Instance
from ..reading.mapping import FILE_NAME
from ..sheets.folder_in import csv_sources
from ..sheets.sheet import NEGATIVE_TIME, UNCALCULATED, spreadsheet_error
from ..sheets.suffixes import is_workbook
from ..sheets.workbook_out import Page, write_workbook
from ..sources import FORMAT, VERSION, read_settings
from ..words.names import folded, text_of
from ..words.vocabulary import kind_of, mentions_setups, without_dates
from .dates_out import DateWriter
from .line_out import machine_pages, setups_page, stages_page
from .orders_out import orders_page
from .shifts_out import ShiftPatterns

_NOTES = "An instance as tables. 'dffl check FILE' shows how they are read. Durations are in {unit}."


def save_tables(instance: Instance, path: Path) -> None:
    with error_context(f"{path}: tables cannot hold this, but JSON can"):
        _check_texts(instance)
    date_cell, line = DateWriter(instance, writes_workbook(path)), instance.line
    pages = [orders_page(instance, date_cell), stages_page(line), setups_page(line)]
    pages += machine_pages(line, ShiftPatterns(instance, date_cell.calendar), date_cell)
    pages += [Page("families", ["position", "family"], list(enumerate(line.families, 1)))] * bool(line.families)
    pages.append(_settings(instance, date_cell))
    notes = [_NOTES.format(unit=instance.calendar.time_unit if instance.calendar else "minutes")]
    if instance.scenario:
        notes.append(f"These are synthetic data, drawn from the scenario {instance.scenario.name}.")
    write_pages(path, pages, notes)


def count_order_rows(instance: Instance) -> int:
    """How many rows the sheet `orders` of an instance would have."""
    return sum(1 for _ in orders_page(instance, DateWriter(instance, True)).rows)


def writes_workbook(path: Path) -> bool:
    """Whether tables that are saved under this path become a workbook, and not a folder."""
    return not path.is_dir() and is_workbook(path)


def write_pages(path: Path, pages: Sequence[Page], notes: Sequence[str]) -> None:
    """As a workbook, whose last sheet has the notes, or as a folder of CSV files."""
    if writes_workbook(path):
        write_workbook(path, [*pages, Page("notes", ["About these tables"], [[line] for line in notes])])
        return
    stale = _stale_tables(path, [f"{page.name}.csv" for page in pages]) if path.is_dir() else []
    with all_or_nothing():
        for page in pages:
            write_csv(path / f"{page.name}.csv", page.header, ([_tidy(cell) for cell in row] for row in page.rows))
        for file in stale:
            remove_file(file)


def _tidy(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _stale_tables(folder: Path, ours: list[str]) -> list[Path]:
    """Those of an instance that was saved here before. Any other that would be read with the new ones is refused."""
    sources = csv_sources(folder, None)
    was_saved = bool((settings := read_settings(sources)) and settings[2])
    tables = [Path(each.place) for each in sources if mentions_setups(each.name) or kind_of(without_dates(each.name))]
    tables += [file for file in folder.glob("*.xls[xm]") if kind_of(without_dates(file.stem))]
    others = [file for file in (*tables, folder / FILE_NAME) if file.name not in ours and file.exists()]
    for file in others:
        if not was_saved or file.name != f"{kind_of(file.stem)}.csv" or file.stem in ("holidays", "overtime"):
            raise InputError(f"{file} would be read with the new tables; move it, or choose another folder")
    return others


def _settings(instance: Instance, date_cell: DateWriter) -> Page:
    settings: dict[str, Any] = {"format": FORMAT, "version": str(VERSION)}
    if calendar := date_cell.calendar:
        settings |= {"origin": calendar.origin.isoformat(" "), "time unit": calendar.time_unit}
        settings["time zone"] = calendar.time_zone
    settings["dates"] = None if date_cell.are_dates else "numbers"
    settings["now"] = None if instance.now is None else date_cell(instance.now)
    return Page("settings", ["setting", "value"], [pair for pair in settings.items() if pair[1] is not None])


def _check_texts(instance: Instance) -> None:
    line = instance.line
    names = {"stage name": line.stage_names, "family": line.families}
    names |= {
        f"at stage {stage.name!r}, machine name": stage.machine_names for stage in line.stages if stage.machine_list
    }
    for what, listed in names.items():
        with error_context("letter case and spacing do not count in them"):
            check_unique(map(folded, listed), what)
    for what, texts in (names | {"job id": instance.ids, "heading of notes": tuple(instance.notes)}).items():
        _check_each(what, texts, is_name=True)
    for heading, texts in instance.notes.items():
        _check_each(f"under {heading!r}, the note", texts, is_name=False)


def _check_each(what: str, texts: Iterable[str], is_name: bool) -> None:
    for text in texts:
        if text_of(text) != text or "\r" in text:
            raise InputError(f"{what} {short_repr(text)} has stray spaces, or characters that a cell does not keep")
        if text in (UNCALCULATED, NEGATIVE_TIME) or (is_name and spreadsheet_error(text)):
            raise InputError(f"{what} {short_repr(text)} would be read as a spreadsheet's error")
