"""The network as a picture: stations shaded by their load, and the routes between them."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from qn.charts.theme import MUTED, colour_at, label, new_figure, translucent
from qn.model import Model
from qn.model.units import figure, percent
from qn.numerics.arrays import BoolArray, FloatArray

Point = tuple[float, float]

# Beyond these, routes and then names would hide the stations.
_MOST_ROUTED, _MOST_ROUTES, _MOST_NAMED = 16, 48, 24
_MOST_LABELLED_ROUTES, _MOST_FIGURES = 9, 8
_TALLEST_COLUMN, _LONGEST_ROW = 4, 4
_NEIGHBOURS = 0.6
_STEPS = 25


def network_diagram(
    model: Model,
    utilization: Sequence[float] | FloatArray | None = None,
    highlight: Collection[str] | None = None,
) -> go.Figure:
    """Draw the network in the unit square. Stations outside `highlight`, if given, are grey.

    `utilization` is by station, as in `solution.means.utilization`. The last trace holds the
    stations, in the model's order.
    """
    points = list(node_positions(model).values())
    hidden = {"visible": False, "fixedrange": True}
    side = 0.14 if model.is_closed else 0.26  # open jobs arrive from the left and leave right
    return new_figure(
        [*_routes(model, points), _stations(model, points, utilization, highlight)],
        xaxis=hidden | {"range": [-side, 1 + side]},
        yaxis=hidden | {"range": [-0.42, 1.36]},
        margin={"l": 4, "r": 4, "t": 4, "b": 4},
        showlegend=False,
        dragmode=False,
        validate=False,
    )


def node_positions(model: Model) -> dict[str, Point]:
    """Return each station's place in the unit square: left to right as jobs reach them."""
    size = len(model.stations)
    if _has_routes(model):
        columns = _columns(model)
    else:
        across = math.ceil(math.sqrt(2.2 * size))
        columns = [list(range(first, size, across)) for first in range(min(across, size))]
    tallest = max(map(len, columns))
    if _is_ring(model):
        return _on_a_ring(model, [station for column in columns for station in column])
    points = {}
    for x, column in enumerate(columns):
        above = (tallest - len(column)) / 2 if _has_routes(model) else 0
        for y, station in enumerate(column):
            points[station] = (_spread(x, len(columns)), 1 - _spread(above + y, tallest))
    return {name: points[station] for station, name in enumerate(model.station_names)}


def _on_a_ring(model: Model, order: list[int]) -> dict[str, Point]:
    """Place the stations clockwise from the left."""
    angles = 2 * np.pi * np.argsort(order) / len(order)
    return {
        name: (round(0.5 - 0.5 * math.cos(angle), 4), round(0.5 + 0.5 * math.sin(angle), 4))
        for name, angle in zip(model.station_names, angles, strict=True)
    }


def route_path(start: Point, end: Point) -> FloatArray:
    """Return points [x, y] along the drawn route. It bows left, clear of the way back."""
    along = np.linspace(0, 1, _STEPS)[:, None]
    first, last = np.array(start), np.array(end)
    if start == end:
        turn = 2 * np.pi * along
        loop: FloatArray = first + np.hstack([0.05 * np.sin(turn), 0.15 * (1 - np.cos(turn))])
        return loop
    across, up = last - first
    bow = np.array([-0.07 * up, 0.26 * across]) if across else np.array([-0.2 * up, 0.0])
    if abs(up) < 0.01:
        # A long way back along a row arches over the stations, clear of their names.
        bow[1] = 0.2 - across if across < -_NEIGHBOURS else 0.6 * across
    path: FloatArray = first + along * (last - first) + 2 * along * (1 - along) * bow
    return path


def _spread(position: float, count: int) -> float:
    if count == 1:
        return 0.5
    span = 0.76 if count == 2 else 1.0
    return (1 - span) / 2 + span * position / (count - 1)


def _has_routes(model: Model) -> bool:
    """Say whether routes are drawn. Visits alone don't say which way jobs go."""
    if len(model.stations) > _MOST_ROUTED or not _routed_classes(model):
        return False
    return bool(_links(model).sum() <= _MOST_ROUTES)


def _is_ring(model: Model) -> bool:
    return _has_routes(model) and len(_columns(model)) > _LONGEST_ROW


def _routed_classes(model: Model) -> list[int]:
    return [column for column, c in enumerate(model.classes) if c.routing is not None]


def _links(model: Model) -> BoolArray:
    links: BoolArray = np.any([model.moves(c).routing > 0 for c in _routed_classes(model)], axis=0)
    return links


def _columns(model: Model) -> list[list[int]]:
    """Group the stations by the fewest moves in which a job reaches them from its start."""
    links, first = _links(model), _routed_classes(model)[0]
    starts = model.moves(first).entry + model.thinking[:, first]
    column = np.flatnonzero(starts).tolist() or [int((model.visits[:, first] > 0).argmax())]
    left, columns = set(range(len(links))), []
    while left:
        column = (column or [min(left)])[:_TALLEST_COLUMN]
        columns.append(column)
        left -= set(column)
        column = [s for s in sorted(left) if any(links[placed, s].any() for placed in columns)]
    return columns


