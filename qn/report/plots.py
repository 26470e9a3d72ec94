"""The report's plots: those of Explore, each left out if the model lacks it or it is too slow."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import plotly.graph_objects as go

from qn.analysis import overview
from qn.analysis.curves import curve_seconds, load_curve
from qn.analysis.norton.equivalent import norton_seconds
from qn.charts import overview as figures
from qn.charts.diagram import network_diagram
from qn.errors import ModelError
from qn.report.markup import plot
from qn.solvers.solution import Solution

_MOST_SECONDS = 5.0


def plots(solution: Solution) -> str:
    model = solution.model
    job_class = int((model.loads > 0).argmax())
    stations = overview.leading_stations(model, overview.main_station(model))
    diagram = network_diagram(model, solution.means.utilization)
    drawn = [
        *_by_load(solution, stations, job_class),
        _queues(solution, solution.bottleneck or stations[0]),
        *_composite(solution, stations[0], job_class),
        plot("The network, shaded by utilization", diagram),
    ]
    return f'<div class="plots">{"".join(drawn)}</div>'


def _by_load(solution: Solution, stations: Sequence[str], job_class: int) -> Iterator[str]:
    model, name = solution.model, solution.model.class_names[job_class]
    with suppress(ModelError):
        loads = overview.load_range(model, job_class, overview.population_reach(model, job_class))
        if curve_seconds(loads.model, name, loads.up_to) > _MOST_SECONDS:
            return
        curve = load_curve(loads.model, stations, name, loads.up_to)
        by_load = figures.by_load(curve)
        what = (
            "Jobs" if model.stations[model.station_index(stations[0])].is_delay else "Utilization"
        )
        utilization = figures.utilization_figure(solution, curve, stations, job_class)
        yield plot(f"{what} {by_load}", _all_shown(utilization))
        yield plot(f"Response time {by_load}", figures.response_figure(solution, curve, job_class))


def _all_shown(figure: go.Figure) -> go.Figure:
    """On paper nobody can click the legend. Dashes keep the first station's line in view."""
    return figure.update_traces(
        {"visible": True, "mode": "lines", "line": {"dash": "dash", "width": 2}},
        selector={"visible": "legendonly"},
    )


def _queues(solution: Solution, station: str) -> str:
    with suppress(ModelError):  # a method that gives only means
        return plot(f"Jobs at {station} (marginal)", figures.marginal_figure(solution, [station]))
    return plot("Mean jobs at each station", figures.queue_length_figure(solution))


def _composite(solution: Solution, station: str, job_class: int) -> Iterator[str]:
    model = solution.model
    with suppress(ModelError):
        if model.classes[job_class].population and norton_seconds(model) <= _MOST_SECONDS:
            rates = overview.composite_rates(model, [station], job_class)
            if np.isfinite(rates).all():
                title = f"Norton composite rate, seen from {station}"
                yield plot(title, figures.composite_figure(model, rates))
