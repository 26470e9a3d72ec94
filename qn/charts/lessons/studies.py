"""The charts of the three studies, each with a star on its optimum."""

from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from qn.analysis.studies.balancing import Balancing
from qn.analysis.studies.buffers import BufferCurve
from qn.analysis.studies.machine import Machine
from qn.analysis.studies.paging import PagingCurve
from qn.charts.lessons.marks import UNLISTED, dot, line
from qn.charts.scales import LEVEL, scale_of
from qn.charts.theme import ACCENT, MUTED, colour_at, label, new_figure, station_colour, whole_ticks
from qn.numerics.arrays import FloatArray

_CPU = "CPU utilization (%)"
_FROM_ZERO = {"rangemode": "tozero"}


def balancing_figure(study: Balancing, at: int) -> go.Figure:
    """Return the CPU's utilization under each split, starred at the position `at`."""
    levels, best = study.levels, 100 * study.best.cpu_utilization
    traces = [
        _line("Best split", levels, best, ACCENT),
        _line("Equal utilization", levels, 100 * study.equal.cpu_utilization, colour_at(1), "dash"),
        _line("The model's split", levels, 100 * study.present.cpu_utilization, MUTED, "dot"),
        _star(levels[at], best[at], ACCENT),
    ]
    return new_figure(traces, LEVEL, _CPU, xaxis=whole_ticks(levels.max()))


def split_figure(machine: Machine, study: Balancing, at: int) -> go.Figure:
    """Return each device's best probability, and dashed, the one that equalizes utilization."""
    traces, levels = [], study.levels
    for column, device in enumerate(machine.devices):
        colour, best = station_colour(machine.model, device), study.best.probabilities[:, column]
        equal = study.equal.probabilities[:, column]
        traces += [
            _line(device, levels, best, colour),
            _line(f"{device}, equal", levels, equal, colour, "dash", showlegend=False),
            _star(levels[at], best[at], colour),
        ]
    ticks = whole_ticks(levels.max())
    return new_figure(traces, LEVEL, "Branch probability", xaxis=ticks, yaxis=_FROM_ZERO)


def paging_figure(curves: Mapping[str, PagingCurve]) -> go.Figure:
    traces = []
    for position, (name, curve) in enumerate(curves.items()):
        colour, busy = colour_at(position), 100 * curve.cpu_utilization
        traces += [
            _line(name, curve.levels, busy, colour, "dash" if position else "solid"),
            _star(curve.levels[curve.best], busy[curve.best], colour),
        ]
    return new_figure(traces, LEVEL, _CPU, xaxis=_FROM_ZERO, yaxis=_FROM_ZERO)


def buffer_figure(machine: Machine, curve: BufferCurve, present_size: float) -> go.Figure:
    scale = scale_of(machine.model, "throughput")
    throughput, now = curve.throughput * scale.factor, curve.at(present_size)
    by_size = _line("Throughput", curve.sizes, throughput, ACCENT, showlegend=False).update(
        customdata=curve.levels.tolist(),
        hovertemplate="%{x:.3r} kB, level %{customdata}: %{y:.3r}<extra></extra>",
    )
    traces = [
        by_size,
        dot(present_size, throughput[now], MUTED, 11, name="Now", hoverinfo="skip"),
        _star(curve.sizes[curve.best], throughput[curve.best], ACCENT).update(showlegend=True),
    ]
    axis = {"type": "log", "dtick": "D2", "tickformat": ",~r"}
    return new_figure(
        traces, "Buffer size (kB)", scale.title("throughput"), xaxis=axis, yaxis=_FROM_ZERO
    )


def _line(
    name: str, x: FloatArray, y: FloatArray, colour: str, dash: str = "solid", **more: Any
) -> go.Scatter:
    more |= {"name": label(name, 40), "hovertemplate": "%{x}: %{y:.4r}"}
    return line(x.tolist(), y.tolist(), colour, dash=dash, **more)


def _star(x: float, y: float, colour: str) -> go.Scatter:
    return dot(x, y, colour, 15, marker_symbol="star", name="Best", cliponaxis=False, **UNLISTED)
