"""How a page gets results: cached, at once if they are quick, and on request if they are not."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

import streamlit as st

from qn.dashboard.cache import Cache, cached
from qn.dashboard.simulating import simulated
from qn.dashboard.turns import TURNS
from qn.dashboard.widgets.notices import problem, refusals
from qn.dashboard.widgets.text import literal, note
from qn.model import Model
from qn.model.units import duration
from qn.solvers.bounds import check_stable
from qn.solvers.cost import LIVE_SECONDS, MAX_SECONDS, Progress, Tail
from qn.solvers.methods import assess, choose, solve_with_progress
from qn.solvers.solution import Solution

Result = TypeVar("Result")

_REDRAW_SECONDS = 0.1
_DAY = 86_400


def solution_of(
    model: Model, method: str = "auto", key: str = "solve", tails: tuple[Tail, ...] = ()
) -> Solution | None:
    """Return the solution, or None after showing a refusal, a start button, or that it follows.

    If it is simulated, that is the best so far, and aims at the precision of any `tails`.
    """
    with refusals():
        check_stable(model)
        verdict = cached(assess, model, method)
        if verdict.refusal:
            problem(verdict.refusal)
            return None
        if (cached(choose, model) if method == "auto" else method) == "simulation":
            if (solution := simulated(model, tails).result) is None:
                note("Simulating…")
            return solution
        work = (solve_with_progress, model, method)
        return computed(*work, seconds=verdict.seconds, label="Solve", key=key, progress=True)
    return None


def computed(
    function: Callable[..., Result],
    *arguments: Hashable,
    seconds: float = 0.0,
    label: str = "Compute",
    key: str | None = None,
    progress: bool = False,
    refuse: Callable[[str], None] = problem,
) -> Result | None:
    """Return `function(*arguments)`, or None after showing why not.

    Work that is estimated at over a second waits behind a button. With `progress`, the function
    takes a `progress` keyword; that also lets the visitor's next edit cancel it. `refuse`
    shows a refusal.
    """
    with refusals(refuse):
        if seconds <= LIVE_SECONDS:
            return cached(function, *arguments)
        asked_for: Cache = st.session_state.setdefault("qn-long-results", Cache(seconds=8.0))
        if (known := asked_for.get((function, arguments))) is not None:
            return cast(Result, known)
        if seconds > MAX_SECONDS:
            refuse(
                f"This would take {_about(seconds)}, and the limit is "
                f"{MAX_SECONDS:g} s. Lower the population, or use fewer stations or classes."
            )
            return None
        place = st.empty()
        button_key = f"start-{key or function.__name__}"
        if not place.button(f"{label} (about {seconds:.0f} s)", key=button_key, type="primary"):
            return None
        with place, _long_job() as report:
            result = function(*arguments, **({"progress": report} if progress else {}))
            asked_for.put((function, arguments), result, seconds)
        place.empty()
        return result
    return None


def _about(seconds: float) -> str:
    return f"about {duration(seconds, 's')}" if seconds < _DAY else "more than a day"


@contextmanager
def _long_job() -> Iterator[Progress]:
    """Show progress, and take turns with other visitors so that quick edits stay quick."""
    drawn = 0.0

    def show(fraction: float, step: str) -> None:
        nonlocal drawn
        if time.monotonic() - drawn > _REDRAW_SECONDS:
            drawn = time.monotonic()
            st.progress(min(max(float(fraction), 0.0), 1.0), literal(step))

    def report(fraction: float, step: str) -> None:
        show(fraction, step)
        give_way()

    st.progress(0.0, "Working")
    with TURNS.long_job(
        lambda: show(0.0, "Waiting for other visitors' work to finish")
    ) as give_way:
        yield report
