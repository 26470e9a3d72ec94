"""What is around every page: navigation, the top bar, and the way edits come in."""

from functools import cache, partial
from importlib import import_module
from pathlib import Path
from threading import Lock
from types import ModuleType

import streamlit as st

from qn.dashboard import address, files, state, top_bar
from qn.dashboard.following import runs, watch_runs
from qn.dashboard.turns import TURNS
from qn.dashboard.widgets import channel
from qn.dashboard.widgets.notices import notice, problem, refusals
from qn.dashboard.widgets.text import note
from qn.numerics.simulation.loading import start_compiling

_MENU = {
    "": {
        "explore": "Explore",
        "queues": "Queues",
        "norton": "Norton",
        "what-if": "What if",
        "plan": "Plan",
    },
    "Learn": {"learn": "Lessons", "studies": "Studies", "methods": "Methods"},
}
PAGES = {path: title for pages in _MENU.values() for path, title in pages.items()}
_HERE = Path(__file__).parent
_FIRST = next(iter(PAGES))
_IMPORTING = Lock()
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32" fill="#2a7fc9">'
    '<path d="M0 8h4v16H0zM7 8h4v16H7z"/><circle cx="23" cy="16" r="9"/></svg>'
)


@TURNS.page()
def render() -> None:
    """Draw the dashboard once. Streamlit calls this again after every edit."""
    faults = [] if state.has_session() else address.start_from_link()
    faults += channel.receive()
    page = st.navigation(
        {name: list(map(_page, paths)) for name, paths in _MENU.items()}, position="top"
    )
    st.set_page_config(page_title=f"{page.title} · qn", page_icon=_ICON, layout="wide")
    if other := address.arrive_at(page.url_path or _FIRST):
        st.switch_page(_page(other))
    in_menu = "var(--qn-line)" if page.url_path in _MENU["Learn"] else "none"
    st.html(f"<style>{_style()} :root {{ --qn-learn-menu: {in_menu}; }}</style>")
    bar, messages = st.container(key="top-bar"), st.container(key="messages")
    with messages:
        for fault in faults:
            problem(fault)
        if page.url_path and (unfinished := state.work().fault):
            notice(f"This is the last good model: an edit on Explore is unfinished. {unfinished}")
        files.import_notes()
    page.run()
    if too_large := address.write():
        with messages:
            note(f"A reload would lose this model. {too_large}")
    # The bar comes last, so that the first chart doesn't wait for it.
    with bar:
        top_bar.render()
        channel.acknowledge(list(PAGES))
    with st.container(key="afterwards"):
        watch_runs()
    _compile_once()


# `qn dashboard` has started it already, but `streamlit run app.py` has not.
_compile_once = cache(start_compiling)


def _page(path: str) -> "st.Page":
    return st.Page(partial(draw, path), title=PAGES[path], url_path=path, default=path == _FIRST)


def draw(path: str) -> None:
    """Draw the page at this path, without what is around it."""
    runs().shown.clear()
    with refusals():
        load_page(path).render()


def load_page(path: str = _FIRST) -> ModuleType:
    with _IMPORTING:  # two threads that import the same packages can deadlock
        return import_module(f"qn.dashboard.pages.{path.replace('-', '_')}")


@cache
def _style() -> str:
    """Join the style sheets of the frame and of the folders beside it, such as editors/."""
    sheets = [_HERE / "style.css", *sorted(_HERE.glob("*/style.css"))]
    return "".join(sheet.read_text(encoding="utf-8") for sheet in sheets)
