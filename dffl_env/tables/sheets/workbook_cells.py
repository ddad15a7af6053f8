"""What a sheet's XML says of its cells beyond their values: errors, formulas never computed, and formats of time."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from ...common.errors import InputError
from ...common.limits import MAX_TABLE_CELLS
from .sheet import UNCALCULATED, column_letters

Position = tuple[int, int]
_REFERENCE = re.compile(rb"""\br=["']([A-Za-z]{1,3})(\d{1,9})["']""")
_STYLE = re.compile(rb"""\bs=["'](\d{1,9})["']""")
_FILLED_COLUMN = re.compile(rb"""r=["']([A-Za-z]+)\d+["'][^<>/]*>""")
_FILLED_ROW = re.compile(rb"""r=["'][A-Za-z]+(\d{1,18})["'][^<>/]*>""")
_DIMENSION = re.compile(rb'dimension ref="[A-Z]\d+:([A-Z])(\d{1,7})"')
_FAILED = re.compile(rb"""t=["']e["'][^<>/]*>""")
_VALUE = re.compile(rb"v>(#[^<]{1,20})<")
_NEGATIVE = re.compile(rb"v>(-\d[\d.eE+-]{0,30})<")
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:\s[^<>]*)?(?:/>|(?<!/)>([^<]*)</[^<>]+>)\s*(?:<(?:\w+:)?v>([^<]*))?")
_CELL_START = re.compile(rb"<(?:\w+:)?c[\s>][^<]*$")
_OPERAND = re.compile(r"\$?\b([A-Z]{1,3})\$?(\d{1,7})\b(?!\()|(\d*\.?\d+)")
_MAY_GIVE_ZERO = re.compile(r"IF|-|MIN|MOD|INT|ROUND|COUNT")
_LITERAL_TEXT = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]')
_BUILT_IN = {**dict.fromkeys(range(14, 18), "d"), **dict.fromkeys((*range(18, 23), 45, 46, 47), "h")}
_LARGEST_DAY = 3e6


class Styles:
    """The numbers of the cell styles that show a date or a time, and of those among them that show a time of day."""

    def __init__(self, styles: ElementTree.Element) -> None:
        codes = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in styles.iterfind("./{*}numFmts/*")}
        codes = {number: _LITERAL_TEXT.sub("", code.lower()) for number, code in (_BUILT_IN | codes).items()}
        used = [codes.get(int(each.get("numFmtId", 0)), "") for each in styles.iterfind("./{*}cellXfs/*")]
        self.dated = {style for style, code in enumerate(used) if re.search("[dmyhs]", code)}
        self.timed = {style for style, code in enumerate(used) if re.search("[hs]", code)}


def extent(xml: bytes) -> tuple[int, int]:
    """The last row and column with anything in them. Cells that are only formatted do not count.

    Where the sheet keeps to the size that it declares, and that is well within the limit, a bound is enough.
    """
    if declared := _DIMENSION.search(xml, 0, 2000):
        letter, digits = declared[1], len(declared[2])
        beyond = rb"""r=["'](?![A-%b]?\d{1,%d}["'])[A-Za-z]+\d""" % (letter, digits)
        if 10**digits * _column_number(letter) <= MAX_TABLE_CELLS and not re.search(beyond, xml):
            return 10**digits, _column_number(letter)
    columns = set(_FILLED_COLUMN.findall(xml))
    rows = set(_FILLED_ROW.findall(xml))
    return max(map(int, rows), default=0), max(map(_column_number, columns), default=0)


def failed_cells(place: str, xml: bytes) -> Iterator[tuple[Position, str]]:
    """Every error value, with its text."""
    for match in _FAILED.finditer(xml):
        value = _VALUE.search(xml, match.end(), xml.find(b"c>", match.end()))
        tag = xml[xml.rfind(b"<", 0, match.start()) : match.end()]
        if _CELL_START.match(tag):
            yield _position(place, tag), value[1].decode(errors="replace") if value else "#VALUE!"


