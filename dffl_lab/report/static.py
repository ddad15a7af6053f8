"""Charts as SVG, PNG and PDF files, for print."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from dffl_env import Schedule
from dffl_env.common.notebook import displayable
from dffl_env.common.storage import atomic_path
from dffl_env.plot.strips import Strips

from .charts import GRID, INK, SHADE, Chart, PlaneChart, RowChart, short

_WIDTH_IN_INCHES, _PIXELS_PER_INCH = 6.5, 125
_MOST_PIXELS_HIGH = 30_000  # many viewers open no higher picture
_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": GRID,
    "legend.frameon": False,
    "text.parse_math": False,
    "pdf.fonttype": 42,  # so that a reader can search for an order
    "svg.fonttype": "none",
    "svg.hashsalt": "dffl",
}


def save_gantt(schedule: Schedule, path: Path, colour_by: str, heading: str) -> None:
    """A PDF file with a page for each strip of the chart, or a PNG or SVG file with the strips below each other."""
    strips, suffix = Strips(schedule, colour_by, short(heading, 48)), path.suffix.lower()
    with _styled(), atomic_path(path) as scratch:
        if suffix == ".pdf":
            with PdfPages(scratch, metadata={"CreationDate": None}) as file:
                for page in strips.pages():
                    file.savefig(page)
        else:
            figure = strips.picture()
            dpi = min(150, _MOST_PIXELS_HIGH / figure.get_figheight())
            figure.savefig(scratch, dpi=dpi, metadata={"Date": None} if suffix == ".svg" else None)


def chart_figure(chart: Chart) -> Figure:
    with _styled():
        figure = _draw(chart)
        figure.draw_without_rendering()  # ticks are made when it is first drawn, and must get the style too
    return displayable(figure)


def save_chart(chart: Chart, folder: Path) -> None:
    with _styled():
        figure = _draw(chart)
        for suffix, metadata in ((".png", None), (".svg", {"Date": None})):
            with atomic_path(folder / (chart.name + suffix)) as scratch:
                figure.savefig(scratch, dpi=200, metadata=metadata)
            figure.set_layout_engine("none")  # laying out takes as long as drawing, and once is enough


@contextmanager
def _styled() -> Iterator[None]:
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the SVG keeps the text, for the reader's fonts
        yield


def _draw(chart: Chart) -> Figure:
    figure = Figure(figsize=(_WIDTH_IN_INCHES, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.set_xlabel(chart.x_label)
    axes.grid(axis="x")
    if isinstance(chart, RowChart):
        figure.set_figheight(0.8 + len(chart.rows) * chart.row_pixels / _PIXELS_PER_INCH)
        handles = _rows(chart, axes)
    else:
        assert isinstance(chart, PlaneChart)
        handles = _plane(chart, axes)
    if len(handles) > 1:
        labels = [f"{series.mark} {short(series.label)}".strip() for series in chart.series]
        if len(handles) > 4:
            figure.legend(handles, labels, loc="outside right upper", markerscale=0.6, ncols=1 + len(handles) // 21)
        else:
            figure.legend(handles, labels, loc="outside upper center", ncols=2 if len(handles) == 4 else 3)
    return figure


def _rows(chart: RowChart, axes: Axes) -> list[Any]:
    handles: list[Any] = []
    left = np.zeros(len(chart.rows))
    for index, series in enumerate(chart.series):
        y = chart.positions(index)
        look: dict[str, Any] = {"xerr": series.x_error or None, "color": series.colour}
        if chart.style in ("bars", "shares"):
            whiskers = {"ecolor": INK, "elinewidth": 0.7}
            handles.append(axes.barh(y, series.x, chart.thickness, left, error_kw=whiskers, **look))
            left = left + series.x if chart.style == "shares" else left
        else:
            marks = "o" if chart.style == "dots" else "o-"
            handles.append(axes.errorbar(series.x, y, fmt=marks, markersize=4, linewidth=0.7, elinewidth=1, **look))
    _name_rows(axes, dict(enumerate(chart.rows)))
    if chart.style == "shares":
        axes.set_xlim(0, 1)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    return handles


def _plane(chart: PlaneChart, axes: Axes) -> list[Any]:
    handles = []
    for index, series in enumerate(chart.series):
        if chart.style == "points":
            layer: dict[str, Any] = {"zorder": 3 + len(chart.series) - index}  # the best is on top of its neighbours
            errors = series.y_error or None, series.x_error or None
            axes.errorbar(series.x, series.y, *errors, fmt="none", color=series.colour, elinewidth=0.8)
            handles += axes.plot(series.x, series.y, "o", color=series.colour, ms=12, mec="white", **layer)
            axes.text(series.x[0], series.y[0], series.mark, c="white", ha="center", va="center", size=7, **layer)
        else:
            handles += axes.plot(series.x, series.y, "--" if series.dashed else "-", color=series.colour)
    if chart.shaded:
        axes.axvspan(*chart.shaded, color=SHADE, zorder=0)
    if chart.style != "ranks":
        axes.set_ylabel(chart.y_label)
        axes.grid(axis="y")
        return handles
    axes.margins(x=0)
    for side, end in ((axes, 0), (axes.twinx(), -1)):
        _name_rows(side, {series.y[end]: series.label for series in chart.series})
    return []


def _name_rows(axes: Axes, names: dict[Any, str]) -> None:
    axes.set_yticks(list(names), [short(name) for name in names.values()])
    axes.set_ylim(max(names) + 0.5, min(names) - 0.5)
    axes.tick_params(axis="y", length=0)
