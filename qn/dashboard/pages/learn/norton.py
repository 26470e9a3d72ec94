"""Lesson 5: Norton's theorem."""

import streamlit as st

from qn.analysis.lessons.network import small_network
from qn.analysis.lessons.norton import Reduction, reduce_around
from qn.analysis.lessons.notation import written
from qn.charts.diagram import network_diagram
from qn.charts.lessons.norton import Stage, circuit_figure, queues_figure
from qn.charts.lessons.plots import Bars, distributions_figure
from qn.charts.theme import station_colour
from qn.dashboard.pages.learn.board import Lights, grid, working
from qn.dashboard.pages.learn.lesson import Lesson, demands_sentence, station_choice, stepper
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.text import note
from qn.model import Model
from qn.model.units import rate

_STEPS: tuple[tuple[str, Stage, str], ...] = (
    ("Start", "whole", "We care about {} alone, and want the rest out of the way."),
    ("Short", "shorted", "Short {}: set its service time to 0, so that jobs pass straight on."),
    ("Measure", "measured", "Measure the flow T(n) through the short, with n = 1, 2, … jobs."),
    ("Replace", "replaced", "Put {} back, and replace the rest by one queue that serves at T(n)."),
    ("Compare", "replaced", "{} can't tell the difference."),
)
_HEIGHT = 350


def _show(model: Model) -> None:
    network = small_network(model)
    stepping, choosing = st.columns([4, 1], gap="medium", vertical_alignment="bottom")
    with choosing:
        name = station_choice("Station that stays", network.names)
    with stepping:
        step, stage, sentence = _STEPS[stepper("Step", [name for name, _, _ in _STEPS])]
    working(sentence.format(name))
    colour, reduction = station_colour(model, name), reduce_around(network, name)
    circuit, queues, numbers = st.columns([3, 3, 4])
    with circuit:
        chart(circuit_figure(stage, colour), "circuit", "Charge and current", height=_HEIGHT)
    with queues:
        sketch = queues_figure(stage, name, network.without(name).names, colour)
        chart(sketch, "norton-queues", "Jobs and throughput", height=_HEIGHT)
    with numbers:
        if step in ("Start", "Short"):
            diagram = network_diagram(model, highlight=[name])
            chart(diagram, "norton-model", "The model", height=_HEIGHT)
        elif step == "Compare":
            _compare(reduction, name, colour)
        else:
            _rates(model, reduction)
            note(f"{demands_sentence(model, network)} y = visits to {name} / that unit.")


def _rates(model: Model, reduction: Reduction) -> None:
    constants, visits = reduction.shorted_constants, written(reduction.visits)
    rows = [
        [
            str(n),
            written(constants[n]),
            f"{visits} × {written(constants[n - 1] / constants[n])} = {written(flow)}",
            rate(float(flow), model.time_unit),
        ]
        for n, flow in enumerate(reduction.rates, start=1)
    ]
    lights: Lights = {(row, 3): "result" for row in range(len(rows))}
    grid(["n", "G(n)\nshorted", "y × G(n − 1) / G(n)", "T(n)"], rows, "norton-rates", lights)


def _compare(reduction: Reduction, name: str, colour: str) -> None:
    series = [
        Bars("Original", reduction.original, colour),
        Bars("With the composite", reduction.equivalent, colour, hollow=True),
    ]
    title = "The same distribution, exactly"
    chart(distributions_figure(series, name), "norton-compared", title, height=_HEIGHT)


LESSON = Lesson(
    title="Norton's theorem",
    text="To study one part of a circuit, an engineer shorts it, measures the current, and "
    "replaces the rest by a source of that current. The same works for queues, exactly, if the "
    "flow is measured once for each number of jobs.",
    formula=r"T(n) = y_M \, \frac{G_{M-1}(n-1)}{G_{M-1}(n)}",
    source="Chandy, Herzog and Woo 1975, equation 20 and theorem 1",
    check=small_network,
    show=_show,
)
