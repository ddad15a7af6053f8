"""The table that stands in a sheet."""

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import compress, islice
from operator import itemgetter
from typing import Any

from ...common.errors import InputError, short_repr
from ..reading.context import ReadContext
from ..reading.import_report import LEFT_OUT, NOTE, ColumnUse
from ..reading.mapping import mapping_line
from ..sheets.sheet import Sheet, Source, check_cell_count, column_letters, spreadsheet_error
from ..words.names import folded, key_of, text_of
from ..words.roles import HEADER_KEYS, ROLES
from ..words.units import Unit
from .footers import Footers
from .header import Header, header_row, is_value, widest_row

_SAMPLE_ROWS = 200


class Table:
    """The rows below a header. Columns go by their index in the sheet, and rows by their index among the data.

    Attributes:
        kind: What it is read as, such as "orders".
        section: What the mapping file says of that kind.
        import_report: Its entry in the import report, in which every column is left out until it is used.
    """

    def __init__(self, sheet: Sheet, kind: str, heading: Header, context: ReadContext) -> None:
        self.sheet, self.kind, self.heading, self.context = sheet, kind, heading, context
        self.header, self.roles, self.section = heading.names, ROLES[kind], context.mapping[kind]
        self.row_numbers: list[int] = []
        self._rows: list[list[Any]] = []
        self._columns: dict[int, list[Any]] = {}  # of those rows, as they are asked for
        self._places = [(0, sheet.place)]
        self.import_report = context.import_report.table(sheet.name)
        self.import_report.kind = kind
        context.tables.append(self)
        for column, name in enumerate(self.header):
            if name:
                self.use(column, LEFT_OUT)
        if sheet.doubt:
            self.warn(sheet.doubt)

    @classmethod
    def read(cls, source: Source, kind: str, context: ReadContext, stage_keys: Collection[str] = ()) -> "Table":
        known = {*stage_keys, *map(key_of, context.mapping[kind].headers)}
        sheet = source.read(HEADER_KEYS | known)
        if (row := header_row(sheet, ROLES[kind], known)) is not None:
            return cls(sheet, kind, Header(sheet, row, stage_keys), context)
        expected = f"expected columns such as {', '.join(list(ROLES[kind])[:4])}"
        if (row := widest_row(sheet)) is None:
            raise context.stop(sheet.place, f"the table is empty; {expected}")
        table = cls(sheet, kind, Header(sheet, row), context)
        answer = mapping_line(kind, "columns", next(iter(table.roles)), value=next(filter(None, table.header), ""))
        message = f"no header row was found; {expected}, but this row has {table.listed()}"
        if any(map(is_value, sheet.rows[row])):  # to name one of its cells would lose a row of data
            raise table.stop(f"{message}; add a header above it")
        raise table.stop(message, answer)

    def use(self, column: int, use: str, unit: str | None = None) -> None:
        name = self.header[column] if column < len(self.header) else ""
        self.import_report.columns[column] = ColumnUse(column_letters(column), name, use, unit)

    def is_unused(self, column: int) -> bool:
        return column not in self.import_report.columns or self.import_report.columns[column].use in (LEFT_OUT, NOTE)

    def columns_named(self, name: str) -> list[int]:
        """Those that a mapping file means by a name: a header, or "column D" for one that is blank or repeated."""
        for spelling in (text_of, folded, key_of):
            if found := [c for c, header in enumerate(self.header) if header and spelling(header) == spelling(name)]:
                return found
        return [c for c in range(len(self.header)) if folded(name) == f"column {column_letters(c).lower()}"]

    def column_named(self, name: str) -> int:
        if len(found := self.columns_named(name)) == 1:
            return found[0]
        problem = f"heads several columns; write {self.name_of(found[0])!r} or so" if found else "is not in the header"
        raise self.stop(
            f"{short_repr(name)}, of {self.context.mapping.path}, {problem}; the header has {self.listed()}"
        )

    def name_of(self, column: int) -> str:
        """The reverse of `column_named`."""
        is_unique = self.header[column] and self.header.count(self.header[column]) == 1
        return self.header[column] if is_unique else f"column {column_letters(column)}"

    def unit(self, column: int) -> Unit | None:
        """The mapping file's word counts first. Its "per piece" keeps the header's unit of time, and "m:ss" all."""
        said = next((unit for name, unit in self.section.units.items() if self.column_named(name) == column), None)
        own = self.heading.unit(column)
        if not (said and own):
            return said or own
        if said.clock and not (said.time or said.pieces):
            return own._replace(clock=said.clock)
        return said._replace(time=said.time or own.time)

    def sample(self, column: int) -> list[Any]:
        """Its first cells that are not blank, before any rows are selected."""
        rows = islice(self.sheet.rows, self.heading.first_row, None)
        return list(islice((row[column] for row in rows if column < len(row) and row[column] != ""), _SAMPLE_ROWS))

    def listed(self, columns: Iterable[int] | None = None) -> str:
        names = [
            short_repr(name)
            for name in (self.header if columns is None else map(self.header.__getitem__, columns))
            if name
        ]
        return ", ".join(names[:15]) + ", ..." * (len(names) > 15)

    def select_rows(
        self, used: Iterable[int], anchors: Sequence[int] = (), times: Sequence[int] = (), *, ragged: bool = False
    ) -> None:
        """Keep the rows with anything in these columns, of which the first names a row, but for totals and footers.

        A row of data has something in one of the `anchors`, and a row of totals adds the `times` up. In a `ragged`
        table, short rows are nothing to warn of.
        """
        width, first = len(self.header), self.heading.first_row
        check_cell_count(self.sheet.place, len(self.sheet.rows) - first, width)
        self._fill_merged_down()
        rows, columns = self.sheet.rows[first:], list(used)
        numbers = list(range(first + 1, first + 1 + len(rows)))
        names = [row[columns[0]] if columns[0] < len(row) else "" for row in rows]
        if blanks := {cell for cell in set(names) if not text_of(cell)}:
            kept = [
                name not in blanks or any(text_of(row[column]) for column in columns if column < len(row))
                for name, row in zip(names, rows, strict=True)
            ]
            rows, numbers, names = [*compress(rows, kept)], [*compress(numbers, kept)], [*compress(names, kept)]
        self._rows, self.row_numbers, self._columns = rows, numbers, {}
        if not self.context.is_saved:
            found = Footers(self.header, rows, columns, anchors, times).find(numbers, names)
            if ragged:  # titles and headers stand between its matrices
                found = {index: kind for index, kind in found.items() if kind != "the header again"}
            found = self._merged_across(columns, found, ragged) | found
            for kind in dict.fromkeys(found.values()):
                indices = sorted(index for index in found if found[index] == kind)
                text = short_repr(next(filter(None, map(text_of, rows[indices[0]]))))
                self.warn_of_rows(indices, f"looks like {kind}, and is ignored: {text}")
            self.keep_rows([index not in found for index in range(len(rows))] if found else None)
        if set(map(len, self._rows)) - {width}:
            self._even_out(width, -1 if ragged else max(columns))
        self.import_report.rows = len(self)

    def keep_rows(self, kept: Sequence[bool] | None) -> None:
        if kept is not None:
            self._columns.clear()
            self._rows, self.row_numbers = list(compress(self._rows, kept)), list(compress(self.row_numbers, kept))
            self._places = [(sum(kept[:start]), place) for start, place in self._places]

    def extend(self, other: "Table", *selection: Sequence[int]) -> None:
        """Add the rows of another table with the same columns, in any order. `selection` is as for `select_rows`."""
        if sorted(filter(None, map(folded, self.header))) != sorted(filter(None, map(folded, other.header))):
            raise other.stop(f"the columns must be those of {self.sheet.place}: {self.listed()}")
        is_alike = list(map(folded, self.header)) == list(map(folded, other.header))
        theirs = {
            c: c if is_alike else other.column_named(name) for c, name in enumerate(self.header) if name or is_alike
        }
        used, anchors, times = ([theirs[c] for c in columns if c in theirs] for columns in selection)
        other.select_rows(used, anchors, times)
        other.import_report.columns = self.import_report.columns
        self._places.append((len(self), other.sheet.place))
        self._rows += [[row[theirs[c]] if c in theirs else "" for c in range(len(self.header))] for row in other._rows]
        self.row_numbers += other.row_numbers
        self._columns.clear()

    def _fill_merged_down(self) -> None:
        rows = self.sheet.rows
        for top, left, bottom, right in self.sheet.merges:
            if left == right and self.heading.first_row <= top < len(rows) and left < len(rows[top]):
                for below in rows[top + 1 : bottom + 1]:
                    below[left] = rows[top][left]

    def _merged_across(self, used: Sequence[int], footers: Collection[int], ragged: bool) -> dict[int, str]:
        """One value for two columns is a fault, unless it is all that the row has: then it heads a group of rows."""
        headings: dict[int, str] = {}
        indices = {number - 1: index for index, number in enumerate(self.row_numbers)} if self.sheet.merges else {}
        for merge in self.sheet.merges:
            covered = [column for column in used if merge.left <= column <= merge.right]
            if (index := indices.get(merge.top)) is None or index in footers or merge.left == merge.right:
                continue
            if ragged and isinstance(self._rows[index][merge.left], str):
                continue
            filled = [text for text in map(text_of, self._rows[index]) if text]
            if len(filled) == 1 and len(covered) > 1 and not ragged:
                headings[index] = "a heading"
            elif set(covered) - {merge.left} and text_of(self._rows[index][merge.left]):
                message = f"the cell {merge} is merged over {self.listed(covered)}; unmerge it, and fill in each"
                self.fault(index, merge.left, message)
        return headings

    def _even_out(self, width: int, last_used: int) -> None:
        """A CSV row with too many cells has shifted; one with too few may have been cut off."""
        all_longer = min(map(len, self._rows)) > width
        short = [index for index, row in enumerate(self._rows) if len(row) <= last_used]
        commas = self.sheet.separator == ","
        for index, row in enumerate(self._rows):
            if any(map(text_of, row[width:])) or (commas and len(row) > width and not all_longer):
                hint = "; a name or a number with a comma in it needs quotes" * commas
                self.fault(index, None, f"it has {len(row)} cells, but the header has {width}{hint}")
            row += [""] * (width - len(row))
        self.warn_of_rows(short, "has fewer cells than the header, and the rest count as blank")

    def __len__(self) -> int:
        return len(self._rows)

    def cells(self, column: int) -> list[Any]:
        if column not in self._columns:
            cells = list(map(itemgetter(column), self._rows))
            if self.sheet.separator is None and bool in set(map(type, cells)):  # True would pass for 1
                cells = [str(cell).upper() if isinstance(cell, bool) else cell for cell in cells]
            self._columns[column] = cells
        return self._columns[column].copy()

    def set_cells(self, column: int, cells: Iterable[Any]) -> None:
        self._columns.pop(column, None)
        for row, cell in zip(self._rows, cells, strict=True):
            row[column] = cell

    def convert(self, column: int | None, parse: Callable[[Any], Any], failed: Any = None) -> list[Any]:
        """Parse each different cell once. A parser's `InputError` is a fault. A missing column is all blank."""
        if column is None:
            return [parse("")] * len(self)
        cells, values, problems = self.cells(column), {}, {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = parse(cell)
            except InputError as error:
                values[cell], problems[cell] = failed, spreadsheet_error(text_of(cell)) or str(error)
        if problems:
            for index, cell in enumerate(cells):
                if cell in problems:
                    self.fault(index, column, problems[cell])
        return list(map(values.__getitem__, cells))

    def parse(self, index: int, column: int, parse: Callable[[Any], Any]) -> Any:
        """`convert` for one cell; None after a fault."""
        cell = self._rows[index][column]
        try:
            return parse(str(cell).upper() if isinstance(cell, bool) else cell)
        except InputError as error:
            self.fault(index, column, spreadsheet_error(text_of(cell)) or str(error))
            return None

    def names(self, column: int | None, required: bool = True) -> list[str]:
        def parse(cell: Any) -> str:
            text = text_of(cell)
            if (required and not text) or (text[:1] == "#" and spreadsheet_error(text)):
                raise InputError("the cell is empty")
            return text

        return self.convert(column, parse, "")

    def place(self, index: int, column: int | None = None) -> str:
        place = f"{self._place_of(index)}, row {self.row_numbers[index]}"
        if column is None:
            return place
        return f"{place}, column {column_letters(column)}" + f" ({self.header[column][:40]})" * bool(
            self.header[column]
        )

    def _place_of(self, index: int) -> str:
        return self._places[bisect_right(self._places, index, key=itemgetter(0)) - 1][1]

    @property
    def header_place(self) -> str:
        return f"{self.sheet.place}, row {self.heading.row + 1}"

    def fault(self, index: int, column: int | None, message: str) -> None:
        self.context.fault(self.place(index, column), message)

    def stop(self, message: str, *answers: str) -> InputError:
        return self.context.stop(self.header_place, message, *answers)

    def warn(self, message: str, *answers: str) -> None:
        self.context.warn(self.sheet.place, message, *answers)

    def warn_of_rows(self, indices: Sequence[int], message: str) -> None:
        if indices:
            more = f" (and {len(indices) - 1:,} more)" * (len(indices) > 1)
            self.context.warn(self._place_of(indices[0]), f"row {self.row_numbers[indices[0]]}{more} {message}.")
