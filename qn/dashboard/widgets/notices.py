"""What a page says when it can't answer, and how far to trust it when it can."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import streamlit as st

from qn.analysis.fitting.record import caveat
from qn.analysis.measures import basis_of
from qn.analysis.queues import TimeSummary
from qn.charts.text import html_text
from qn.dashboard.state import set_model
from qn.dashboard.widgets.text import Tile, literal
from qn.errors import ModelError
from qn.formats.samples import sample
from qn.model import Model
from qn.solvers.methods import METHODS
from qn.solvers.solution import Solution

_MARGINS = "with margins (±) that hold the true figure 95 times in 100."


def problem(message: str) -> None:
    """Show what is wrong, as plain text."""
    st.html(f'<p class="qn-notice qn-problem" role="alert">{html_text(message)}</p>')


def notice(message: str) -> None:
    """Show something that the user should know, as plain text."""
    st.html(f'<p class="qn-notice" role="status">{html_text(message)}</p>')


@contextmanager
def refusals(show: Callable[[str], None] = problem) -> Iterator[None]:
    """Show a ModelError in place of the rest of the block."""
    try:
        yield
    except ModelError as error:
        show(str(error))


def does_not_apply(reason: str, sample_stem: str, key: str = "try-sample") -> None:
    """Say why this view doesn't suit the model, and offer a sample that it does suit."""
    model = sample(sample_stem)
    notice(reason)
    st.button(
        f"Open the sample “{literal(model.name or sample_stem)}”",
        key=key,
        on_click=set_model,
        args=(model,),
        help="Undo brings your own model back.",
    )


def method_name(method: str) -> str:
    """Return a method's name as it reads inside a sentence."""
    return METHODS[method].name


def method_html(solution: Solution, own: str = "", time: object = None, other: str = "") -> str:
    """Say which method gave a result and how its figures are known, with its notes.

    If the page also shows a `time` that is known in another way, each gets a line, and `own` and
    `other` say which figures that line is about.
    """
    basis, notes = basis_of(solution), " ".join(solution.notes)
    how = f"by {method_name(solution.method)}. {notes}".strip()
    if solution.margins:  # its first note goes on from the badge
        how = notes.removeprefix("Simulated ")
    lines: list[tuple[str, str]] = [(basis, how)]
    if isinstance(time, TimeSummary) and time.basis != basis:
        rest = f"{other}, {_MARGINS}" if time.basis == "simulated" else f"{other}."
        lines = [(basis, f"{own}, {how}"), (time.basis, rest)]
    if fitted := caveat(solution.model):  # exact for the model, which a forecast never is
        lines = [("fitted", fitted), *(line for line in lines if line[0] != "exact")]
    return "".join(badge_html(word, text) for word, text in lines)


def as_fitted(figures: Iterable[Tile], model: Model) -> list[Tile]:
    """Call no figure of a fitted model exact."""
    exact = "fitted" if caveat(model) else "exact"
    return [replace(tile, detail=exact) if tile.detail == "exact" else tile for tile in figures]


def method_note(solution: Solution) -> None:
    st.html(method_html(solution))


def badge_html(basis: str | bool, text: str) -> str:
    """`basis` is "exact", "simulated", "approximate" or "fitted", or whether it is exact."""
    word = basis if isinstance(basis, str) else "exact" if basis else "approximate"
    mark = f'<b class="qn-{word}">{word.title()}</b>'
    return f'<p class="qn-note qn-method">{mark} {html_text(text)}</p>'


def badge(basis: str | bool, text: str) -> None:
    st.html(badge_html(basis, text))
