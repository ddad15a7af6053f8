"""The mapping file: which table and column is what, for an export that does not say so itself."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from pathlib import Path
from typing import Any

from ...common.checks import check_factor, check_fields, check_format, check_list, check_option
from ...common.errors import InputError, error_context, nearest, short_repr
from ...common.limits import MAX_CELLS
from ...common.storage import read_toml
from ..words.names import folded, key_of, text_of
from ..words.units import Unit, parse_unit
from .options import OPTION_NAMES, Options

FORMAT, VERSION = "dffl-mapping", 1
FILE_NAME = "mapping.toml"
KINDS = (
    *("orders", "routings", "stages", "machines", "setups"),
    *("shifts", "overtime", "holidays", "stops", "breakdowns", "families"),
)
BY_STAGE = {"time": "stages", "setup": "setups", "lag": "lags"}
"""For each kind of time, the key that names its columns by stage."""
_OF_ANY_TABLE = ("table", "rows", "columns", "units", "keep", "drop", "ignore")
_OF_ONE_KIND = {
    "orders": (
        *BY_STAGE.values(),
        *("notes", "drop_orders", "weights", "most_urgent", "dates_of", "pieces_per", "shares"),
        *("in_progress", "before_running", "stop_while_running", "without_time", "repeated_stages"),
    ),
    "routings": (*BY_STAGE.values(), "notes", "drop_orders", "shares"),
    "setups": ("stage", "unlisted"),
    "shifts": ("days", "breaks", "midnight_to_midnight"),
    "overtime": ("midnight_to_midnight",),
}
_MAY_BE_SEVERAL = ("id", "time", "setup", "lag", "wait_before")  # roles of orders and routings
_WITH_A_CLOCK = ("release", "due", "running_until", "not_before", "start", "end", "from", "to")


@dataclass(frozen=True)
class Section:
    """What a mapping file says of one kind of table. A role or a stage with no headers has no column."""

    table: list[str] = field(default_factory=list)
    rows: list[Mapping[str, Any]] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)
    keep: dict[str, list[str]] = field(default_factory=dict)
    drop: dict[str, list[str]] = field(default_factory=dict)
    drop_orders: dict[str, list[str]] = field(default_factory=dict)
    ignore: list[str] = field(default_factory=list)
    stages: dict[str, list[str]] = field(default_factory=dict)
    setups: dict[str, list[str]] = field(default_factory=dict)
    lags: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    weights: dict[str, float] = field(default_factory=dict)
    pieces_per: dict[str, float] = field(default_factory=dict)
    most_urgent: str | None = None
    dates_of: str = "orders"
    shares: str | None = None
    in_progress: str | None = None
    before_running: str | None = None
    stop_while_running: str | None = None
    without_time: str | None = None
    repeated_stages: str | None = None
    stage: str | None = None
    unlisted: str | None = None
    days: str | None = None
    breaks: list[str] = field(default_factory=list)
    midnight_to_midnight: str | None = None

    @property
    def read_headers(self) -> list[str]:
        """Those to which it gives a role or a stage."""
        by_name = (self.columns, self.stages, self.setups, self.lags)
        return [header for each in by_name for headers in each.values() for header in headers]

    @property
    def headers(self) -> list[str]:
        """Those that it expects the table to have."""
        return [*self.read_headers, *self.units, *self.keep, *self.drop, *self.drop_orders]


@dataclass(frozen=True)
class MappingFile:
    """A mapping file as it was read. Without a `path`, there is no such file.

    Attributes:
        ignore: The tables that are left out on purpose.
        encodings: By the name of a CSV file, its encoding.
        spellings: By its folded spelling, the name that a family or a stage has elsewhere.
    """

    path: Path | None = None
    document: Mapping[str, Any] = field(default_factory=dict)
    options: Options = field(default_factory=Options)
    ignore: list[str] = field(default_factory=list)
    sections: dict[str, Section] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)
    encodings: dict[str, str | None] = field(default_factory=dict)

    def __getitem__(self, kind: str) -> Section:
        return self.sections.get(kind) or Section()

    def adding(self, *keys: str, names: Sequence[str]) -> str:
        """The lines that add names to a list such as `ignore`: one for each, unless the file has the list on one."""
        if (given := self._given(keys)) is None or isinstance(given, Mapping):
            return "\n".join(mapping_line(*keys, name, value=True) for name in names)
        return self.line(*keys, value=[*_texts(given), *names])

    def line(self, *keys: str, value: Any) -> str:
        """`mapping_line`, with a comment if the file sets that key already."""
        return mapping_line(*keys, value=value) + "  # in place of the present line" * (self._given(keys) is not None)

    def _given(self, keys: Sequence[str]) -> Any:
        given: Any = self.document
        for key in keys:
            given = given.get(key) if isinstance(given, Mapping) else None
        return given


def read_mapping(path: Path) -> MappingFile:
    document = read_toml(path)
    with error_context(path):
        check_format({"format": FORMAT, "version": VERSION} | document, FORMAT, VERSION)
        check_fields(document, (), ("format", "version", "ignore", "spellings", "encodings", *OPTION_NAMES, *KINDS))
        options = Options(**{name: document[name] for name in OPTION_NAMES if name in document})
        with error_context("ignore"):
            ignore = _texts(document.get("ignore", []))
        with error_context("spellings"):
            spellings = _each(_text, folded)(document.get("spellings", {}))
        with error_context("encodings"):
            encodings = _each(lambda value: Options(encoding=value).encoding)(document.get("encodings", {}))
        sections = {kind: _section(kind, document[kind]) for kind in KINDS if kind in document}
    return MappingFile(path, document, options, ignore, sections, spellings, encodings)


def place_beside(export: Path) -> Path:
    """Where a new mapping file for an export belongs."""
    return export / FILE_NAME if export.is_dir() else export.with_name(f"{export.stem}.{FILE_NAME}")


def find_mapping(export: Path) -> Path | None:
    """A folder's own; or NAME.mapping.toml for any export whose name begins with NAME; or else mapping.toml."""
    if export.is_dir() and (own := _toml_files(export).get(FILE_NAME)):
        return own
    named = export if export.name else export.resolve()
    beside = _toml_files(named.parent)
    name = named.name.lower()
    ends = [len(name), *(gap.start() for gap in re.finditer(r"[\W_]|(?<=\D)\d", name))]
    wanted = [f"{name[:end]}.{FILE_NAME}" for end in sorted(ends, reverse=True)] + [FILE_NAME] * (not export.is_dir())
    return next((beside[each] for each in wanted if each in beside), None)


