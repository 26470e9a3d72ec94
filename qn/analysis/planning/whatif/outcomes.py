"""How a model performs at its load and along its curve, and so for each speed of a station."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from qn.analysis.budget import EACH_OF_MANY, Budget, OverBudgetError, solve_seconds
from qn.analysis.curves import plan_curve
from qn.analysis.curves.plan import CurvePlan
from qn.analysis.curves.saturation import overloading_rate
from qn.analysis.measures import Basis, Estimate, Measure, weakest
from qn.analysis.planning.whatif.variants import has_composite, variants
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_load, with_speedup
from qn.model.fields import MAX_POPULATION
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import OverloadError, bottleneck, bounds, check_stable, peak_speeds
from qn.solvers.cost import LIVE_SECONDS, estimates
from qn.solvers.methods import assess

_CURVE_POINTS = 32
_SIMULATED_POINTS = 8
_LONGEST_CURVE_SECONDS = 5 * LIVE_SECONDS

OutcomeKind = Literal["throughput", "response_time", "loss"]
_KINDS: tuple[OutcomeKind, ...] = get_args(OutcomeKind)


@dataclass(frozen=True)
class View:
    """What outcomes must share to be compared: a class, some stations, and a range of loads."""

    job_class: str | None
    stations: tuple[str, ...]
    up_to: int | None
    """The last population of the curves. An open class's curve runs up to its saturation."""
    percentile: float | None = None
    """Makes every response time that percentile, and not the mean."""
    has_curves: bool = True

    def measure(self, kind: OutcomeKind) -> Measure:
        percentile = self.percentile if kind == "response_time" else None
        return Measure(kind, None, self.job_class, percentile)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One class's figures, which are NaN if the model is unstable. The curves may be empty."""

    figures: Mapping[OutcomeKind, Estimate]
    utilization: tuple[float, ...]
    """Of the view's stations."""
    bottleneck: str | None
    max_throughput: float
    """For an open class, the arrival rate that overloads the model."""
    unstable: bool
    basis: Basis
    loads: FloatArray
    curves: Mapping[OutcomeKind, FloatArray]
    curve_basis: Basis = "exact"


def change_in(after: Estimate, before: Estimate) -> Estimate:
    """Return the relative change, with the margin of two independent simulations."""
    change = float(after.value / before.value - 1) if before.value > 0 else math.nan
    change = 0.0 if abs(change) < 1e-11 else change  # the rounding of two solutions
    spread = math.hypot(after.margin, before.margin * (1 + change))
    margin = math.nan if math.isnan(change) else spread / before.value
    return Estimate(change, margin, weakest((after.basis, before.basis)))


def busiest_stations(model: Model) -> list[str]:
    """Return the stations where jobs spend time, likely bottlenecks first and thinking left out."""
    working = np.where(model.thinking, 0.0, model.demands)
    shares = working / peak_speeds(model)[:, None]
    pressure = (shares / np.maximum(shares.max(axis=0), 1e-300)).max(axis=1)
    order = np.argsort(-pressure, kind="stable")
    return [model.station_names[row] for row in order if working[row].any()]


def view_of(
    model: Model,
    job_class: str | None = None,
    stations: Sequence[str] = (),
    percentile: float | None = None,
) -> View:
    """Return a view whose curves reach well past the model's own load."""
    chosen = model.classes[model.class_index(job_class)]
    up_to = None if chosen.is_open else min(max(2 * int(chosen.load), 10), MAX_POPULATION)
    return View(job_class, tuple(stations), up_to, percentile)


def outcome(model: Model, view: View, budget: Budget) -> Outcome:
    column = model.class_index(view.job_class)
    rows = [model.station_index(name) for name in view.stations]
    curves = _curves(model, view, budget)
    is_open = model.classes[column].is_open
    most = overloading_rate(model, column) if is_open else bounds(model, column).max_throughput
    try:
        solution = budget.solve(model)
        figures = {kind: budget.estimate(model, view.measure(kind)) for kind in _KINDS}
    except OverloadError:
        worst = bottleneck(model, model.is_open_class * model.loads)
        busiest = None if worst is None else model.station_names[worst]
        nothing = dict.fromkeys(_KINDS, Estimate())
        return Outcome(nothing, (math.nan,) * len(rows), busiest, most, True, "exact", *curves)
    basis = weakest(figure.basis for figure in figures.values())
    utilization = tuple(solution.means.utilization[rows].tolist())
    return Outcome(figures, utilization, solution.bottleneck, most, False, basis, *curves)


