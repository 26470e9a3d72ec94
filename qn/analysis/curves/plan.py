"""The curve of any model: in one pass where it can be, and otherwise load by load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.curves.closed import closed_curve
from qn.analysis.curves.curve import LoadCurve
from qn.analysis.curves.open import open_curve
from qn.analysis.curves.saturation import full_rate, overloading_rate, unguarded_rate
from qn.analysis.measures import is_between
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_load
from qn.model.features import EVERYTHING, Support
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import check_stable
from qn.solvers.cost import LIVE_SECONDS, MAX_SECONDS, Effort, Progress, estimates, no_progress
from qn.solvers.distributions import Distributions
from qn.solvers.local_balance import obstacles
from qn.solvers.methods import assess, choose
from qn.solvers.product_form.convolution import lattice_refusal
from qn.solvers.product_form.form import ProductForm

FOR_A_PLOT = Effort(precision=0.03, time_limit=0.5, exact_seconds=0.3)

_MOST_POINTS, _FEWEST_POINTS = 40, 10
_NEAR_SATURATION = 0.98
_MOST_VALUES = 100_000_000

_SUPPORT = Support("A curve", EVERYTHING)


@dataclass(frozen=True)
class CurvePlan:
    """How one class's curve will be made, and about how long that takes."""

    model: Model
    column: int
    top: float
    seconds: float
    form: ProductForm | None = None
    """Set when one pass gives the whole curve."""
    points: int = 0
    effort: Effort = FOR_A_PLOT
    simulates: bool = False

    def solve(self, stations: Sequence[str], progress: Progress = no_progress) -> LoadCurve:
        model, column = self.model, self.column
        rows = [model.station_index(name) for name in stations]
        if self.seconds > MAX_SECONDS or (
            model.is_closed and self.form and self.top * len(rows) > _MOST_VALUES
        ):
            raise ModelError(
                f"A curve up to {self.top:,.6g} for {len(rows)} stations would take too long. End "
                "it at a lower load, or choose fewer stations."
            )
        if self.form is None:
            return _point_by_point(
                model, column, rows, self.loads(), Budget(math.inf, progress, self.effort)
            )
        progress(0.0, "Solving every load at once")
        if model.is_closed:
            return closed_curve(self.form, column, rows)
        return open_curve(self.form, column, rows, self.loads())

    def solve_within(self, budget: Budget, stations: Sequence[str] = ()) -> LoadCurve:
        """Solve it as one part of a larger question."""
        check_stable(with_load(self.model, 0, self.model.class_names[self.column]))
        budget.spend(self.seconds, self.simulates)
        curve = self.solve(stations, budget.report)
        budget.rests_on(curve.basis)
        return curve

    def loads(self, points: int = 0) -> FloatArray:
        """Return about so many loads to solve, the class's own among them."""
        job_class, points = self.model.classes[self.column], points or self.points
        steps = np.linspace(0, 1, points + 1)[1:]
        if job_class.is_open:
            wanted = self.top * np.sin(steps * np.pi / 2)  # closer where the curve is steep
        else:
            wanted = np.linspace(1, self.top, points).round()
        return np.union1d(wanted, [job_class.load] if 0 < job_class.load <= self.top else [])


def plan_curve(
    model: Model, job_class: str | None, up_to: float | None, effort: Effort = FOR_A_PLOT
) -> CurvePlan:
    _SUPPORT.check(model)
    column = model.class_index(job_class)
    top = _top_load(model, column, up_to)
    busiest = with_load(model, top, job_class)
    plan = partial(CurvePlan, model, column, top)
    in_one_pass = not obstacles(busiest)
    if in_one_pass and model.is_closed:
        form = ProductForm.of(busiest)
        if not lattice_refusal(form.population):
            seconds = estimates.closed_curve(form.network, form.population)
            if len(form.closed) == 1 or seconds < LIVE_SECONDS:
                return plan(seconds, form)
    if in_one_pass and model.is_open_class.all():
        seconds = estimates.open_curve(busiest, _MOST_POINTS)
        return plan(seconds, ProductForm.of(busiest), _MOST_POINTS)
    dearest = assess(busiest, "auto", effort)
    if dearest.refusal:  # such as a deadlock, which lighter loads may be free of
        dearest = assess(busiest := model, "auto", effort)
    affordable = LIVE_SECONDS / (dearest.seconds + estimates.CURVE_POINT)
    points = int(np.clip(affordable, _FEWEST_POINTS, _MOST_POINTS))
    if simulates := choose(busiest, effort) == "simulation":
        points = _FEWEST_POINTS
    if not model.classes[column].is_open:
        points = min(points, int(top))
    return plan(estimates.point_by_point(points, dearest.seconds), None, points, effort, simulates)


def _top_load(model: Model, column: int, up_to: float | None) -> float:
    job_class = model.classes[column]
    if up_to is not None and not (up_to == math.inf or is_between(0, up_to)):
        raise ModelError(f"A curve can't end at {up_to!r}. Use a load above 0.")
    if not job_class.is_open:
        return up_to or job_class.population or 1
    limit = overloading_rate(model, column)
    if up_to is not None and up_to < limit:
        return up_to
    if job_class.load < (unguarded := unguarded_rate(model, column)):
        limit = min(limit, unguarded)
    if math.isinf(limit):  # jobs are lost instead, or never queue
        full = full_rate(model, column)
        return (
            max(2 * full, 1.25 * job_class.load) if full < math.inf else 2 * job_class.load or 1.0
        )
    return max(limit * _NEAR_SATURATION, job_class.load if job_class.load < limit else 0)


def _point_by_point(
    model: Model, column: int, rows: list[int], loads: FloatArray, budget: Budget
) -> LoadCurve:
    models = {load: with_load(model, load, model.class_names[column]) for load in loads.tolist()}
    budget.expect_solves(len(models), models.values())
    solutions, refusals = {}, []
    for load, loaded in models.items():
        try:
            solutions[load] = replace(
                budget.solve(loaded), distributions=Distributions(), further=None
            )
        except ModelError as refusal:
            refusals.append(refusal)  # such as a chain that splits at this population alone
    if not solutions:
        raise refusals[0]
    means = [solution.means for solution in solutions.values()]
    names = model.station_names
    return LoadCurve(
        loads=np.array(list(solutions)),
        throughput=np.array([m.throughput[column] for m in means]),
        response_time=np.array([m.response_time[column] for m in means]),
        utilization={names[row]: np.array([m.utilization[row] for m in means]) for row in rows},
        queue_length={names[r]: np.array([m.queue_length[r].sum() for m in means]) for r in rows},
        exact=budget.exact,
        points=tuple(solutions.values()),
    )