def _toml_files(folder: Path) -> dict[str, Path]:
    """By their names in lower case."""
    try:
        return {path.name.lower(): path for path in folder.iterdir() if path.suffix.lower() == ".toml"}
    except OSError:
        return {}


def mapping_line(*keys: str, value: Any) -> str:
    """A line that can be added to a mapping file as it stands.

    >>> print(mapping_line("orders", "keep", "Order status", value=["Open"]))
    orders.keep."Order status" = ["Open"]
    """
    return f"{'.'.join(map(_key, keys))} = {_value(value)}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    """Inline, which tomli-w cannot write."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_key(name)} = {_value(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list):
        if any(isinstance(each, Mapping) for each in value):
            return "[\n" + "".join(f"  {_value(each)},\n" for each in value) + "]"
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _section(kind: str, document: Any) -> Section:
    with error_context(kind):
        if isinstance(document, list):  # [[stages]]
            document = {"rows": document}
        check_fields(document, (), _OF_ANY_TABLE + _OF_ONE_KIND.get(kind, ()))
        if "table" in document and "rows" in document:
            raise InputError("give table or rows, not both")
    values = {}
    for name, value in document.items():
        with error_context(f"{kind}.{name}"):
            values[name] = _READERS[name](value)
            if name == "columns":
                document[name] = {_role(kind, key): headers for key, headers in value.items()}
                if len(document[name]) < len(value):
                    raise InputError(f"two of {', '.join(value)} name the same role")
                values[name] = _READERS[name](document[name])
                _check_counts(kind, values[name])
    return Section(**values)


