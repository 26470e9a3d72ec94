"""How the planner's pages ask a question that may take many solves."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any, TypeVar, cast

from qn.analysis.budget import EACH_OF_MANY, ROUGH, Budget, NeedsSimulationError, OverBudgetError
from qn.analysis.fitting.record import caveat
from qn.analysis.measures import Basis
from qn.dashboard.cache import cached
from qn.dashboard.following import following
from qn.dashboard.solving import computed
from qn.dashboard.state import current_model
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import badge, method_name, refusals
from qn.dashboard.widgets.text import note
from qn.model import Model
from qn.solvers.cost import LIVE_SECONDS, MAX_SECONDS, Progress, no_progress
from qn.solvers.methods import assess, choose

Result = TypeVar("Result")

_HOW: dict[Basis, str] = {
    "simulated": "A ± is a 95% confidence interval. Every variant gets the same random numbers.",
    "approximate": "Some of the solutions behind this answer are not exact.",
}


def ask(question: Callable[..., Result], *arguments: Hashable, key: str) -> Result | None:
    """Return `question(*arguments, budget)`, or None after showing why there is no answer yet.

    Quick exact work is done at once, and slow work waits behind a button. A simulation runs in
    the background, and gives a rough answer before the final one.
    """
    with refusals():
        quick = cached(_quickly, question, *arguments)
        if not isinstance(quick, OverBudgetError):
            return cast(Result, quick)
        if isinstance(quick, NeedsSimulationError):
            if (result := following(_tightening, question, *arguments).result) is None:
                note("This answer needs simulation. It will appear here in a moment.")
            return cast(Result | None, result)
        slowly = partial(computed, seconds=quick.seconds, label="Work it out", progress=True)
        return cast(Result | None, slowly(_patiently, question, *arguments, key=key))
    return None


def bare(model: Model) -> Model:
    """Return the model without its workspace, so that a new price or scenario solves nothing."""
    return model if model.workspace is None else model.replace(workspace=None)


def class_choice(model: Model, label: str = "Class") -> str | None:
    """Ask which class a question is about, if several have jobs of their own."""
    names = [model.class_names[column] for column in model.origins]
    return choice(label, names, "class") if len(names) > 1 else None


def exactness_note(model: Model, basis: Basis | bool, remark: str = "") -> None:
    """Say how the weakest solution behind an answer is known."""
    word: Basis = basis if isinstance(basis, str) else "exact" if basis else "approximate"
    label, text = how_known(model, word, caveat(current_model()))
    badge(label, f"{text} {remark}".strip())


def how_known(model: Model, basis: Basis, fit: str | None) -> tuple[str, str]:
    """Return a badge's word and its text. No answer that rests on a `fit` is called exact."""
    how = _HOW.get(basis) or _solved_by(model)
    return (basis, how) if fit is None else ("fitted", f"{fit} {how}")


def _solved_by(model: Model) -> str:
    """An answer takes many variants of the model, which need not all share its method."""
    if cached(assess, model, "auto").refusal:
        return ""
    return f"The model is solved by {method_name(cached(choose, model))}."


def _quickly(question: Callable[..., Any], *arguments: Hashable) -> Any:
    try:
        return question(*arguments, Budget(LIVE_SECONDS, simulates=False))
    except OverBudgetError as error:
        return error.with_traceback(None)  # which is cached, and would keep the work alive


def _patiently(
    question: Callable[..., Result], *arguments: Hashable, progress: Progress = no_progress
) -> Result:
    return question(*arguments, Budget(MAX_SECONDS, progress))


def _tightening(
    question: Callable[..., Any], *arguments: Hashable, progress: Progress
) -> Iterator[Any]:
    for effort in (ROUGH, EACH_OF_MANY):
        yield question(*arguments, Budget(MAX_SECONDS, progress, effort))
