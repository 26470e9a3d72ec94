"""Lesson 1: why convolution."""

import streamlit as st

from qn.analysis.lessons.counting import check_listable, operation_count, state_count
from qn.analysis.lessons.network import SmallNetwork, SmallQueue, small_network, states, total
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
    weights = {s: network.weight(s) for s in states(network.population, len(network.queues))}
    whole, jobs = total(weights.values()), network.population
    heading(f"The weights of the {len(weights)} states sum to G({jobs}) = {written(whole)}")
    rows, chances = [], alike([weight / whole for weight in weights.values()])
    for (state, weight), chance in zip(weights.items(), chances, strict=True):
        factors = map(written, map(SmallQueue.weight, network.queues, state))
        rows.append([", ".join(map(str, state)), " × ".join(factors), written(weight), chance])
    headings = [f"Jobs at {', '.join(network.names)}", "Factors", "Weight", "Probability"]
    grid(headings, rows, "states")


def _growth(network: SmallNetwork) -> None:
    left, right = st.columns(2)
    jobs, stations = network.population, len(network.queues)
    with left:
        jobs = drag_slider("Jobs N", range(1, _MOST_JOBS + 1), jobs, f"growth-jobs-{jobs}")
    with right:
        options = range(2, _MOST_STATIONS + 1)
        stations = drag_slider("Stations M", options, stations, f"growth-stations-{stations}")
    count, steps = state_count(jobs, stations), operation_count(jobs, stations)
    shown = f"{count:,}" if count < 10**15 else figure(count)
    title = f"{shown} states, or {steps:,} steps of convolution"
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
