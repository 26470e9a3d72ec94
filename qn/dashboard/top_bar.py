"""The controls that every page has: undo, redo, samples and files."""

import streamlit as st

from qn.dashboard import files, state
from qn.dashboard.samples import samples
from qn.dashboard.widgets.text import literal, note

_MENU = "samples-menu"


def render() -> None:
    history = state.session().history
    with st.container(horizontal=True, horizontal_alignment="right", gap="xsmall", key="tools"):
        for name, action, steps in (
            ("undo", state.undo, history.past),
            ("redo", state.redo, history.future),
        ):
            icon = f":material/{name}:"
            st.button(name.title(), key=name, icon=icon, on_click=action, disabled=not steps)
        _samples_menu()
        files.open_control()
        files.save_control()
        files.share_control()


def _samples_menu() -> None:
    menu = st.popover("Samples", key=_MENU, on_change="rerun")
    if not menu.open:
        return
    with menu, st.container(key="samples", gap=None):
        for stem, model in samples().items():
            title = literal(model.name or stem)
            st.button(title, key=f"sample-{stem}", type="tertiary", on_click=_open, args=(stem,))
            note(model.description or "")


def _open(stem: str) -> None:
    state.set_model(samples()[stem])
    st.session_state[_MENU] = False
