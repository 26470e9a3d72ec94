"""The plots of a first look at a model. The first station named is shown, the rest at a click."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qn.analysis.curves import LoadCurve
from qn.charts.planning.measured import reading_traces
from qn.charts.scales import load_of
from qn.charts.text import marked
from qn.charts.theme import (
    ACCENT,
    MUTED,
    TROUBLE,
    Figure,
    Trace,
    colour_at,
    label,
    plain_figure,
    station_colour,
    translucent,
    whole_ticks,
)
from qn.charts.traces import counts_trace, line_trace
from qn.model import Model
from qn.model.units import figure, percent, rate_scale, time_scale
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import bounds
from qn.solvers.solution import Solution

_SHORT, _MOST_BARS, _MOST_NAMED = 30, 60, 8
_UNSEEN_TAIL, _UNSEEN_LOSS = 1e-4, 1e-3
_BOUND = {
    "name": "Bound",
    "mode": "lines",
    "line": {"color": MUTED, "dash": "dot", "width": 1.5},
    "hoverinfo": "skip",
}


def by_load(curve: LoadCurve) -> str:
    """Return the end of a curve's title."""
    return marked("by load", curve.basis)


def has_loss(curve: LoadCurve, job_class: int) -> bool:
    """Say whether a class loses enough jobs, at some load, to be seen in a plot."""
    return bool(_losses(curve, job_class).max(initial=0) >= _UNSEEN_LOSS)


def _losses(curve: LoadCurve, job_class: int) -> FloatArray:
    losing = [point.figures for point in curve.points if point.means.losses is not None]
    return np.nan_to_num([figures.of("loss", None, job_class) for figures in losing])


def utilization_figure(
    solution: Solution, curve: LoadCurve, stations: Sequence[str], job_class: int = 0
) -> Figure:
    """Plot utilization against the load, with the present load marked. A delay shows its jobs."""
    model, first = solution.model, stations[0]
    row = model.station_index(first)
    scale, x_title, x_axis = _load_axis(model, job_class, curve)
    if is_delay := model.stations[row].is_delay:
        values, now = curve.queue_length, solution.means.queue_length[row].sum()
        y_axis: dict[str, Any] = {"rangemode": "tozero"}
    else:
        values, now = curve.utilization, solution.means.utilization[row]
        y_axis = {"tickformat": ".0%", "range": [0, 1.04], "dtick": 0.25}
    hover = "%{y:.3g} jobs" if is_delay else "%{y:.1%} busy"
    traces = [
        _line(curve.loads * scale, values[name], station_colour(model, name), hover)
        | _of_station(model, name, first)
        for name in stations
    ]
    if (bound := _utilization_bound(model, job_class, row, curve.loads[-1])) is not None:
        traces.append(_BOUND | {"x": bound[0].tolist(), "y": bound[1].tolist()})
    y_title = "Jobs present" if is_delay else "Utilization"
    if not is_delay and has_loss(curve, job_class):
        lost = _line(curve.loads * scale, _losses(curve, job_class), TROUBLE, "%{y:.1%} lost")
        traces.append(lost | {"name": "Jobs lost", "line": lost["line"] | {"dash": "dash"}})
        y_title = "Share"
    traces += reading_traces(model, "utilization", (scale, 1), first)
    text = figure(now) if is_delay else percent(now)
    load = model.loads[job_class] * scale
    place = "bottom right" if load < 0.85 * x_axis["range"][1] else "bottom center"
    place = "top left" if is_delay or now < 0.15 else place
    traces.append(_mark(load, now, text, station_colour(model, first), place))
    return plain_figure(traces, x_title, y_title, xaxis=x_axis, yaxis=y_axis)


def response_figure(solution: Solution, curve: LoadCurve, job_class: int = 0) -> Figure:
    """Plot a class's response time against its load, with the present load marked."""
    model, now = solution.model, float(solution.means.response_time[job_class])
    scale, x_title, x_axis = _load_axis(model, job_class, curve)
    factor, unit = time_scale(now, model.time_unit)
    times = curve.response_time * factor
    line = _line(curve.loads * scale, times, ACCENT, f"%{{y:.3g}} {label(unit)}")
    text = f"{figure(now * factor)} {label(unit)}"
    mark = _mark(model.loads[job_class] * scale, now * factor, text, ACCENT, "top left")
    y_axis: dict[str, Any] = {"rangemode": "tozero"}
    if model.classes[job_class].is_open and times.max() > 6 * now * factor > 0:
        y_axis = {"range": [0, 6 * now * factor]}  # the curve has no top
    measured = reading_traces(model, "response_time", (scale, factor))
    traces = [line | {"name": "Response time"}, *measured, mark]
    return plain_figure(
        traces,
        x_title,
        f"Response time ({unit})",
        xaxis=x_axis,
        yaxis=y_axis,
        showlegend=bool(measured),
    )


