"""The density of a service time, beside the exponential one with the same mean."""

import numpy as np
import plotly.graph_objects as go

from qn.charts.theme import MUTED, new_figure, translucent
from qn.model.distributions import Service, distribution_of, mean_time
from qn.model.units import time_label

_MEANS_SHOWN, _STEPS = 4, 240


def density_figure(service: Service, unit: str | None, colour: str) -> go.Figure:
    edges, step = np.linspace(0, _MEANS_SHOWN * mean_time(service), _STEPS + 1, retstep=True)

    def trace(name: str, time: Service, **style: object) -> dict[str, object]:
        density = np.diff(distribution_of(time).cdf(edges)) / step
        points = {"x": (edges[1:] - step / 2).tolist(), "y": density.tolist(), "mode": "lines"}
        return {"name": name, "hovertemplate": "%{y:.3g} at %{x:.3g}", **points, **style}

    shaded = {"fill": "tozeroy", "fillcolor": translucent(colour, 0.15)}
    traces = [
        trace("This service", service, line={"color": colour}, **shaded),
        trace(
            "Exponential", mean_time(service), line={"color": MUTED, "dash": "dot", "width": 1.5}
        ),
    ]
    titles = f"Service time ({time_label(unit)})", f"Density (per {unit or 'time unit'})"
    return new_figure(traces, *titles)
