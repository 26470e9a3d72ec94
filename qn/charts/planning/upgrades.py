"""What upgrades gain, and how far a target can be held."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from qn.analysis.planning.targets.capacity import Capacity
from qn.analysis.planning.targets.target import Target
from qn.charts.scales import load_of, scale_of
from qn.charts.theme import ACCENT, MUTED, PALETTE, label, new_figure, station_colour
from qn.charts.thinning import thin
from qn.model import Model
from qn.model.units import percent

_TARGET = PALETTE[4]


def gain_figure(model: Model, gains: Mapping[str, float], title: str) -> go.Figure:
    """Return a bar for each station's relative gain, the largest on top."""
    names = sorted(gains, key=lambda name: -round(gains[name], 12))
    bars = go.Bar(
        x=[100 * gains[name] for name in names],
        y=list(range(len(names))),
        orientation="h",
        marker={"color": [station_colour(model, name) for name in names]},
        text=[percent(gains[name]) for name in names],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    ticks = {"tickvals": list(range(len(names))), "ticktext": [label(name) for name in names]}
    return new_figure(
        [bars],
        f"{title} (%)",
        yaxis={"autorange": "reversed", "showgrid": False, **ticks},
        margin={"r": 70},
    )


def capacity_figure(model: Model, target: Target, curves: Mapping[str, Capacity]) -> go.Figure:
    """Return each curve against the target's line, with a dot at the most load that meets it."""
    load, up = load_of(model, target.job_class), scale_of(model, target.kind, target.limit)
    limit, across = target.limit * up.factor, load.scale.factor
    traces, notes = [], []
    for position, (name, found) in enumerate(curves.items(), start=1):
        colour = ACCENT if position == len(curves) else MUTED
        known = ~np.isnan(found.figures)
        x, y = thin(found.loads[known] * across, found.figures[known] * up.factor)
        line = {"color": colour}
        hover = "%{x:,.4~r}: %{y:.3r}"
        traces.append(go.Scatter(x=x, y=y, mode="lines", name=name, line=line, hovertemplate=hover))
        if found.ranges and (found.most is not None or target.kind == "throughput"):
            edge = found.ranges[0][0] if target.kind == "throughput" else found.ranges[-1][1]
            height = min(np.interp(edge * across, x, y), limit) if load.scale.whole else limit
            dot = {"x": [edge * across], "y": [height], "marker": {"color": colour, "size": 11}}
            traces.append(go.Scatter(dot, mode="markers", showlegend=False, hoverinfo="skip"))
            text = label(load.text(edge))
            offset = {"ax": -45, "ay": -28} if position == 1 else {"ax": 45, "ay": 24}
            notes.append({"x": edge * across, "y": height, "text": text, **offset})
    lowest = min(np.fmin.reduce(found.figures, initial=np.inf) for found in curves.values())
    top = 2 * max(limit, lowest * up.factor) if target.kind == "response_time" else np.inf
    figure = new_figure(
        traces,
        load.title,
        up.title(target.kind.replace("_", " ")),
        showlegend=len(curves) > 1,
        xaxis={"rangemode": "tozero"},
        yaxis={"range": [0, top]} if np.isfinite(top) else {"rangemode": "tozero"},
        annotations=[note | {"arrowcolor": MUTED, "arrowwidth": 1} for note in notes],
    )
    figure.add_hline(
        limit,
        line={"color": _TARGET, "dash": "dot", "width": 1.5},
        annotation={"text": "target", "font": {"color": _TARGET}},
        annotation_position="top left",
    )
    return figure
