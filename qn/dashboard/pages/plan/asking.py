"""Questions whose answer comes in parts: the quick ones at once, and the rest as they are found."""

from collections.abc import Callable, Hashable, Iterator
from itertools import islice
from typing import TypeVar

from qn.analysis.budget import ROUGH, Budget
from qn.dashboard.background import Latest
from qn.dashboard.cache import cached
from qn.dashboard.following import following
from qn.solvers.cost import LIVE_SECONDS, Progress

Result = TypeVar("Result")
Question = Callable[..., Iterator[Result]]


def asked(
    question: Question[Result], *arguments: Hashable, rough_first: bool = False
) -> Latest[Result]:
    """Return the latest of the answers that `question(*arguments, budget)` yields.

    With `rough_first`, one that is simulated from the start is first answered from short runs.
    """
    quick: list[Result]
    quick, stop = cached(_at_once, question, *arguments)
    latest = next(reversed(quick), None)
    if stop is None:
        return Latest(latest, True)
    if rough_first and not quick and stop.simulating:
        later = following(_tightening, question, *arguments)
    else:
        later = following(_the_rest, len(quick), question, *arguments)
    return Latest(later.result or latest, later.is_final)


class _SlowError(Exception):
    """The work would keep the page waiting."""

    def __init__(self, simulating: bool) -> None:
        self.simulating = simulating


class _Impatient(Budget):
    """It has the usual limit, so that it decides as `qn report` does, but gives up early."""

    def spend(self, seconds: float, simulating: bool = False) -> None:
        if simulating or self.spent + seconds > LIVE_SECONDS / 2:
            raise _SlowError(simulating)
        super().spend(seconds, simulating)


def _at_once(
    question: Question[Result], *arguments: Hashable
) -> tuple[list[Result], _SlowError | None]:
    """Return the answers that are quick to find, and what stopped any others."""
    answers: list[Result] = []
    try:
        answers.extend(question(*arguments, _Impatient()))
    except _SlowError as stop:
        return answers, stop.with_traceback(None)  # it is cached, and would keep the work alive
    return answers, None


def _the_rest(
    known: int, question: Question[Result], *arguments: Hashable, progress: Progress
) -> Iterator[Result]:
    return islice(question(*arguments, Budget(progress=progress)), known, None)


def _tightening(
    question: Question[Result], *arguments: Hashable, progress: Progress
) -> Iterator[Result]:
    yield from question(*arguments, Budget(progress=progress, effort=ROUGH))
    *_, whole = question(*arguments, Budget(progress=progress))
    yield whole
