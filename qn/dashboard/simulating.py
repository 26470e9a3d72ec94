"""Simulated figures for a page: a rough one soon, and then tighter ones."""

from collections.abc import Iterator
from functools import partial

import streamlit as st

from qn.analysis.queues import TimeSummary, exact_summary, summary, time_seconds
from qn.dashboard.background import Latest
from qn.dashboard.cache import cached
from qn.dashboard.following import following
from qn.dashboard.state import remember, remembered
from qn.dashboard.widgets.notices import badge, refusals
from qn.dashboard.widgets.text import note
from qn.errors import ModelError
from qn.formats.results.columns import with_margin
from qn.model import Model
from qn.model.units import percent
from qn.solvers.cost import Effort, Progress, Tail
from qn.solvers.figures import OF_CLASS
from qn.solvers.methods import assess, solve_with_progress
from qn.solvers.solution import Solution

# The precision that each round aims for, and the seconds that it may take.
ROUNDS = ((0.1, 1.0), (0.03, 3.0), (0.01, 10.0))
_AT_ONCE_SECONDS = 0.25


def simulated(model: Model, tails: tuple[Tail, ...] = ()) -> Latest[Solution]:
    """Return the best simulation so far. Its precision is that of `tails`, if there are any."""
    if refusal := cached(assess, model, "simulation").refusal:
        raise ModelError(refusal)
    return following(_rounds, model, tails)


def _rounds(model: Model, tails: tuple[Tail, ...], progress: Progress) -> Iterator[Solution]:
    efforts = [Effort(precision=p, time_limit=seconds, tails=tails) for p, seconds in ROUNDS]
    # A large model can need longer than any round, just to warm up.
    fitting = [effort for effort in efforts if assess(model, "simulation", effort).applies]
    for effort in fitting or [Effort(precision=ROUNDS[0][0], tails=tails)]:
        yield solve_with_progress(model, "simulation", progress, effort)


def time_of(solution: Solution, tail: Tail, wait: bool = False) -> TimeSummary | None:
    """Return a time from this solution if it has it, or else by simulation: None until that comes.

    With `wait`, it is the part of a visit before its service starts.
    """
    if solution.margins:
        return cached(summary, solution, tail, wait)
    exact: list[TimeSummary] | None
    if cached(time_seconds, solution, tail) <= _AT_ONCE_SECONDS:
        exact = cached(_exact, solution, tail, wait)
    elif (exact := following(_exact_later, solution, tail, wait).result) is None:
        return None
    if exact:
        return exact[0]
    found = simulated(solution.model, (tail,)).result
    return None if found is None else cached(summary, found, tail, wait)


def _exact(solution: Solution, tail: Tail, wait: bool) -> list[TimeSummary]:
    """Return it in a list, which is empty if there is none: that is worth keeping too."""
    found = exact_summary(solution, tail, wait)
    return [found] if found and found.cdf.size else []


def _exact_later(
    solution: Solution, tail: Tail, wait: bool, progress: Progress
) -> Iterator[list[TimeSummary]]:
    progress(0.0, "Working out the percentiles")
    yield _exact(solution, tail, wait)


def check_by_simulation(solution: Solution, job_class: int) -> None:
    """Beside an approximation, offer to simulate the model, and say how far apart the two are."""
    model = solution.model
    if solution.exact or solution.margins or not cached(assess, model, "simulation").applies:
        return
    if remembered("checked") != model:
        st.button("Check by simulation", on_click=remember, args=("checked", model))
        return
    with refusals():
        if (check := simulated(model).result) is None or check.margins is None:
            note("Simulating…")
            return
        parts = []
        for name in ("throughput", "response_time"):
            ours, true, margin = (
                each.of(name, None, job_class)
                for each in (solution.figures, check.figures, check.margins)
            )
            shown = with_margin(
                partial(OF_CLASS[name].text, time_unit=model.time_unit), true, margin
            )
            verdict = "is within that margin"
            if not abs(ours - true) <= margin and true > 0:
                side = "higher" if ours > true else "lower"
                verdict = f"is {percent(abs(ours / true - 1))} {side}"
            parts.append(f"{OF_CLASS[name].label} is {shown}, and the approximation {verdict}.")
        badge("simulated", " ".join(parts))