def _routes(model: Model, points: list[Point]) -> list[dict[str, Any]]:
    if not _has_routes(model):
        return []
    moves = [model.moves(column) for column in _routed_classes(model)]
    paths, chances = [], []
    for source, target in np.argwhere(_links(model)):
        paths.append(route_path(points[source], points[target]))
        chances.append(moves[0].routing[source, target])
    along = np.linspace(0, 1, _STEPS)[:, None]
    for station, point in enumerate(points):
        if entry := max(m.entry[station] for m in moves):
            paths.append(point + (1 - along) * ([-0.26, 0.0] if point[0] < 0.2 else [-0.12, 0.6]))
            chances.append(entry)
        if leaving := max(m.leaving[station] for m in moves):
            paths.append(point + along * ([0.26, 0.0] if point[0] > 0.8 else [0.12, 0.6]))
            chances.append(leaving)
    labelled = len(model.classes) == 1 and len(paths) <= _MOST_LABELLED_ROUTES
    texts = [f"{float(figure(p)):g}" if labelled and p < 1 else "" for p in chances]
    return [_lines(paths), _arrowheads(paths, texts)]


def _lines(paths: list[FloatArray]) -> dict[str, Any]:
    x, y = np.vstack([np.vstack([path, [np.nan, np.nan]]) for path in paths]).round(4).T
    line = {"color": translucent(MUTED, 0.7), "width": 1.3}
    return {"x": x.tolist(), "y": y.tolist(), "mode": "lines", "line": line, "hoverinfo": "skip"}


def _arrowheads(paths: list[FloatArray], texts: list[str]) -> dict[str, Any]:
    """Put an arrowhead halfway along each path. An unseen point before it sets its direction."""
    middle = _STEPS // 2
    x, y = np.vstack([path[middle : middle + 2] for path in paths]).round(4).T
    return {
        "x": x.tolist(),
        "y": y.tolist(),
        "mode": "markers+text",
        "text": [part for text in texts for part in ("", text)],
        "textposition": [place for path in paths for place in (_side(path),) * 2],
        "textfont": {"size": 12, "color": MUTED},
        "marker": {
            "symbol": "arrow",
            "angleref": "previous",
            "size": [0, 9] * len(paths),
            "color": MUTED,
            "opacity": 1,
            "line": {"width": 0},
        },
        "hoverinfo": "skip",
    }


def _side(path: FloatArray) -> str:
    """Put a route's label on the outside of its bow."""
    across, up = abs(path[-1] - path[0])
    if up > 3 * across + 1e-9:
        return "middle right"
    sags = path[_STEPS // 2, 1] < path[[0, -1], 1].mean() - 1e-9
    return "bottom center" if sags else "top center"


def _stations(
    model: Model,
    points: list[Point],
    utilization: Sequence[float] | FloatArray | None,
    highlight: Collection[str] | None,
) -> dict[str, Any]:
    size, names = len(points), model.station_names
    busy = np.full(size, np.nan) if utilization is None else np.asarray(utilization, dtype=float)
    # Among many unnamed stations, one hue lets the shades be compared.
    colours = [
        colour_at(row if size <= _MOST_NAMED else 0)
        if highlight is None or name in highlight
        else MUTED
        for row, name in enumerate(names)
    ]
    figures = ["" if math.isnan(share) else percent(share) for share in busy]
    across = len({x for x, _ in points})
    is_ring = _is_ring(model)
    longest = min(max(56 // across, 10), 22)
    gap = "<br>" if across > 2 and len({y for _, y in points}) <= 3 else " "
    return {
        "x": [x for x, _ in points],
        "y": [y for _, y in points],
        "mode": "markers+text" if size <= _MOST_NAMED else "markers",
        "text": [
            f"{label(name, longest)}{gap}<b>{text}</b>"
            if size <= _MOST_FIGURES
            else label(name, longest)
            for name, text in zip(names, figures, strict=True)
        ],
        "textposition": [
            "top center" if is_ring and y > 0.5 else "bottom center" for _, y in points
        ],
        "hovertext": [
            label(name, 60) + (f"<br>{text} busy" if text else "")
            for name, text in zip(names, figures, strict=True)
        ],
        "hoverinfo": "text",
        "cliponaxis": False,
        "marker": {
            "size": float(np.clip(80 / math.sqrt(size), 5, 38)),
            "symbol": ["square" if station.is_delay else "circle" for station in model.stations],
            "color": [_shade(c, share) for c, share in zip(colours, busy, strict=True)],
            "line": {"color": colours, "width": 2 if size <= _MOST_NAMED else 0.5},
        },
    }


def _shade(colour: str, busy: float) -> str:
    """Return an opaque tint, which hides the routes behind it: white when idle."""
    share = 0.12 if math.isnan(busy) else 0.06 + 0.94 * busy**1.5
    return "#" + bytes(round(255 + share * (c - 255)) for c in bytes.fromhex(colour[1:])).hex()
