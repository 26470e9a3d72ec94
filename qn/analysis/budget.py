"""The solves behind one question: which method makes each, and a limit on them all."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from qn.analysis.measures import Basis, Estimate, Measure, basis_of, weakest
from qn.errors import ModelError
from qn.model import Model
from qn.model.units import figure
from qn.solvers.bounds import check_stable
from qn.solvers.cost import MAX_SECONDS, Assessment, Effort, Progress, no_progress
from qn.solvers.methods import assess, choose, solve_with_progress
from qn.solvers.solution import Solution

EACH_OF_MANY = Effort(precision=0.02, time_limit=3.0, exact_seconds=2.0)
"""Every solve has the same seed, so that simulated variants differ by more than chance."""

# A search that runs out of time can't know how much was left. It guesses this multiple.
_SEARCH_GUESS = 4
_REMEMBERED = 32
_DISTRIBUTION_SECONDS = 0.005


class OverBudgetError(ModelError):
    """The next step would take the work past its limit, and was not started."""

    def __init__(self, seconds: float, limit: float) -> None:
        super().__init__(
            f"This needs about {figure(seconds)} seconds of solving, and the limit is {limit:g}. "
            "Ask for fewer points or upgrades, or use fewer jobs."
        )
        self.seconds = seconds


class NeedsSimulationError(OverBudgetError):
    """A budget that allows no simulation met a model that needs one."""


def solve_seconds(model: Model, verdict: Assessment | None = None) -> float:
    """Estimate the time to build a variant of the model and solve it."""
    return (
        5e-4 + 2e-5 * model.visits.size + (verdict or assess(model, "auto", EACH_OF_MANY)).seconds
    )


@dataclass
class Budget:
    """Counts estimated seconds, not measured ones, so a question always ends the same way."""

    seconds: float = MAX_SECONDS
    progress: Progress = no_progress
    effort: Effort = EACH_OF_MANY
    simulates: bool = True
    spent: float = 0.0
    expected: float = 0.0
    basis: Basis = "exact"
    """How the weakest result so far was known."""
    _approximation: str | None = None
    _solved: dict[tuple[Model, str, Effort | None], Solution] = field(default_factory=dict)

    @property
    def exact(self) -> bool:
        return self.basis == "exact"

    def allows(self, seconds: float) -> bool:
        return self.spent + seconds <= self.seconds

    def expect(self, seconds: float) -> None:
        """Announce work to come, or refuse it before any of it is done."""
        if not self.allows(seconds):
            raise OverBudgetError(self.spent + seconds, self.seconds)
        self.expected = max(self.expected, self.spent + seconds)

    def expect_solves(self, count: int, like: Iterable[Model]) -> None:
        """Announce a series of solves, whose dearest and cheapest models are among `like`.

        Exact and simulated points agree. An approximation agrees with neither, so if one point
        needs it, they all get it.
        """
        share, effort = MAX_SECONDS / 2 / max(count, 1), self.effort
        self.effort = replace(
            effort,
            time_limit=min(effort.time_limit, share),
            exact_seconds=min(effort.exact_seconds, share),
        )
        costs = []
        for model in like:
            with suppress(ModelError):
                method, verdict = self._method(model)
                costs.append((solve_seconds(model, verdict), method))
                if not verdict.exact and method != "simulation":
                    self._approximation = method
        if not self.simulates and any(method == "simulation" for _, method in costs):
            raise NeedsSimulationError(count * max(costs)[0], self.seconds)
        self.expect(count * sum(seconds for seconds, _ in costs) / (len(costs) or 1))

    def spend(self, seconds: float, simulating: bool = False) -> None:
        if simulating and not self.simulates:
            raise NeedsSimulationError(seconds, self.seconds)
        if not self.allows(seconds):
            raise OverBudgetError(_SEARCH_GUESS * self.spent + seconds, self.seconds)
        self.report(0.0, "")
        self.spent += seconds

    @contextmanager
    def working_at(self, effort: Effort) -> Iterator[None]:
        usual, self.effort = self.effort, effort
        try:
            yield
        finally:
            self.effort = usual

    def rests_on(self, basis: Basis) -> None:
        self.basis = weakest((self.basis, basis))

    def solve(self, model: Model, precision: float | None = None) -> Solution:
        method, verdict = self._method(model, precision)
        return self._run(model, method, verdict, self._effort(precision))

    def estimate(self, model: Model, measure: Measure, precision: float | None = None) -> Estimate:
        """Return a measure of the model. A percentile is exact if that is quick, else simulated."""
        if measure.is_mean:
            return measure.of(self.solve(model, precision))
        is_quick = self._method(model)[1].exact
        if not measure.has_jobs(model):
            return Estimate()
        if is_quick:
            solution = self.solve(model)
            self.spend(_DISTRIBUTION_SECONDS)
            with suppress(ModelError):
                if measure.time_in(solution).caveat is None:
                    return measure.of(solution)
        effort = replace(self._effort(precision), tails=measure.tails(model))
        verdict = _applying(assess(model, "simulation", effort))
        return measure.of(self._run(model, "simulation", verdict, effort))

    def _effort(self, precision: float | None) -> Effort:
        return self.effort if precision is None else replace(self.effort, precision=precision)

    def _method(self, model: Model, precision: float | None = None) -> tuple[str, Assessment]:
        check_stable(model)
        effort, method = self._effort(precision), self._approximation
        if method is not None and (verdict := assess(model, method, effort)).applies:
            return method, verdict
        return choose(model, effort), _applying(assess(model, "auto", effort))

    def _run(self, model: Model, method: str, verdict: Assessment, effort: Effort) -> Solution:
        is_simulated = method == "simulation"
        key = model, method, effort if is_simulated else None
        if key not in self._solved:
            self.spend(solve_seconds(model, verdict), is_simulated)
            if len(self._solved) == _REMEMBERED:
                del self._solved[next(iter(self._solved))]
            self._solved[key] = solve_with_progress(model, method, self.report, effort)
            self.rests_on(basis_of(self._solved[key]))
        return self._solved[key]

    def report(self, _fraction: float, step: str) -> None:
        """Work that nobody announced has no known end, so its progress counts toward the limit."""
        end = self.expected if self.spent <= 1.5 * self.expected else self.seconds
        self.progress(min(self.spent / (end or 1), 1.0), step or "Solving the variants")


def _applying(verdict: Assessment) -> Assessment:
    if verdict.refusal:
        raise ModelError(verdict.refusal)
    return verdict
