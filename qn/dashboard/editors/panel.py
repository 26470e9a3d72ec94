"""The left side of Explore: which editor is in view, and the options that fold away."""

from functools import partial

import streamlit as st

from qn.charts.text import html_text
from qn.dashboard import state
from qn.dashboard.editors import central_server, classes, network
from qn.dashboard.editors.controls import section
from qn.dashboard.editors.folds import details, distributions, limits
from qn.dashboard.editors.sheets.central_server import roles
from qn.dashboard.state import remember, remembered
from qn.dashboard.widgets.views import segments
from qn.editing import Draft
from qn.editing.central_server import roles_in

_CENTRAL, _CUSTOM = "Central server", "Custom network"


def is_custom() -> bool:
    """Say which editor is in view. An edit that makes a central server doesn't change that."""
    work = state.work()
    if roles_in(work.draft) is None:
        remember("editor", _CUSTOM)
    elif work.edited is None and remembered("loaded") is not work:
        remember("editor", _CENTRAL)
    if work.edited is None:
        remember("loaded", work)
    return bool(remembered("editor") == _CUSTOM)


def render(custom: bool, index: int) -> None:
    draft = state.work().draft
    with st.container(gap="xxsmall"):
        _heading(draft)
        if not custom:
            _way_in_for_planners()
    segments(
        "Editor", [_CENTRAL, _CUSTOM], _CUSTOM if custom else _CENTRAL, _switch, width="stretch"
    )
    with st.container():
        if custom:
            classes.class_picker(draft, index)
            network.render(draft, index)
        else:
            central_server.render(draft, roles(draft))
    with st.container(key="sections", gap=None):
        section("Distributions of times", lambda: distributions.render(draft, index))
        if custom:
            # As the model was opened, so that the fold stays put while its cells fill and empty.
            in_use = remembered("loaded", state.work()).draft.has_limits
            section("Capacity, patience and regions", lambda: limits.render(draft, index), in_use)
            section("Classes of job", lambda: classes.render(draft, index))
        section("Name and time unit", lambda: details.render(draft))


def _heading(draft: Draft) -> None:
    name, about = html_text(draft.name or "Untitled model"), html_text(draft.description or "")
    st.html(f'<div class="qn-heading"><h1>{name}</h1><p title="{about}">{about}</p></div>')


def _way_in_for_planners() -> None:
    turn = partial(state.go_to, "plan", view="load-test")
    st.button("Planning capacity? Start here →", key="to-plan", type="tertiary", on_click=turn)


def _switch(editor: str) -> None:
    if editor == _CENTRAL:
        roles(state.work().draft)  # refuses, with the reason, a network of another shape
    remember("editor", editor)
