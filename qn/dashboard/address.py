"""The address holds the model and the page's choices, so that a reload loses nothing."""

import streamlit as st

from qn.dashboard import state
from qn.dashboard.samples import opening_model
from qn.dashboard.widgets.channel import channel
from qn.errors import ModelError
from qn.formats.link import PARAMETER, from_token, to_token

_VIEWS_NOW_ON_PLAN = ("target", "load-test")


def start_from_link() -> list[str]:
    """Start a session on the model in the address. Return what is wrong with the link."""
    token, faults = st.query_params.get(PARAMETER), []
    model = opening_model()
    try:
        model = from_token(token) if token else model
    except ModelError as error:
        faults.append(f"The model in this address was not opened. {error}")
    state.start_session(model)
    return faults


def arrive_at(page: str) -> str | None:
    """Note which page is in view, and return any other to turn to.

    The first page takes its choices from the address.
    """
    session = state.session()
    if not session.page:
        choices = {k: v for k, v in st.query_params.items() if k != PARAMETER}
        if page == "what-if" and choices.get("view") in _VIEWS_NOW_ON_PLAN:
            state.go_to("plan", **choices)
        else:
            session.parameters[page] = choices
    session.page, wanted, session.next_page = page, session.next_page, None
    return wanted


def write() -> str | None:
    """Bring the address up to date. Return why it can't hold the model, if it can't."""
    session = state.session()
    history, wanted, fault = session.history, dict(state.parameters()), None
    # An untouched session keeps the short address that it was opened with.
    if history.past or history.future or history.present.model != opening_model():
        try:
            wanted[PARAMETER] = to_token(history.present.model)
        except ModelError as error:
            fault = str(error)
    # The browser reports the address as it was, and the last one written may still be on its way.
    is_there = wanted == st.query_params.to_dict() and session.address in (None, wanted)
    if not (channel().dragging or is_there):
        st.query_params.from_dict(wanted)
        session.address = wanted
    return fault
