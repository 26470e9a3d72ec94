"""The solves behind one question: which method makes each, and a limit on them all."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from qn.analysis.measures import Basis, Estimate, Measure, basis_of, weakest
from qn.errors import ModelError
from qn.model import Model
from qn.model.features import BALANCERS, LIMITS, REGIONS
from qn.model.units import figure
from qn.solvers.bounds import check_stable, open_work
from qn.solvers.cost import (
    LIVE_SECONDS,
    MAX_SECONDS,
    Assessment,
    Effort,
    Progress,
    estimates,
    no_progress,
)
from qn.solvers.means import utilization
from qn.solvers.methods import assess, choose, solve_with_progress
from qn.solvers.solution import Solution

EACH_OF_MANY = Effort(precision=0.02, time_limit=3.0, exact_seconds=2.0)
"""Every solve has the same seed, so that simulated variants differ by more than chance."""

ROUGH = replace(EACH_OF_MANY, precision=0.08, time_limit=0.2)
"""For a first answer, or for a plot."""

# A search that runs out of time can't know how much was left. It guesses this multiple.
_SEARCH_GUESS = 4
# A simulation gets this part of the time that is left, so a long search ends with wider margins
# and not with a refusal.
_RUNS_TO_COME = 12
_REMEMBERED = 32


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
    verdict = verdict or assess(model, "auto", EACH_OF_MANY)
    return estimates.variant(model) + verdict.seconds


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
    _solved: dict[tuple[Model, str, Effort | None], tuple[Solution, float]] = field(
        default_factory=dict
    )

    @property
    def exact(self) -> bool:
        return self.basis == "exact"

    @property
    def _left(self) -> float:
        return max(self.seconds - self.spent, LIVE_SECONDS)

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
        needs it, they all get it, unless another point has to be simulated. Then none does.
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
        if any(method == "simulation" for _, method in costs):
            if not self.simulates:
                raise NeedsSimulationError(count * max(costs)[0], self.seconds)
            self._approximation = self._approximation and "simulation"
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

    def estimate(
        self,
        model: Model,
        measure: Measure,
        precision: float | None = None,
        among: Sequence[Measure] = (),
    ) -> Estimate:
        """Return a measure of the model. A percentile is exact if that is quick, else simulated.

        One simulation serves all the measures that it is `among`.
        """
        if (found := _by_the_law(model, measure)) is not None:
            check_stable(model)
            self.spend(estimates.variant(model))
            return found
        if measure.is_mean:
            return measure.of(self.solve(model, precision))
        is_quick = self._method(model)[1].exact
        if not measure.has_jobs(model):
            return Estimate()
        if is_quick:
            solution = self.solve(model)
            self.spend(estimates.PERCENTILE)
            with suppress(ModelError):
                if measure.time_in(solution).caveat is None:
                    return measure.of(solution)
        wanted = [each for each in among or [measure] if each.has_jobs(model)]
        tails = tuple(tail for each in wanted for tail in each.tails(model))
        effort = replace(self._effort(precision), tails=tails)
        verdict = _applying(assess(model, "simulation", effort))
        return measure.of(self._run(model, "simulation", verdict, effort))

    def _effort(self, precision: float | None) -> Effort:
        """A rougher run gets less time too, or it would be as dear wherever the limit binds."""
        if precision is None:
            return self.effort
        share = min(1.0, (self.effort.precision / precision) ** 2)
        return replace(self.effort, precision=precision, time_limit=share * self.effort.time_limit)

    def _method(self, model: Model, precision: float | None = None) -> tuple[str, Assessment]:
        check_stable(model)
        effort, method = self._effort(precision), self._approximation
        if method == "simulation" and assess(model, "auto", effort).exact:
            method = None
        if method is not None and (verdict := assess(model, method, effort)).applies:
            return method, verdict
        return choose(model, effort), _applying(assess(model, "auto", effort))

    def _run(self, model: Model, method: str, verdict: Assessment, effort: Effort) -> Solution:
        is_simulated = method == "simulation"
        key = model, method, replace(effort, precision=0.5) if is_simulated else None
        if (known := self._solved.get(key)) is None or not _will_do(*known, effort.precision):
            if is_simulated and effort.time_limit > (share := self._left / _RUNS_TO_COME):
                effort = replace(effort, time_limit=share)
                verdict = assess(model, method, effort)
            self.spend(solve_seconds(model, verdict), is_simulated)
            solution = solve_with_progress(model, method, self.report, effort)
            if solution.simulation is not None:  # its length is known only afterwards
                work = solution.simulation["visits"] * estimates.SIMULATED_VISIT
                self.spent += max(min(work, effort.time_limit) - verdict.seconds, 0)
            if len(self._solved) >= _REMEMBERED:
                del self._solved[next(iter(self._solved))]
            known = self._solved[key] = solution, effort.precision
            self.rests_on(basis_of(solution))
        return known[0]

    def report(self, _fraction: float, step: str) -> None:
        """Work that nobody announced has no known end, so its progress counts toward the limit."""
        end = self.expected if self.spent <= 1.5 * self.expected else self.seconds
        self.progress(min(self.spent / (end or 1), 1.0), step or "Solving the variants")


def _will_do(solution: Solution, aimed_for: float, precision: float) -> bool:
    """A run that ran out of time at one precision would end the same way at a finer one."""
    if solution.margins is None or aimed_for <= precision:
        return True
    margins, times = (f.classes["response_time"] for f in (solution.margins, solution.figures))
    return bool((~(margins <= aimed_for * times) & (times > 0)).any())


def _by_the_law(model: Model, measure: Measure) -> Estimate | None:
    """Return a figure that needs no solve: open jobs bring their work whatever the queues."""
    is_sure = model.is_open_class.all() and (LIMITS | REGIONS | BALANCERS).isdisjoint(
        model.features
    )
    if is_sure and measure.kind == "loss":
        return Estimate(0.0)
    rows = [model.station_index(name) for name in measure.stations(model)]
    if measure.kind != "utilization" or not is_sure or model.station_arrays.has_table[rows].any():
        return None
    work = open_work(model).sum(axis=1)
    return Estimate(float(utilization(model.station_arrays, work, work)[rows].max()))


def _applying(verdict: Assessment) -> Assessment:
    if verdict.refusal:
        raise ModelError(verdict.refusal)
    return verdict
