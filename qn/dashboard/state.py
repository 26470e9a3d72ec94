"""What one visitor's session holds: the model, its history, and each page's choices."""

from dataclasses import dataclass, field

import streamlit as st

from qn.dashboard.history import History
from qn.dashboard.widgets.channel import channel
from qn.model import Model

_KEY = "qn-session"


@dataclass(frozen=True)
class Work:
    model: Model


@dataclass
class Session:
    history: History[Work]
    page: str = ""
    parameters: dict[str, dict[str, str]] = field(default_factory=dict)
    """By page, what its address holds beside the model."""


def has_session() -> bool:
    return _KEY in st.session_state


def start_session(model: Model) -> None:
    st.session_state[_KEY] = Session(History(Work(model)))


def session() -> Session:
    current: Session = st.session_state[_KEY]
    return current


def current_model() -> Model:
    """Return the model on screen: the last good one, while an edit is unfinished."""
    return session().history.present.model


def set_model(model: Model) -> None:
    """Replace the model, as one step of undo. Call it from a callback, or rerun afterwards."""
    current = session()
    current.history = current.history.record(Work(model), channel().gesture)


def undo() -> None:
    session().history = session().history.undo()


def redo() -> None:
    session().history = session().history.redo()


def parameters() -> dict[str, str]:
    current = session()
    return current.parameters.setdefault(current.page, {})


def parameter(name: str, default: str = "") -> str:
    """Return a choice that this page keeps in its address. A link can hold any text there."""
    return parameters().get(name, default)


def set_parameter(name: str, value: str | None) -> None:
    """Keep a choice across reloads, links and visits to other pages. None removes it."""
    if value is None:
        parameters().pop(name, None)
    else:
        parameters()[name] = value
