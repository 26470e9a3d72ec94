"""The four plots of Explore."""

from contextlib import suppress
from functools import partial

import streamlit as st

from qn.analysis.curves import LoadCurve, curve_seconds, load_curve
from qn.analysis.overview import (
    affordable_marginals,
    leading_stations,
    load_range,
    quick_composite_rates,
)
from qn.charts import overview
from qn.charts.diagram import solution_diagram
from qn.dashboard.editors.sliders import reach
from qn.dashboard.solving import cached, computed
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import refusals
from qn.dashboard.widgets.text import note
from qn.errors import ModelError
from qn.model import Model
from qn.solvers.cost import LIVE_SECONDS
from qn.solvers.solution import Solution

_show = partial(chart, height="var(--qn-plot-height)")


def render(solution: Solution, job_class: int, station: str) -> None:
    model, curve = solution.model, None
    stations = leading_stations(model, station)
    with st.container(key="plots"):
        with st.container(), refusals():
            if curve := _curve(model, job_class, stations):
                is_delay = model.stations[model.station_index(station)].is_delay
                what = f"Jobs at {station}" if is_delay else f"{station} utilization"
                figure = overview.utilization_figure(solution, curve, stations, job_class)
                help = "The large dot is the present load. Click a station in the legend to add it."
                _show(figure, "utilization", f"{what} {overview.by_load(curve)}", help=help)
        with st.container():
            _marginals(solution, stations)
        with st.container():
            _composite_or_response(solution, curve, job_class, station)
        diagram = solution_diagram(solution)
        help = (
            "A deeper colour is busier, and a square is a delay. Routes are drawn for a small "
            "network that has routing."
        )
        _show(diagram, "network", "The network, shaded by utilization", help=help)


def _curve(model: Model, job_class: int, stations: tuple[str, ...]) -> LoadCurve | None:
    loads, name = load_range(model, job_class, reach(job_class)), model.class_names[job_class]
    seconds = cached(curve_seconds, loads.model, name, loads.up_to)
    arguments = (loads.model, stations, name, loads.up_to)
    label = "Draw utilization by load"
    return computed(load_curve, *arguments, seconds=seconds, label=label, progress=True)


def _marginals(solution: Solution, stations: tuple[str, ...]) -> None:
    if compared := stations[: cached(affordable_marginals, solution.model, solution.method)]:
        with suppress(ModelError):  # a method that gives only means
            figure = overview.marginal_figure(solution, compared)
            help = "The share of time for which the station holds each number of jobs."
            _show(figure, "marginal", f"Jobs at {stations[0]} (marginal)", help=help)
            return
    help = "Those in service included. The Queues page has distributions, if a method gives them."
    _show(
        overview.queue_length_figure(solution), "marginal", "Mean jobs at each station", help=help
    )


def _composite_or_response(
    solution: Solution, curve: LoadCurve | None, job_class: int, station: str
) -> None:
    """Plot Norton's composite rates, if the model has them. The Norton page says why not."""
    model = solution.model
    if (rates := cached(quick_composite_rates, model, station, job_class, LIVE_SECONDS / 2)).size:
        help = (
            f"The rest of the network acts on {station} like one queue that serves at rate T(n) "
            "when it holds n jobs. Any other classes' jobs are all inside it."
        )
        title = f"Norton composite rate, seen from {station}"
        _show(overview.composite_figure(model, rates), "composite", title, help=help)
    elif curve is None:
        note("The response time by load comes with the first plot.")
    else:
        figure = overview.response_figure(solution, curve, job_class)
        _show(figure, "response", f"Response time {overview.by_load(curve)}")