def marginal_figure(solution: Solution, stations: Sequence[str]) -> Figure:
    """Plot the chance of each number of jobs at the stations."""
    model, marginals = solution.model, [solution.marginal(name) for name in stations]
    last = max(_last_seen(marginal) for marginal in marginals)
    shown = _last_seen(marginals[0])
    traces = []
    for name, marginal in zip(stations, marginals, strict=True):
        # A short distribution is shown whole, so that any of its chances can be read off.
        kept = marginal if len(marginal) <= _SHORT else marginal[: _last_seen(marginal) + 1]
        as_bars = (shown if name == stations[0] else last) < _MOST_BARS
        counts = counts_trace(kept, station_colour(model, name), as_bars)
        traces.append(_of_station(model, name, stations[0]) | counts)
    x_axis = whole_ticks(last) | ({"tickformat": ",d"} if shown > 12 else {})
    if shown <= 12 < last:
        x_axis = {"tickformat": ",d", "nticks": min(shown + 2, 8)}
    return plain_figure(traces, "Jobs present", "Probability", xaxis=x_axis)


def queue_length_figure(solution: Solution) -> Figure:
    """Plot the mean jobs at the fullest stations, for a method that gives no distributions."""
    names, jobs = solution.model.station_names, solution.means.queue_length.sum(axis=1)
    rows = sorted(np.argsort(-jobs, kind="stable")[:_MOST_NAMED].tolist())
    bars = {
        "type": "bar",
        "x": list(range(len(rows))),
        "y": jobs[rows].tolist(),
        "marker": {"color": [colour_at(row) for row in rows]},
        "hovertemplate": "%{y:.3g} jobs<extra></extra>",
    }
    ticks = {"tickvals": bars["x"], "ticktext": [label(names[row], 14) for row in rows]}
    return plain_figure([bars], "", "Mean jobs present", xaxis=ticks, showlegend=False)


def composite_figure(model: Model, rates: FloatArray) -> Figure:
    """Plot the rates T(1), ..., T(N) of Norton's composite queue."""
    factor, unit = rate_scale(model.time_unit)
    line = _line(
        np.arange(1.0, len(rates) + 1), rates * factor, MUTED, f"%{{y:.3g}} per {label(unit)}"
    )
    return plain_figure(
        [line | {"name": "T(n)"}],
        "Jobs in the composite, n",
        f"T(n) (visits per {unit})",
        xaxis=whole_ticks(len(rates)),
        yaxis={"range": [0, 1.12 * factor * rates.max()]},
        showlegend=False,
    )


def _last_seen(marginal: FloatArray) -> int:
    return int(np.flatnonzero(marginal >= _UNSEEN_TAIL * marginal.max())[-1])


def _of_station(model: Model, name: str, first: str) -> Trace:
    return {
        "name": label(name, 14),
        "uid": f"station{model.station_index(name)}of{model.station_index(first)}",
        "visible": True if name == first else "legendonly",
    }


def _line(x: FloatArray, y: FloatArray, colour: str, hover: str) -> Trace:
    return line_trace(x, y, colour, hover + " at %{x:,.4~g}")


def _mark(x: float, y: float, text: str, colour: str, place: str) -> Trace:
    return {
        "name": "Now",
        "x": [float(x)],
        "y": [float(y)],
        "mode": "markers+text",
        "text": [f"<b>{text}</b>"],
        "textposition": place,
        "marker": {
            "size": 12,
            "color": colour,
            "line": {"width": 7, "color": translucent(colour, 0.3)},
        },
        "cliponaxis": False,
        "showlegend": False,
        "hoverinfo": "skip",
    }


def _load_axis(model: Model, job_class: int, curve: LoadCurve) -> tuple[float, str, dict[str, Any]]:
    """Return the factor by which loads are shown, the axis's title and its settings."""
    load = load_of(model, model.class_names[job_class])
    factor, top = load.scale.factor, max(curve.loads[-1], model.loads[job_class])
    ticks = whole_ticks(top) if load.scale.whole else {}
    return factor, load.title, {"range": [0, 1.03 * top * factor], **ticks}


def _utilization_bound(
    model: Model, job_class: int, row: int, top: float
) -> tuple[FloatArray, FloatArray] | None:
    """Return the corners of the asymptotic bound, where the utilization law gives one."""
    station, limits = model.stations[row], bounds(model, job_class)
    if model.classes[job_class].is_open or station.is_delay or station.speed:
        return None
    if np.delete(model.served[row], job_class).any():
        return None
    knee = (limits.min_response_time + limits.think_time) * limits.max_throughput
    loads = np.array([0, min(knee, top), top])
    return loads, limits.throughput(loads) * model.demands[row, job_class] / station.servers
