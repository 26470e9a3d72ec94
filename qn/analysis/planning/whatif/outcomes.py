"""How a model performs at its load and along its curve, and so for each speed of a station."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qn.analysis.budget import Budget, check_others_stable, solve_seconds
from qn.analysis.curves import curve_seconds
from qn.analysis.planning.whatif.variants import SECONDS_PER_CELL, has_composite, variants
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_speedup
from qn.model.fields import MAX_POPULATION
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import OverloadError, bottleneck, bounds, peak_speeds
from qn.solvers.cost import LIVE_SECONDS

_CURVE_POINTS = 32
_LONGEST_CURVE_SECONDS = 5 * LIVE_SECONDS


@dataclass(frozen=True)
class View:
    """What outcomes must share to be compared: a class, some stations, and a range of loads."""

    job_class: str | None
    stations: tuple[str, ...]
    up_to: int | None
    """The last population of the curves. An open class's curve runs up to its saturation."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """One class's figures, which are NaN if the model is unstable. The curve may be empty."""

    throughput: float
    response_time: float
    utilization: tuple[float, ...]
    """Of the view's stations."""
    bottleneck: str | None
    max_throughput: float
    unstable: bool
    exact: bool
    loads: FloatArray
    throughput_curve: FloatArray
    response_curve: FloatArray


def relative_change(after: float, before: float) -> float:
    """Return after / before - 1, with rounding noise as 0, and NaN where it has no meaning."""
    change = float(after / before - 1) if before > 0 else math.nan
    return 0.0 if abs(change) < 1e-11 else change


def busiest_stations(model: Model) -> list[str]:
    """Return the stations where jobs spend time, likely bottlenecks first and thinking left out."""
    working = np.where(model.thinking, 0.0, model.demands)
    shares = working / peak_speeds(model)[:, None]
    pressure = (shares / np.maximum(shares.max(axis=0), 1e-300)).max(axis=1)
    order = np.argsort(-pressure, kind="stable")
    return [model.station_names[row] for row in order if working[row].any()]


def view_of(model: Model, job_class: str | None = None, stations: Sequence[str] = ()) -> View:
    """Return a view whose curves reach well past the model's own load."""
    chosen = model.classes[model.class_index(job_class)]
    up_to = None if chosen.is_open else min(max(2 * int(chosen.load), 10), MAX_POPULATION)
    return View(job_class, tuple(stations), up_to)


def outcome(model: Model, view: View, budget: Budget) -> Outcome:
    column = model.class_index(view.job_class)
    rows = [model.station_index(name) for name in view.stations]
    loads, throughputs, response_times, exact = _curve(model, view, budget)
    try:
        solution = budget.solve(model)
    except OverloadError:
        throughput = response_time = math.nan
        utilization, unstable = np.full(len(model.stations), np.nan), True
        worst = bottleneck(model, model.is_open_class * model.loads)
        busiest = None if worst is None else model.station_names[worst]
    else:
        means, busiest, unstable = solution.means, solution.bottleneck, False
        throughput, response_time = means.throughput[column], means.response_time[column]
        utilization, exact = means.utilization, exact and solution.exact
    return Outcome(
        throughput=float(throughput),
        response_time=float(response_time),
        utilization=tuple(utilization[rows].tolist()),
        bottleneck=busiest,
        max_throughput=bounds(model, column).max_throughput,
        unstable=unstable,
        exact=exact,
        loads=loads,
        throughput_curve=throughputs,
        response_curve=response_times,
    )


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
    throughput = np.column_stack([point.throughput for point in points])
    response_time = np.column_stack([point.response_time for point in points])
    now = points[int(np.searchsorted(loads, population))]
    shares = demands / peak_speeds(model)
    peaks = shares.max(axis=1)
    # Ties go to the first listed, as in `bounds.bottleneck`.
    busiest = (shares >= peaks[:, None] * (1 - 1e-12)).argmax(axis=1)
    return [
        Outcome(
            throughput=float(now.throughput[i]),
            response_time=float(now.response_time[i]),
            utilization=tuple(float(now.utilization[name][i]) for name in view.stations),
            bottleneck=model.station_names[busiest[i]] if peaks[i] else None,
            max_throughput=float(1 / peaks[i]) if peaks[i] else math.inf,
            unstable=False,
            exact=now.exact,
            loads=loads,
            throughput_curve=throughput[i],
            response_curve=response_time[i],
        )
        for i in range(len(speeds))
    ]


def seconds_by_speed(model: Model, station: str, speeds: int, view: View) -> float:
    """Estimate the time that `outcomes_by_speed` takes for so many speeds."""
    curve = _curve_seconds(model, view) or 0.0
    if _goes_through_composite(model, station, view):
        return curve + speeds * _CURVE_POINTS * (view.up_to or 0) / 2 * SECONDS_PER_CELL
    return speeds * (curve + solve_seconds(model))


def _goes_through_composite(model: Model, station: str, view: View) -> bool:
    return view.up_to is not None and bool(model.loads[0]) and has_composite(model, station)


def _curve_seconds(model: Model, view: View) -> float | None:
    """Return None for a curve that is too dear, or unstable from end to end."""
    try:
        check_others_stable(model, view.job_class)
        seconds = curve_seconds(model, view.job_class, view.up_to)
    except ModelError:
        return None
    return seconds if seconds <= _LONGEST_CURVE_SECONDS else None


def _curve(
    model: Model, view: View, budget: Budget
) -> tuple[FloatArray, FloatArray, FloatArray, bool]:
    """Return loads, throughputs, response times and exactness: none where they are too dear."""
    if (seconds := _curve_seconds(model, view)) is not None:
        budget.expect(seconds)
        with suppress(ModelError):
            curve = budget.curve(model, (), view.job_class, view.up_to)
            kept, loads = _thinned(curve.loads, model.loads[model.class_index(view.job_class)])
            return loads, curve.throughput[kept], curve.response_time[kept], curve.exact
    return np.empty(0), np.empty(0), np.empty(0), True


def _thinned(loads: FloatArray, current: float) -> tuple[list[int], FloatArray]:
    """Return the positions and values of evenly spread loads, the current one among them."""
    if len(loads) <= 2 * _CURVE_POINTS:
        return list(range(len(loads))), loads
    spread = np.linspace(0, len(loads) - 1, _CURVE_POINTS).round().astype(int)
    kept = np.union1d(spread, np.flatnonzero(loads == current)).tolist()
    return kept, loads[kept]
