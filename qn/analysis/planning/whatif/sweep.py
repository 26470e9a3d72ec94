"""A measure as one parameter varies, or two."""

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


def sweep(model: Model, measure: Measure, axis: Axis, budget: Budget) -> Sweep:
    """Solve the model at each value. A point that is unstable or refused doesn't end the sweep."""
    _SUPPORT.check(model)
    measure.check(model)
    axis = _checked(model, axis)
    if not is_quick(model, axis):
        return _point_by_point(model, measure, axis, budget)
    if axis.parameter.kind == "population":
        curve = budget.curve(model, measure.stations(model), None, int(axis.values.max()))
        figures = measure.of_curve(model, curve)[axis.values.astype(int) - 1]
    else:
        figures = _through_composite(model, measure, axis, budget)
    return Sweep(measure, (axis,), figures, np.zeros(len(figures), dtype=bool), budget.exact)


def sweep_pair(model: Model, measure: Measure, first: Axis, second: Axis, budget: Budget) -> Sweep:
    """Solve the model at each pair of values. The figures are indexed [first, second]."""
    measure.check(model)
    axes = first, second = _checked(model, first), _checked(model, second)
    _check_independent(first.parameter, second.parameter)
    # A speed multiplies a service time, and a mix shares out a load, so those are applied last.
    swapped = first.parameter.kind in ("speed", "mix") or (
        second.parameter.kind not in ("speed", "mix") and not is_quick(model, second)
    )
    outer, inner = (second, first) if swapped else (first, second)
    solves = 3 if is_quick(model, inner) else len(inner.values)
    budget.expect(len(outer.values) * solves * solve_seconds(model))
    lines = [_line(model, measure, outer, value, inner, budget) for value in outer.values.tolist()]
    figures = np.stack([line.figures for line in lines], axis=int(swapped))
    unstable = np.stack([line.unstable for line in lines], axis=int(swapped))
    refusal = next((line.refusal for line in lines if line.refusal), None)
    return Sweep(measure, axes, figures, unstable, budget.exact, refusal)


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


def _line(
    model: Model, measure: Measure, outer: Axis, value: float, inner: Axis, budget: Budget
) -> Sweep:
    try:
        return sweep(outer.parameter.apply(model, value), measure, inner, budget)
    except OverBudgetError:
        raise
    except ModelError as error:
        nothing = np.full(len(inner.values), np.nan)
        refusal = f"With the {outer.parameter.label} at {value:g}: {error}"
        return Sweep(measure, (inner,), nothing, nothing > 0, True, refusal)


def is_quick(model: Model, axis: Axis) -> bool:
    """Say whether one pass over the model answers every point."""
    kind, station = axis.parameter.kind, axis.parameter.station
    if kind == "population":
        return has_one_pass_curve(model) and bool(axis.values.min() > 0)
    if station is None or kind == "probability":
        return False
    return bool(model.loads[0]) and has_composite(model, station)


def _through_composite(model: Model, measure: Measure, axis: Axis, budget: Budget) -> FloatArray:
    station, values = axis.parameter.station or "", axis.values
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


def _point_by_point(model: Model, measure: Measure, axis: Axis, budget: Budget) -> Sweep:
    budget.expect(len(axis.values) * solve_seconds(model))
    figures, unstable = np.full(len(axis.values), np.nan), np.zeros(len(axis.values), dtype=bool)
    refusal = None
    for point, value in enumerate(axis.values.tolist()):
        try:
            figures[point] = measure.of_solution(budget.solve(axis.parameter.apply(model, value)))
        except OverloadError:
            unstable[point] = True
        except OverBudgetError:
            raise
        except ModelError as error:
            refusal = refusal or f"With the {axis.parameter.label} at {value:g}: {error}"
    return Sweep(measure, (axis,), figures, unstable, budget.exact, refusal)
