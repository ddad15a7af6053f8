"""Records how each table and column was read."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

NOTE, LEFT_OUT = "note", "left out"
_NAMES_SHOWN = 24


class ColumnUse(NamedTuple):
    """`use` is what the column became, `NOTE` or `LEFT_OUT`. A column without a header is called by its letter."""

    letter: str
    header: str
    use: str
    unit: str | None = None

    @property
    def name(self) -> str:
        return repr(self.header) if self.header else f"column {self.letter}"

    def __str__(self) -> str:
        is_plain = self.use.casefold() in (self.header.casefold(), f"time at {self.header}".casefold())
        meaning = "" if is_plain else f" as {self.use}"
        return (self.name if meaning else self.header) + meaning + (f" ({self.unit})" if self.unit else "")


@dataclass
class TableUse:
    """`kind` is what the table was read as, such as "orders", or None if it was left out."""

    name: str
    kind: str | None = None
    rows: int = 0
    columns: dict[int, ColumnUse] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        name = self.name if self.name.casefold() == self.kind else f"{self.name!r} as {self.kind}"
        return f"{name}, {self.rows:,} row{'s' * (self.rows != 1)}"

    def in_order(self) -> list[ColumnUse]:
        return [self.columns[column] for column in sorted(self.columns)]

    def __str__(self) -> str:
        used = [str(each) for each in self.in_order() if each.use not in (NOTE, LEFT_OUT)]
        parts = [self.title + (f": {_listed(used)}" if used else "") + "."]
        for use, label in ((NOTE, "Kept as notes"), (LEFT_OUT, "Left out")):
            if names := [each.name for each in self.in_order() if each.use == use]:
                parts.append(f"{label}: {_listed(names)}.")
        return " ".join(parts + self.remarks)


@dataclass
class ImportReport:
    """How an instance was read. For a JSON file it has no tables.

    Attributes:
        tables: Every sheet or file, used or not.
        remarks: Sentences on the reading as a whole, such as which mapping file it followed.
        warnings: What deserves a look. One may go on, after a line break, with the mapping lines that settle it.
    """

    tables: list[TableUse] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def table(self, name: str) -> TableUse:
        """The entry of a sheet or file, which is new if it has none yet."""
        if all(table.name != name for table in self.tables):
            self.tables.append(TableUse(name))
        return next(table for table in self.tables if table.name == name)

    def lines(self) -> list[str]:
        """The short report: a line for each table that was used, one for the others, and the remarks."""
        unused = [repr(table.name) for table in self.tables if table.kind is None]
        used = [f"Read {table}" for table in self.tables if table.kind]
        return used + [f"Tables left out: {_listed(unused)}."] * bool(unused) + self.remarks

    def to_dict(self) -> dict[str, Any]:
        """The whole report, for JSON."""
        tables = [vars(table) | {"columns": [each._asdict() for each in table.in_order()]} for table in self.tables]
        return {"tables": tables, "remarks": self.remarks, "warnings": self.warnings}


def _listed(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + f" and {more:,} more ('dffl check' lists all)" * (more > 0)
