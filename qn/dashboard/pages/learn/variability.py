"""Lesson 7: only the mean matters."""

from collections.abc import Iterator

import streamlit as st

from qn.analysis.lessons.variability import VARIATIONS, Sweep, single_servers, sweep
from qn.charts.lessons.plots import (
    DISCIPLINE_NAMES,
    densities_figure,
    disciplines_figure,
    variability_frames,
)
from qn.charts.theme import station_colour
from qn.dashboard.cache import cached
from qn.dashboard.pages.learn.lesson import Lesson, station_choice
from qn.dashboard.widgets.ahead import Position, Track, live_text, solve_ahead
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.slider import drag_slider
from qn.dashboard.widgets.text import Tile, note, tiles_html
from qn.model import Model
from qn.model.units import duration

_SLIDER = "variation"


def _show(model: Model) -> None:
    dragging, choosing = st.columns([4, 1], gap="medium", vertical_alignment="bottom")
    with choosing:
        name = station_choice("Station to vary", cached(single_servers, model))
    with dragging:
        variation = drag_slider(
            "Coefficient of variation",
            VARIATIONS,
            1.0,
            _SLIDER,
            shown="{:.3g}".format,
            help="The standard deviation of the service time over its mean. Exponential is 1.",
        )
    with st.spinner("Solving the chains"):
        found = cached(sweep, model, name)
    position, unit = VARIATIONS.index(variation), model.time_unit
    left, right = st.columns([2, 3], gap="medium")
    with left:
        mean = duration(model.service_times[model.station_index(name), 0], unit)
        density = densities_figure(found, position, station_colour(model, name), unit)
        chart(density, "density", f"The mean stays at {mean}", height=350)
    with right:
        title = f"A job's response time, by the discipline at {name}"
        curves = disciplines_figure(found, position, unit)
        chart(curves, "disciplines", title, height=350)
    live_text(_times(found, position, unit), "times")
    note("Exact: each point solves the Markov chain of the stages, assuming no product form.")
    solve_ahead({_SLIDER: Track(_positions, (model, name))})


def _times(found: Sweep, position: int, unit: str | None) -> str:
    return tiles_html(
        Tile(DISCIPLINE_NAMES[discipline], duration(times[position], unit))
        for discipline, times in found.response_times.items()
    )


def _positions(model: Model, name: str, variations: tuple[float, ...]) -> Iterator[Position]:
    found, unit = cached(sweep, model, name), model.time_unit
    for position in map(VARIATIONS.index, variations):
        density, disciplines = variability_frames(found, position, unit)
        frames = {"density": density, "disciplines": disciplines}
        yield Position({"times": _times(found, position, unit)}, frames)


LESSON = Lesson(
    title="Only the mean matters",
    text="Under first come, first served, one long service holds up everyone behind it. Processor "
    "sharing and preemptive LCFS let the others past. Summed over the stages $j$, their "
    "probabilities keep only the mean: passes $a_{ij}$ times stage time $t_{ij}$.",
    formula=r"P(n_1, \dots, n_M) \propto \prod_i \Big( y_i \sum_j a_{ij} \, t_{ij} \Big)^{n_i}",
    source="Chandy 1972, on processor sharing and LCFS preemptive resume",
    check=lambda model: cached(single_servers, model),
    show=_show,
)
