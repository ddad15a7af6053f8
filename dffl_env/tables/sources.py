"""Finds the sheets or files of an export, and tells which table each is."""

from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from ..common.errors import InputError, error_context, short_repr
from ..common.text_encoding import WINDOWS_1252
from .layout.header import header_row
from .orders.stage_guess import Draft, draft_stages
from .reading.context import ReadContext
from .reading.mapping import KINDS, mapping_line
from .reading.options import OPTION_NAMES, Options
from .sheets.csv_in import csv_source
from .sheets.folder_in import csv_sources, workbook_sources
from .sheets.sheet import Sheet, Source
from .sheets.suffixes import is_workbook
from .unread_tables import ONLY_ONE, report_unread
from .words.headers import match
from .words.names import as_list, folded, key_of, text_of
from .words.roles import HEADER_KEYS, MACHINE, ROLES, STAGE, Match
from .words.vocabulary import CALENDARS, NO_INPUT, kind_of, mentions_setups, without_dates

FORMAT, VERSION = "dffl-tables", 3
"""What the table `settings` says of saved tables. Those of version 1 have no such table."""
_OPTIONAL = ("routings", "machines", "shifts", "overtime", "holidays", "stops", "breakdowns")  # may be empty


def sources_of(path: Path, encoding: str | None) -> list[Source]:
    if path.is_dir():
        files = csv_sources(path, encoding)
        return files + workbook_sources(path, [file.name for file in files])
    if not is_workbook(path):
        return [csv_source(path, encoding)]
    from .sheets.workbook_in import Workbook

    return Workbook(path).sources()


def with_own_encoding(source: Source, encodings: Mapping[str, str | None]) -> Source:
    """A CSV file in the encoding that the mapping file names for it, if it does."""
    own = [encoding for name, encoding in encodings.items() if source.preview and _is_named(source, name)]
    return csv_source(Path(source.place), own[0]) if own else source


def read_settings(sources: Sequence[Source]) -> tuple[Source, Options, bool] | None:
    """The table `settings`, its options, and whether it says that `save_instance` wrote it."""
    for source in (source for source in sources if kind_of(source.name) == "settings"):
        sheet = source.read(HEADER_KEYS)
        headers = [] if (row := header_row(sheet, ROLES["settings"])) is None else list(map(key_of, sheet.rows[row]))
        if row is None or not {"setting", "value"} <= set(headers):
            continue
        places = headers.index("setting"), headers.index("value")
        known = {key_of(name): name for name in ("format", "version", *OPTION_NAMES)}
        values: dict[str, str] = {}
        for number, cells in enumerate(sheet.rows[row + 1 :], row + 2):
            name, value = (text_of(cells[place]) if place < len(cells) else "" for place in places)
            if value and key_of(name) not in known:
                listed = ", ".join(each.replace("_", " ") for each in OPTION_NAMES)
                raise InputError(f"{source.place}, row {number}: unknown setting {short_repr(name)}; known: {listed}")
            values |= {known[key_of(name)]: value} if value else {}
        with error_context(source.place):
            if (version := values.pop("version", str(VERSION))).removesuffix(".0") not in ("2", str(VERSION)):
                problem = f"this release reads up to version {VERSION}, and not {short_repr(version)}"
                raise InputError(f"{problem}; upgrade dffl-env")
            is_saved = values.pop("format", None) == FORMAT
            return source, Options(**values), is_saved
    return None


