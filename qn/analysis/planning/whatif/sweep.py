"""A measure as one parameter varies, or two."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qn.analysis.budget import Budget, OverBudgetError
from qn.analysis.curves import plan_curve
from qn.analysis.curves.curve import is_on_curves
from qn.analysis.measures import Basis, Measure
from qn.analysis.planning.whatif.parameters import Parameter
from qn.analysis.planning.whatif.variants import has_composite, has_one_pass_curve, variants
from qn.errors import ModelError
from qn.model import Model
from qn.model.features import EVERYTHING, Support
from qn.numerics.arrays import BoolArray, FloatArray
from qn.solvers.bounds import OverloadError

_SUPPORT = Support("A sweep", EVERYTHING)


@dataclass(frozen=True, eq=False)
class Axis:
    parameter: Parameter
    values: FloatArray


@dataclass(frozen=True, eq=False)
class Sweep:
    """`figures` has one dimension for each axis, and NaN where a point has no answer."""

    measure: Measure
    axes: tuple[Axis, ...]
    figures: FloatArray
    margins: FloatArray
    """0 where a figure is not simulated."""
    unstable: BoolArray
    exact: BoolArray
    basis: Basis
    refusal: str | None = None
    """Why the first point that is not unstable, and yet has no answer, was refused."""


def sweep(model: Model, measure: Measure, axes: Sequence[Axis], budget: Budget) -> Sweep:
    """Solve the model at each value, or pair of values. A point with no answer doesn't end it."""
    _SUPPORT.check(model)
    measure.check(model)
    axes = tuple(_checked(model, axis) for axis in axes)
    if len(axes) > 1:
        _check_independent(*(axis.parameter for axis in axes))
    # A speed multiplies a service time, and a mix shares out a load, so those are applied last.
    quick = [axis for axis in axes if is_quick(model, measure, axis)]
    *outer, inner = sorted(axes, key=lambda a: (a.parameter.kind in ("speed", "mix"), a in quick))
    solves = 3 * bool(outer) if inner in quick else len(inner.values)
    solves *= math.prod(len(axis.values) for axis in outer)
    budget.expect_solves(solves, _corners(model, [*outer, inner]) if solves else ())
    figures = np.full([len(axis.values) for axis in (*outer, inner)], np.nan)
    margins, refusals = np.zeros(figures.shape), []
    unstable, exact = np.zeros((2, *figures.shape), dtype=bool)

    def fill(varied: Model, at: tuple[int, ...], axis: Axis) -> None:
        if axis is inner and is_quick(varied, measure, axis):
            figures[at], exact[at] = _in_one_pass(varied, measure, axis, budget), True
            return
        for point, value in enumerate(axis.values.tolist()):
            try:
                changed = axis.parameter.apply(varied, value)
                if axis is inner:
                    found, here = budget.estimate(changed, measure), (*at, point)
                    figures[here], margins[here] = found.value, found.margin
                    exact[here] = found.basis == "exact"
                else:
                    fill(changed, (point,), inner)
            except OverloadError:
                unstable[*at, point] = exact[*at, point] = True
            except OverBudgetError:
                raise
            except ModelError as error:
                refusals.append(f"With the {axis.parameter.label} at {value:g}: {error}")

    fill(model, (), [*outer, inner][0])
    arrays = figures, margins, unstable, exact
    if inner is not axes[-1]:
        arrays = figures.T, margins.T, unstable.T, exact.T
    return Sweep(measure, axes, *arrays, budget.basis, next(iter(refusals), None))


def _corners(model: Model, axes: Sequence[Axis]) -> Iterator[Model]:
    """Yield the model at the ends and the middle of each axis."""
    if not axes:
        yield model
        return
    values = np.sort(axes[0].values)
    for value in dict.fromkeys(values[[0, len(values) // 2, -1]].tolist()):
        with suppress(ModelError):
            yield from _corners(axes[0].parameter.apply(model, value), axes[1:])


def _checked(model: Model, axis: Axis) -> Axis:
    axis.parameter.check(model)
    if axis.values.ndim != 1 or not len(axis.values):
        raise ModelError(f"Give the {axis.parameter.label} a list of one or more values.")
    return Axis(axis.parameter, axis.parameter.checked_values(model, axis.values))


def _check_independent(first: Parameter, second: Parameter) -> None:
    """Refuse two parameters where setting one would move the other off its value."""
    kinds = {first.kind, second.kind}
    classes = [{p.job_class, p.to if p.kind == "mix" else p.job_class} for p in (first, second)]
    related = (
        len(kinds) == 1
        or kinds <= {"service_time", "service_rate", "think_time"}
        or kinds <= {"population", "arrival_rate", "mix"}
    )
    if related and first.station == second.station and classes[0] & classes[1]:
        raise ModelError(
            f"The {first.label} and the {second.label} can't vary apart from each other. "
            "Choose another second parameter."
        )


def is_quick(model: Model, measure: Measure, axis: Axis) -> bool:
    """Say whether one pass over the model answers every point."""
    kind, station = axis.parameter.kind, axis.parameter.station
    if not is_on_curves(measure):
        return False
    if kind == "population":
        return has_one_pass_curve(model) and bool(axis.values.min() > 0)
    if station is None or kind in ("probability", "capacity"):
        return False
    return bool(model.loads[0]) and has_composite(model, station)


def _in_one_pass(model: Model, measure: Measure, axis: Axis, budget: Budget) -> FloatArray:
    """Read populations off one curve, and a station's variants off one composite of the others."""
    station, values = axis.parameter.station, axis.values
    if station is None:
        curve = plan_curve(model, None, int(values.max())).solve_within(
            budget, measure.stations(model)
        )
        figures: FloatArray = curve.of(model, measure)[values.astype(int) - 1]
        return figures
    row, population = model.station_index(station), int(model.loads[0])
    visits, demand = model.visits[row, 0], model.demands[row, 0]
    servers = None
    match axis.parameter.kind:
        case "servers":
            demands, servers = np.full(len(values), demand), values
        case "speed":
            demands = demand / values
        case "service_rate":
            demands = visits / values
        case _:
            demands = visits * values
    family = variants(model, station, measure.stations(model), population, budget)
    return family.solve(population, demands, servers).of(model, measure)
