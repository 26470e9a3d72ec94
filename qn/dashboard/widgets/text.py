"""Sentences and figures. Whatever a user typed stays text in all of them."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import streamlit as st

from qn.analysis.queues import TimeSummary
from qn.charts.text import html_text, isolated
from qn.formats.results.columns import margin_text
from qn.model.units import duration

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
_WORD_JOINER = "\u2060"
# Backslashes don't stop Markdown's links, emoji and arrows, but an unseen character does.
_STILL_READ = re.compile(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)|(?<=[-<>~])(?=[-=>])", re.IGNORECASE)


@dataclass(frozen=True)
class Tile:
    """One figure with its unit, such as "1.63/s", under its name."""

    name: str
    value: str
    help: str = ""
    colour: str | None = None
    detail: str = ""


def literal(text: str) -> str:
    """Return text that shows as typed wherever Streamlit reads Markdown, as in any label."""
    unlinked = _STILL_READ.sub(_WORD_JOINER, " ".join(isolated(text).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", unlinked)


def titled(kind: str) -> str:
    """Return a key such as "response_time" as a heading."""
    return kind.replace("_", " ").capitalize()


def known_as(basis: str, shown: Callable[[float], str], value: float, margin: float | None) -> str:
    """Say how one figure is known, in a few words to go under it."""
    if basis != "simulated":
        return basis
    unsure = "roughly" if value else "none seen"
    return (
        f"simulated {width}"
        if (width := margin_text(shown, value, margin))
        else f"simulated, {unsure}"
    )


def percentile_tile(time: TimeSummary, percent: int, unit: str | None, things: str) -> Tile:
    shown = partial(duration, unit=unit)
    known = known_as(time.basis, shown, time.percentiles[percent], time.margins[percent])
    help = f"{percent}% of {things} take at most this."
    return Tile(f"{percent}th percentile", shown(time.percentiles[percent]), help, detail=known)


def answer_html(sentence: str, detail: str = "") -> str:
    rest = f" <span>{html_text(detail)}</span>" if detail else ""
    return f'<p class="qn-answer">{html_text(sentence)}{rest}</p>'


def answer(sentence: str, detail: str = "") -> None:
    """State the page's answer, with a quieter sentence after it."""
    st.html(answer_html(sentence, detail))


def note(text: str) -> None:
    """Show a quiet line of plain text."""
    st.html(f'<p class="qn-note">{html_text(text)}</p>')


def tiles_html(figures: Iterable[Tile]) -> str:
    return f'<div class="qn-tiles">{"".join(map(_tile, figures))}</div>'


def tiles(figures: Iterable[Tile]) -> None:
    """Show a row of figures."""
    st.html(tiles_html(figures))


def _tile(tile: Tile) -> str:
    dot = f'<i style="background: {html_text(tile.colour)}"></i>' if tile.colour else ""
    return (
        f'<div title="{html_text(tile.help)}"><span>{dot}{html_text(tile.name)}</span>'
        f"<b>{html_text(tile.value)}</b><small>{html_text(tile.detail)}</small></div>"
    )
