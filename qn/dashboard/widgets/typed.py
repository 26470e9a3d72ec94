"""A text box whose text is read by one of the product's own parsers."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

import streamlit as st

from qn.dashboard.state import parameter, set_parameter
from qn.dashboard.widgets.channel import bind
from qn.dashboard.widgets.notices import problem
from qn.dashboard.widgets.text import literal
from qn.errors import ModelError


@dataclass(frozen=True)
class _Refused:
    instead_of: str
    typed: str
    message: str


def typed_field(
    label: str,
    text: str,
    name: str,
    on_change: Callable[[str], object],
    *,
    help: str | None = None,
    grid_row: AbstractContextManager[object] | None = None,
) -> None:
    """Show `text` for editing. What `on_change` refuses stays in the box, with the reason below.

    In a grid the label is hidden, and the reason goes across the whole `grid_row`.
    """
    refusals: dict[str, _Refused] = st.session_state.setdefault("qn-refused-text", {})

    def accept(typed: str) -> None:
        refusals.pop(name, None)
        try:
            on_change(typed.strip())
        except ModelError as error:
            refusals[name] = _Refused(text, typed, str(error))

    if name in refusals and refusals[name].instead_of != text:
        del refusals[name]
    shown = refusals[name].typed if name in refusals else text
    st.text_input(
        literal(label),
        shown,
        key=bind(name, shown, accept),
        help=help,
        label_visibility="visible" if grid_row is None else "collapsed",
        autocomplete="off",
    )
    if name in refusals:
        with grid_row or st.container():
            problem(refusals[name].message)


def typed_parameter(
    label: str,
    name: str,
    default: float,
    read: Callable[[str], float],
    shown: Callable[[float], str],
    help: str | None = None,
) -> float:
    """Show a number that the page keeps in its address. Emptying the box restores the default."""

    def keep(typed: str) -> None:
        if typed:
            read(typed)
        set_parameter(name, typed or None)

    try:
        value = read(text := parameter(name))
    except ModelError:
        value, text = default, shown(default)
    typed_field(label, text, f"typed-{name}", keep, help=help)
    return value
