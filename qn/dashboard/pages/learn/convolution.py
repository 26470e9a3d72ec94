"""Lesson 1: why convolution."""

import streamlit as st

from qn.analysis.lessons.counting import (
    check_listable,
    operation_count,
    state_count,
    weighted_states,
)
from qn.analysis.lessons.network import SmallNetwork, small_network
from qn.analysis.lessons.notation import alike, written
from qn.charts.lessons.plots import growth_figure
from qn.dashboard.pages.learn.board import grid, heading
from qn.dashboard.pages.learn.lesson import Lesson, demands_sentence
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.slider import drag_slider
from qn.dashboard.widgets.text import note
from qn.model import Model
from qn.model.units import figure

_MOST_JOBS, _MOST_STATIONS = 100, 20


def _show(model: Model) -> None:
    network = small_network(model)
    listed, growth = st.columns(2, gap="medium")
    with listed:
        _states(network)
        note(demands_sentence(model, network))
    with growth:
        _growth(network)


def _states(network: SmallNetwork) -> None:
    found, constant = weighted_states(network), written(network.constants()[-1])
    heading(f"The weights of the {len(found)} states sum to G({network.population}) = {constant}")
    chances = alike([each.probability for each in found])
    rows = [
        [", ".join(map(str, each.state)), each.product, written(each.weight), chance]
        for each, chance in zip(found, chances, strict=True)
    ]
    grid(
        [f"Jobs at {', '.join(network.names)}", "Factors", "Weight", "Probability"], rows, "states"
    )


def _growth(network: SmallNetwork) -> None:
    left, right = st.columns(2)
    jobs, stations = network.population, len(network.queues)
    with left:
        jobs = drag_slider("Jobs N", range(1, _MOST_JOBS + 1), jobs, f"growth-jobs-{jobs}")
    with right:
        options = range(2, _MOST_STATIONS + 1)
        stations = drag_slider("Stations M", options, stations, f"growth-stations-{stations}")
    states = state_count(jobs, stations)
    title = (
        f"{f'{states:,}' if states < 10**15 else figure(states)} states, "
        f"or {operation_count(jobs, stations):,} steps of convolution"
    )
    help = "One step is a multiplication and an addition."
    chart(growth_figure(jobs, stations, _MOST_JOBS), "growth", title, help=help, height=380)


LESSON = Lesson(
    title="Why convolution",
    text="A state says where the jobs are. Its weight has one factor a station: at a single "
    "server, the demand raised to the number of jobs there. Dividing by the sum of all weights, "
    "$G(N)$, gives a probability. Drag $N$ and $M$ to see why nobody adds up that sum.",
    formula=r"P(n_1, \dots, n_M) = \frac{1}{G(N)} \prod_{i=1}^{M} x_i(n_i)",
    source="Chandy, Herzog and Woo 1975, equations 1 to 3",
    check=lambda model: check_listable(small_network(model)),
    show=_show,
)
