"""The one way in for edits, which loses none and keeps their order.

Streamlit merges quick reruns, interrupts callbacks and forgets a page's widgets when the page is
left. So the browser numbers each edit and repeats it until the server acknowledges that number,
and the server applies what is new before it draws anything.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from secrets import token_hex
from threading import Lock
from typing import Any

import streamlit as st

from qn.dashboard.state import session
from qn.dashboard.widgets.component import mount
from qn.errors import ModelError

_KEY = "qn-channel"
_MAILBOX = "mailbox"

Handler = Callable[[Any], object]


@dataclass
class Binding:
    """One of Streamlit's own widgets, and the value that it is known to show."""

    key: str
    value: Any
    form: Hashable
    on_change: Handler


@dataclass
class Channel:
    name: str = field(default_factory=token_hex)
    """Tells this session's edits from those sent to a server that has since restarted."""
    handlers: dict[str, Handler] = field(default_factory=dict)
    bindings: dict[str, Binding] = field(default_factory=dict)
    widgets_made: int = 0
    received: int = 0
    heard: dict[str, int] = field(default_factory=dict)
    """The number of the last edit applied, by key."""
    dragging: bool = False
    lock: Lock = field(default_factory=Lock)


def channel() -> Channel:
    current: Channel = st.session_state.setdefault(_KEY, Channel())
    return current


def listen(key: str, handler: Handler) -> None:
    """Pass `handler` whatever the script with this key sends."""
    channel().handlers[key] = handler


def heard(key: str | None = None) -> int:
    """Return the number of the last edit, or this key's last: it tells stale data from new."""
    return channel().received if key is None else channel().heard.get(key, 0)


def mount_early(script: str, key: str, data: dict[str, Any]) -> None:
    """Mount a script that takes its data through early.js, which looks for the session first."""
    mount(script, key, {"session": channel().name, "key": key, "heard": heard(), **data})


def bind(name: str, value: Any, on_change: Handler, form: Hashable = None) -> str:
    """Return the key for a Streamlit widget that shows `value` and reports to `on_change`.

    The key changes when the value does for another reason, such as undo, or when `form` (say,
    the options) does. So a value that is still on its way from the browser can't revert it.
    """
    current = channel()
    known = current.bindings.get(name)
    if known is not None and (known.value, known.form) == (value, form):
        key = known.key
    else:
        current.widgets_made += 1
        key = f"{name}-{current.widgets_made}"
    current.bindings[name] = Binding(key, value, form, on_change)
    return key


def _changed_bindings() -> list[Binding]:
    bindings = list(channel().bindings.values())
    return [each for each in bindings if st.session_state.get(each.key, each.value) != each.value]


def _new_messages() -> list[Any]:
    current, mail = channel(), (st.session_state.get(_MAILBOX) or {}).get("mail") or {}
    messages = mail["messages"] if mail.get("to") == current.name else ()
    return [message for message in messages if message["number"] > current.received]


def has_news() -> bool:
    """Say whether an edit has come that is not yet applied."""
    return bool(_changed_bindings() or _new_messages())


def receive() -> list[str]:
    """Apply the edits that are new, and return the messages of those that were refused."""
    current, faults = channel(), []

    def apply(handler: Handler | None, value: Any) -> None:
        try:
            if handler is not None:
                handler(value)
        except ModelError as error:
            faults.append(str(error))

    with current.lock:
        for message in _new_messages():
            session().gesture = message.get("gesture")
            current.dragging = bool(message.get("dragging"))
            apply(current.handlers.get(message["key"]), message["value"])
            current.received = current.heard[message["key"]] = message["number"]
        session().gesture = None
        # A cell is sent as the focus leaves it, so it came before a click on another widget.
        for binding in _changed_bindings():
            value = st.session_state[binding.key]
            apply(binding.on_change, value)
            binding.value = value
    return faults


def acknowledge(pages: list[str]) -> None:
    """Tell the browser which edits it need not repeat, and the paths of the pages."""
    data = {"name": channel().name, "received": channel().received, "pages": pages}
    mount("channel", _MAILBOX, data, on_mail_change=lambda: None)
