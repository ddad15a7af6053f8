"""Tells from a path which kind of file is meant, without loading the code that reads or writes it."""

import os
from pathlib import Path

from ...common.errors import InputError
from ...common.storage import PathLike

CSV_SUFFIXES = (".csv", ".tsv")
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", *_OTHER_SPREADSHEETS)


def is_workbook(path: PathLike, *, writing: bool = False) -> bool:
    """A workbook with macros can be read. Other spreadsheet formats are refused, rather than taken for text."""
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_SPREADSHEETS or (writing and suffix == ".xlsm"):
        raise InputError(f"{path}: the {suffix} format is not supported; use .xlsx")
    return suffix in (".xlsx", ".xlsm")


def holds_tables(path: PathLike) -> bool:
    """Whether an instance is to be read from tables, and not from JSON."""
    return os.path.isdir(path) or is_workbook(path) or Path(path).suffix.lower() in CSV_SUFFIXES


def means_tables(path: PathLike) -> bool:
    """Whether an instance is to be written as tables: to a workbook, a folder, or a name without an extension."""
    if os.path.isdir(path):
        return True
    if Path(path).suffix.lower() in CSV_SUFFIXES:
        raise InputError(
            f"{path}: one CSV file cannot hold an instance; name a folder for orders.csv, stages.csv and setups.csv, "
            "or an .xlsx workbook"
        )
    return is_workbook(path, writing=True) or not Path(path).suffix or str(path).endswith(("/", "\\"))
