"""Streamlit's widgets, tied to the draft or to a choice of view."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

import streamlit as st

from qn.dashboard import state
from qn.dashboard.editors.offers import edit_or_ask
from qn.dashboard.state import remember, remembered
from qn.dashboard.widgets.channel import bind
from qn.editing import Draft
from qn.model.fields import MAX_POPULATION

Option = TypeVar("Option", bound=Hashable)


def editing(
    name: str, value: Any, change: Callable[[Draft, Any], Draft], form: Hashable = None
) -> str:
    """Return the key for a widget that shows `value`, and whose new values change the draft."""
    return bind(name, value, lambda new: state.edit(lambda draft: change(draft, new)), form)


def switch(
    label: str, name: str, on: bool, change: Callable[[Draft, bool], Draft], help: str
) -> None:
    """Show a toggle between two forms of the model, which asks before it loses anything."""
    key = bind(name, on, lambda new: edit_or_ask(name, lambda draft: change(draft, new)))
    st.toggle(label, on, key=key, help=help)


def optional_number(
    label: str,
    name: str,
    value: int | None,
    change: Callable[[Draft, Any], Draft],
    least: int,
    help: str,
) -> None:
    """Show a box for a limit on jobs, which is empty for none."""
    key = editing(name, value, change)
    # Streamlit lets a number box be emptied only if its default is empty.
    st.session_state.setdefault(key, value)
    st.number_input(label, least, MAX_POPULATION, None, key=key, placeholder="No limit", help=help)


def select(
    label: str,
    options: Mapping[Option, str],
    value: Option,
    name: str,
    on_change: Callable[[Option], object],
    **settings: Any,
) -> None:
    """Show a select box of values and their texts."""
    values, texts = list(options), list(options.values())
    position = values.index(value)
    # By position, since Streamlit can't tell apart two options that read the same.
    texts = [f"{t} ({n + 1})" if texts.index(t) < n else t for n, t in enumerate(texts)]
    key = bind(name, position, lambda chosen: on_change(values[chosen]), tuple(texts))
    st.selectbox(label, range(len(values)), position, texts.__getitem__, key=key, **settings)


def remembered_choice(
    label: str, options: Mapping[Option, str], name: str, labelled: bool = True
) -> Option:
    """Show a select box for a choice of view, and return the option chosen."""
    value: Option = remembered(name) if remembered(name) in options else next(iter(options))
    visibility = "visible" if labelled else "collapsed"
    select(
        label, options, value, name, lambda new: remember(name, new), label_visibility=visibility
    )
    return value


def view_toggle(label: str, name: str) -> None:
    on = remembered(name, False)
    st.toggle(label, on, key=bind(name, on, lambda chosen: remember(name, chosen)))


def rates_switch() -> None:
    view_toggle("Rates, not times", "rates")


def section(label: str, draw: Callable[[], None], in_use: bool = False) -> None:
    """Fold rare options away. They are drawn only while they are in view."""
    key = f"section-{label.split()[0].lower().rstrip(',')}"
    fold = st.expander(label, in_use, key=key, on_change="rerun")
    if fold.open:
        with fold:
            draw()
