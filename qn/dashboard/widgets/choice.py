"""A choice among names that a page keeps in its address."""

from collections.abc import Callable, Sequence

import streamlit as st

from qn.charts.text import isolated
from qn.dashboard.state import parameter, set_parameter
from qn.dashboard.widgets.channel import bind


def chosen(name: str, options: Sequence[str], default: str | None = None) -> str:
    """Return the page's parameter `name` if it is among `options`, or else the default."""
    value = parameter(name)
    return value if value in options else default or options[0]


def chooser(name: str, resets: Sequence[str] = ()) -> Callable[[str], None]:
    """Return a function that sets a parameter, and drops those that depended on its last value."""

    def choose(option: str) -> None:
        set_parameter(name, option)
        for other in resets:
            set_parameter(other, None)

    return choose


def choice(
    label: str,
    options: Sequence[str],
    name: str,
    *,
    default: str | None = None,
    shown: Callable[[str], str] = str,
    help: str | None = None,
    resets: Sequence[str] = (),
) -> str:
    """Show a select box for the page's parameter `name`, and return the option chosen."""
    value = chosen(name, options, default)
    key = bind(f"choice-{name}", value, chooser(name, resets), tuple(options))
    st.selectbox(
        label, options, options.index(value), lambda o: isolated(shown(o)), key=key, help=help
    )
    return value
