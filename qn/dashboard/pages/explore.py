"""Explore: the model beside the plots that it moves."""

import streamlit as st

from qn.charts.diagram import network_diagram
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.slider import drag_slider
from qn.model.edits import with_load


def render() -> None:
    model = current_model()
    editor, results = st.columns([1, 2])
    with editor:
        drag_slider(
            "Load",
            range(21),
            model.loads[0],
            "load",
            on_change=lambda n: set_model(with_load(model, n)),
        )
    with results:
        chart(network_diagram(model), "network", "The network")
