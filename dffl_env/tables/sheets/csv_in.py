"""Reads a CSV file, whatever its encoding and separator."""

import csv
import io
import re
from collections.abc import Collection
from functools import partial
from itertools import islice
from pathlib import Path

from ...common.errors import InputError
from ...common.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS
from ...common.storage import read_bytes, unicode_encoding
from ..words.units import header_key
from .sheet import HEADER_SEARCH_ROWS, Sheet, Source
from .suffixes import CSV_SUFFIXES

_SUFFIXES = (*CSV_SUFFIXES, ".txt")
_SEPARATORS = ",;\t|"
_MAX_COLUMNS = 16_384  # as in a workbook
_SAMPLE_CHARACTERS = 100_000
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}")
# Western text has few accents in a row, and no such signs inside a word. Other code pages read as Windows-1252 do.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|[A-Za-z][£¥¹³¼¾¿¯±][A-Za-z]|£[^\W\d]")


def csv_sources(folder: Path, encoding: str | None) -> list[Source]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror})") from None
    return [
        csv_source(path, encoding)
        for path in paths
        # macOS and office programs leave hidden companions beside a file.
        if path.suffix.strip().lower() in _SUFFIXES and not path.name.startswith((".", "~")) and path.is_file()
    ]


def csv_source(path: Path, encoding: str | None) -> Source:
    return Source(_name(path), str(path), partial(read_csv, path, encoding), partial(_preview, path, encoding))


def read_csv(path: Path, encoding: str | None, expected: Collection[str]) -> Sheet:
    text, separator = _text_and_separator(path, encoding, expected)
    try:
        return Sheet(_name(path), str(path), _split(path, text, separator), separator)
    except InputError:
        # Spaces after a closing quote are harmless, but a strict reader stops at them.
        tidied = re.sub(f'" +(?={re.escape(separator)}|\n|$)', '"', text)
        return Sheet(_name(path), str(path), _split(path, tidied, separator), separator)


def _preview(path: Path, encoding: str | None, expected: Collection[str], most: int) -> tuple[Sheet, list[str]] | None:
    """None unless the file has more than `most` lines."""
    if read_bytes(path, MAX_TABLE_BYTES).count(b"\n") < most:
        return None
    text, separator = _text_and_separator(path, encoding, expected)
    lines = text.split("\n")
    first = [[cell.strip(' "') for cell in line.split(separator)] for line in lines[:HEADER_SEARCH_ROWS]]
    others = [line for line in lines[HEADER_SEARCH_ROWS:] if line.strip(separator)]
    return Sheet(_name(path), str(path), first, separator), others


def _name(path: Path) -> str:
    return re.sub(r"(?i)\.csv$", "", path.stem)


def _text_and_separator(path: Path, encoding: str | None, expected: Collection[str]) -> tuple[str, str]:
    text = _decode(path, read_bytes(path, MAX_TABLE_BYTES), encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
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
    return text, separator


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


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    """Unicode marks itself, so `encoding` is only for the files that are not."""
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: this is a workbook under another name; rename it to .xlsx, or save it as CSV")
    marked = unicode_encoding(data)
    try:
        return data.decode(marked)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if marked != "utf-8-sig" or data.startswith(b"\xef\xbb\xbf"):
        raise InputError(f"{path}, row {line}: the file begins as Unicode text, but is damaged here; save it again")
    if encoding:
        try:
            return data.decode(encoding)
        except UnicodeError:
            raise InputError(f"{path}: the file is not {encoding} text; pass another --encoding") from None
    if len(_UTF8_LETTER.findall(data)) > data.decode(errors="replace").count("\ufffd"):
        raise InputError(f"{path}, row {line}: the file is UTF-8, but this row is not; retype its accented letters")
    if _is_western(data):
        return data.decode("cp1252")
    raise InputError(
        f"{path}, row {line}: the text is neither plain UTF-8 nor Windows-1252; "
        f"save the file as UTF-8, or name its encoding, as in --encoding {_likely_encoding(data)}"
    )


def _is_western(data: bytes) -> bool:
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        return False
    return not _UTF8_LETTER.search(data) and not _NOT_WESTERN.search(text)


def _likely_encoding(data: bytes) -> str:
    """Only a hint: a few names are too little text to be sure."""
    from charset_normalizer import from_bytes

    common = ["cp1250", "cp1251", "cp1253", "cp1254", "gb18030", "cp932", "cp949", "big5"]
    best = from_bytes(data[: 2**20], cp_isolation=common).best()
    return best.encoding if best else "cp1250"
