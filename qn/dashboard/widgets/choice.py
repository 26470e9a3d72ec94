"""A choice among names that a page keeps in its address."""

from collections.abc import Callable, Sequence

import streamlit as st

from qn.dashboard.state import parameter, set_parameter
from qn.dashboard.widgets.channel import bind


def chosen(name: str, options: Sequence[str], default: str | None = None) -> str:
    """Return the page's parameter `name` if it is among `options`, or else the default."""
    value = parameter(name)
    return value if value in options else default or options[0]


def choice(
    label: str,
    options: Sequence[str],
    name: str,
    *,
    default: str | None = None,
    shown: Callable[[str], str] = str,
    help: str | None = None,
) -> str:
    """Show a select box for the page's parameter `name`, and return the option chosen."""
    value = chosen(name, options, default)
    key = bind(f"choice-{name}", value, lambda option: set_parameter(name, option), tuple(options))
    st.selectbox(label, options, options.index(value), shown, key=key, help=help)
    return value
