"""A sweep as a curve, or as a heat map."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.whatif.sweep import Sweep
from qn.charts.scales import Scale, scale_of
from qn.charts.theme import ACCENT, MUTED, PALETTE, label, new_figure, whole_ticks
from qn.model import Model
from qn.numerics.arrays import FloatArray

_GOAL, _UNSTABLE = PALETTE[2], PALETTE[4]


def scales_of(model: Model, sweep: Sweep) -> list[Scale]:
    """Return the scale of each axis, and then that of the measure."""
    scales = [scale_of(model, axis.parameter.kind, axis.values) for axis in sweep.axes]
    return [*scales, scale_of(model, sweep.measure.kind, sweep.figures)]


def sweep_figure(model: Model, sweep: Sweep, goal: Target | None = None) -> go.Figure:
    across, *_, of_measure = scales = scales_of(model, sweep)
    first, second = sweep.axes[0], sweep.axes[-1]
    x, figures = first.values * across.factor, sweep.figures * of_measure.factor
    title = of_measure.title(sweep.measure.name)
    if first is second:
        y, trace = np.zeros(len(x)), _curve(x, figures, sweep.margins * of_measure.factor)
        up: dict[str, Any] = {"rangemode": "tozero"}
    else:
        y = second.values * scales[1].factor
        trace = _heat_map(x, y, figures.T, title, bool(sweep.unstable.any()))
        title = scales[1].title(second.parameter.label)
        up = {"showgrid": False, **(whole_ticks(y.max()) if scales[1].whole else {})}
    places = np.nonzero(sweep.unstable)
    marks = [_unstable(x[places[0]].tolist(), y[places[-1]].tolist())] * bool(len(places[0]))
    ticks = whole_ticks(x.max()) if across.whole else {}
    figure = new_figure(
        [trace, *marks], across.title(first.parameter.label), title, xaxis=ticks, yaxis=up
    )
    if (
        first is second
        and x.min() <= (now := first.parameter.value(model) * across.factor) <= x.max()
    ):
        figure.add_vline(now, line={"color": MUTED, "dash": "dot"}, annotation_text="now")
    if goal is not None:
        line = {"color": _GOAL, "dash": "dot", "width": 1.5}
        figure.add_hline(
            goal.limit * of_measure.factor,
            line=line,
            annotation_text="goal",
            annotation_position="top left",
        )
    return figure


def _curve(x: FloatArray, y: FloatArray, margins: FloatArray) -> go.Scatter:
    return go.Scatter(
        x=x.tolist(),
        y=y.tolist(),
        mode="lines+markers" if len(x) <= 30 else "lines",
        error_y={"array": margins.tolist(), "visible": bool(margins.any()), "thickness": 1},
        line={"color": ACCENT},
        showlegend=False,
        hovertemplate="%{x:.4~r}: %{y:.3r}<extra></extra>",
    )


def _heat_map(x: FloatArray, y: FloatArray, z: FloatArray, title: str, capped: bool) -> go.Heatmap:
    """Beside an unstable point a time soars, and uncapped would leave other cells one colour."""
    finite = z[np.isfinite(z)]
    ends = (
        {"zmin": finite.min(), "zmax": np.percentile(finite, 95)} if capped and len(finite) else {}
    )
    return go.Heatmap(
        {"x": x.tolist(), "y": y.tolist(), "z": z.tolist(), **ends},
        colorscale="Viridis",
        colorbar={"title": {"text": label(title, 60) + ", capped" * bool(ends), "side": "right"}},
        hoverongaps=False,
        hovertemplate="%{x:.4~r}, %{y:.4~r}: %{z:.3r}<extra></extra>",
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
