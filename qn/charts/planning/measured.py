"""A load test's readings: against the fitted model, and on any curve over the load."""

import numpy as np

from qn.analysis.fitting.fit import Comparison, FittedModel
from qn.analysis.fitting.record import LOAD_TEST
from qn.charts.scales import scale_of
from qn.charts.theme import MUTED, Figure, Trace, colour_at, label, plain_figure, station_colour
from qn.model import Model


def measured_figure(fit: FittedModel, kind: str, comparison: Comparison) -> Figure:
    """Return the readings of one kind of figure as dots, and their predictions as lines."""
    model, readings = fit.model, fit.system.readings
    scale = scale_of(model, kind, comparison.measured)
    loads = readings.loads if model.is_closed else readings.by_class("throughput")
    order = np.argsort(loads.sum(axis=1), kind="stable")
    # With several classes the mix changes from row to row, so no line joins them.
    is_curve = len(readings.classes) == 1 and len(readings) > 1
    traces: list[Trace] = []
    for column, name in enumerate(comparison.names):
        colour = station_colour(model, name) if kind == "utilization" else colour_at(column)
        shared = {"x": loads.sum(axis=1)[order].tolist(), "name": label(name), "legendgroup": name}
        measured = {
            "y": (comparison.measured[order, column] * scale.factor).tolist(),
            "mode": "markers",
            "marker": {"color": colour, "size": 8},
            "showlegend": len(comparison.names) > 1,
            "hovertemplate": "measured %{y:.3r}",
        }
        predicted = {
            "y": (comparison.predicted[order, column] * scale.factor).tolist(),
            "mode": "lines" if is_curve else "markers",
            "line": {"color": colour},
            "marker": {"color": colour, "size": 13, "symbol": "circle-open"},
            "showlegend": False,
            "customdata": (100 * comparison.errors[order, column]).tolist(),
            "hovertemplate": "predicted %{y:.3r}, off by %{customdata:+.1f}&#37;",
        }
        traces += [shared | measured, shared | predicted]
    across, zero = "Users" if model.is_closed else "Throughput (per s)", {"rangemode": "tozero"}
    return plain_figure(traces, across, scale.title(kind.replace("_", " ")), xaxis=zero, yaxis=zero)


def reading_traces(
    model: Model,
    kind: str,
    factors: tuple[float, float],
    station: str | None = None,
    percentile: float | None = None,
) -> list[Trace]:
    """Return dots for a chart of a figure over the load, or none if it was not measured.

    `kind` is "throughput", "response_time" or a station's "utilization". `factors` turn a load
    and a figure in the model's units into those of the chart's two axes.
    """
    test = LOAD_TEST.read(model)
    if test is None or (curve := test.curve(model, kind, station, percentile)) is None:
        return []
    return [
        {
            "x": (curve[0] * factors[0]).tolist(),
            "y": (curve[1] * factors[1]).tolist(),
            "name": "Load test",
            "mode": "markers",
            "marker": {"color": MUTED, "size": 8, "symbol": "diamond"},
            "hovertemplate": "measured %{y:.3r}<extra></extra>",
        }
    ]
