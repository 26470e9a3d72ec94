"""The curve of any model: in one pass where it can be, and otherwise load by load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np

from qn.analysis.curves.closed import closed_curve
from qn.analysis.curves.curve import LoadCurve
from qn.analysis.curves.open import open_curve
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_load
from qn.model.features import FORMAT_1, Support
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import bounds
from qn.solvers.cost import LIVE_SECONDS, MAX_SECONDS, Progress, no_progress
from qn.solvers.decomposition import regions
from qn.solvers.local_balance import product_form_refusal
from qn.solvers.methods import assess, choose, solve_with_progress
from qn.solvers.product_form import convolution
from qn.solvers.product_form.form import ProductForm, preparation_seconds

_MOST_POINTS, _FEWEST_POINTS = 40, 10
_POINT_SECONDS = 0.2
_NEAR_SATURATION = 0.98
_MOST_VALUES = 100_000_000

_SUPPORT = Support("A curve", FORMAT_1)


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
            return _point_by_point(model, column, rows, self._loads(), progress)
        progress(0.0, "Solving every load at once")
        if model.is_closed:
            return closed_curve(self.form, column, rows)
        return open_curve(self.form, column, rows, self._loads())

    def _loads(self) -> FloatArray:
        """Return the loads to solve, the class's own among them."""
        job_class, steps = self.model.classes[self.column], np.linspace(0, 1, self.points + 1)[1:]
        if job_class.is_open:
            wanted = self.top * np.sin(steps * np.pi / 2)  # closer where the curve is steep
        else:
            wanted = np.linspace(1, self.top, self.points).round()
        return np.union1d(wanted, [job_class.load] if 0 < job_class.load <= self.top else [])


def load_curve(
    model: Model,
    stations: Sequence[str],
    job_class: str | None = None,
    up_to: float | None = None,
    progress: Progress = no_progress,
) -> LoadCurve:
    """Return the curve of any model: in one pass where it can, and otherwise point by point."""
    return plan_curve(model, job_class, up_to).solve(stations, progress)


def curve_seconds(model: Model, job_class: str | None = None, up_to: float | None = None) -> float:
    """Estimate the time that `load_curve` takes."""
    return plan_curve(model, job_class, up_to).seconds


def plan_curve(model: Model, job_class: str | None, up_to: float | None) -> CurvePlan:
    _SUPPORT.check(model)
    column = model.class_index(job_class)
    top = _top_load(model, column, up_to)
    busiest = with_load(model, top, job_class)
    plan = partial(CurvePlan, model, column, top)
    if model.is_closed and product_form_refusal(busiest) is None:
        form = ProductForm.of(busiest)
        if len(form.closed) == 1:
            return plan(convolution.curve_seconds(form.network, form.population), form)
        verdict = assess(busiest, "convolution")
        if verdict.applies and 2 * verdict.seconds < LIVE_SECONDS:
            return plan(2 * verdict.seconds, form)
    if model.is_open_class.all() and product_form_refusal(busiest) is None:
        each = 5e-6 * len(model.stations) + 3e-5 * sum(s.servers > 1 for s in model.stations)
        seconds = _MOST_POINTS * (each + preparation_seconds(busiest))
        return plan(seconds, ProductForm.of(busiest), _MOST_POINTS)
    each = assess(busiest, _affordable_method(busiest)).seconds + 0.002
    points = int(np.clip(LIVE_SECONDS / each, _FEWEST_POINTS, _MOST_POINTS))
    if not model.classes[column].is_open:
        points = min(points, int(top))
    return plan(0.6 * points * each, points=points)


def _top_load(model: Model, column: int, up_to: float | None) -> float:
    job_class = model.classes[column]
    if up_to is not None and not (isinstance(up_to, Real) and float(up_to) > 0):
        raise ModelError(f"A curve can't end at {up_to!r}. Use a load above 0.")
    if not job_class.is_open:
        return up_to or job_class.population or 1
    limit = bounds(model, column).max_throughput
    if model.regions and regions.assess(model).applies:
        limit = min(limit, regions.highest_throughput(with_load(model, 1)))
    if model.is_slotted:
        limit = min(limit, 1.0)
    if math.isinf(limit):
        return up_to or 2 * job_class.load or 1.0
    highest = max(limit * _NEAR_SATURATION, job_class.load if job_class.load < limit else 0)
    return up_to if up_to is not None and up_to < limit else highest


def _affordable_method(model: Model) -> str:
    """Return `auto`'s method, or an approximation where that is too slow for many points."""
    method = choose(model)
    if assess(model, method).seconds > _POINT_SECONDS:
        for approximation in ("linearizer", "decomposition"):
            if assess(model, approximation).applies:
                return approximation
    return method


def _point_by_point(
    model: Model, column: int, rows: list[int], loads: FloatArray, progress: Progress
) -> LoadCurve:
    solutions, refusals = {}, []
    for done, load in enumerate(loads.tolist()):
        progress(done / len(loads), f"Solving load {done + 1} of {len(loads)}")
        loaded = with_load(model, load, model.class_names[column])
        try:
            solutions[load] = solve_with_progress(loaded, _affordable_method(loaded))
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
        exact=all(solution.exact for solution in solutions.values()),
        all_throughputs=np.array([m.throughput for m in means]).T,
    )
