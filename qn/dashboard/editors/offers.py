"""An edit that waits for a yes, beside the control that brought it up."""

from collections.abc import Callable
from dataclasses import dataclass

import streamlit as st

from qn.dashboard import state
from qn.dashboard.widgets.notices import notice
from qn.editing import Draft
from qn.editing.losses import losses

_KEY = "offer"


@dataclass(frozen=True)
class _Offer:
    place: str
    stands_for: Draft
    text: str
    button: str
    result: Draft


def offer(place: str, text: str, button: str, result: Draft) -> None:
    """Have `show_offer` put a button that makes `result` the draft. The next edit withdraws it."""
    state.remember(_KEY, _Offer(place, state.work().draft, text, button, result))


def edit_or_ask(place: str, change: Callable[[Draft], Draft]) -> None:
    """Make an edit, unless it would lose something: then say what, and wait."""

    def unless_lossy(draft: Draft) -> Draft:
        if not (lost := list(losses(draft, changed := change(draft)))):
            return changed
        offer(place, f"This change would lose {', and '.join(lost)}.", "Change anyway", changed)
        return draft

    state.edit(unless_lossy)


def show_offer(place: str) -> None:
    made: _Offer | None = state.remembered(_KEY)
    if made is None or made.place != place or made.stands_for is not state.work().draft:
        return

    def accept(draft: Draft) -> Draft:
        return made.result if draft is made.stands_for else draft

    with st.container(key="offer", gap="xsmall"):
        notice(made.text)
        with st.container(horizontal=True):
            st.button(made.button, on_click=state.edit, args=(accept,))
            st.button("Keep as it is", type="tertiary", on_click=state.remember, args=(_KEY, None))
