"""Large type and lines, for a projector."""

import streamlit as st

from qn.dashboard.state import parameter, set_parameter
from qn.dashboard.widgets.channel import bind

_PARAMETER = "present"


def presenting() -> bool:
    return parameter(_PARAMETER) == "1"


def presentation_switch() -> bool:
    """Show the switch, which enlarges this page's text and charts. Return whether it is on."""
    on = presenting()
    key = bind("present", on, lambda chosen: set_parameter(_PARAMETER, "1" if chosen else None))
    st.toggle("Present", on, key=key, help="Large type and lines, for a projector.")
    if on:
        st.html("<style>html { font-size: clamp(19px, 2.65vh, 21px) !important; }</style>")
    return on