def outcomes_by_speed(
    model: Model, station: str, speeds: Sequence[float], view: View, budget: Budget
) -> list[Outcome]:
    """Return the outcome with the station at each multiple of its speed."""
    population = int(model.loads[0])
    if view.up_to is None or not _goes_through_composite(model, station, view):
        return [outcome(with_speedup(model, station, speed), view, budget) for speed in speeds]
    row = model.station_index(station)
    demands = np.tile(model.demands[:, 0], (len(speeds), 1))
    demands[:, row] /= speeds
    family = variants(model, station, view.stations, view.up_to, budget)
    loads = _thinned(np.arange(1.0, view.up_to + 1), population)[1]
    points = [family.solve(int(load), demands[:, row]) for load in loads]
    curves = {k: np.column_stack([p.of(model, Measure(k)) for p in points]) for k in _KINDS}
    now = points[at := int(np.searchsorted(loads, population))]
    shares = demands / peak_speeds(model)
    peaks = shares.max(axis=1)
    # Ties go to the first listed, as in `bounds.bottleneck`.
    busiest = (shares >= peaks[:, None] * (1 - 1e-12)).argmax(axis=1)
    return [
        Outcome(
            figures={kind: Estimate(float(curves[kind][i, at])) for kind in _KINDS},
            utilization=tuple(float(now.utilization[name][i]) for name in view.stations),
            bottleneck=model.station_names[busiest[i]] if peaks[i] else None,
            max_throughput=float(1 / peaks[i]) if peaks[i] else math.inf,
            unstable=False,
            basis="exact",
            loads=loads,
            curves={kind: curves[kind][i] for kind in _KINDS},
        )
        for i in range(len(speeds))
    ]


def seconds_by_speed(model: Model, station: str, speeds: int, view: View) -> float:
    """Estimate the time that `outcomes_by_speed` takes. Simulations are never made ahead."""
    if may_simulate(model, view):
        return math.inf
    curve = plan.seconds if (plan := _plan(model, view)) else 0.0
    if _goes_through_composite(model, station, view):
        return curve + speeds * _CURVE_POINTS * (view.up_to or 0) / 2 * estimates.COMPOSITE_CELL
    return speeds * (curve + solve_seconds(model))


def may_simulate(model: Model, view: View) -> bool:
    plan = _plan(model, view)
    simulates = plan.simulates if plan else not assess(model, "auto", EACH_OF_MANY).exact
    return simulates or view.percentile is not None


def _goes_through_composite(model: Model, station: str, view: View) -> bool:
    is_plain = view.up_to is not None and view.percentile is None
    return is_plain and bool(model.loads[0]) and has_composite(model, station)


def _plan(model: Model, view: View) -> CurvePlan | None:
    """Return None for a curve that is too dear, or unstable from end to end."""
    try:
        check_stable(with_load(model, 0, view.job_class))
        plan = plan_curve(model, view.job_class, view.up_to)
    except ModelError:
        return None
    return plan if plan.seconds <= _LONGEST_CURVE_SECONDS else None


def _curves(
    model: Model, view: View, budget: Budget
) -> tuple[FloatArray, dict[OutcomeKind, FloatArray], Basis]:
    """Return the loads, each figure at them, and how those are known: none if they are too dear."""
    if view.has_curves and (plan := _plan(model, view)) is not None:
        try:
            if view.percentile is not None:
                return _percentile_curves(plan, view, budget)
            curve = plan.solve_within(budget)
            kept, loads = _thinned(curve.loads, model.loads[plan.column])
            return loads, {k: curve.of(model, view.measure(k))[kept] for k in _KINDS}, curve.basis
        except OverBudgetError:
            raise
        except ModelError:
            pass
    return np.empty(0), dict.fromkeys(_KINDS, np.empty(0)), "exact"


def _percentile_curves(
    plan: CurvePlan, view: View, budget: Budget
) -> tuple[FloatArray, dict[OutcomeKind, FloatArray], Basis]:
    loads, points = plan.loads(_SIMULATED_POINTS), []
    with budget.working_at(plan.effort):
        for load in loads.tolist():
            loaded = with_load(plan.model, load, view.job_class)
            points.append({kind: budget.estimate(loaded, view.measure(kind)) for kind in _KINDS})
    curves = {kind: np.array([point[kind].value for point in points]) for kind in _KINDS}
    return loads, curves, weakest(point["response_time"].basis for point in points)


def _thinned(loads: FloatArray, current: float) -> tuple[list[int], FloatArray]:
    """Return the positions and values of evenly spread loads, the current one among them."""
    if len(loads) <= 2 * _CURVE_POINTS:
        return list(range(len(loads))), loads
    spread = np.linspace(0, len(loads) - 1, _CURVE_POINTS).round().astype(int)
    kept = np.union1d(spread, np.flatnonzero(loads == current)).tolist()
    return kept, loads[kept]
