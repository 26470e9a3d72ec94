"""The density of a time, beside the exponential one with the same mean."""

import numpy as np
import plotly.graph_objects as go

from qn.charts.theme import MUTED, new_figure, translucent
from qn.model.distributions import Service, distribution_of, mean_time
from qn.model.distributions.general import Samples
from qn.model.units import time_label

_MEANS_SHOWN, _STEPS, _STEPS_OF_MEASUREMENTS = 4, 240, 40


def density_figure(time: Service, unit: str | None, colour: str) -> go.Figure:
    mean, shaded = mean_time(time), {"fill": "tozeroy", "fillcolor": translucent(colour, 0.15)}
    line: dict[str, object] = {"color": colour}
    own: dict[str, object]
    if not distribution_of(time).squared_variation:  # all of it is at one time, so it has no height
        own = {"name": "Always this time", "x": [mean, mean], "y": [0, 1 / mean], "hoverinfo": "x"}
        line["width"] = 4
    elif isinstance(time, Samples):
        own = {"name": time.label, **_density(time, _STEPS_OF_MEASUREMENTS), **shaded}
        line["shape"] = "hvh"
    else:
        own = {"name": "This time", **_density(time, _STEPS), **shaded}
    dotted = {"color": MUTED, "dash": "dot", "width": 1.5}
    usual = {"name": "Exponential", **_density(mean, _STEPS), "line": dotted}
    traces = [trace | {"mode": "lines"} for trace in (own | {"line": line}, usual)]
    return new_figure(traces, f"Time ({time_label(unit)})", f"Density (per {unit or 'time unit'})")


def _density(time: Service, steps: int) -> dict[str, object]:
    edges, step = np.linspace(0, _MEANS_SHOWN * mean_time(time), steps + 1, retstep=True)
    density = np.diff(distribution_of(time).cdf(edges[1:]), prepend=0) / step
    middles = edges[1:] - step / 2
    return {"x": middles.tolist(), "y": density.tolist(), "hovertemplate": "%{y:.3g} at %{x:.3g}"}
