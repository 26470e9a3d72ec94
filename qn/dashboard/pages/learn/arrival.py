"""Lesson 4: what an arrival sees."""

import streamlit as st

from qn.analysis.lessons.arrival import found_on_arrival, mean_value_rounds
from qn.analysis.lessons.network import SmallNetwork, small_network
from qn.analysis.lessons.notation import written
from qn.charts.lessons.plots import Bars, distributions_figure
from qn.charts.theme import station_colour
from qn.dashboard.pages.learn.board import Lights, grid, heading
from qn.dashboard.pages.learn.lesson import Lesson, demands_sentence, station_choice
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.slider import drag_slider
from qn.dashboard.widgets.text import note
from qn.model import Model

_MOST_JOBS = 10


def _show(model: Model) -> None:
    network = small_network(model, _MOST_JOBS)
    dragging, choosing = st.columns([4, 1], gap="medium", vertical_alignment="bottom")
    with dragging:
        key = f"arrival-jobs-{network.population}"
        jobs = drag_slider("Jobs N", range(1, _MOST_JOBS + 1), network.population, key)
    with choosing:
        name = station_choice("Arriving at", network.names)
    network = network.with_population(jobs)
    seen, analysis = st.columns(2, gap="medium")
    with seen:
        colour, fewer = station_colour(model, name), network.with_population(jobs - 1)
        series = [
            Bars(f"On arrival, N = {jobs}", found_on_arrival(network, name), colour),
            Bars(f"At any time, N = {jobs - 1}", fewer.marginal(name), colour, hollow=True),
        ]
        title = "The two agree at every count"
        chart(distributions_figure(series, name), "arrival", title, height=400)
    with analysis:
        _mean_values(network, name)
        note(demands_sentence(model, network))


def _mean_values(network: SmallNetwork, name: str) -> None:
    heading("Each row follows from the last: mean value analysis")
    index, queue = network.names.index(name), network.queue(name)
    rows = []
    for each in mean_value_rounds(network):
        times = each.residence_times[index], each.cycle_time
        values = each.found[index], *times, each.throughput, each.queue_lengths[index]
        rows.append([str(each.jobs), *map(written, values)])
    rule = (
        "D (1 + A)" if queue.is_fixed_rate else "D" if queue.station.is_delay else "at its speeds"
    )
    headings = [
        "n",
        "Jobs found\nA",
        f"Time here\nR = {rule}",
        "Whole cycle\nC = Σ R",
        "Throughput\nX = n / C",
        "Jobs here\nX R",
    ]
    lights: Lights = {(len(rows) - 1, 1): "second", (len(rows) - 2, 5): "second"}
    grid(headings, rows, "mean-values", lights)


LESSON = Lesson(
    title="What an arrival sees",
    text="A job on its way to a station can't already be there. It sees the other $N - 1$ jobs as "
    "if it had never existed. So the mean queue with one job fewer gives its wait, and Little's "
    "law gives the mean queue with $N$.",
    formula=r"P_N(\text{an arrival finds } k) = P_{N-1}(k \text{ are there})",
    source="Chandy, Herzog and Woo 1975: compare equation 17 with equation 10",
    check=lambda model: small_network(model, _MOST_JOBS),
    show=_show,
)
