"""A measure as one parameter varies, or two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qn.analysis.budget import Budget, OverBudgetError, solve_seconds
from qn.analysis.measures import Measure
from qn.analysis.planning.whatif.parameters import Parameter
from qn.analysis.planning.whatif.variants import has_composite, has_one_pass_curve, variants
from qn.errors import ModelError
from qn.model import Model
from qn.model.features import FORMAT_1, Support
from qn.numerics.arrays import BoolArray, FloatArray
from qn.solvers.bounds import OverloadError

_SUPPORT = Support("A sweep", FORMAT_1)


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
    unstable: BoolArray
    exact: bool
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
    *outer, inner = sorted(
        axes, key=lambda a: (a.parameter.kind in ("speed", "mix"), is_quick(model, a))
    )
    solves = 3 * bool(outer) if is_quick(model, inner) else len(inner.values)
    budget.expect(math.prod(len(axis.values) for axis in outer) * solves * solve_seconds(model))
    figures = np.full([len(axis.values) for axis in (*outer, inner)], np.nan)
    unstable, refusals = np.zeros(figures.shape, dtype=bool), []

    def fill(varied: Model, at: tuple[int, ...], axis: Axis) -> None:
        if axis is inner and is_quick(varied, axis):
            figures[at] = _in_one_pass(varied, measure, axis, budget)
            return
        for point, value in enumerate(axis.values.tolist()):
            try:
                changed = axis.parameter.apply(varied, value)
                if axis is inner:
                    figures[*at, point] = measure.of_solution(budget.solve(changed))
                else:
                    fill(changed, (point,), inner)
            except OverloadError:
                unstable[*at, point] = True
            except OverBudgetError:
                raise
            except ModelError as error:
                refusals.append(f"With the {axis.parameter.label} at {value:g}: {error}")

    fill(model, (), [*outer, inner][0])
    if inner is not axes[-1]:
        figures, unstable = figures.T, unstable.T
    return Sweep(measure, axes, figures, unstable, budget.exact, next(iter(refusals), None))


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


def is_quick(model: Model, axis: Axis) -> bool:
    """Say whether one pass over the model answers every point."""
    kind, station = axis.parameter.kind, axis.parameter.station
    if kind == "population":
        return has_one_pass_curve(model) and bool(axis.values.min() > 0)
    if station is None or kind == "probability":
        return False
    return bool(model.loads[0]) and has_composite(model, station)


def _in_one_pass(model: Model, measure: Measure, axis: Axis, budget: Budget) -> FloatArray:
    """Read populations off one curve, and a station's variants off one composite of the others."""
    station, values = axis.parameter.station, axis.values
    if station is None:
        curve = budget.curve(model, measure.stations(model), None, int(values.max()))
        figures: FloatArray = measure.of_curve(model, curve)[values.astype(int) - 1]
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
    return measure.of_curve(model, family.solve(population, demands, servers))
