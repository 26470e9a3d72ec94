"""The lessons' bar charts and curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import plotly.graph_objects as go

from qn.analysis.lessons.counting import operation_count, state_count
from qn.analysis.lessons.notation import alike
from qn.analysis.lessons.variability import VARIATIONS, Sweep
from qn.charts.lessons.marks import dot, line
from qn.charts.theme import MUTED, PALETTE, new_figure, translucent
from qn.model.units import time_label, time_scale

DISCIPLINE_NAMES = {"fcfs": "FCFS", "ps": "Processor sharing", "lcfs-pr": "LCFS preemptive"}
_LABELLED_BARS = 12
_RISING, _FLAT = PALETTE[4], PALETTE[0]
_DOTTED = ("fcfs", "ps")
_LINES = {
    "fcfs": (_RISING, 3, "solid"),
    "ps": (_FLAT, 3, "solid"),
    "lcfs-pr": (PALETTE[2], 6, "dot"),
}


@dataclass(frozen=True)
class Bars:
    name: str
    chances: Sequence[Fraction]
    colour: str
    hollow: bool = False


def distributions_figure(series: Sequence[Bars], station: str) -> go.Figure:
    """Draw distributions side by side, each bar with its fraction while there is room."""
    has_room = sum(len(bars.chances) for bars in series) <= _LABELLED_BARS
    traces = [
        go.Bar(
            x=list(range(len(bars.chances))),
            y=[float(chance) for chance in bars.chances],
            name=bars.name,
            text=alike(bars.chances),
            textposition="outside" if has_room else "none",
            cliponaxis=False,
            marker_color=translucent(bars.colour, 0.2 if bars.hollow else 1),
            marker_line={"color": bars.colour, "width": 1.5},
        )
        for bars in series
    ]
    tallest = float(max(max(bars.chances) for bars in series))
    x, y = {"dtick": 1}, {"range": [0, 1.15 * tallest]}
    return new_figure(
        traces, f"Jobs at {station}", "Probability", xaxis=x, yaxis=y, bargroupgap=0.06
    )


def growth_figure(jobs: int, stations: int, most_jobs: int) -> go.Figure:
    """Draw the states and the cells of Buzen's table against the number of jobs."""
    counts = list(range(1, most_jobs + 1))
    traces = []
    for name, count, colour in (
        ("States to add up", state_count, _RISING),
        ("Steps of convolution", operation_count, _FLAT),
    ):
        curve = [float(count(n, stations)) for n in counts]
        traces.append(line(counts, curve, colour, 2.5, name=name))
        traces.append(dot(jobs, curve[jobs - 1], colour, showlegend=False, name=""))
    decades = math.log10(state_count(most_jobs, stations))
    axis = {"type": "log", "dtick": math.ceil(decades / 5), "minexponent": 4}
    return new_figure(traces, "Jobs N", "Count", yaxis=axis)


def densities_figure(sweep: Sweep, position: int, colour: str, unit: str | None) -> go.Figure:
    """Draw the service time's density at this position of the slider."""
    filled = {"fill": "tozeroy", "fillcolor": translucent(colour, 0.2)}
    exponential = sweep.densities[VARIATIONS.index(1)]
    traces = [
        line(sweep.times, sweep.densities[position], colour, 2.5, name="This service", **filled),
        line(sweep.times, exponential, MUTED, dash="dot", name="Exponential"),
    ]
    tallest = max(density.max() for density in sweep.densities)
    axis = {"range": [0, tallest], "showticklabels": False}
    return new_figure(
        traces, f"Service time ({time_label(unit)})", "Density", yaxis=axis, margin={"l": 24}
    )


def disciplines_figure(sweep: Sweep, position: int, unit: str | None) -> go.Figure:
    factor, shown_unit = time_scale(float(sweep.response_times["ps"][0]), unit)
    curves = {discipline: times * factor for discipline, times in sweep.response_times.items()}
    traces = [
        line(VARIATIONS, curves[key], *style, name=DISCIPLINE_NAMES[key])
        for key, style in _LINES.items()
    ]
    traces += [
        dot(VARIATIONS[position], curves[key][position], _LINES[key][0], showlegend=False, name="")
        for key in _DOTTED
    ]
    low, high = min(c.min() for c in curves.values()), max(c.max() for c in curves.values())
    room = max(0.2 * (high - low), 0.01 * high)  # so that rounding never looks like a slope
    axis = {"range": [low - room, high + room]}
    return new_figure(
        traces, "Coefficient of variation", f"Response time ({shown_unit})", yaxis=axis
    )


def variability_frames(sweep: Sweep, position: int, unit: str | None) -> list[dict[str, Any]]:
    """Return what moves the plots of the density and of the disciplines to this position."""
    factor, _ = time_scale(float(sweep.response_times["ps"][0]), unit)
    times = [float(factor * sweep.response_times[key][position]) for key in _DOTTED]
    return [
        {"data": [{"y": sweep.densities[position].tolist()}]},
        {"data": [{"x": [VARIATIONS[position]], "y": [time]} for time in times], "traces": [3, 4]},
    ]
