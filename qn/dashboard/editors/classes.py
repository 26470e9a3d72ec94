"""Job classes. A model with one class shows none of this until it is asked for."""

import streamlit as st

from qn.dashboard import state
from qn.dashboard.editors.controls import editing, select
from qn.dashboard.editors.offers import edit_or_ask
from qn.dashboard.widgets.choice import chosen
from qn.dashboard.widgets.views import segments
from qn.editing import Draft
from qn.editing.classes import add_class, closed, opened, remove_class
from qn.editing.switches import is_switched_into, without_own_jobs
from qn.model.disciplines import DISCIPLINES

_PARAMETER = "class"
_SWITCHED = "Switched into"
_KINDS = {"Closed": closed, "Open": opened, _SWITCHED: without_own_jobs}
_LONG_KINDS = {"Closed": "Closed", "Open": "Open: arrivals"}


def class_in_view(draft: Draft) -> int:
    """Return the position of the class that the editor and the plots show.

    The address has its name, and the session its position, which holds while a name is edited.
    """
    names = [job_class.name for job_class in draft.classes]
    index: int = state.remembered(_PARAMETER, names.index(chosen(_PARAMETER, names)))
    _show(index := index if index < len(names) else 0)
    state.set_parameter(_PARAMETER, names[index] if index else None)
    return index


def class_picker(draft: Draft, index: int) -> None:
    if len(draft.classes) > 1:
        names = {position: job_class.name for position, job_class in enumerate(draft.classes)}
        help = "The class that you edit and see plotted."
        select("Class", names, index, "class", _show, help=help)


def kind_switch(draft: Draft, index: int) -> None:
    job_class = draft.classes[index]
    kind = _SWITCHED if not job_class.has_own_jobs else "Open" if job_class.is_open else "Closed"
    can_switch = kind == _SWITCHED or is_switched_into(draft, index)
    segments(
        "Kind of class",
        list(_KINDS)[: 2 + can_switch],
        kind,
        lambda kind: edit_or_ask("kind", lambda draft: _KINDS[kind](draft, index)),
        format_func=lambda kind: kind if can_switch else _LONG_KINDS[kind],
    )


def priority_box(draft: Draft, index: int) -> None:
    """Show a class's priority, once a station goes by it."""
    priority = draft.classes[index].priority
    if priority or any(DISCIPLINES[s.discipline].ranks for s in draft.stations.values()):
        key = editing("priority", priority, lambda d, n: d.with_class(index, priority=n), index)
        help = "At a station that serves by priority, the class with the larger number goes first."
        st.number_input("Priority of this class", -(10**9), 10**9, priority, key=key, help=help)


def render(draft: Draft, index: int) -> None:
    job_class = draft.classes[index]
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
    if not delays or not draft.classes[index].has_own_jobs:
        return
    thinking = list(draft.thinking(index))
    form = (index, *delays.items())
    key = editing("think-at", thinking, lambda d, at: d.with_class(index, think_at=tuple(at)), form)
    help = "Time at these delays is left out of the class's response time."
    st.multiselect(
        "Think time is spent at", delays, thinking, delays.__getitem__, key=key, help=help
    )


def _show(index: int) -> None:
    state.remember(_PARAMETER, index)


def _add(like: int) -> None:
    state.edit(lambda draft: add_class(draft, like))
    _show(len(state.work().draft.classes) - 1)


def _remove(index: int) -> None:
    state.edit(lambda draft: remove_class(draft, index))
    _show(0)
