"""Charts that compare the methods, and that show how far a chain is from local balance."""

from collections.abc import Mapping, Sequence

import plotly.graph_objects as go

from qn.analysis.balance.check import Residual
from qn.analysis.balance.comparison import Entry, deviations
from qn.analysis.measures import Measure
from qn.charts.theme import MUTED, PALETTE, capitalized, label, new_figure, row_axis, station_colour
from qn.model import Model

_LOOKS = {
    "exact": (PALETTE[0], "circle-open"),
    "simulated": (PALETTE[2], "circle"),
    "approximate": (PALETTE[6], "square"),
    "exponential": (PALETTE[4], "diamond"),
}


def deviation_figure(
    entries: Mapping[str, Entry], reference: str, wanted: Sequence[Measure]
) -> go.Figure:
    """Plot each named entry's difference from the reference, with a simulation's intervals."""
    names = [label(capitalized(m.label), 36) for m in wanted]
    shown = {n: e for n, e in entries.items() if n != reference or e.kind == "simulated"}
    traces, reach = [], 0.01
    for position, (name, entry) in enumerate(shown.items()):
        differences, margins = deviations(entry, entries[reference], wanted)
        colour, symbol = _LOOKS[entry.kind]
        reach = max([reach, *(abs(d) for d in differences if abs(d) > reach)])
        offset = (position - (len(shown) - 1) / 2) * 0.6 / len(shown)
        traces.append(
            go.Scatter(
                name=name,
                x=differences,
                y=[row + offset for row in range(len(wanted))],
                text=names,
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 9},
                error_x=None if margins is None else {"array": margins, "thickness": 1.5},
                hovertemplate="%{text}: %{x:+.2%}",
            )
        )
    return new_figure(
        traces,
        f"Difference from {reference.lower()}",
        xaxis={
            "tickformat": "+.1~%",
            "showgrid": True,
            "zeroline": True,
            "zerolinecolor": MUTED,
            "autorangeoptions": {"include": [-reach / 4, reach / 4]},
        },
        yaxis=row_axis(names) | {"showgrid": True},
        showlegend=True,
    )


def residual_figure(model: Model, residuals: Sequence[Residual]) -> go.Figure:
    """Plot the share of each stage's flow that misses local balance, in its station's colour."""
    staged = {residual.station for residual in residuals if residual.stage > 1}
    names = []
    for residual in residuals:
        parts = [label(residual.station)]
        parts += [label(residual.job_class)] * (len(model.classes) > 1)
        parts += [f"stage {residual.stage}"] * (residual.station in staged)
        names.append(", ".join(parts))
    shares = [residual.residual for residual in residuals]
    bars = go.Bar(
        x=shares,
        y=list(range(len(names))),
        orientation="h",
        customdata=names,
        marker={"color": [station_colour(model, residual.station) for residual in residuals]},
        texttemplate="%{x:.1%}",
        textposition="outside",
        hovertemplate="%{customdata}: %{x:.2%}<extra></extra>",
    )
    return new_figure(
        [bars],
        "Share of the flow that is out of local balance",
        xaxis={"tickformat": ".0%", "range": [0, max([0.05, *shares]) * 1.15], "showgrid": True},
        yaxis=row_axis(names),
    )
