"""Curves of a baseline and its variants, overlaid."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import plotly.graph_objects as go

from qn.analysis.curves import LoadCurve
from qn.analysis.measures import Measure
from qn.analysis.planning.whatif.outcomes import Outcome, OutcomeKind
from qn.charts.scales import Load, Scale, load_of, load_title, scale_of
from qn.charts.theme import ACCENT, MUTED, capitalized, colour_at, label, new_figure, whole_ticks
from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.solvers.solution import Solution

_HEADROOM = 1.05


@dataclass(frozen=True, eq=False)
class Overlay:
    """One measure against the load, on axes that the baseline sets, so that it stands still."""

    model: Model
    job_class: str | None
    kind: OutcomeKind
    baseline: Outcome
    percentile: float | None = None

    @property
    def title(self) -> str:
        return capitalized(Measure(self.kind, percentile=self.percentile).name)

    def figure(self, variants: Mapping[str, Outcome]) -> go.Figure:
        """Return the baseline in grey and each variant in colour, with dots at the model's load."""
        traces = self._traces("Baseline", self.baseline, MUTED, "dash")
        for position, (name, variant) in enumerate(variants.items()):
            traces += self._traces(name, variant, colour_at(position), "solid")
        ticks = whole_ticks(self.baseline.loads.max(initial=99)) if self._load.scale.whole else {}
        axes = self._axes(variants.values())
        axes["xaxis"] |= ticks
        return new_figure(
            traces, load_title(self.model, self.job_class), self._scale.title(self.title), **axes
        )

    def frame(self, variant: Outcome) -> dict[str, Any]:
        """Return what turns a figure with one variant into the figure of this one."""
        return {"traces": [2, 3], "data": self._points(variant), "layout": self._axes([variant])}

    def _axes(self, variants: Iterable[Outcome]) -> dict[str, Any]:
        """Return ranges that grow only in doublings, so that they rarely change during a drag."""
        load = self.model.loads[self.model.class_index(self.job_class)]
        outcomes = [self.baseline, *variants]
        widths = [o.loads.max(initial=load) * self._load.scale.factor for o in outcomes]
        widths[0] *= 1 if self._load.scale.whole else 1.4  # room for saturation to move out
        ends = {"xaxis": widths, "yaxis": [self._top(outcome) for outcome in outcomes]}
        return {axis: {"range": [0, _doubled_to_fit(tops)]} for axis, tops in ends.items()}

    @cached_property
    def _load(self) -> Load:
        return load_of(self.model, self.job_class)

    @cached_property
    def _scale(self) -> Scale:
        return scale_of(self.model, self.kind, np.append(*self._values(self.baseline)))

    def _values(self, outcome: Outcome) -> tuple[FloatArray, float]:
        return outcome.curves[self.kind], outcome.figures[self.kind].value

    def _top(self, outcome: Outcome) -> float:
        curve, now = self._values(outcome)
        highest = np.fmax.reduce(curve, initial=0.0)
        if self.kind == "response_time" and outcome is not self.baseline:
            highest = 0.0  # a slower curve may leave the chart, as long as its dot doesn't
        elif self.kind == "response_time" and not self._load.scale.whole and len(curve):
            # An open curve has no top.
            highest = min(highest, 8 * curve[0])
        if self.kind == "throughput" and outcome is self.baseline:
            highest *= 1.7  # room for the variant to rise
        return float(np.fmax(highest, now) * self._scale.factor)

    def _points(self, outcome: Outcome) -> list[dict[str, Any]]:
        curve, now = self._values(outcome)
        load = self.model.loads[self.model.class_index(self.job_class)]
        across, up = self._load.scale.factor, self._scale.factor
        return [
            {"x": _short(outcome.loads * across), "y": _short(curve * up)},
            {"x": [float(load * across)], "y": _short(np.array([now * up]))},
        ]

    def _traces(self, name: str, outcome: Outcome, colour: str, dash: str) -> list[go.Scatter]:
        line, dot = self._points(outcome)
        shared = {"name": label(name, 40), "legendgroup": name, "hovertemplate": "%{x:,}: %{y:.3r}"}
        return [
            go.Scatter(line, mode="lines", line={"color": colour, "dash": dash}, **shared),
            go.Scatter(
                dot,
                mode="markers",
                marker={"color": colour, "size": 11},
                showlegend=False,
                **shared,
            ),
        ]


def loss_figure(solution: Solution, curve: LoadCurve, column: int) -> go.Figure:
    """Return the share of a class's jobs that are lost at each load, with a dot at its own."""
    model = solution.model
    measure, load = (
        Measure("loss", None, model.class_names[column]),
        load_of(model, model.class_names[column]),
    )
    across, now = load.scale.factor, 100 * measure.of(solution).value
    line = {"x": _short(curve.loads * across), "y": _short(100 * curve.of(model, measure))}
    traces = [
        go.Scatter(
            line,
            mode="lines",
            line={"color": ACCENT},
            hovertemplate="%{x:,}: %{y:.3r}<extra></extra>",
        ),
        go.Scatter(x=[model.loads[column] * across], y=[now], marker={"color": ACCENT, "size": 11}),
    ]
    zero = {"rangemode": "tozero"}
    return new_figure(traces, load.title, "Loss (%)", showlegend=False, xaxis=zero, yaxis=zero)


def _doubled_to_fit(tops: list[float]) -> float:
    first = tops[0] or max(tops) or 1.0
    doublings = math.ceil(math.log2(max(*tops, first) / (first * _HEADROOM)))
    return float(first * _HEADROOM * 2 ** max(doublings, 0))


def _short(values: FloatArray) -> list[float | None]:
    """Return values as JSON, with the digits that a screen can show: hundreds are sent ahead."""
    return [float(f"{x:.6g}") if math.isfinite(x) else None for x in values.tolist()]
