"""A slider's positions, solved ahead so that the browser can show them without waiting.

A page offers a track for a slider: a pure function from values to what the page would show there.
The browser asks for values when a hand comes near, and keeps the answers under the track's stamp.
A stamp stands for the function and its arguments, so an answer never serves another model.
"""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from secrets import token_hex
from typing import Any

import streamlit as st

from qn.charts.text import isolated
from qn.charts.theme import Figure, plain_json
from qn.dashboard.cache import Cache
from qn.dashboard.state import Work, work
from qn.dashboard.turns import TURNS
from qn.dashboard.widgets.channel import has_news, heard, mount_early
from qn.dashboard.widgets.component import mount

_KEY = "solved-ahead"
_MOST_VALUES = 100
_BATCH_SECONDS = 0.3


@dataclass(frozen=True)
class Position:
    """What a page shows at one value of a slider, by the keys of its texts and charts."""

    texts: Mapping[str, str]
    """HTML for `live_text`."""
    figures: Mapping[str, Figure]
    """Whole figures, or Plotly's frames, whose "traces" say which traces they change."""
    titles: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Track:
    function: Callable[..., Iterable[Position | None]]
    """Given the arguments and then values, it yields a position for each, or else None."""
    arguments: tuple[Hashable, ...]
    """They must not depend on where this slider stands, or each move would void the track."""


def live_text(html: str, key: str) -> None:
    """Show HTML, such as an answer or tiles, which a position can replace."""
    mount_early("text", key, {"html": html})


def solve_ahead(tracks: Mapping[str, Track]) -> None:
    """Offer tracks, by the keys of their sliders. Call it once, after what the positions show."""
    known: Cache = st.session_state.setdefault("qn-stamps", Cache(seconds=2))
    stamps = {key: str(known.get(track) or token_hex(8)) for key, track in tracks.items()}
    for key, track in tracks.items():
        known.put(track, stamps[key], seconds=0)
    _serve(tracks, stamps, work())


@st.fragment
def _serve(tracks: Mapping[str, Track], stamps: Mapping[str, str], drawn: Work) -> None:
    """Answer the browser's request, if it made one. Nothing else on the page runs for that."""
    data: dict[str, Any] = {"stamps": stamps, "heard": heard()}
    request = (st.session_state.get(_KEY) or {}).get("request")
    if request and (has_news() or work() is not drawn):
        st.rerun()  # Streamlit sent an edit along with the request, and runs only this for both
    match request:
        case {"key": str(key), "stamp": stamp, "values": [*asked]} if stamps.get(key) == stamp:
            values = tuple(v for v in asked[:_MOST_VALUES] if isinstance(v, int | float))
            batch = plain_json(_batch(tracks[key], values))
            data["solved"] = {"stamp": stamp, "values": values, "changes": batch}
    mount("ahead", _KEY, data, on_request_change=lambda: None)


def _batch(track: Track, values: tuple[float, ...]) -> list[Any]:
    """Return the first positions, each as its changes from the one before."""
    end = time.thread_time() + _BATCH_SECONDS
    batch: list[Any] = []
    before = None
    for position in _in_spare_moments(track, values):
        if position is None:
            batch.append(None)
        else:
            titles = {key: isolated(title) for key, title in position.titles.items()}
            after = {"texts": position.texts, "figures": position.figures, "titles": titles}
            batch.append(changes(before, after))
            before = after
        heard()  # Streamlit ends this run here if an edit has come
        if time.thread_time() > end:
            break
    return batch


def _in_spare_moments(track: Track, values: tuple[float, ...]) -> Iterator[Position | None]:
    """Solve each position only while nobody's page is being drawn."""
    with TURNS.spare_moment(heard):
        positions = iter(track.function(*track.arguments, values))
    for _ in values:
        with TURNS.spare_moment(heard):
            found = list(islice(positions, 1))
        yield from found


def changes(before: Any, after: Any) -> Any:
    """Return [after], or what differs if both are dictionaries, or lists of them, of one shape."""
    if isinstance(before, dict) and isinstance(after, dict) and before.keys() == after.keys():
        return {key: changes(before[key], new) for key, new in after.items() if new != before[key]}
    if _holds_traces(before) and _holds_traces(after):
        found = changes(dict(enumerate(before)), dict(enumerate(after)))
        return found if len(before) == len(after) else [after]
    return [after]


def _holds_traces(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)
