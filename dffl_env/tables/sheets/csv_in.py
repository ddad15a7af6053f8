"""Reads a CSV file, whatever its encoding and separator."""

import csv
import io
import re
from collections.abc import Collection
from functools import partial
from itertools import islice
from pathlib import Path

from ...common.errors import InputError, error_context
from ...common.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS
from ...common.storage import read_bytes
from ...common.text_encoding import decode
from ..words.units import header_key
from .sheet import HEADER_SEARCH_ROWS, Sheet, Source

SCHEDULE_HEADER = b"setup_start"
"""A column by which a saved schedule is known."""
_SEPARATORS = ",;\t|"
_MAX_COLUMNS = 16_384  # as in a workbook
_SAMPLE_CHARACTERS = 100_000
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


def csv_source(path: Path, encoding: str | None) -> Source:
    return Source(_name(path), str(path), partial(read_csv, path, encoding), partial(_preview, path, encoding))


def read_csv(path: Path, encoding: str | None, expected: Collection[str]) -> Sheet:
    text, separator, used = _text_and_form(path, encoding, expected)
    try:
        rows = _split(path, text, separator)
    except InputError:
        # Spaces after a closing quote are harmless, but a strict reader stops at them.
        rows = _split(path, re.sub(f'" +(?={re.escape(separator)}|\n|$)', '"', text), separator)
    return Sheet(_name(path), str(path), rows, separator, encoding=used)


def _preview(path: Path, encoding: str | None, expected: Collection[str], most: int) -> tuple[Sheet, list[str]] | None:
    """None unless the file has more than `most` lines."""
    if read_bytes(path, MAX_TABLE_BYTES).count(b"\n") < most:
        return None
    text, separator, _ = _text_and_form(path, encoding, expected)
    lines = text.split("\n")
    first = [[cell.strip(' "') for cell in line.split(separator)] for line in lines[:HEADER_SEARCH_ROWS]]
    others = [line for line in lines[HEADER_SEARCH_ROWS:] if line.strip(separator)]
    return Sheet(_name(path), str(path), first, separator), others


def _name(path: Path) -> str:
    return re.sub(r"(?i)\.csv$", "", path.stem)


def _text_and_form(path: Path, encoding: str | None, expected: Collection[str]) -> tuple[str, str, str]:
    """The text, its separator and its encoding."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: this is a workbook under another name; rename it to .xlsx, or save it as CSV")
    if encoding and SCHEDULE_HEADER in data[:1000] and data.decode(errors="ignore").encode() == data:
        encoding = None  # a schedule is written as UTF-8, whatever the encoding of its orders
    with error_context(path):
        text, used = decode(data, encoding)
    text = text.rstrip("\x1a")
    if text.startswith("```"):
        text = _CODE_FENCE.sub("", text)
    if declared := _SEPARATOR_LINE.match(text):
        text = text[declared.end() :]
    sample = text[:_SAMPLE_CHARACTERS]
    separator = max(_SEPARATORS, key=lambda mark: (_words_found(sample, mark, expected), sample.count(mark)))
    if declared and declared[1] not in '" ':
        separator = declared[1]
    if text.count(separator) + text.count("\n") > MAX_TABLE_CELLS:
        raise InputError(f"{path}: the table passes the limit of {MAX_TABLE_CELLS:,} cells")
    return text, separator, used


def _split(path: Path, text: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        # Strictly, since a quote that is never closed would swallow the rows after it.
        rows.extend(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise InputError(
            f"{path}, row {len(rows) + 1}: a quote is not closed, or a cell is too long ({error})"
        ) from None
    if max(map(len, rows), default=0) > _MAX_COLUMNS:
        raise InputError(f"{path}: a row has more cells than the limit of {_MAX_COLUMNS:,}")
    return rows


def _words_found(sample: str, separator: str, expected: Collection[str]) -> int:
    """The most expected words in one line."""
    lines = islice((line for line in sample.split("\n") if separator in line), HEADER_SEARCH_ROWS)
    keys = ({header_key(cell.strip(' "')) for cell in line.split(separator)} for line in lines)
    return max((len(found.intersection(expected)) for found in keys), default=0)
