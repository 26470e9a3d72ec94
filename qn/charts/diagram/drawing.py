"""The diagram's traces: the routes, the junctions, and the stations shaded by their load."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from string import digits

import numpy as np

from qn.charts.diagram.graph import OUTSIDE, Link, graph_of
from qn.charts.diagram.labels import SIZE, Box, Names, box, fitted_names, is_clear, markers
from qn.charts.diagram.layout import HEIGHT, WIDTH, Layout, layout_of
from qn.charts.theme import (
    MUTED,
    TROUBLE,
    Figure,
    Trace,
    colour_at,
    label,
    plain_figure,
    translucent,
)
from qn.model import Model
from qn.model.units import percent
from qn.numerics.arrays import FloatArray
from qn.solvers.solution import Solution

_MOST_NAMED = 24
_TROUBLES = {"loss": "lost", "blocked": "blocked"}
_NOTICEABLE = 5e-4
_HALO = ", ".join(["0 0 2px var(--qn-page, white)"] * 6)
"""Keeps a route from striking through a name."""
_SIDES = ("top center", "bottom center", "middle right", "middle left")


def solution_diagram(solution: Solution) -> Figure:
    """Draw a solved network, with the share of the jobs that each station loses or holds up."""
    figures = solution.figures.stations
    troubles = {word: figures[key] for key, word in _TROUBLES.items() if key in figures}
    return network_diagram(solution.model, figures["utilization"], troubles=troubles)


def network_diagram(
    model: Model,
    utilization: Sequence[float] | FloatArray | None = None,
    highlight: Collection[str] | None = None,
    troubles: Mapping[str, FloatArray] | None = None,
    grouped: bool = True,
) -> Figure:
    """Draw the network. Stations outside `highlight`, if given, are grey.

    `utilization` is by station, as is each of the `troubles`. The last trace holds the stations,
    in the model's order. If `grouped`, the many branches of one step show as the busiest.
    """
    graph, texts = graph_of(model, grouped)
    layout, size = layout_of(graph), graph.stations
    members = list(map(list, graph.members))
    said = [
        [
            f"{_brief(shares[rows].max())} {word}"
            for word, shares in (troubles or {}).items()
            if shares[rows].max() >= _NOTICEABLE
        ]
        for rows in members
    ]
    names = Names(("",) * size, None, False, ())
    if size <= _MOST_NAMED:
        wanted = tuple(_name(model, rows) for rows in members), tuple(map(len, said))
        if not (names := fitted_names(layout, *wanted)).are_readable:
            names = fitted_names(layout := layout_of(graph, in_layers=False), *wanted)
    shares = np.full(len(model.stations), np.nan if utilization is None else utilization)
    busy = np.array([shares[rows].max() for rows in members])
    hidden = {"visible": False, "fixedrange": True}
    return plain_figure(
        [
            *_routes(layout, tuple(texts.items()), names.boxes),
            _stations(model, layout, names, busy, said, highlight),
        ],
        xaxis=hidden | {"range": [0, WIDTH]},
        yaxis=hidden | {"range": [0, HEIGHT]},
        margin={"l": 4, "r": 4, "t": 4, "b": 4},
        showlegend=False,
        dragmode=False,
    )


def _name(model: Model, rows: Sequence[int]) -> str:
    first, last = model.station_names[rows[0]], model.station_names[rows[-1]]
    return first if first == last else f"{first} to {last.removeprefix(first.rstrip(digits))}"


def _brief(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "99%+"


@lru_cache(maxsize=64)
def _routes(
    layout: Layout, texts: tuple[tuple[Link, str], ...], names: tuple[Box, ...]
) -> list[Trace]:
    if not (links := layout.graph.links):
        return []
    heads = [
        {0: 7, 1: 23}.get(link.index(OUTSIDE), 12) if OUTSIDE in link else 12 for link in links
    ]
    taken, written, graph = [*names, *markers(layout)], dict(texts), layout.graph

    def placed(
        text: str, point: FloatArray, radius: float, sides: Sequence[str], others: FloatArray
    ) -> tuple[str, str]:
        """Write a text on the first side where it is clear of all others, and of the routes."""
        for side in sides if text else ():
            room = box(point.tolist(), radius, side, [text])
            inside = (others > (room.left + 2, room.bottom + 5)) & (
                others < (room.right - 2, room.top - 4)
            )
            if is_clear(room, taken) and not inside.all(axis=1).any():
                taken.append(room)
                return text, side
        return "", sides[0]

    routes, words = np.array(layout.routes), []
    for link, path, at in zip(links, routes, heads, strict=True):
        # Among many routes, a label could be taken for another's.
        text = written.get(link, "") if len(links) <= graph.size + 6 else ""
        sags = path[12, 1] < path[[0, -1], 1].mean() - 1e-9
        words.append(
            placed(text, path[at + 1], 4.5, (_SIDES[int(sags)], *_SIDES), routes.reshape(-1, 2))
        )
    named = [
        placed(junction.word, point, 10, _SIDES[1::-1], np.zeros((0, 2)))
        for junction, point in zip(graph.junctions, layout.points[graph.stations :], strict=True)
    ]
    return [
        _lines(layout.routes),
        _arrowheads(layout.routes, heads, words),
        *_junctions(layout, named),
    ]


def _lines(paths: list[FloatArray]) -> Trace:
    x, y = np.vstack([np.vstack([path, [np.nan, np.nan]]) for path in paths]).round(1).T
    line = {"color": translucent(MUTED, 0.7), "width": 1.3}
    return {"x": x.tolist(), "y": y.tolist(), "mode": "lines", "line": line, "hoverinfo": "skip"}


def _arrowheads(paths: list[FloatArray], heads: list[int], labels: list[tuple[str, str]]) -> Trace:
    """Put an arrowhead after this point of each path. That unseen point sets its direction."""
    x, y = np.vstack([path[at : at + 2] for path, at in zip(paths, heads, strict=True)]).round(2).T
    return {
        "x": x.tolist(),
        "y": y.tolist(),
        "mode": "markers+text",
        "text": [part for text, _ in labels for part in ("", text)],
        "textposition": [side for _, side in labels for _ in range(2)],
        "textfont": {"size": SIZE, "color": MUTED},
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


def _junctions(layout: Layout, labels: list[tuple[str, str]]) -> list[Trace]:
    """A fork or a join is a bar, and a choice is a diamond."""
    if not (junctions := layout.graph.junctions):
        return []
    x, y = layout.points[layout.graph.stations :].T.tolist()
    is_bar = [junction.kind != "choice" for junction in junctions]
    marker = {
        "symbol": ["line-ns" if bar else "diamond" for bar in is_bar],
        "size": [17 if bar else 13 for bar in is_bar],
        "color": MUTED,
        "opacity": 1,
        "line": {"color": MUTED, "width": [5 if bar else 0 for bar in is_bar]},
    }
    trace = {"x": x, "y": y, "mode": "markers+text", "marker": marker, "hoverinfo": "text"}
    trace |= {"text": [text for text, _ in labels], "textposition": [side for _, side in labels]}
    return [
        trace
        | {
            "textfont": {"size": SIZE, "color": MUTED},
            "hovertext": [each.meaning for each in junctions],
        }
    ]


def _stations(
    model: Model,
    layout: Layout,
    names: Names,
    busy: FloatArray,
    troubles: list[list[str]],
    highlight: Collection[str] | None,
) -> Trace:
    members, size = layout.graph.members, layout.graph.stations
    # Among many unnamed stations, one hue lets the shades be compared.
    colours = [
        colour_at(rows[0] if size <= _MOST_NAMED else 0)
        if highlight is None or model.station_names[rows[0]] in highlight
        else MUTED
        for rows in members
    ]
    texts, hovers = [], []
    for rows, short, share, said in zip(members, names.texts, busy, troubles, strict=True):
        name = _name(model, rows) + f": the busiest of {len(rows):,}" * (len(rows) > 1)
        is_known = not math.isnan(share)
        figure = f"{names.joint}<b>{percent(share)}</b>" if is_known and names.joint else ""
        texts.append("<br>".join([label(short) + figure, *(said if names.troubles else ())]))
        hovers.append("<br>".join([label(name, 60), *[f"{percent(share)} busy"] * is_known, *said]))
    x, y = layout.points[:size].round(1).T.tolist()
    width = 2 if size <= _MOST_NAMED else 0.5
    return {
        "x": x,
        "y": y,
        "mode": "markers+text" if size <= _MOST_NAMED else "markers",
        "text": texts,
        "textposition": list(layout.sides[:size]),
        "textfont": {"size": SIZE, "shadow": _HALO},
        "hovertext": hovers,
        "hoverinfo": "text",
        "cliponaxis": False,
        "marker": {
            "size": 2 * float(layout.radii[0]),
            "symbol": [
                "square" if model.stations[rows[0]].is_delay else "circle" for rows in members
            ],
            "color": list(map(_shade, colours, busy)),
            "line": {
                "color": [
                    TROUBLE if said else c for said, c in zip(troubles, colours, strict=True)
                ],
                "width": [width + 2 * bool(said) for said in troubles],
            },
        },
    }


def _shade(colour: str, busy: float) -> str:
    """Return an opaque tint, which hides the routes behind it: white when idle."""
    share = 0.12 if math.isnan(busy) else 0.06 + 0.94 * busy**1.5
    return "#" + bytes(round(255 + share * (c - 255)) for c in bytes.fromhex(colour[1:])).hex()