class Tables(dict[str, list[Source]]):
    """The sources of each kind of table. The mapping file's word counts before any name.

    Attributes:
        others: Those of no kind, that the mapping file does not ignore.
    """

    def __init__(self, path: Path, sources: Sequence[Source], context: ReadContext) -> None:
        super().__init__()
        sources = [source._replace(read=partial(_read_and_name_encoding, source, context)) for source in sources]
        self._path, self._context, self._all, mapping = path, context, sources, context.mapping
        for source in sources:
            context.import_report.table(source.name)
        self.others = [source for source in sources if not any(_is_named(source, name) for name in mapping.ignore)]
        for kind in KINDS:
            if rows := mapping[kind].rows:
                self[kind] = [_inline(f"{kind}.rows", f"{mapping.path}, {kind}.rows as a table", rows)]
            elif mapping[kind].table:
                self._take(kind, [source for name in mapping[kind].table for source in self._named(kind, name)])
        for kind in KINDS:
            if kind not in self:
                exact = [source for source in self.others if kind_of(source.name) == kind]
                dated = [source for source in self.others if kind_of(without_dates(source.name)) == kind]
                # In "setups 2", the number may be a stage's name.
                found = exact or dated * (kind != "setups")
                if kind in _OPTIONAL:
                    found = [each for each in found if any(map(any, each.read(HEADER_KEYS).rows))]
                self._take(kind, found if kind != "families" or context.is_saved else [])
        if self["machines"] and not self["stages"] and _counts_machines(self["machines"][0]):
            self["stages"], self["machines"] = self["machines"], []
        unknown = [each for each in self.others if not kind_of(each.name) and not mentions_setups(each.name)]
        unknown = [each for each in unknown if key_of(each.name) not in NO_INPUT | CALENDARS]
        unknown = [each for each in unknown if each.preview] or unknown  # CSV files before the workbooks beside them
        if not self["orders"] and (len(unknown) == 1 or len(sources) == 1 == len(self.others)):
            self._take("orders", unknown or self.others)
        if not self["orders"] and not mapping["routings"].table:  # a list of the orders' operations may have that name
            self["orders"], self["routings"] = self["routings"], []
        self._check()

    def warn_of_others(self) -> None:
        """Ask about the tables that are not read, or name them if they cannot change the plan."""
        for source in self.others:
            report_unread(self._path, source, self, self._context)

    def _take(self, kind: str, sources: list[Source]) -> None:
        self[kind] = list(dict.fromkeys(sources))
        self.others = [source for source in self.others if source not in sources]

    def _named(self, kind: str, name: str) -> list[Source]:
        if found := [source for source in self._all if _is_named(source, name)]:
            return found
        problem = f"{kind}.table names {short_repr(name)}, which {self._path} does not have"
        raise InputError(f"{self._context.mapping.path}: {problem} (found: {self._listed()})")

    def _check(self) -> None:
        for kind in ("orders", *ONLY_ONE):
            if len(self[kind]) > 1 and (kind != "orders" or not self._context.mapping[kind].table):
                names = [source.name for source in self[kind]]
                answers = (mapping_line(kind, "table", value=each) for each in (*names, *[names] * (kind == "orders")))
                question = f"both {self[kind][0].place} and {self[kind][1].place} could be the {kind}"
                raise self._context.stop(str(self._path), question, *answers)
        if not self["stages"] and not self["machines"]:
            self._draft_stages()
        if not self["orders"]:
            raise self._missing("orders")

    def _draft_stages(self) -> None:
        """Only a log that names each stage's machines needs no question."""
        kind = "routings" if self["routings"] else "orders"
        draft = Draft([])
        for source in self[kind][:1]:
            sheet = source.read(HEADER_KEYS.union(map(key_of, self._context.mapping[kind].headers)))
            self[kind][0] = source._replace(read=lambda expected, sheet=sheet: sheet)  # type: ignore[misc]
            draft = draft_stages(self[kind][0], kind, self._context)
        if not draft.is_certain or len(self[kind]) > 1:
            rows = draft.rows or [{"stage": name, "machines": 1} for name in ("cut", "pack")]
            raise self._missing("stages", draft.doubt, *draft.alternatives, mapping_line("stages", "rows", value=rows))
        self._context.understood["stages", "rows"] = draft.rows
        self["stages"] = [_inline("stages of the log", f"{self._path}, its stages as a table", draft.rows)]

    def _missing(self, kind: str, doubt: str = "", *further: str) -> InputError:
        answers = [*(mapping_line(kind, "table", value=source.name) for source in self.others[:4]), *further]
        if self._path.is_dir() or is_workbook(self._path):
            wanted = f"file {kind}.csv" if self._path.is_dir() else f"sheet {kind!r}"
            found = f" (found: {self._listed()})" * bool(self._all)
            message = f"there is no {wanted}{found}; 'dffl generate --out template.xlsx' writes tables to copy"
        else:
            message = "the line's stages are missing; name a folder with orders.csv and stages.csv, or a workbook"
        return self._context.stop(str(self._path), message + doubt, *answers)

    def _listed(self) -> str:
        return ", ".join(short_repr(source.name) for source in self._all[:12]) + ", ..." * (len(self._all) > 12)


def _read_and_name_encoding(source: Source, context: ReadContext, expected: Collection[str]) -> Sheet:
    sheet = source.read(expected)
    remark = f"Encoding: {sheet.encoding}."
    if sheet.encoding == WINDOWS_1252:  # any other code page is taken for this one
        example = next((cell for row in sheet.rows for cell in row if not cell.isascii()), "")
        remark = f"Encoding: {sheet.encoding}; pass --encoding, such as cp1250, if {short_repr(example)} is garbled."
    if sheet.encoding and remark not in (remarks := context.import_report.table(source.name).remarks):
        remarks.append(remark)
    return sheet


def _is_named(source: Source, name: str) -> bool:
    """A name may have the file's extension, and * for a part that changes. A workbook's stands for all its sheets."""
    pattern = folded(name).replace("[", "[[]")
    spellings = (source.name, f"{source.name}.csv") if source.preview else (source.name, f"{source.name}.xlsx")
    return any(fnmatchcase(folded(each), pattern) for each in (*spellings, source.name.partition("/")[0]))


def _inline(name: str, place: str, rows: Sequence[Mapping[str, Any]]) -> Source:
    def cell(value: Any) -> Any:
        return as_list(map(text_of, value)) if isinstance(value, list) else value

    header = list(dict.fromkeys(key for row in rows for key in row))
    sheet = Sheet(name, place, [header, *([cell(row.get(key, "")) for key in header] for row in rows)])
    return Source(name, place, lambda expected: sheet)


def _counts_machines(source: Source) -> bool:
    """A table called "machines" may be that of the stages."""
    sheet = source.read(HEADER_KEYS)
    headers = [] if (row := header_row(sheet, STAGE)) is None else list(map(text_of, sheet.rows[row]))
    has_count = any(match(STAGE, "machines", header) not in (None, Match.DOUBTFUL) for header in headers)
    return has_count and all(match(MACHINE, "name", header) != Match.CLEAR for header in headers)
