"""The Plan page: how long does the system keep its promise, and what keeps it longer?"""

from functools import partial
from pathlib import Path

import streamlit as st

from qn.analysis.fitting.record import LOAD_TEST
from qn.analysis.planning.workspace import unusable
from qn.dashboard.pages.plan import answer, load, prices, promise
from qn.dashboard.state import current_model, set_parameter
from qn.dashboard.widgets.choice import chooser, chosen
from qn.dashboard.widgets.notices import refusals
from qn.dashboard.widgets.text import note
from qn.dashboard.widgets.views import segments
from qn.errors import listing

_SYSTEMS = {"model": "The model on screen", "load-test": "A load test"}


def render() -> None:
    st.html(Path(__file__).with_name("style.css"))
    with st.container(key="plan"):
        controls, results = st.columns([1, 1.85], gap="large")
    with controls:
        _heading("The system")
        view = chosen("view", list(_SYSTEMS))
        segments("System", list(_SYSTEMS), view, chooser("view"), format_func=_SYSTEMS.get)
    if view == "load-test":
        from qn.dashboard.pages.plan import load_test  # the readers are needed only here

        load_test.render(controls, results, then=partial(set_parameter, "view", None))
        return
    model = current_model()
    with controls, refusals():
        test = LOAD_TEST.read(model)
        note(f"Fitted to a load test of {test.tested}." if test else model.name or "")
        _heading("The promise")
        promise.render(model)
        _heading("The load")
        load.render(model)
        prices.render(model)
    with results, refusals():
        answer.render(model)
        if skipped := unusable(model):
            note(f"These saved choices don't fit the model, and are skipped: {listing(skipped)}.")


def _heading(text: str) -> None:
    st.html(f'<h2 class="qn-plan-step">{text}</h2>')
