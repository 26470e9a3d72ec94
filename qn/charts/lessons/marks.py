"""The lines and dots that the lessons and the studies draw with."""

from collections.abc import Iterable
from typing import Any

import plotly.graph_objects as go
from numpy.typing import ArrayLike

from qn.charts.theme import new_figure

UNLISTED: dict[str, Any] = {"showlegend": False, "hoverinfo": "skip"}
"""For a mark that has no place in the legend, and no label under the pointer."""


def line(
    x: ArrayLike, y: ArrayLike, colour: str, width: float = 2, dash: str = "solid", **more: Any
) -> go.Scatter:
    style = {"color": colour, "width": width, "dash": dash}
    return go.Scatter(x=x, y=y, mode="lines", line=style, **more)


def dot(x: float, y: float, colour: str, size: int = 12, **more: Any) -> go.Scatter:
    return go.Scatter(x=[x], y=[y], mode="markers", marker={"color": colour, "size": size}, **more)


def drawing(traces: Iterable[go.Scatter], across: list[float], up: list[float]) -> go.Figure:
    """Return a figure without axes, which shows these two ranges."""
    x, y = ({"visible": False, "fixedrange": True, "range": ends} for ends in (across, up))
    return new_figure(traces, xaxis=x, yaxis=y, margin=dict.fromkeys("lrtb", 4))
