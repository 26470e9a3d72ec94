"""The controls that every page has: undo, redo, samples and files."""

import streamlit as st

from qn.dashboard import files, state
from qn.dashboard.samples import GROUPS, blank, blank_service, samples
from qn.dashboard.widgets.channel import listen
from qn.dashboard.widgets.text import literal, note
from qn.model import Model

_MENU = "samples-menu"


def render() -> None:
    history = state.session().history
    listen("undo", lambda _: state.undo())  # channel.js sends the clicks and the keys
    listen("redo", lambda _: state.redo())
    with st.container(horizontal=True, horizontal_alignment="right", gap="xsmall", key="tools"):
        for name, steps in (("undo", history.past), ("redo", history.future)):
            st.button(name.title(), key=name, icon=f":material/{name}:", disabled=not steps)
        _samples_menu()
        files.open_control()
        files.save_control()
        files.share_control()


def _samples_menu() -> None:
    menu = st.popover("Samples", key=_MENU, on_change="rerun")
    if not menu.open:
        return
    with menu, st.container(key="samples", gap=None):
        first, second, _ = st.columns(len(GROUPS))
        with first:
            _entry("service", "Blank service", "Write what one request does.", blank_service())
        with second:
            _entry("blank", "Blank network", "Two stations and their routing.", blank())
        for column, (group, stems) in zip(st.columns(len(GROUPS)), GROUPS.items(), strict=True):
            with column, st.container(gap=None):
                st.html(f'<h2 class="qn-group">For {group.lower()}</h2>')
                for stem in stems:
                    model = samples()[stem]
                    _entry(stem, model.name or stem, _first_sentence(model), model)


def _first_sentence(model: Model) -> str:
    return (model.description or "").split(". ")[0].removesuffix(".") + "."


def _entry(stem: str, title: str, description: str, model: Model) -> None:
    with st.container(gap=None):
        key = f"sample-{stem}"
        st.button(literal(title), key=key, type="tertiary", on_click=_open, args=(model,))
        note(description)


def _open(model: Model) -> None:
    state.set_model(model)
    st.session_state[_MENU] = False
