"""The parts of a report."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from dffl_env.tables import ImportReport

from .charts import Chart, short
from .gantt import Gantt
from .tables import Table


@dataclass(frozen=True)
class Tabs:
    """Shows one of its panels at a time."""

    panels: Mapping[str, Sequence["Block"]]


@dataclass(frozen=True)
class Folded:
    """Detail that stays closed until the reader asks for it."""

    summary: str
    blocks: Sequence["Block"]


Block = str | Chart | Table | Gantt | Tabs | Folded
"""A text is a paragraph."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """`finding` is the headline, and `lead` says the rest in plain words. `command` repeats the work, if one can."""

    subject: str
    finding: str
    lead: Sequence[str]
    key_figures: Mapping[str, str] = field(default_factory=dict)
    cautions: Sequence[str] = ()
    sections: Mapping[str, Sequence[Block]]
    command: str | None

    def with_import_report(self, import_report: ImportReport | None) -> "Report":
        """The same report, with the warnings from reading the instance and a section on how it was read."""
        if import_report is None:
            return self
        section = {"How the file was read": lines} if (lines := import_report.lines()) else {}
        return replace(self, cautions=[*import_report.warnings, *self.cautions], sections={**self.sections, **section})

    def blocks(self) -> Iterator[Block]:
        """Every block, however deep it stands."""
        return _flattened(self.sections.values())


def named(label: str) -> str:
    """An agent's label in a sentence, where a long formula would drown the rest."""
    return short(label, 48)


def listed(names: Iterable[str]) -> str:
    """
    >>> listed(["SST", "ATCS", "FIFO"])
    'SST, ATCS and FIFO'
    """
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def _flattened(groups: Iterable[Sequence[Block]]) -> Iterator[Block]:
    for group in groups:
        for block in group:
            if isinstance(block, Tabs | Folded):
                yield from _flattened(block.panels.values() if isinstance(block, Tabs) else [block.blocks])
            else:
                yield block
