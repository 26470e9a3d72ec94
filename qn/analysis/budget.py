"""A limit on the work of a question that takes many solves, so that none can hang."""

from collections.abc import Sequence
from dataclasses import dataclass

from qn.analysis.curves import LoadCurve, plan_curve
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_load
from qn.model.units import figure
from qn.solvers.bounds import check_stable
from qn.solvers.cost import MAX_SECONDS, Assessment, Progress, no_progress
from qn.solvers.methods import assess, solve
from qn.solvers.solution import Solution

# A search that runs out of time can't know how much was left. It guesses this multiple.
_SEARCH_GUESS = 4


class OverBudgetError(ModelError):
    """The next step would take the work past its limit, and was not started."""

    def __init__(self, seconds: float, limit: float) -> None:
        super().__init__(
            f"This needs about {figure(seconds)} seconds of solving, and the limit is {limit:g}. "
            "Ask for fewer points or upgrades, or use fewer jobs."
        )
        self.seconds = seconds


def solve_seconds(model: Model, verdict: Assessment | None = None) -> float:
    """Estimate the time to build a variant of the model and solve it."""
    return 5e-4 + 2e-5 * model.visits.size + (verdict or assess(model)).seconds


def check_others_stable(model: Model, job_class: str | None) -> None:
    """Refuse a model that is overloaded whatever the load of this class."""
    check_stable(with_load(model, 0, job_class))


@dataclass
class Budget:
    """Counts estimated seconds, not measured ones, so a question always ends the same way."""

    seconds: float = MAX_SECONDS
    progress: Progress = no_progress
    spent: float = 0.0
    expected: float = 0.0
    exact: bool = True
    """Whether every result so far was exact."""

    def allows(self, seconds: float) -> bool:
        return self.spent + seconds <= self.seconds

    def expect(self, seconds: float) -> None:
        """Announce work to come, or refuse it before any of it is done."""
        if not self.allows(seconds):
            raise OverBudgetError(self.spent + seconds, self.seconds)
        self.expected = max(self.expected, self.spent + seconds)

    def spend(self, seconds: float) -> None:
        # Work that nobody announced has no known end, so its progress counts toward the limit.
        end = self.expected if self.spent + seconds <= 1.5 * self.expected else self.seconds
        if not self.allows(seconds):
            raise OverBudgetError(_SEARCH_GUESS * self.spent + seconds, self.seconds)
        self.progress(min(self.spent / (end or 1), 1.0), "Solving the variants")
        self.spent += seconds

    def solve(self, model: Model) -> Solution:
        check_stable(model)
        verdict = assess(model)
        if verdict.refusal:
            raise ModelError(verdict.refusal)
        self.spend(solve_seconds(model, verdict))
        solution = solve(model)
        self.exact &= solution.exact
        return solution

    def curve(
        self, model: Model, stations: Sequence[str], job_class: str | None, up_to: int | None
    ) -> LoadCurve:
        check_others_stable(model, job_class)
        plan = plan_curve(model, job_class, up_to)
        self.spend(plan.seconds)
        curve = plan.solve(stations)
        self.exact &= curve.exact
        return curve
