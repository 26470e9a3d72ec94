"""A few options side by side, such as the views of a page. Only the one in view computes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from qn.dashboard.widgets.channel import bind
from qn.dashboard.widgets.choice import chooser, chosen


def segments(
    label: str,
    options: Sequence[str],
    value: str,
    on_change: Callable[[str], object],
    **settings: Any,
) -> None:
    """Show the options, one of which is always on."""
    key = bind(label.lower().replace(" ", "-"), value, on_change, tuple(options))
    st.segmented_control(
        label,
        options,
        default=value,
        required=True,
        key=key,
        label_visibility="collapsed",
        **settings,
    )


def view_switch(titles: Mapping[str, str], name: str = "view", resets: Sequence[str] = ()) -> str:
    """Show the titles, and return the key of the one chosen, which the parameter `name` keeps."""
    value = chosen(name, list(titles))
    segments(name.title(), list(titles), value, chooser(name, resets), format_func=titles.get)
    return value
