"""Charts as Plotly figures, for the page."""

import html
from typing import Any

from .charts import GRID, INK, SHADE, Chart, PlaneChart, RowChart, Series, short

Json = dict[str, Any]


def to_plotly(chart: Chart) -> Json:
    layout = {
        "xaxis": {"title": {"text": chart.x_label}, "gridcolor": GRID, "zeroline": False, "automargin": True},
        "yaxis": {"gridcolor": GRID, "zeroline": False, "automargin": True},
        "showlegend": len(chart.series) > 1,
    }
    if isinstance(chart, RowChart):
        return _rows(chart, layout)
    assert isinstance(chart, PlaneChart)
    return _plane(chart, layout)


def literal(text: str) -> str:
    """Plotly reads tags such as <b> and <a> in any text."""
    return html.escape(text, quote=False)


def _rows(chart: RowChart, layout: Json) -> Json:
    traces = []
    for index, series in enumerate(chart.series):
        value = "%{x:.1%}" if chart.style == "shares" else "%{x:,.4~r}"
        trace: Json = _trace(series) | {
            "y": chart.positions(index),
            "customdata": [literal(row) for row in chart.rows],
            "hovertemplate": f"%{{customdata}}<br>%{{meta}}: {value}<extra></extra>",
        }
        if chart.style in ("bars", "shares"):
            trace |= {"type": "bar", "orientation": "h", "width": chart.thickness, "marker": {"color": series.colour}}
            trace["error_x"]["color"] = INK
        else:
            trace["mode"] = "markers" if chart.style == "dots" else "lines+markers"
        traces.append(trace)
    layout["yaxis"] |= _named_rows(dict(enumerate(chart.rows))) | {"showgrid": chart.style == "dots"}
    if chart.style == "shares":
        layout["xaxis"] |= {"tickformat": ".0%", "range": [0, 1.02]}
    layout |= {"barmode": "stack" if chart.style == "shares" else "overlay"}
    return {"data": traces, "layout": layout | {"height": 90 + chart.row_pixels * max(len(chart.rows), 2)}}


def _plane(chart: PlaneChart, layout: Json) -> Json:
    hover = f"%{{meta}}<br>{chart.x_label}: %{{x:,.4~r}}<br>{chart.y_label}: %{{y:,.4~r}}<extra></extra>"
    traces: list[Json] = [
        _trace(series) | {"y": list(series.y), "hovertemplate": hover, "mode": "lines"} for series in chart.series
    ]
    layout |= {"height": 440}
    for trace, series in zip(traces, chart.series, strict=True):
        if chart.style == "points":
            trace |= {"mode": "markers+text", "text": [series.mark], "textfont": {"color": "white", "size": 11}}
            trace["marker"] |= {"size": 19, "line": {"color": "white", "width": 1}}
        else:
            trace["line"] |= {"width": 2.5}
    if chart.style == "points":  # the best is drawn last, on top of its neighbours
        traces = [trace | {"legendrank": rank} for rank, trace in enumerate(traces)][::-1]
    if chart.style == "ranks":
        left, right = ({series.y[end]: series.label for series in chart.series} for end in (0, -1))
        layout["yaxis"] |= _named_rows(left) | {"showgrid": False}
        layout["yaxis2"] = layout["yaxis"] | _named_rows(right) | {"overlaying": "y", "side": "right"}
        layout |= {"showlegend": False, "height": 90 + 26 * len(chart.series)}
        traces.append({"yaxis": "y2", "x": [], "y": []})  # Plotly draws no axis without a trace
    else:
        layout["yaxis"]["title"] = {"text": chart.y_label}
    if chart.shaded:
        span = {"x0": chart.shaded[0], "x1": chart.shaded[1], "y0": 0, "y1": 1, "yref": "paper"}
        layout["shapes"] = [span | {"type": "rect", "fillcolor": SHADE, "line": {"width": 0}, "layer": "below"}]
    return {"data": traces, "layout": layout}


def _trace(series: Series) -> Json:
    whiskers = {"color": series.colour, "thickness": 1.3, "width": 0}
    return {
        "name": literal(f"{series.mark} {short(series.label)}".strip()),
        "meta": literal(series.label),
        "x": list(series.x),
        "marker": {"color": series.colour, "size": 8},
        "line": {"color": series.colour, "width": 1, "dash": "dash" if series.dashed else "solid"},
        "error_x": whiskers | {"array": list(series.x_error), "visible": bool(series.x_error)},
        "error_y": whiskers | {"array": list(series.y_error), "visible": bool(series.y_error)},
    }


def _named_rows(names: dict[Any, str]) -> Json:
    return {
        "tickvals": list(names),
        "ticktext": [literal(short(name)) for name in names.values()],
        "range": [max(names) + 0.5, min(names) - 0.5],
        "ticklabelstandoff": 6,
        "fixedrange": True,
    }
