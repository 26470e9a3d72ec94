"""The density of a service time, beside the exponential one with the same mean."""

import plotly.graph_objects as go

from qn.analysis.density import service_density
from qn.charts.theme import MUTED, new_figure, translucent
from qn.model.distributions import Service, mean_time
from qn.model.units import time_label

_MEANS_SHOWN = 4


def density_figure(service: Service, unit: str | None, colour: str) -> go.Figure:
    mean = mean_time(service)
    times, density = service_density(service, _MEANS_SHOWN * mean)
    _, exponential = service_density(mean, _MEANS_SHOWN * mean)
    traces = [
        {
            "y": density.tolist(),
            "name": "This service",
            "line": {"color": colour},
            "fill": "tozeroy",
            "fillcolor": translucent(colour, 0.15),
        },
        {
            "y": exponential.tolist(),
            "name": "Exponential",
            "line": {"color": MUTED, "dash": "dot", "width": 1.5},
        },
    ]
    shared = {"x": times.tolist(), "mode": "lines", "hovertemplate": "%{y:.3g} at %{x:.3g}"}
    return new_figure(
        [trace | shared for trace in traces],
        f"Service time ({time_label(unit)})",
        f"Density (per {unit or 'time unit'})",
    )
