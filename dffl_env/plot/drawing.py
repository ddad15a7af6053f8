"""Draws a stretch of a schedule, as text or with Matplotlib."""

import string
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.instance import Instance
from ..model.labels import moment_text
from .colours import COLOURS, PALETTE, family_colours
from .layout import Bar, Stretch, first_lanes, lane_labels
from .time_axis import TimeAxis
from .wording import worded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TEXT_WIDTH = 96
_CHARACTERS = {"setup": ".", "processing": "=", "late job": "!", "paused": "-", "closed": "~", "breakdown": "x"}
_CHARACTERS |= {"lag": ">", "awaiting material": "<"}
_EDGES = {"lag": 0.45, "awaiting material": -0.45}  # from the middle of the lane
_ALWAYS_IN_LEGEND = ("setup", "processing", "late job")
_HEIGHTS = {"closed": 1.0, "breakdown": 1.0, "paused": 0.07}
_LONGEST_LABEL, _MOST_LABELS, _DPI = 22, 41, 100
_TOO_FINE = "closings that are too short to draw are left out"


def as_text(stretch: Stretch, colour_by: str = "lateness") -> str:
    """By family, a letter stands for each one, and its capital for a late job."""
    instance, begin, end = stretch.schedule.instance, stretch.begin, stretch.end
    labels = _labels(instance)
    cells = np.full((len(labels), TEXT_WIDTH), " ")

    def column(time: float) -> int:
        return round(float(np.clip((time - begin) / (end - begin), 0, 1)) * TEXT_WIDTH)

    def letter(family: int) -> str:
        return string.ascii_lowercase.replace(_CHARACTERS["breakdown"], "")[family % 25]

    for bar in stretch.bars:
        part, fill = cells[bar.lane, column(bar.left) : column(bar.right)], _CHARACTERS[bar.kind]
        if colour_by == "family" and bar.family >= 0:
            fill = letter(bar.family).upper() if bar.kind == "late job" else letter(bar.family)
        if bar.kind == "paused":
            part[part != _CHARACTERS["breakdown"]] = fill
        elif bar.kind in _EDGES:
            part[part == " "] = fill
        else:
            name = bar.name and "|" + _printable(bar.label(len(part) - 1))
            part[:] = list(name.ljust(len(part), fill)[: len(part)])
    legend = [f"{_CHARACTERS[kind]} {worded(kind, instance)}" for kind in _kinds(stretch)]
    if families := _families(stretch, colour_by):
        legend += [*(f"{letter(index)} {name}" for index, name in families.items()), "capitals: late"]
    legend += _numbering(stretch)
    header = [f"now {stretch.now:g}, showing {begin:g} to {end:g}", *legend, *[_TOO_FINE] * stretch.omits_closings]
    width = max(map(len, labels))
    lines = (f"{label:<{width}} {''.join(line)}" for label, line in zip(labels, cells, strict=True))
    return "\n".join(["   ".join(header), *lines])


