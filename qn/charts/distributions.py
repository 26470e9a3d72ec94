"""Plots of a station's distributions, and of figures over two counts."""

from collections.abc import Mapping

import numpy as np

from qn.analysis.queues import TimeSummary
from qn.charts.theme import MUTED, Figure, Trace, label, plain_figure, translucent, whole_ticks
from qn.charts.traces import counts_trace, line_trace
from qn.model.units import figure, time_scale
from qn.numerics.arrays import FloatArray, IntArray

_MOST_BARS = 40
_MOST_CELLS = 80
_UNSEEN = 1e-4
_LOWEST_SHOWN = 1e-9
_DIAMOND = {"symbol": "diamond", "size": 9, "color": "white", "line": {"width": 2, "color": "#444"}}


def overlay_figure(distributions: Mapping[str, FloatArray], colour: str) -> Figure:
    """Plot a distribution of jobs in colour, and a second one, if given, as marks over it."""
    spans = [_span(chances) for chances in distributions.values()]
    first, end = min(span.start for span in spans), max(span.stop for span in spans)
    short = end - first <= _MOST_BARS
    traces: list[Trace] = []
    for name, chances in distributions.items():
        trace = counts_trace(chances[first:end], colour, short and not traces, first)
        if traces:
            dotted = {"color": MUTED, "dash": "dot", "width": 2.5}
            trace |= {"mode": "markers" if short else "lines", "marker": _DIAMOND, "line": dotted}
            trace |= {"fill": "none"}
        traces.append(trace | {"name": name})
    x_axis = whole_ticks(end - first)
    return plain_figure(traces, "Jobs", "Probability", xaxis=x_axis, showlegend=True)


def tail_figure(at_least: FloatArray, colour: str) -> Figure:
    """Plot P(at least k jobs) on a log scale, where rare long queues can be read."""
    shown = at_least[at_least >= _LOWEST_SHOWN]
    hover = "P(at least %{x} jobs) = %{y:.3g}<extra></extra>"
    line = line_trace(np.arange(len(shown)), shown, colour, hover)
    decades = max(1, int(np.ceil(-np.log10(shown[-1]))))
    y_axis = {"type": "log", "range": [-decades - 0.05, 0.03 * decades], "dtick": 1 + decades // 6}
    x_axis = whole_ticks(len(shown))
    return plain_figure([line], "Jobs, k", "Probability", xaxis=x_axis, yaxis=y_axis)


def time_figure(
    time: TimeSummary,
    unit: str | None,
    colour: str,
    things: str = "visits",
    equivalent: FloatArray | None = None,
) -> Figure:
    """Plot the share of things that end within a time, and Norton's equivalent's, if given."""
    factor, shown_unit = time_scale(time.times[-1] / 2, unit)
    hover = f"%{{y:.1%}} within %{{x:.3g}} {label(shown_unit)}<extra></extra>"
    line = line_trace(time.times * factor, time.cdf, colour, hover)
    marks = {
        "x": [value * factor for value in time.percentiles.values()],
        "y": [max(percent / 100, float(time.cdf[0])) for percent in time.percentiles],
        "text": [
            f"{p}%: {figure(value * factor)} {label(shown_unit, 12)}"
            for p, value in time.percentiles.items()
        ],
        "mode": "markers+text",
        "textposition": ["bottom right", "bottom right", "top center"],
        "marker": {"color": colour, "size": 9},
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    traces = [line | {"name": "Full network"}, marks | {"showlegend": False}]
    if equivalent is not None:
        points = {"x": (time.times * factor)[::4].tolist(), "y": equivalent[::4].tolist()}
        traces.append(line | points | {"name": "Equivalent", "mode": "markers", "marker": _DIAMOND})
    return plain_figure(
        traces,
        f"Time ({shown_unit})",
        f"Share of {things} that are over",
        yaxis={"tickformat": ".0%", "range": [0, 1.06]},
        showlegend=equivalent is not None,
    )


def joint_figure(chances: FloatArray, x_title: str, y_title: str, colour: str) -> Figure:
    """Plot probabilities indexed [x, y] as a heat map, pooling neighbours where there are many."""
    counts = []
    for axis in (0, 1):
        span = _span(chances.sum(axis=1 - axis))
        starts = np.arange(0, len(span), -(-len(span) // _MOST_CELLS))
        chances = np.add.reduceat(chances.take(span, axis=axis), starts, axis=axis)
        counts.append(starts + span.start)
    return _heat_map(chances, (counts[0], counts[1]), (x_title, y_title, "Probability"), colour)


def lattice_figure(values: FloatArray, titles: tuple[str, str, str], colour: str) -> Figure:
    """Plot a figure indexed [jobs of one class, jobs of another] as a heat map."""
    x, y = (np.arange(0, size, -(-size // _MOST_CELLS)) for size in values.shape)
    return _heat_map(values[np.ix_(x, y)], (x, y), titles, colour)


def _heat_map(
    values: FloatArray, at: tuple[IntArray, IntArray], titles: tuple[str, str, str], colour: str
) -> Figure:
    cells = {
        "type": "heatmap",
        "x": at[0].tolist(),
        "y": at[1].tolist(),
        "z": np.where(np.isfinite(values), values, np.nan).T.tolist(),
        "zmin": 0,
        "colorscale": [[0, translucent(colour, 0.04)], [1, colour]],
        "colorbar": {"title": {"text": label(titles[2], 40), "side": "right"}, "thickness": 10}
        | {"outlinewidth": 0},
        "hovertemplate": "%{x} and %{y} jobs: %{z:.3g}<extra></extra>",
    }
    x_axis, y_axis = (whole_ticks(counts[-1] - counts[0]) | {"showgrid": False} for counts in at)
    return plain_figure([cells], titles[0], titles[1], xaxis=x_axis, yaxis=y_axis)


def _span(chances: FloatArray) -> range:
    """Return the counts worth drawing: all of a short distribution, the bulk of a long one."""
    if len(chances) <= _MOST_BARS // 2:
        return range(len(chances))
    seen = np.flatnonzero(chances >= _UNSEEN * chances.max())
    return range(seen[0] if seen[0] > _MOST_BARS // 2 else 0, seen[-1] + 1)
