"""Cuts a Gantt chart into strips, each for one printed page, on which the bars have room for their labels."""

import math
import textwrap
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.fields import ROUTES
from ..model.schedule import Schedule
from .colours import family_colours
from .drawing import draw, fill_of, shortened, title_of
from .layout import Stretch, lanes_of
from .time_axis import TimeAxis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_OPERATIONS, MOST_STRIPS = 3000, 30
_PAGE_WIDTH, _PAGE_HEIGHT = 11.69, 8.27  # A4, in inches like the sizes below
_MARGIN, _AROUND_LANES = 0.3, 1.2  # the latter holds the legend, the title and the axis
_POINTS, _CHARACTER, _LINE = 7, 0.066, 0.115  # a label's size, and the room that it takes
_LABELS_ACROSS, _LONGEST_ID, _TITLE_WIDTH = 76, 24, 150


class Strips:
    """A whole run or, of a long one, as much as the limits allow. Strips without work are left out."""

    def __init__(self, schedule: Schedule, colour_by: str, heading: str) -> None:
        self._colour_by, self._heading = colour_by, heading
        self._whole = whole = Stretch.opening(schedule, MOST_OPERATIONS)
        in_view = (schedule.rows["end"] > whole.begin) & (schedule.rows["setup_start"] < whole.end)
        self._rows, self._lanes = schedule.rows[in_view], lanes_of(schedule)[in_view]
        ids = (schedule.instance.ids[job] for job in self._rows["job"].tolist())
        longest = min(max(map(len, ids), default=0), _LONGEST_ID) + 3 * (ROUTES in schedule.instance.features)
        self._lane_height = max(longest + 1, 4) * _CHARACTER / 0.8  # a bar fills 0.8 of it, and holds a label upright
        self._strips = list(islice(self._cut(), MOST_STRIPS + 1))
        self._is_whole = whole.is_whole and len(self._strips) <= MOST_STRIPS
        self._strips = self._strips[:MOST_STRIPS] or [Stretch(schedule, whole.begin, whole.end, lanes=range(1))]

    def pages(self) -> Iterator["Figure"]:
        """A page for each strip."""
        from matplotlib.figure import Figure

        for index, strip in enumerate(self._strips):
            figure = Figure(figsize=(_PAGE_WIDTH, _PAGE_HEIGHT))
            self._draw(figure, index, _PAGE_HEIGHT - _MARGIN, min(self._height(strip, 1.5), _PAGE_HEIGHT - 2 * _MARGIN))
            yield figure

    def picture(self) -> "Figure":
        """The strips below each other."""
        from matplotlib.figure import Figure

        heights = [self._height(strip) for strip in self._strips]
        figure = Figure(figsize=(_PAGE_WIDTH, sum(heights)))
        for index, height in enumerate(heights):
            self._draw(figure, index, sum(heights[index:]), height)
        return figure

    def _height(self, strip: Stretch, enlarged: float = 1) -> float:
        return _AROUND_LANES + enlarged * self._lane_height * len(strip.lanes or ())

    def _cut(self) -> Iterator[Stretch]:
        schedule, rows = self._whole.schedule, self._rows
        count = sum(stage.machines for stage in schedule.instance.stages)
        fitting = int((_PAGE_HEIGHT - 2 * _MARGIN - _AROUND_LANES) / self._lane_height)
        size = math.ceil(count / math.ceil(count / fitting))
        for begin, end in self._periods():
            busy = self._lanes[(rows["end"] > begin) & (rows["setup_start"] < end)]
            for first in np.unique(busy // size * size).tolist():
                yield Stretch(schedule, begin, end, lanes=range(first, min(first + size, count)))

    def _periods(self) -> Iterator[tuple[float, float]]:
        """Each is short enough for its labels, and ends with a working day if it can."""
        whole, rows = self._whole, self._rows
        if not len(rows):
            return
        # A few very short operations must not make a book of the chart.
        shortest, median = np.quantile(rows["end"] - rows["start"], [0.05, 0.5])
        span = _LABELS_ACROSS * float(max(shortest, median / 4)) or whole.end - whole.begin
        closed, begin = whole.line_closings, whole.begin
        lengths = closed[:, 1] - closed[:, 0]
        edges = np.r_[whole.begin, closed.ravel(), whole.end]
        open_times = edges - np.r_[0, lengths.cumsum()].repeat(2)  # a clock that stops while the line is closed
        while begin < whole.end and (left := rows["end"] > begin).any():
            begin = max(begin, float(rows["setup_start"][left].min()))
            first = np.interp(begin, edges, open_times)
            rest, until_closing = open_times[-1] - first, open_times[1:-1:2] - first
            breaks = np.flatnonzero((until_closing > span / 2) & (until_closing <= span))[::-1]
            if rest <= span:
                end = following = whole.end
            elif len(breaks):
                end, following = closed[breaks[lengths[breaks].round(6).argmax()]].tolist()
            else:
                end = following = float(np.interp(first + rest / math.ceil(rest / span), open_times, edges))
            yield begin, end
            begin = following if following > begin else whole.end

    def _draw(self, figure: "Figure", index: int, top: float, height: float) -> None:
        strip = self._strips[index]
        axes = draw(figure, strip, self._colour_by, (_MARGIN, top - height, _PAGE_WIDTH - 2 * _MARGIN, height))
        notes = [f"part {index + 1} of {len(self._strips)}"] * (len(self._strips) > 1)
        if unlabelled := _label_bars(axes, strip, self._colour_by):
            notes.append(f"no room for {unlabelled:,} of the labels")
        title = "; ".join([f"{self._heading}. {title_of(strip, is_part=not self._is_whole)}", *notes])
        axes.set_title(textwrap.fill(title, _TITLE_WIDTH), fontsize=8, loc="left", parse_math=False)


def _label_bars(axes: Any, strip: Stretch, colour_by: str) -> int:
    """Across a bar or else upright, and a little aside if the one before is in the way. Counts those left out."""
    axis, inches = TimeAxis(strip), axes.bbox.width / axes.figure.dpi
    origin = axis.place(strip.begin)
    scale = inches / (axis.place(strip.end) - origin)
    by_family, left_out = family_colours(strip.schedule.instance.families), 0
    free_from: dict[int, float] = {}
    for bar in (bar for bar in strip.bars if bar.name):
        left, right = ((axis.place(time) - origin) * scale for time in (bar.left, bar.right))
        text = shortened(bar.name, _LONGEST_ID) + f"/{bar.number}" * bool(bar.number)
        is_flat = (len(text) + 1) * _CHARACTER < right - left
        half = (len(text) * _CHARACTER if is_flat else _LINE) / 2
        middle = max((left + right) / 2, free_from.get(bar.lane, 0) + half)
        if middle - half > right:
            left_out += 1
            continue
        free_from[bar.lane] = middle + half
        # White text needs the bar's colour behind all of it.
        backing = {"facecolor": fill_of(bar, colour_by, by_family), "linewidth": 0, "pad": 0.4}
        look = {"color": "white", "size": _POINTS, "ha": "center", "va": "center", "parse_math": False}
        look |= {"rotation": 0 if is_flat else 90, "bbox": backing if middle + half > right else None}
        axes.text(axis.time_at(origin + middle / scale), bar.lane, text, **look)
    return left_out