def as_pixels(stretch: Stretch, colour_by: str = "lateness") -> np.ndarray:
    """An RGB image whose size is the same for every line, so that frames make a video."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(as_figure(stretch, colour_by, (9.6, 5.6), _MOST_LABELS))
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def as_figure(stretch: Stretch, colour_by: str, inches: tuple[float, float], most_labels: int) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, dpi=_DPI)
    axes = draw(figure, stretch, colour_by, (0, 0, *inches), most_labels)
    _name_bars(axes, stretch, TimeAxis(stretch), axes.bbox.width / _DPI)
    axes.set_title(title_of(stretch, is_part=not stretch.is_whole), fontsize=8, loc="left")
    return figure


def draw(
    figure: "Figure", stretch: Stretch, colour_by: str, box: tuple[float, ...], most_labels: int = _MOST_LABELS
) -> Any:
    """A chart's axes, without a title or the bars' labels. `box` is its left, foot, width and height in inches."""
    instance, (x, y, width, height), inches = stretch.schedule.instance, box, figure.get_size_inches()
    labels = _labels(instance)
    lanes = stretch.lanes or range(len(labels))
    left = max(0.96, 0.2 + 0.062 * max(map(len, labels)))
    by_family = family_colours(instance.families) if colour_by == "family" else []
    legend = _legend(stretch, colour_by, by_family)
    top = 0.35 + 0.2 * (1 + (len(legend) - 1) // 8)
    axes = figure.add_axes(tuple(np.divide((x + left, y + 0.5, width - left - 0.3, height - 0.5 - top), [*inches] * 2)))
    _draw_bars(axes, stretch, colour_by, by_family)
    axes.hlines(first_lanes(instance)[1:] - 0.5, stretch.begin, stretch.end, "#c5ccd4", linewidth=0.6)
    if stretch.now is not None:
        axes.axvline(stretch.now, color="black", linewidth=1)
    ticks = lanes[:: 1 + len(lanes) // most_labels]
    axes.set_yticks(ticks, [labels[tick] for tick in ticks], fontsize=7, parse_math=False)
    axes.set_ylim(lanes.stop - 0.5, lanes.start - 0.5)
    TimeAxis(stretch).set_up(axes)
    place: dict[str, Any] = {"loc": "upper right", "bbox_to_anchor": tuple((x + width, y + height) / inches)}
    for text in figure.legend(handles=legend, ncols=8, frameon=False, fontsize=8, **place).get_texts():
        text.set_parse_math(False)
    return axes


def _draw_bars(axes: Any, stretch: Stretch, colour_by: str, by_family: list[str]) -> None:
    from matplotlib.collections import PolyCollection

    for kind, edge in _EDGES.items():
        waits = [bar for bar in stretch.bars if bar.kind == kind]
        times = [time for bar in waits for time in (bar.left, bar.right, np.nan)]
        axes.plot(times, np.repeat([bar.lane + edge for bar in waits], 3), **_line(kind), markevery=(1, 3))
    for kind in dict.fromkeys(kind for kind in ("closed", "breakdown", *COLOURS) if kind not in _EDGES):
        bars, half = [bar for bar in stretch.bars if bar.kind == kind], _HEIGHTS.get(kind, 0.8) / 2
        corners = [
            [
                (bar.left, bar.lane - half),
                (bar.right, bar.lane - half),
                (bar.right, bar.lane + half),
                (bar.left, bar.lane + half),
            ]
            for bar in bars
        ]
        fills = [fill_of(bar, colour_by, by_family) for bar in bars]
        axes.add_collection(PolyCollection(corners, facecolors=fills, **_edge(kind, colour_by)))


def _name_bars(axes: Any, stretch: Stretch, axis: TimeAxis, inches: float) -> None:
    per_character = 0.052 / inches * (axis.place(stretch.end) - axis.place(stretch.begin))
    if len(lane_labels(stretch.schedule.instance)) < axes.bbox.height / 11:
        for bar in stretch.bars:
            if label := bar.label((bar.right - bar.left) / per_character - 1):
                look = {"color": "white", "size": 6, "ha": "center", "va": "center", "parse_math": False}
                axes.text((bar.left + bar.right) / 2, bar.lane, _printable(label), **look)


def fill_of(bar: Bar, colour_by: str, by_family: list[str]) -> str:
    if colour_by == "family" and bar.kind in ("processing", "late job"):
        return by_family[bar.family] if bar.family >= 0 else COLOURS["paused"]
    return PALETTE[bar.job % len(PALETTE)] if colour_by == "job" and bar.job >= 0 else COLOURS[bar.kind]


def _line(kind: str) -> dict[str, Any]:
    """A wait has a mark at its end, so that several in one lane can be told apart."""
    return {"color": COLOURS[kind], "linewidth": 0.8, "marker": "|", "markersize": 4}


def _edge(kind: str, colour_by: str) -> dict[str, Any]:
    if kind == "breakdown":
        return {"edgecolor": "#b8860b", "linewidth": 0, "hatch": "////"}
    if kind == "late job" and colour_by != "lateness":
        return {"edgecolor": "black", "linewidth": 1}
    return {"edgecolor": "white", "linewidth": 0 if kind in _HEIGHTS else 0.5}


def _legend(stretch: Stretch, colour_by: str, by_family: list[str]) -> list[Any]:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    entries: list[Any] = []
    for kind in _kinds(stretch):
        if kind == "paused":
            entries.append(Line2D([], [], color=COLOURS[kind], label=kind))
        elif kind in _EDGES:
            entries.append(Line2D([], [], label=kind, **_line(kind)))
        elif colour_by == "lateness" or kind != "processing":
            fill = "white" if kind == "late job" and colour_by != "lateness" else COLOURS[kind]
            entries.append(
                Patch(facecolor=fill, label=worded(kind, stretch.schedule.instance), **_edge(kind, colour_by))
            )
    families = _families(stretch, colour_by)
    if len(families) <= len(PALETTE):
        for index, name in families.items():  # Matplotlib hides a label that starts with an underscore
            entries.append(Patch(color=by_family[index], label=f" {name}"))
    return entries + [Patch(visible=False, label=text) for text in _numbering(stretch)]


def _numbering(stretch: Stretch) -> list[str]:
    return [f"labels: {worded('job', stretch.schedule.instance)}/operation"] * any(bar.number for bar in stretch.bars)


def title_of(stretch: Stretch, is_part: bool) -> str:
    """`is_part` says whether the reader gets less than the whole run."""
    calendar = stretch.schedule.instance.calendar

    def words(time: float) -> str:
        return moment_text(calendar.to_datetime(time)) if calendar else f"{time:g}"

    title = f"{words(stretch.begin)} to {words(stretch.end)}"
    if stretch.now is not None:
        title = f"The latest part of the run, {title}; right of the line is a forecast"
    elif is_part:
        rows = stretch.schedule.rows
        first, last = words(rows["setup_start"][0]), words(stretch.schedule.lag_ends().max())
        title = f"Only a part of the run, {title}; all of it lasts from {first} to {last}"
    title += f"; {_TOO_FINE}" * stretch.omits_closings
    return title + "; closed time is drawn short" * TimeAxis(stretch).is_shortened


def _kinds(stretch: Stretch) -> list[str]:
    shown = {*_ALWAYS_IN_LEGEND, *(bar.kind for bar in stretch.bars)}
    return [kind for kind in COLOURS if kind in shown]


def _families(stretch: Stretch, colour_by: str) -> dict[int, str]:
    """Those in view, if the chart tells them apart."""
    shown = sorted({bar.family for bar in stretch.bars} - {-1}) if colour_by == "family" else []
    return {index: shortened(stretch.schedule.instance.families[index], 16) for index in shown}


def _labels(instance: Instance) -> list[str]:
    return [shortened(label, _LONGEST_LABEL) for label in lane_labels(instance)]


def shortened(name: str, longest: int) -> str:
    """The end tells machines apart."""
    return _printable(name if len(name) <= longest else f"{name[: longest // 2]}~{name[1 - longest // 2 :]}")


def _printable(name: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in name)