def _role(kind: str, key: str) -> str:
    """A key may be any header that clearly names a role, as "sequence" does."""
    from ..words.roles import ROLES  # its thousands of spellings would slow every start

    roles = ROLES[kind]
    named = [role for role in roles if key_of(key) == key_of(role)] or [
        r for r in roles if key_of(key) in roles[r].clear
    ]
    if len(named) == 1:
        return named[0]
    hint = f"did you mean {meant!r}?" if (meant := nearest(key, [*roles])) else f"known: {', '.join(roles)}"
    raise InputError(f"unknown field {short_repr(key)}; {hint}")


def _check_counts(kind: str, columns: dict[str, list[str]]) -> None:
    for role, headers in columns.items():
        has_a_clock = role in _WITH_A_CLOCK and kind not in ("setups", "shifts", "overtime")
        if len(headers) > 1 + has_a_clock and not (kind in ("orders", "routings") and role in _MAY_BE_SEVERAL):
            raise InputError(f"{role} takes one column{', or a date and its time' * has_a_clock}, not {len(headers)}")


def _texts(value: Any) -> list[str]:
    if isinstance(value, Mapping) and all(isinstance(each, bool) for each in value.values()):
        return [name for name, is_meant in value.items() if is_meant]
    if value is False:
        return []
    items = value if isinstance(value, list) else [value]
    if any(isinstance(item, Mapping | list | bool) for item in items):
        raise InputError(f"expected a name in quotes, or a list of them, not {short_repr(value)}")
    return [text_of(item) for item in items]


def _text(value: Any) -> str:
    if len(texts := _texts(value)) != 1:
        raise InputError(f"expected one name in quotes, not {short_repr(value)}")
    return texts[0]


def _each(read: Callable[[Any], Any], key: Callable[[str], str] = str) -> Callable[[Any], dict[str, Any]]:
    def read_all(document: Any) -> dict[str, Any]:
        if not isinstance(document, Mapping):
            raise InputError(f"expected lines of the form name = value, not {short_repr(document)}")
        values = {}
        for name, value in document.items():
            with error_context(name):
                if key(name) in values:
                    raise InputError("another line sets this too; letter case and spacing do not count")
                values[key(name)] = read(value)
        return values

    return read_all


def _unit(value: Any) -> Unit:
    if not isinstance(value, str) or (unit := parse_unit(value)) is None:
        raise InputError(f"expected a unit such as 'hours', 'min/pc' or 'pcs/h', not {short_repr(value)}")
    return unit


def _rows(value: Any) -> list[Mapping[str, Any]]:
    for row in check_list(value, "this", MAX_CELLS):
        if not isinstance(row, Mapping) or any(isinstance(cell, Mapping) for cell in row.values()):
            raise InputError(f'expected rows such as {{stage = "cut", machines = 2}}, not {short_repr(row)}')
    return value


_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("table", "ignore", "notes", "breaks"), _texts),
    "stage": _text,
    "days": lambda value: ", ".join(_texts(value)),
    **dict.fromkeys(("columns", *BY_STAGE.values(), "keep", "drop", "drop_orders"), _each(_texts)),
    "rows": _rows,
    "units": _each(_unit),
    "weights": _each(lambda value: check_factor(value, "a weight"), folded),
    "pieces_per": _each(lambda value: check_factor(value, "a number of pieces"), folded),
    "most_urgent": lambda value: check_option(value, "end of the scale", ("lowest", "highest")),
    "dates_of": lambda value: check_option(value, "owner of the dates", ("orders", "operations")),
    "shares": lambda value: check_option(value, "scale", ("percent", "fraction")),
    "in_progress": lambda value: check_option(value, "meaning", ("running", "waiting")),
    "before_running": lambda value: check_option(value, "meaning", ("done",)),
    "stop_while_running": lambda value: check_option(value, "meaning", ("delays", "included")),
    "without_time": lambda value: check_option(value, "meaning", ("skip", "count")),
    "repeated_stages": lambda value: check_option(value, "meaning", ("each", "total")),
    "midnight_to_midnight": lambda value: check_option(value, "meaning", ("closed", "open")),
    "unlisted": lambda value: check_option(value, "setup", ("longest", "zero")),
}
