"""Lesson 8: watch it run."""

import numpy as np
import streamlit as st

from qn.analysis.lessons.network import SmallNetwork, small_network
from qn.analysis.lessons.notation import alike
from qn.analysis.lessons.playback import record
from qn.charts.diagram.graph import graph_of
from qn.charts.diagram.layout import in_unit_square, layout_of
from qn.charts.theme import station_colour
from qn.dashboard.cache import cached
from qn.dashboard.pages.learn.lesson import Lesson
from qn.dashboard.widgets.component import mount
from qn.errors import ModelError
from qn.model import Model
from qn.model.units import time_label
from qn.numerics.simulation.loading import COMPILING, is_compiled

_SEED = 1
_MOST_VISITS = 500


def _network(model: Model) -> SmallNetwork:
    network = small_network(model)
    visits = model.visits[model.visits > 0]
    if visits.sum() > _MOST_VISITS * visits.min():
        raise ModelError("plays a short run, which would hardly reach this model's rarest station")
    return network


def _show(model: Model) -> None:
    network, links = _network(model), model.links(0)
    with st.spinner("Simulating" if is_compiled() else COMPILING):
        recording = cached(record, model, _SEED)
    layout = layout_of(graph_of(model)[0])
    data = {
        "identity": model.fingerprint,
        "stations": [
            {"name": name, "at": point, "colour": station_colour(model, name)}
            for name, point in zip(model.station_names, in_unit_square(layout.points), strict=False)
        ],
        "routes": [
            {"from": source, "to": target, "path": in_unit_square(layout.route(source, target))}
            for source, target in np.argwhere(links).tolist()
        ],
        "marginals": [
            {
                "station": model.station_index(name),
                "exact": [float(chance) for chance in network.marginal(name)],
                "texts": alike(network.marginal(name)),
            }
            for name in network.names
        ],
        "population": network.population,
        "unit": time_label(model.time_unit),
        **vars(recording),
    }
    mount("playback", "playback", data)


LESSON = Lesson(
    title="Watch it run",
    text="Each dot is a job, with random service times and random routes. The bars show how much "
    "of the time the station has held 0, 1, 2, … jobs so far. The simulation knows no formula, "
    "yet speed it up and the bars settle on the exact marginal.",
    formula=r"P_M(n) = \frac{x_M(n) \, G_{M-1}(N - n)}{G_M(N)}",
    source="Chandy, Herzog and Woo 1975, equation 10",
    check=_network,
    show=_show,
)
