"""The four plots of Explore."""

from contextlib import suppress

import streamlit as st

from qn.analysis.curves import LoadCurve, curve_seconds, load_curve
from qn.analysis.overview import (
    affordable_marginals,
    leading_stations,
    load_range,
    quick_composite_rates,
)
from qn.charts import overview
from qn.charts.diagram import network_diagram
from qn.dashboard.editors.sliders import reach
from qn.dashboard.solving import cached, computed
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import refusals
from qn.dashboard.widgets.text import note
from qn.errors import ModelError
from qn.model import Model
from qn.solvers.cost import LIVE_SECONDS
from qn.solvers.solution import Solution

_HEIGHT = "var(--qn-plot-height)"


def render(solution: Solution, job_class: int, station: str) -> None:
    stations = leading_stations(solution.model, station)
    curve = None
    with st.container(key="plots"):
        with st.container(), refusals():
            curve = _curve(solution.model, job_class, stations)
            if curve is not None:
                _utilization(solution, curve, stations, job_class)
        with st.container():
            _marginals(solution, stations)
        with st.container():
            if not _composite(solution.model, job_class, station):
                _response_time(solution, curve, job_class)
        diagram = network_diagram(solution.model, solution.means.utilization)
        help = (
            "A deeper colour is busier, and a square is a delay. Routes are drawn for a small "
            "network that has routing."
        )
        chart(diagram, "network", "The network, shaded by utilization", help=help, height=_HEIGHT)


def _curve(model: Model, job_class: int, stations: tuple[str, ...]) -> LoadCurve | None:
    loads, name = load_range(model, job_class, reach(job_class)), model.class_names[job_class]
    seconds = cached(curve_seconds, loads.model, name, loads.up_to)
    arguments = (loads.model, stations, name, loads.up_to)
    label = "Draw utilization by load"
    return computed(load_curve, *arguments, seconds=seconds, label=label, progress=True)


def _utilization(
    solution: Solution, curve: LoadCurve, stations: tuple[str, ...], job_class: int
) -> None:
    model, first = solution.model, stations[0]
    is_delay = model.stations[model.station_index(first)].is_delay
    what = f"Jobs at {first}" if is_delay else f"{first} utilization"
    chart(
        overview.utilization_figure(solution, curve, stations, job_class),
        "utilization",
        f"{what} {overview.by_load(curve)}",
        help="The large dot is the present load. Click a station in the legend to add it.",
        height=_HEIGHT,
    )


def _marginals(solution: Solution, stations: tuple[str, ...]) -> None:
    if compared := stations[: cached(affordable_marginals, solution.model, solution.method)]:
        with suppress(ModelError):  # a method that gives only means
            figure = overview.marginal_figure(solution, compared)
            help = "The share of time for which the station holds each number of jobs."
            chart(
                figure, "marginal", f"Jobs at {stations[0]} (marginal)", help=help, height=_HEIGHT
            )
            return
    help = (
        "Those in service included. The Queues page has distributions, where a method gives them."
    )
    figure = overview.queue_length_figure(solution)
    chart(figure, "marginal", "Mean jobs at each station", help=help, height=_HEIGHT)


def _composite(model: Model, job_class: int, station: str) -> bool:
    """Plot Norton's composite rates, if the model has them. The Norton page says why not."""
    if (rates := cached(quick_composite_rates, model, station, job_class, LIVE_SECONDS / 2)).size:
        help = (
            f"The rest of the network acts on {station} like one queue that serves at rate T(n) "
            "when it holds n jobs. Any other classes' jobs are all inside it."
        )
        title, figure = (
            f"Norton composite rate, seen from {station}",
            overview.composite_figure(model, rates),
        )
        chart(figure, "composite", title, help=help, height=_HEIGHT)
    return bool(rates.size)


def _response_time(solution: Solution, curve: LoadCurve | None, job_class: int) -> None:
    if curve is None:
        note("The response time by load comes with the first plot.")
        return
    title = f"Response time {overview.by_load(curve)}"
    chart(overview.response_figure(solution, curve, job_class), "response", title, height=_HEIGHT)
