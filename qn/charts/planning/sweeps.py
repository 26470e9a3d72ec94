"""A sweep as a curve, or as a heat map."""

import numpy as np
import plotly.graph_objects as go

from qn.analysis.planning.whatif.sweep import Axis, Sweep
from qn.charts.scales import Scale, scale_of
from qn.charts.theme import ACCENT, MUTED, label, new_figure, whole_ticks
from qn.model import Model

_UNSTABLE = "#d55e00"


def sweep_figure(model: Model, sweep: Sweep) -> go.Figure:
    return (_curve if len(sweep.axes) == 1 else _heat_map)(model, sweep)


def axis_scale(model: Model, axis: Axis) -> Scale:
    return scale_of(model, axis.parameter.kind, axis.values)


def measure_scale(model: Model, sweep: Sweep) -> Scale:
    return scale_of(model, sweep.measure.kind, sweep.figures)


def _curve(model: Model, sweep: Sweep) -> go.Figure:
    (axis,) = sweep.axes
    across, up = axis_scale(model, axis), measure_scale(model, sweep)
    x = axis.values * across.factor
    traces = [
        go.Scatter(
            x=x.tolist(),
            y=(sweep.figures * up.factor).tolist(),
            mode="lines+markers" if len(x) <= 30 else "lines",
            name=label(sweep.measure.label, 60),
            line={"color": ACCENT},
            showlegend=False,
            hovertemplate="%{x:.4~r}: %{y:.3r}<extra></extra>",
        )
    ]
    if sweep.unstable.any():
        traces.append(_unstable(x[sweep.unstable].tolist(), [0] * int(sweep.unstable.sum())))
    figure = new_figure(
        traces,
        across.title(axis.parameter.label),
        up.title(sweep.measure.label),
        xaxis=whole_ticks(x.max()) if across.whole else {},
        yaxis={"rangemode": "tozero"},
    )
    now = axis.parameter.value(model) * across.factor
    if x.min() <= now <= x.max():
        figure.add_vline(now, line={"color": MUTED, "dash": "dot"}, annotation_text="now")
    return figure


def _heat_map(model: Model, sweep: Sweep) -> go.Figure:
    first, second = sweep.axes
    across, up = axis_scale(model, first), axis_scale(model, second)
    shade = measure_scale(model, sweep)
    x, y = first.values * across.factor, second.values * up.factor
    z = sweep.figures.T * shade.factor
    finite = z[np.isfinite(z)]
    # Beside an unstable point a time soars, and would leave every other cell one colour.
    top = np.percentile(finite, 95) if sweep.unstable.any() and len(finite) else None
    cap = "" if top is None else ", capped"
    traces = [
        go.Heatmap(
            x=x.tolist(),
            y=y.tolist(),
            z=z.tolist(),
            zmin=None if top is None else finite.min(),
            zmax=top,
            colorscale="Viridis",
            colorbar={
                "title": {
                    "text": label(shade.title(sweep.measure.label), 60) + cap,
                    "side": "right",
                }
            },
            hoverongaps=False,
            hovertemplate="%{x:.4~r}, %{y:.4~r}: %{z:.3r}<extra></extra>",
        )
    ]
    if sweep.unstable.any():
        columns, rows = np.nonzero(sweep.unstable)
        traces.append(_unstable(x[columns].tolist(), y[rows].tolist()))
    return new_figure(
        traces,
        across.title(first.parameter.label),
        up.title(second.parameter.label),
        xaxis=whole_ticks(x.max()) if across.whole else {},
        yaxis={"showgrid": False, **(whole_ticks(y.max()) if up.whole else {})},
    )


def _unstable(x: list[float], y: list[float]) -> go.Scatter:
    return go.Scatter(
        x=x,
        y=y,
        mode="markers",
        name="Unstable",
        marker={"symbol": "x-thin", "size": 8, "line": {"color": _UNSTABLE, "width": 2}},
        showlegend=True,
        cliponaxis=False,
        hovertemplate="Unstable: the queue grows without end<extra></extra>",
    )
