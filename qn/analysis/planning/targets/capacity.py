"""The loads at which a model meets a target: the most users, or the highest arrival rate."""

import math
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qn.analysis.budget import Budget, check_others_stable, solve_seconds
from qn.analysis.curves import curve_seconds
from qn.analysis.planning.targets.guarantees import Guarantees
from qn.analysis.planning.targets.target import Target, boundary, forbidding_bound
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_load
from qn.model.fields import MAX_POPULATION
from qn.model.units import duration, rate
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import bounds

Scan = tuple[FloatArray, FloatArray, bool]
"""Loads, their figures, and whether it is proved that no other load could change the answer."""

_PROOF_SECONDS = 5.0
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
    proven: bool
    """Whether it is proved that no load that was not tried could change the ranges."""

    @property
    def most(self) -> float | None:
        """The highest load that meets the target, if there is such a limit."""
        return self.ranges[-1][1] if self.ranges and not self.open_ended else None


def capacity(model: Model, target: Target, budget: Budget) -> Capacity:
    """Scan the class's whole load curve, since more load can make a figure better or worse."""
    target.check(model)
    check_others_stable(model, target.job_class)
    is_open = model.classes[model.class_index(target.job_class)].is_open
    scan = _open_scan if is_open else _closed_scan
    loads, figures, proven = scan(model, target, Guarantees(model, target.measure), budget)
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
    return Capacity(
        ranges, bool(met[-1]), obstacle, loads, figures, budget.exact and proven, proven
    )


def _open_scan(model: Model, target: Target, known: Guarantees, budget: Budget) -> Scan:
    """Return the curve, from almost no arrivals to the rate that overloads a station."""
    curve = budget.curve(model, target.measure.stations(model), target.job_class, None)
    busy = curve.loads > 0
    loads, figures = curve.loads[busy], target.measure.of_curve(model, curve)[busy]
    lightest = float(loads[0]) * _LIGHTEST_SHARE
    at_lightest = target.read(with_load(model, lightest, target.job_class), budget)
    loads, figures = np.append(lightest, loads), np.append(at_lightest, figures)
    ends = [target.limit] * (target.kind == "throughput") + [known.max_throughput]
    ends = [load for load in ends if loads[-1] < load <= known.max_throughput and load < math.inf]
    beyond = [target.read(with_load(model, load, target.job_class), budget) for load in ends]
    return np.append(loads, ends), np.append(figures, beyond), known.never_falls


def _closed_scan(model: Model, target: Target, known: Guarantees, budget: Budget) -> Scan:
    """Return the curve, over ever more jobs until bounds or its direction settle the rest."""

    def is_settled(population: int, reached: float = -math.inf) -> bool:
        least, most = known.beyond(population)
        return bool(target.is_met(max(least, reached)) == target.is_met(most))

    last = 1 if known.is_constant else bisect_left(range(MAX_POPULATION), True, 1, key=is_settled)
    horizon = int(min(_first_horizon(model, target), max(last * _SHOWN_BEYOND, _FIRST_HORIZON)))
    is_bounded, never_falls = last < MAX_POPULATION, known.never_falls
    farthest = last if is_bounded or never_falls else min(horizon * 4**_WIDENINGS, last)
    while True:
        curve = budget.curve(model, target.measure.stations(model), target.job_class, horizon)
        loads, figures = curve.loads, target.measure.of_curve(model, curve)
        if (is_bounded and horizon >= last) or (never_falls and is_settled(horizon, figures[-1])):
            return (
                (loads, figures, True)
                if never_falls
                else _filled(model, target, loads, figures, last, budget)
            )
        wider = min(4 * horizon, farthest)
        needed = is_bounded and target.is_met(figures[-1]) != target.is_met(known.beyond(last)[0])
        seconds = 2 * curve_seconds(model, target.job_class, wider)
        if wider <= horizon or not (
            needed or (seconds < _PROOF_SECONDS and budget.allows(seconds))
        ):
            return loads, figures, False
        horizon = wider


def _filled(
    model: Model, target: Target, loads: FloatArray, figures: FloatArray, last: int, budget: Budget
) -> Scan:
    """Solve the populations under `last` that the curve left out, where a dip could hide."""
    gaps = np.setdiff1d(np.arange(1.0, last), loads)
    seconds = len(gaps) * solve_seconds(with_load(model, last, target.job_class))
    if budget.exact and seconds < _PROOF_SECONDS and budget.allows(seconds):
        with suppress(ModelError):
            between = [target.read(with_load(model, n, target.job_class), budget) for n in gaps]
            order = np.argsort(loads := np.append(loads, gaps))
            return loads[order], np.append(figures, between)[order], True
    return loads, figures, not len(gaps)


def _first_horizon(model: Model, target: Target) -> float:
    """Return a population past the knee of the curve, and past the end of every speed table."""
    column = model.class_index(target.job_class)
    limits = bounds(model, column)
    knee = limits.max_throughput * (limits.min_response_time + limits.think_time)
    knee = knee if math.isfinite(knee) else float(model.loads[column])
    tables = sum(len(station.speed or ()) for station in model.stations)
    return min(max(2 * (knee + tables), _FIRST_HORIZON), MAX_POPULATION)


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
