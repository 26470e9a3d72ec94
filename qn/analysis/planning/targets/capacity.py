"""The loads at which a model meets a target: the most users, or the highest arrival rate."""

import math
from dataclasses import dataclass

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.curves import curve_seconds
from qn.analysis.planning.targets.target import Target, boundary, forbidding_bound
from qn.model import Model
from qn.model.edits import with_load
from qn.model.fields import MAX_POPULATION
from qn.model.units import duration, rate
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import bounds

_FIRST_HORIZON = 20
_WIDENINGS = 3
_LIGHTEST_SHARE = 1e-6
_SHOWN_BEYOND = 1.5


@dataclass(frozen=True, eq=False)
class Capacity:
    """The ranges of load that meet a target, and the curve along which they were sought."""

    ranges: tuple[tuple[float, float], ...]
    """Rising, each with both ends. There are several if the figure rises and falls."""
    open_ended: bool
    """Whether the last range ends only because the search did."""
    obstacle: str | None
    """Why no load meets the target, if none does."""
    loads: FloatArray
    figures: FloatArray
    exact: bool

    @property
    def most(self) -> float | None:
        """The highest load that meets the target, if there is such a limit."""
        return self.ranges[-1][1] if self.ranges and not self.open_ended else None


def capacity(model: Model, target: Target, budget: Budget) -> Capacity:
    """Scan the class's whole load curve, since more load can make a figure better or worse."""
    target.check(model)
    is_open = model.classes[model.class_index(target.job_class)].is_open
    loads, figures = (_open_scan if is_open else _closed_scan)(model, target, budget)
    met = target.is_met(figures)

    def is_good(load: float) -> bool:
        return bool(target.is_met(target.read(with_load(model, load, target.job_class), budget)))

    def end(inside: int, outside: int) -> float:
        if not 0 <= outside < len(loads):
            return float(loads[inside])
        return boundary(is_good, float(loads[inside]), float(loads[outside]), not is_open, budget)

    edges = np.flatnonzero(np.diff(met, prepend=False, append=False)).reshape(-1, 2).tolist()
    ranges = tuple((end(first, first - 1), end(after - 1, after)) for first, after in edges)
    obstacle = None if ranges else _obstacle(model, target, loads, figures)
    return Capacity(ranges, bool(met[-1]), obstacle, loads, figures, budget.exact)


def _open_scan(model: Model, target: Target, budget: Budget) -> tuple[FloatArray, FloatArray]:
    """Return the curve, from almost no arrivals to the rate that overloads a station."""
    curve = budget.curve(model, target.measure.stations(model), target.job_class, None)
    busy = curve.loads > 0
    loads, figures = curve.loads[busy], target.measure.of_curve(model, curve)[busy]
    lightest = float(loads[0]) * _LIGHTEST_SHARE
    at_lightest = target.read(with_load(model, lightest, target.job_class), budget)
    loads, figures = np.append(lightest, loads), np.append(at_lightest, figures)
    saturation = bounds(model, model.class_index(target.job_class)).max_throughput
    if not loads[-1] < saturation < math.inf:
        return loads, figures
    ends = [saturation]
    if target.kind == "throughput" and loads[-1] < target.limit < saturation:
        ends.insert(0, target.limit)
    beyond = [target.read(with_load(model, load, target.job_class), budget) for load in ends]
    return np.append(loads, ends), np.append(figures, beyond)


def _closed_scan(model: Model, target: Target, budget: Budget) -> tuple[FloatArray, FloatArray]:
    """Return the curve, over ever more jobs while more could still change the answer."""
    last = _last_possible(model, target)
    horizon = int(min(_first_horizon(model, target), max(last * _SHOWN_BEYOND, _FIRST_HORIZON)))
    widenings = 0
    while True:
        curve = budget.curve(model, target.measure.stations(model), target.job_class, horizon)
        figures = target.measure.of_curve(model, curve)
        wider = int(min(4 * horizon, last + 1, MAX_POPULATION))
        if _is_settled(model, target, figures, widenings):
            return curve.loads, figures
        needed = math.isfinite(last) and target.is_met(figures[-1])
        if wider <= horizon or not (
            needed or budget.allows(2 * curve_seconds(model, target.job_class, wider))
        ):
            budget.exact = False  # more jobs might yet change the answer
            return curve.loads, figures
        horizon, widenings = wider, widenings + 1


def _last_possible(model: Model, target: Target) -> float:
    """Return the population past which R >= N / max_throughput - Z rules the target out."""
    if target.kind != "response_time":
        return math.inf
    limits = bounds(model, model.class_index(target.job_class))
    return limits.max_throughput * (target.limit + limits.think_time) * (1 + 1e-9)


def _first_horizon(model: Model, target: Target) -> float:
    """Return a population past the knee of the curve, and past the end of every speed table."""
    column = model.class_index(target.job_class)
    limits = bounds(model, column)
    knee = limits.max_throughput * (limits.min_response_time + limits.think_time)
    knee = knee if math.isfinite(knee) else float(model.loads[column])
    tables = sum(len(station.speed or ()) for station in model.stations)
    return min(max(2 * (knee + tables), _FIRST_HORIZON), MAX_POPULATION)


def _is_settled(model: Model, target: Target, figures: FloatArray, widenings: int) -> bool:
    """Say whether the end of the curve is on the side of the target where it will stay."""
    column, met = model.class_index(target.job_class), bool(target.is_met(figures[-1]))
    if target.kind == "response_time":
        return bounds(model, column).bottleneck is None or not met
    if len(model.classes) > 1 or model.regions or any(s.speed for s in model.stations):
        steady = abs(figures[-1] - figures[len(figures) // 2]) <= 1e-3 * figures[-1]
        return bool(steady) or widenings >= _WIDENINGS
    limit = bounds(model, column).max_throughput
    if target.kind == "utilization":
        rows = [model.station_index(name) for name in target.measure.stations(model)]
        share = max(model.demands[row, 0] / model.stations[row].servers for row in rows)
        limit = limit * share if share else 0.0
    # A limit that equals the target is neared for ever, and never passed.
    return met == target.is_met(limit) or math.isclose(limit, target.limit)


def _obstacle(model: Model, target: Target, loads: FloatArray, figures: FloatArray) -> str:
    unit, column = model.time_unit, model.class_index(target.job_class)
    limits = bounds(model, column)
    if target.kind == "throughput" and target.limit >= limits.max_throughput * (1 - 1e-9):
        return (
            f"'{limits.bottleneck}' is the bottleneck: even when always busy, it can't finish "
            f"more than {rate(limits.max_throughput, unit)}."
        )
    lightest = with_load(model, float(loads[0]), target.job_class)
    if target.kind != "throughput" and (bound := forbidding_bound(lightest, target)):
        return bound
    if np.isnan(figures).all():
        return "The model is unstable at every load. Lower the other classes' arrival rates."
    best = int(np.nanargmax(figures) if target.kind == "throughput" else np.nanargmin(figures))
    is_open = model.classes[column].is_open
    load = rate(loads[best], unit) if is_open else f"{loads[best]:,.0f}"
    reached = target.show(figures[best], unit)
    if target.kind == "response_time" and best == 0 and len(model.classes) > 1:
        return (
            f"The other classes keep the response time at {reached} or more, of which "
            f"{duration(limits.min_response_time, unit)} is service."
        )
    return f"The best {target.measure.label} found at any load is {reached}, at a load of {load}."
