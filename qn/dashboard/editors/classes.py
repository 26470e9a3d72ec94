"""Job classes. A model with one class shows none of this until it is asked for."""

import streamlit as st

from qn.dashboard import state
from qn.dashboard.editors.controls import editing, segments, select
from qn.model.draft import Draft
from qn.model.draft.classes import add_class, closed, opened, remove_class

_PARAMETER = "class"


def class_in_view(draft: Draft) -> int:
    """Return the position of the class that the editor and the plots show."""
    numbers = [str(number) for number in range(1, len(draft.classes) + 1)]
    chosen = state.parameter(_PARAMETER)
    return numbers.index(chosen) if chosen in numbers else 0


def class_picker(draft: Draft, index: int) -> None:
    if len(draft.classes) > 1:
        names = {position: job_class.name for position, job_class in enumerate(draft.classes)}
        select(
            "Class", names, index, "class", _show, help="The class that you edit and see plotted."
        )


def render(draft: Draft, index: int) -> None:
    job_class = draft.classes[index]
    segments(
        "Kind of class",
        ["Closed", "Open"],
        "Open" if job_class.is_open else "Closed",
        lambda kind: state.edit(lambda draft: (opened if kind == "Open" else closed)(draft, index)),
    )
    st.caption("A closed class has a fixed number of jobs. An open one's arrive and leave.")
    key = editing(
        "class-name", job_class.name, lambda d, name: d.with_class(index, name=name), index
    )
    st.text_input("Name of the class", job_class.name, key=key)
    _think_time(draft, index)
    with st.container(horizontal=True):
        st.button("Add a class", on_click=_add, args=(index,))
        if len(draft.classes) > 1:
            st.button("Remove this class", on_click=_remove, args=(index,))


def _think_time(draft: Draft, index: int) -> None:
    delays = {n: station.name for n, station in draft.stations.items() if station.is_delay}
    if not delays:
        return
    thinking = list(draft.thinking(index))
    form = (index, *delays.items())
    key = editing("think-at", thinking, lambda d, at: d.with_class(index, think_at=tuple(at)), form)
    help = "Time at these delays is left out of the class's response time."
    st.multiselect(
        "Think time is spent at", delays, thinking, delays.__getitem__, key=key, help=help
    )


def _show(index: int) -> None:
    state.set_parameter(_PARAMETER, str(index + 1) if index else None)


def _add(like: int) -> None:
    state.edit(lambda draft: add_class(draft, like))
    _show(len(state.work().draft.classes) - 1)


def _remove(index: int) -> None:
    state.edit(lambda draft: remove_class(draft, index))
    _show(0)
