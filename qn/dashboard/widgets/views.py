"""A switch between the views of a page. Only the one in view computes."""

from collections.abc import Mapping

import streamlit as st

from qn.dashboard.state import set_parameter
from qn.dashboard.widgets.channel import bind
from qn.dashboard.widgets.choice import chosen

_PARAMETER = "view"


def view_switch(titles: Mapping[str, str]) -> str:
    """Show the titles, and return the name, as kept in the page's address, of the one chosen."""
    names = list(titles)
    value = chosen(_PARAMETER, names)
    key = bind("view", value, lambda name: set_parameter(_PARAMETER, name), tuple(names))
    st.segmented_control(
        "View",
        names,
        default=value,
        required=True,
        format_func=titles.__getitem__,
        key=key,
        label_visibility="collapsed",
    )
    return value
