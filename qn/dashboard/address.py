"""The address holds the model and the page's choices, so that a reload loses nothing."""

import streamlit as st

from qn.dashboard import launch, state
from qn.dashboard.samples import OPENING, sample
from qn.dashboard.widgets.channel import channel
from qn.errors import ModelError
from qn.formats.link import PARAMETER, from_token, to_token


def start_from_link() -> list[str]:
    """Start a session on the model in the address. Return what is wrong with the link."""
    token, faults = st.query_params.get(PARAMETER), []
    model = launch.opening_model or sample(OPENING)
    try:
        model = from_token(token) if token else model
    except ModelError as error:
        faults.append(f"The model in this address was not opened. {error}")
    state.start_session(model)
    return faults


def arrive_at(page: str) -> None:
    """Note which page is in view. The first one takes its choices from the address."""
    session = state.session()
    if not session.page:
        session.parameters[page] = {k: v for k, v in st.query_params.items() if k != PARAMETER}
    session.page = page


def write() -> str | None:
    """Bring the address up to date. Return why it can't hold the model, if it can't."""
    if channel().dragging:
        return None
    session, model = state.session(), state.current_model()
    wanted, fault = dict(state.parameters()), None
    # An untouched session keeps the short address that it was opened with.
    if session.history.past or session.history.future or model != sample(OPENING):
        try:
            wanted[PARAMETER] = to_token(model)
        except ModelError as error:
            fault = str(error)
    if wanted != st.query_params.to_dict():
        st.query_params.from_dict(wanted)
    return fault
