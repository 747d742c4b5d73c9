"""Figures for the ``chart`` tag, as Plotly's JSON. The page supplies colours, type and margins."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any

from ccvportal.common import clock
from ccvportal.web.routes import Words

Series = Mapping[Any, Iterable[Any]]
DATE_TICKS = [
    {"dtickrange": [None, 86_399_999], "value": "%H:%M"},
    {"dtickrange": [86_400_000, None], "value": "%Y-%m-%d"},
]


def _figure(
    trace: dict[str, Any], x: Iterable[Any], series: Series, centavos: bool, **layout: Any
) -> dict[str, Any]:
    places = [clock.instant_text(each) if isinstance(each, datetime) else each for each in x]
    data = [
        {**trace, "name": str(name), "x": places, "y": [y / 100 if centavos and y else y for y in values]}
        for name, values in series.items()
    ]
    axis = {"tickprefix": "$", "hoverformat": ",.2f", "separatethousands": True} if centavos else {}
    return {
        "data": data,
        "layout": {"yaxis": axis, "hovermode": "x unified", "showlegend": len(data) > 1, **layout},
    }


def bars(
    x: Iterable[Words | Any], series: Series, *, centavos: bool = False, stacked: bool = False
) -> dict[str, Any]:
    mode = "relative" if stacked else "group"
    return _figure(
        {"type": "bar"}, x, series, centavos, barmode=mode, bargap=0.35, xaxis={"type": "category"}
    )


def sideways(chart: dict[str, Any]) -> dict[str, Any]:
    """Bars that run to the right, the first on top, so that long names need no slant."""
    layout = chart["layout"]
    data = [{**each, "x": each["y"], "y": each["x"], "orientation": "h"} for each in chart["data"]]
    axes = {
        "xaxis": {**layout["yaxis"], "showgrid": True},
        "yaxis": {**layout["xaxis"], "autorange": "reversed", "showgrid": False, "ticksuffix": " "},
    }
    return {"data": data, "layout": {**layout, **axes, "hovermode": "y unified"}}


def lines(
    x: Iterable[date], series: Series, *, centavos: bool = False, steps: bool = False
) -> dict[str, Any]:
    trace = {"type": "scatter", "mode": "lines", "line": {"width": 2, "shape": "hv" if steps else "linear"}}
    # Plotly's own month names are English.
    return _figure(
        trace, x, series, centavos, xaxis={"hoverformat": "%Y-%m-%d %H:%M", "tickformatstops": DATE_TICKS}
    )
