"""The network as a picture: stations shaded by their load, and the routes between them."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from qn.charts.layout import Layout, layout_of, routed_classes
from qn.charts.theme import MUTED, Figure, Trace, colour_at, label, plain_figure, translucent
from qn.model import Model
from qn.model.units import figure, percent
from qn.numerics.arrays import FloatArray

# Beyond these, the words would hide the stations.
_MOST_NAMED, _MOST_LABELLED_ROUTES, _MOST_FIGURES = 24, 9, 8


def network_diagram(
    model: Model,
    utilization: Sequence[float] | FloatArray | None = None,
    highlight: Collection[str] | None = None,
) -> Figure:
    """Draw the network in the unit square. Stations outside `highlight`, if given, are grey.

    `utilization` is by station, as in `solution.means.utilization`. The last trace holds the
    stations, in the model's order.
    """
    layout = layout_of(model)
    hidden = {"visible": False, "fixedrange": True}
    left = 0.17 if model.is_closed else 0.26  # open jobs arrive from the left and leave right
    right = 0.42 if layout.has_names_beside else left
    if layout.is_ring:
        left = right = 0.36
    return plain_figure(
        [*_routes(model, layout), _stations(model, layout, utilization, highlight)],
        xaxis=hidden | {"range": [-left, 1 + right]},
        yaxis=hidden | {"range": [-0.42, 1.36]},
        margin={"l": 4, "r": 4, "t": 4, "b": 4},
        showlegend=False,
        dragmode=False,
    )


def _routes(model: Model, layout: Layout) -> list[Trace]:
    if layout.links is None:
        return []
    moves = [model.moves(column) for column in routed_classes(model)]
    paths = [layout.route(source, target) for source, target in layout.links]
    chances = [moves[0].routing[link] for link in layout.links]
    heads = [len(path) // 2 for path in paths]
    for station in range(len(layout.points)):
        if entry := max(m.entry[station] for m in moves):
            paths.append(layout.way_in(station))
            chances.append(entry)
            heads.append(len(paths[-1]) // 3)
        if leaving := max(m.leaving[station] for m in moves):
            paths.append(layout.way_out(station))
            chances.append(leaving)
            heads.append(len(paths[-1]) - 2)
    most = len(layout.points) + 2 if layout.is_ring else _MOST_LABELLED_ROUTES  # chords cross
    labelled = len(model.classes) == 1 and len(paths) <= most
    texts = [f"{float(figure(p)):g}" if labelled and p < 1 else "" for p in chances]
    return [_lines(paths), _arrowheads(paths, heads, texts)]


def _lines(paths: list[FloatArray]) -> Trace:
    x, y = np.vstack([np.vstack([path, [np.nan, np.nan]]) for path in paths]).round(4).T
    line = {"color": translucent(MUTED, 0.7), "width": 1.3}
    return {"x": x.tolist(), "y": y.tolist(), "mode": "lines", "line": line, "hoverinfo": "skip"}


def _arrowheads(paths: list[FloatArray], heads: list[int], texts: list[str]) -> Trace:
    """Put an arrowhead after this point of each path. That unseen point sets its direction."""
    x, y = np.vstack([path[at : at + 2] for path, at in zip(paths, heads, strict=True)]).round(4).T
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
    sags = path[len(path) // 2, 1] < path[[0, -1], 1].mean() - 1e-9
    return "bottom center" if sags else "top center"


def _stations(
    model: Model,
    layout: Layout,
    utilization: Sequence[float] | FloatArray | None,
    highlight: Collection[str] | None,
) -> Trace:
    points, size, names = layout.points, len(layout.points), model.station_names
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
    longest = min(max(52 // across, 10), 22)
    # On the middle line there is room below, and little to the sides.
    is_tight = across > 2 and size <= 2 * across and not layout.has_names_beside
    gaps = ["<br>" if is_tight and y == 0.5 else " " for _, y in points]
    return {
        "x": [x for x, _ in points],
        "y": [y for _, y in points],
        "mode": "markers+text" if size <= _MOST_NAMED else "markers",
        "text": [
            f"{label(name, longest)}{gap}<b>{text}</b>"
            if size <= _MOST_FIGURES
            else label(name, longest)
            for name, gap, text in zip(names, gaps, figures, strict=True)
        ],
        "textposition": [layout.name_side(station) for station in range(size)],
        "hovertext": [
            label(name, 60) + (f"<br>{text} busy" if text else "")
            for name, text in zip(names, figures, strict=True)
        ],
        "hoverinfo": "text",
        "cliponaxis": False,
        "marker": {
            "size": float(np.clip(70 / math.sqrt(size), 5, 38)),
            "symbol": ["square" if station.is_delay else "circle" for station in model.stations],
            "color": [_shade(c, share) for c, share in zip(colours, busy, strict=True)],
            "line": {"color": colours, "width": 2 if size <= _MOST_NAMED else 0.5},
        },
    }


def _shade(colour: str, busy: float) -> str:
    """Return an opaque tint, which hides the routes behind it: white when idle."""
    share = 0.12 if math.isnan(busy) else 0.06 + 0.94 * busy**1.5
    return "#" + bytes(round(255 + share * (c - 255)) for c in bytes.fromhex(colour[1:])).hex()
