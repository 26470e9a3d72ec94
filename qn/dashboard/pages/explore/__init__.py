"""Explore: the model beside the plots that it moves."""

import streamlit as st

from qn.dashboard import state
from qn.dashboard.editors import panel
from qn.dashboard.editors.classes import class_in_view
from qn.dashboard.pages.explore import results
from qn.dashboard.widgets.notices import refusals


def render() -> None:
    custom, job_class = panel.is_custom(), class_in_view(state.work().draft)
    with st.container(key="explore"):
        left, right = st.columns([1, 2] if custom else [2, 5], gap="medium")

    def edit() -> None:
        with left, st.container(key="editor"):
            panel.render(custom, job_class)

    def answer() -> None:
        with right, st.container(key="results"), refusals():
            results.render(job_class, choose_station=custom)

    # A quick answer doesn't wait for the editor. Before slow work, the editor is there to stop it.
    for draw in (answer, edit) if results.are_quick(job_class) else (edit, answer):
        draw()
