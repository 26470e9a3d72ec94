"""The one look of every chart. It reads on a light page and on a dark one."""

import html
from collections.abc import Iterable
from typing import Any

import plotly.graph_objects as go
from pydantic_core import to_json

from qn.charts.text import isolated
from qn.model import Model

Trace = dict[str, Any]
Figure = dict[str, Any]
"""Plotly's "data" and "layout", as plain JSON."""

# After Okabe and Ito's palette for colour-blind readers, without its black and its yellow.
PALETTE = ("#2a7fc9", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#8f78d6", "#a39a3c")
ACCENT = PALETTE[0]
TROUBLE = "#d1242f"
"""For jobs that are lost or held up."""
MUTED = "#8793a1"
"""For bounds, baselines and whatever else is context."""

_GRID = "rgba(135, 147, 161, 0.18)"
_AXIS = {
    "gridcolor": _GRID,
    "linecolor": "rgba(135, 147, 161, 0.5)",
    "zeroline": False,
    "automargin": True,
    "title": {"standoff": 8, "font": {"size": 13}},
    "ticklabelstandoff": 4,
    "exponentformat": "power",
    "minexponent": 6,
    "separatethousands": True,
}
_TEMPLATE = {
    "layout": {
        "font": {"family": "Source Sans, system-ui, sans-serif", "size": 13},
        "paper_bgcolor": "rgba(0, 0, 0, 0)",
        "plot_bgcolor": "rgba(0, 0, 0, 0)",
        "colorway": PALETTE,
        "margin": {"l": 56, "r": 14, "t": 28, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"size": 12}},
        "xaxis": _AXIS | {"showgrid": False, "showline": True},
        "yaxis": _AXIS,
        "bargap": 0.25,
    }
}


def plain_figure(
    traces: Iterable[Any] = (), x_title: str = "", y_title: str = "", **layout: Any
) -> Figure:
    """Return a figure in the theme. The titles are plain text, and `layout` is Plotly's.

    Nothing validates it, which is quick, so it can't use Plotly's shorthands, such as `line_color`.
    """
    for axis, title in (("xaxis", x_title), ("yaxis", y_title)):
        layout[axis] = {"title": {"text": label(title, 80)}, **layout.get(axis, {})}
    return {"data": list(traces), "layout": {"template": _TEMPLATE, **layout}}


def new_figure(traces: Iterable[Any] = (), *titles: str, **layout: Any) -> go.Figure:
    """Return `plain_figure` as Plotly's own object, which validates and can be updated."""
    return go.Figure(plain_figure(traces, *titles, **layout))


def figure_json(figure: Figure | go.Figure) -> str:
    if isinstance(figure, go.Figure):
        return str(figure.to_json(validate=False, remove_uids=False))
    return plain_json(figure)


def plain_json(value: object) -> str:
    """Return JSON of something that holds plain figures, with null for what is not a number."""
    return to_json(value, inf_nan_mode="null", fallback=lambda array: array.tolist()).decode()


def station_colour(model: Model, station: str) -> str:
    """Return the colour that a station has on every chart."""
    return colour_at(model.station_index(station))


def colour_at(position: int) -> str:
    return PALETTE[position % len(PALETTE)]


def translucent(colour: str, opacity: float) -> str:
    """Return a colour such as "#2a7fc9" with an opacity, for fills."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red}, {green}, {blue}, {opacity:.2f})"


def label(text: str, longest: int = 24) -> str:
    """Return a user's text so that Plotly shows it as typed, hover templates included."""
    short = text if len(text) <= longest else f"{text[: longest - 7]}…{text[-6:]}"
    return html.escape(isolated(short), quote=False).replace("%", "&#37;").replace("$", "&#36;")


def capitalized(text: str) -> str:
    """Start with a capital, and leave any names in the text as they are."""
    return text[:1].upper() + text[1:]


def row_axis(names: list[str]) -> dict[str, Any]:
    """Return the settings of an axis on which rows 0, 1, ... are named from the top down."""
    rows = list(range(len(names)))
    return {"tickvals": rows, "ticktext": names, "autorange": "reversed", "showgrid": False}


def whole_ticks(largest: float) -> dict[str, Any]:
    """Return the settings of an axis that counts, so that no tick falls on half a job."""
    return {"dtick": 1 if largest <= 8 else 2} if largest <= 16 else {}