def negative_times(place: str, xml: bytes, styles: Styles) -> Iterator[Position]:
    """Calamine would read -0:10 as 23:50, and fail outright on a huge one."""
    for match in _NEGATIVE.finditer(xml) if styles.dated else ():
        tag = _cell_tag(xml, match.start())
        if (style := _STYLE.search(tag)) and int(style[1]) in styles.dated and (days := -float(match[1])):
            row, column = position = _position(place, tag)
            if days > _LARGEST_DAY:
                cell = f"{column_letters(column)}{row + 1}"
                raise InputError(f"{place}, cell {cell}: a number that is formatted as a time is far too large for one")
            yield position


def midnights(xml: bytes, styles: Styles) -> Iterator[Position]:
    """The whole days whose format shows a time of day. Calamine gives them as dates without one."""
    if styles.timed:
        numbers = "|".join(map(str, styles.timed)).encode()
        whole = rb"""s=["'](?:%b)["'][^<>/]*>\s*(?:<[^<>]*f\b[^<]*(?:</[^<>]*>)?\s*)?<(?:\w+:)?v>\d+(?:\.0*)?<"""
        for match in re.finditer(whole % numbers, xml):
            if reference := _REFERENCE.search(xml, xml.rfind(b"<", 0, match.start()), match.end()):
                yield int(reference[2]) - 1, _column_number(reference[1]) - 1


class Formulas:
    """Programs that cannot calculate store no value for a formula, or 0. Only some of them say that they did."""

    def __init__(self, place: str, xml: bytes) -> None:
        self._empty: list[Position] = []
        self._zeros: dict[Position, str] = {}
        self._any_computed = False
        for match in _FORMULA.finditer(xml) if b"<f" in xml or b":f" in xml else ():
            if match[2] and match[2] != b"0":
                self._any_computed = True
                continue
            tag = xml[xml.rfind(b"<", 0, match.start()) : match.start()]
            if _CELL_START.match(tag) and not re.search(rb"""t=["'](str|e|b)["']""", tag):
                if match[2]:
                    self._zeros[_position(place, tag)] = (match[1] or b"").decode(errors="replace").upper()
                else:
                    self._empty.append(_position(place, tag))

    @property
    def are_all_zero(self) -> bool:
        return bool(self._zeros) and not self._any_computed

    def uncalculated(self, rows: list[list[Any]], is_declared: bool) -> list[tuple[Position, str]]:
        """If one 0 cannot be right, none is trusted. `is_declared` is whether the workbook asks to be recalculated."""
        is_stale = is_declared or any(self._cannot_be_zero(text, rows) for text in self._zeros.values())
        return [(position, UNCALCULATED) for position in (*self._empty, *(self._zeros if is_stale else ()))]

    def _cannot_be_zero(self, formula: str, rows: list[list[Any]]) -> bool:
        """Sums and products of numbers above 0 cannot. Nor, if no formula has another value, can a look-up."""
        if not formula or _MAY_GIVE_ZERO.search(formula):
            return False
        if "LOOKUP" in formula or "INDEX" in formula:
            return self.are_all_zero
        if re.sub(r"SUM|PRODUCT|[+*/(),:\s]", "", _OPERAND.sub("", formula)):
            return False
        for letters, row, number in _OPERAND.findall(formula):
            cells = rows[int(row) - 1] if letters and 0 < int(row) <= len(rows) else []
            column = _column_number(letters.encode()) - 1
            value = float(number) if number else cells[column] if column < len(cells) else None
            if not isinstance(value, float | int) or value <= 0:
                return False
        return True


def _cell_tag(xml: bytes, inside: int) -> bytes:
    """The opening tag of the cell whose value begins here, which a formula may stand before."""
    for _ in range(4):
        inside = max(xml.rfind(b"<", 0, inside), 0)
        if _CELL_START.match(tag := xml[inside : xml.find(b">", inside) + 1]):
            return tag
    return b""


def _position(place: str, tag: bytes) -> Position:
    if not (reference := _REFERENCE.search(tag)):
        raise InputError(f"{place}: a cell has an error, a negative time or no saved value; mend it in a spreadsheet")
    return int(reference[2]) - 1, _column_number(reference[1]) - 1


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters[:8].upper())))
