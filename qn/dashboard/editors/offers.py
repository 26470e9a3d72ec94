"""An edit that waits for a yes, beside the control that brought it up."""

from collections.abc import Callable

import streamlit as st

from qn.dashboard import state
from qn.dashboard.widgets.notices import notice
from qn.editing import Draft
from qn.editing.losses import losses


def offer(place: str, text: str, button: str, result: Draft) -> None:
    """Have `show_offer` put a button that makes `result` the draft. The next edit withdraws it."""
    present = state.work().draft

    def accept() -> None:
        state.edit(lambda draft: result if draft is present else draft)

    def show(where: str) -> None:
        if where == place and state.work().draft is present:
            with st.container(key="offer", gap="xsmall"):
                notice(text)
                row = st.container(horizontal=True)
                row.button(button, on_click=accept)
                row.button("Keep as it is", on_click=state.remember, args=("offer", None))

    state.remember("offer", show)


def edit_or_ask(place: str, change: Callable[[Draft], Draft]) -> None:
    """Make an edit, unless it would lose something: then say what, and wait."""

    def unless_lossy(draft: Draft) -> Draft:
        if not (lost := list(losses(draft, changed := change(draft)))):
            return changed
        offer(place, f"This change would lose {', and '.join(lost)}.", "Change anyway", changed)
        return draft

    state.edit(unless_lossy)


def show_offer(place: str) -> None:
    if show := state.remembered("offer"):
        show(place)
