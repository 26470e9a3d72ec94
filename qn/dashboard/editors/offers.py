"""What is said beside the control that made an edit: why it was refused, or that it waits."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from qn.dashboard import state
from qn.dashboard.widgets.notices import notice, problem
from qn.editing import Draft
from qn.editing.losses import losses
from qn.errors import ModelError

_MOST_NAMED = 4


def offer(place: str, text: str, button: str, result: Draft, waits: bool = False) -> None:
    """Have `show_offer` put a button that makes `result` the draft. The next edit withdraws it.

    If an edit `waits` for the answer, the button takes the keyboard's focus.
    """
    present = state.work().draft

    def accept() -> None:
        state.edit(lambda draft: result if draft is present else draft)

    def show() -> None:
        with st.container(key="question" if waits else "offer", gap="xsmall"):
            notice(text)
            row = st.container(horizontal=True)
            row.button(button, on_click=accept)
            row.button("Keep as it is", on_click=state.remember, args=("offer", None))

    state.remember("offer", (place, present, show))


def edit_or_ask(place: str, change: Callable[[Draft], Draft]) -> None:
    """Make an edit, unless it is refused or would lose something: then say so, and wait."""

    def unless_lossy(draft: Draft) -> Draft:
        try:
            changed = change(draft)
        except ModelError as error:
            state.remember("offer", (place, draft, partial(problem, str(error))))
            return draft
        if not (lost := list(losses(draft, changed))):
            return changed
        more = [f"{len(lost) - _MOST_NAMED} more"] * (len(lost) > _MOST_NAMED)
        named = ", and ".join(lost[:_MOST_NAMED] + more)
        offer(place, f"This change would lose {named}.", "Change anyway", changed, waits=True)
        return draft

    state.remember("offer", None)
    state.edit(unless_lossy)


def show_offer(place: str) -> None:
    match state.remembered("offer"):
        case (where, draft, show) if where == place and draft is state.work().draft:
            show()
