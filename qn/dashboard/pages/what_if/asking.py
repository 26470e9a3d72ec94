"""How the views of this page ask a question that may take many solves."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar, cast

from qn.analysis.budget import Budget, OverBudgetError
from qn.dashboard.solving import cached, computed
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import badge, method_name, refusals
from qn.model import Model
from qn.solvers.cost import LIVE_SECONDS, MAX_SECONDS, Progress, no_progress
from qn.solvers.methods import assess, choose

Result = TypeVar("Result")


def ask(question: Callable[..., Result], *arguments: Hashable, key: str) -> Result | None:
    """Return `question(*arguments, budget)`, or None after showing a refusal or a start button."""
    with refusals():
        quick = cached(_quickly, question, *arguments)
        if not isinstance(quick, OverBudgetError):
            return cast(Result, quick)
        slowly = partial(computed, seconds=quick.seconds, label="Work it out", progress=True)
        return cast(Result | None, slowly(_patiently, question, *arguments, key=key))
    return None


def ask_if_quick(question: Callable[..., Result], *arguments: Hashable) -> Result | None:
    """Return `question(*arguments, budget)` if that takes under a second. Show nothing."""
    quick = cached(_quickly, question, *arguments)
    return None if isinstance(quick, OverBudgetError) else cast(Result, quick)


def bare(model: Model) -> Model:
    """Return the model without its workspace, so that a new price or scenario solves nothing."""
    return model if model.workspace is None else model.replace(workspace=None)


def class_choice(model: Model, label: str = "Class") -> str | None:
    """Ask which class a question is about, if there are several."""
    return choice(label, model.class_names, "class") if len(model.classes) > 1 else None


def exactness_note(model: Model, exact: bool, remark: str = "") -> None:
    """Say whether every solution behind an answer was exact, and name the model's own method."""
    caveat = "" if exact else "Some of the solutions behind this answer are not exact."
    badge(exact, " ".join(filter(None, [solved_by(model), caveat, remark])))


def solved_by(model: Model) -> str:
    """An answer takes many variants of the model, which need not all share its method."""
    if cached(assess, model, "auto").refusal:
        return ""
    return f"The model is solved by {method_name(cached(choose, model))}."


def _quickly(question: Callable[..., Any], *arguments: Hashable) -> Any:
    try:
        return question(*arguments, Budget(LIVE_SECONDS))
    except OverBudgetError as error:
        return error.with_traceback(None)  # which is cached, and would keep the work alive


def _patiently(
    question: Callable[..., Result], *arguments: Hashable, progress: Progress = no_progress
) -> Result:
    return question(*arguments, Budget(MAX_SECONDS, progress))
