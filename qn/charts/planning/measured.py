"""A load test's readings against the fitted model's predictions."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from qn.analysis.fitting.fit import Comparison, Fit
from qn.charts.scales import load_of, scale_of
from qn.charts.theme import colour_at, label, new_figure, station_colour


def measured_figure(fit: Fit, kind: str) -> go.Figure:
    """Return readings as dots and predictions as lines. `kind` names a comparison of the fit."""
    model, readings = fit.model, fit.readings
    comparison: Comparison = getattr(fit, kind)
    names: Sequence[str] = readings.stations if kind == "utilization" else readings.classes
    scale = scale_of(model, kind, comparison.measured)
    if model.is_closed:
        loads, across = readings.users.sum(axis=1), load_of(model, None).title
    else:
        loads, across = readings.throughput.sum(axis=1), "Throughput (/s)"
    order = np.argsort(loads, kind="stable")
    traces = []
    for column, name in enumerate(names):
        colour = station_colour(model, name) if kind == "utilization" else colour_at(column)
        shared = {"x": loads[order].tolist(), "name": label(name), "legendgroup": name}
        errors = (100 * comparison.errors[order, column]).tolist()
        traces += [
            go.Scatter(
                y=(comparison.measured[order, column] * scale.factor).tolist(),
                mode="markers",
                marker={"color": colour, "size": 8},
                showlegend=len(names) > 1,
                hovertemplate="measured %{y:.3r}",
                **shared,
            ),
            go.Scatter(
                y=(comparison.predicted[order, column] * scale.factor).tolist(),
                # With several classes the mix changes from row to row, so no line joins them.
                mode="lines" if len(readings.classes) == 1 and len(loads) > 1 else "markers",
                line={"color": colour},
                marker={"color": colour, "size": 13, "symbol": "circle-open"},
                showlegend=False,
                customdata=errors,
                hovertemplate="predicted %{y:.3r}, off by %{customdata:+.1f}&#37;",
                **shared,
            ),
        ]
    zero = {"rangemode": "tozero"}
    return new_figure(traces, across, scale.title(kind.replace("_", " ")), xaxis=zero, yaxis=zero)
