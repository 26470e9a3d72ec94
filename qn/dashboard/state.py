"""What one visitor's session holds: the model, its history, and each page's choices."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import streamlit as st

from qn.analysis.renaming import follow_renames
from qn.dashboard.history import History
from qn.editing import Draft, to_draft, to_model
from qn.errors import ModelError
from qn.model import Model

_KEY = "qn-session"
_SWEPT_RANGES = ("from", "to", "from2", "to2")


@dataclass(frozen=True)
class Work:
    """The last good model, and what the editors hold if they have touched it."""

    model: Model
    edited: Draft | None = None
    fault: str | None = None
    """Why the draft is not a model yet."""
    finished: Draft | None = None
    """While there is a fault, the draft that the model was made from."""

    @cached_property
    def draft(self) -> Draft:
        return self.edited or to_draft(self.model)


@dataclass
class Session:
    history: History[Work]
    gesture: str | None = None
    """The drag that the edit being applied belongs to."""
    page: str = ""
    next_page: str | None = None
    """The page to turn to, before anything is drawn."""
    parameters: dict[str, dict[str, str]] = field(default_factory=dict)
    """By page, what its address holds beside the model."""
    address: dict[str, str] | None = None
    """What was last written to the address."""
    remembered: dict[str, Any] = field(default_factory=dict)


def has_session() -> bool:
    return _KEY in st.session_state


def start_session(model: Model) -> None:
    st.session_state[_KEY] = Session(History(Work(model)))


def session() -> Session:
    current: Session = st.session_state[_KEY]
    return current


def work() -> Work:
    return session().history.present


def current_model() -> Model:
    """Return the model on screen: the last good one, while an edit is unfinished."""
    return work().model


def set_model(model: Model) -> None:
    """Replace the model, as one step of undo. Call it from a callback, or rerun afterwards."""
    present = work()
    same_network = model.replace(workspace=None) == present.model.replace(workspace=None)
    if same_network and model.workspace != present.model.workspace:
        _record(replace(present, model=model))  # an unfinished edit stays unfinished
    elif model != present.model or present.fault:
        _record(Work(model))


def edit(change: Callable[[Draft], Draft]) -> None:
    """Change the draft, as one step of undo. The model follows once the draft is finished."""
    present = work()
    try:
        draft = change(present.draft)
    except LookupError:
        return  # its station or class was removed while the edit was on its way
    if draft == present.draft:
        return
    finished = present.finished or present.draft
    try:
        model = to_model(draft, present.model.workspace)
    except ModelError as error:
        _record(Work(present.model, draft, str(error), finished))
        return
    stations = draft.station_renames(finished)
    old_unit = finished.time_unit if draft.time_unit != finished.time_unit else None
    _record(Work(follow_renames(model, stations, draft.class_renames(finished), old_unit), draft))
    for choices in session().parameters.values():
        if choices.get("station") in stations:
            choices["station"] = stations[choices["station"]]
        for end in _SWEPT_RANGES if old_unit else ():
            choices.pop(end, None)


def _record(changed: Work) -> None:
    current = session()
    current.history = current.history.record(changed, current.gesture)


def undo() -> None:
    session().history = session().history.undo()


def redo() -> None:
    session().history = session().history.redo()


def go_to(page: str, **choices: str) -> None:
    """Turn to the page at this path, with these choices in its address. Call it from a callback."""
    session().next_page = page
    session().parameters.setdefault(page, {}).update(choices)


def remembered(name: str, default: Any = None) -> Any:
    """Return a choice that lasts as long as the session, outside the model and the address."""
    return session().remembered.get(name, default)


def remember(name: str, value: Any) -> None:
    session().remembered[name] = value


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
