"""A table of values, as the page, CSV and LaTeX show it."""

import csv
import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from dffl_env.common.csv_out import as_cell

from ..scoring.statistics import Estimate, LowerBound, UpperBound, bound_sign, is_lopsided
from .charts import printable

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "±": r"$\pm$", "[": "{[}", "]": "{]}", "*": "{*}"}
)
_LONG_TEXT = 40


class Verdict(NamedTuple):
    """A cell with a coloured word, and the evidence under it."""

    word: str
    evidence: str


class Column(NamedTuple):
    header: str
    show: Callable[[float], str] | None = None
    """By default, every figure of the column gets the decimals that suit its largest."""
    signed: bool = False


@dataclass(frozen=True, kw_only=True)
class Table:
    """A cell is a text, a number, an `Estimate`, a `Verdict` or None. `name` is the files' path, without a suffix."""

    name: str
    title: str
    caption: str = ""
    columns: Sequence[str | Column]
    rows: Sequence[Sequence[Any]]

    @property
    def headers(self) -> list[str]:
        return [column if isinstance(column, str) else column.header for column in self.columns]

    def holds(self, index: int, *kinds: type) -> bool:
        return any(isinstance(row[index], kinds) for row in self.rows)

    def is_text(self, index: int) -> bool:
        return self.holds(index, str, Verdict)

    def text(self, cell: Any, index: int) -> str:
        if isinstance(cell, Estimate) and is_lopsided(cell):
            return bound_sign(cell) + "{} ({} to {})".format(*(self.text(each, index) for each in cell))
        if isinstance(cell, Estimate):
            margin = f" ± {self.text(cell.half_width, index).lstrip('+')}" if cell.interval else ""
            return bound_sign(cell) + self.text(cell.mean, index) + margin
        if isinstance(cell, float):
            return "" if math.isnan(cell) else self._formats[index](cell)
        return cell.word if isinstance(cell, Verdict) else "" if cell is None else str(cell)

    @cached_property
    def _formats(self) -> list[Callable[[float], str]]:
        formats = []
        for index, given in enumerate(self.columns):
            column = Column(given) if isinstance(given, str) else given
            means = (row[index].mean if isinstance(row[index], Estimate) else row[index] for row in self.rows)
            largest = max((abs(mean) for mean in means if isinstance(mean, float) and math.isfinite(mean)), default=0)
            formats.append(column.show or f"{{:{'+' * column.signed}z,.{decimals_for(largest)}f}}".format)
        return formats

    def to_csv(self) -> str:
        """Every digit, with an interval's ends and a verdict's evidence in columns of their own."""
        columns: list[list[Any]] = []
        for index, header in enumerate(self.headers):
            cells = [row[index] for row in self.rows]
            if self.holds(index, Estimate, Verdict):
                suffixes = ("", " low", " high") if self.holds(index, Estimate) else ("", " evidence")
                for part, suffix in enumerate(suffixes):
                    columns.append([header + suffix, *(None if cell is None else cell[part] for cell in cells)])
                if self.holds(index, LowerBound, UpperBound):
                    bounds = {LowerBound: "lower", UpperBound: "upper"}
                    columns.append([f"{header} bound", *(bounds.get(type(cell)) for cell in cells)])
            else:
                columns.append([header, *cells])
        text = io.StringIO()
        for row in zip(*columns, strict=True):
            csv.writer(text).writerow(
                None if isinstance(cell, float) and math.isnan(cell) else as_cell(cell) for cell in row
            )
        return text.getvalue()

    def to_latex(self) -> str:
        """A `tabular` for the booktabs package."""
        body = [[self.text(cell, index) for index, cell in enumerate(row)] for row in self.rows]
        alignment = ""
        for index in range(len(self.columns)):
            is_long = any(len(row[index]) > _LONG_TEXT for row in body)
            alignment += r"p{0.4\linewidth}" if is_long else "l" if self.is_text(index) else "r"
        header, *rows = (
            " & ".join(printable(cell).translate(_LATEX) for cell in row) + r" \\" for row in [self.headers, *body]
        )
        lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        return "\n".join([f"% {printable(self.title)}", *lines, r"\end{tabular}", ""])


def percent(value: float) -> str:
    return f"{value:z.1%}"


def decimals_for(largest: float) -> int:
    """Enough for four digits, or three below 100."""
    return max(0, (3 if largest >= 100 else 2) - math.floor(math.log10(largest))) if largest else 0


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"
