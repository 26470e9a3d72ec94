"""Results that follow in place and tighten, while the page goes on taking edits."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, cast

import streamlit as st

from qn.charts.text import html_text
from qn.dashboard.background import Latest, Result, Run
from qn.dashboard.cache import Cache
from qn.dashboard.widgets.channel import channel

# Visitors share this many final results.
_FINISHED = Cache(seconds=40)
_LOOK_SECONDS = 0.3


@dataclass
class Runs:
    by_work: dict[Hashable, Run[Any]] = field(default_factory=dict)
    shown: dict[Hashable, Latest[Any]] = field(default_factory=dict)
    """What the page that is being drawn has asked for, and what it was given."""


def runs() -> Runs:
    current: Runs = st.session_state.setdefault("qn-runs", Runs())
    return current


def following(function: Callable[..., Iterator[Result]], *arguments: Hashable) -> Latest[Result]:
    """Return at once the latest of the results that `function(*arguments, progress=)` yields.

    The function is pure, and runs in the background. The page is drawn again for each result, and
    the work stops when a page no longer asks for it. Its refusal is raised here.
    """
    current, key = runs(), (function, arguments)
    if (run := current.by_work.get(key)) is None or run.was_cut_short:
        run = current.by_work[key] = Run(lambda progress: function(*arguments, progress=progress))
    if not run.latest.is_final and (known := _FINISHED.get(key)) is not None:
        run.stop()
        run.latest = cast(Latest[Result], known)
    latest: Latest[Result] = current.shown.setdefault(key, run.latest)
    if latest.error is not None:
        raise latest.error
    if latest.is_final:
        _FINISHED.put(key, latest, seconds=1)
    return latest


def watch_runs() -> None:
    """After a page is drawn: stop what it didn't ask for, start the rest, and wait for news."""
    current = runs()
    for key in current.by_work.keys() - current.shown.keys():
        current.by_work.pop(key).stop()
    unfinished = {
        current.by_work[key]: shown for key, shown in current.shown.items() if not shown.is_final
    }
    if unfinished and not channel().dragging:
        drawn_once: list[bool] = []
        st.fragment(_look, run_every=_LOOK_SECONDS)(unfinished, drawn_once)


def _look(unfinished: dict[Run[Any], Latest[Any]], drawn_once: list[bool]) -> None:
    """Say what is going on. Only a later look redraws the page, so that this one is finished."""
    if drawn_once and any(r.latest is not s or r.was_cut_short for r, s in unfinished.items()):
        st.rerun()
    drawn_once.append(True)
    for run in unfinished:
        run.go_on()
    step = html_text(next(iter(unfinished)).step)
    st.html(f'<p class="qn-working">{step.removesuffix(".")}…</p>')
