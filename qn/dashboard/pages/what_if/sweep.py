"""Sweep: any measure against any parameter, or against two as a heat map."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import cast, get_args

import streamlit as st

from qn.analysis.budget import Budget, OverBudgetError, solve_seconds
from qn.analysis.measures import Measure
from qn.analysis.planning.targets.crossing import Crossing, crossing
from qn.analysis.planning.targets.target import Target, TargetKind
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.parameters import KINDS, Parameter, ParameterKind, parameters
from qn.analysis.planning.whatif.sweep import Axis, Sweep, is_quick, sweep
from qn.charts.scales import rounded, scale_of
from qn.dashboard.cache import cached
from qn.dashboard.pages.what_if import sweep_results
from qn.dashboard.pages.what_if.asking import ask, bare
from qn.dashboard.pages.what_if.measures import MEASURES, is_like_a_call_centre, measure_choice
from qn.dashboard.pages.what_if.quantities import quantity_text, read_quantity
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.text import titled
from qn.dashboard.widgets.typed import typed_parameter
from qn.errors import ModelError
from qn.model import Model
from qn.solvers.bounds import OverloadError, check_stable
from qn.solvers.methods import assess

_NOTHING = "nothing"
_ENDS = ("from", "to")
_NAMES = {"probability": "Routing probability", "mix": "Mix of two classes"}
_USUAL_SERVICE_LEVEL = 0.8


@dataclass(frozen=True)
class _Range:
    parameter: Parameter
    low: float
    high: float


def render(saved: Model) -> None:
    model = bare(saved)
    controls, results = st.columns([1, 2.4], gap="large")
    with controls:
        measure = measure_choice(model, "Plot", list(MEASURES))
        kinds = [kind for kind in KINDS if cached(parameters, model, kind)]
        first = _kind_choice("Against", kinds, _usual_kind(model, kinds), "")
        ranges = [_range_choice(model, first, "")]
        help = "A second parameter turns the curve into a heat map."
        second = _kind_choice("And against", [_NOTHING, *kinds], _NOTHING, "2", help)
        if second != _NOTHING:
            ranges.append(_range_choice(model, second, "2"))
        goal = _goal_choice(model, measure) if second == _NOTHING else None
    with results:
        if found := ask(_sweep, model, measure, tuple(ranges), goal, key="sweep"):
            sweep_results.render(model, *found, goal)


def _name(kind: str) -> str:
    return _NAMES.get(kind, titled(kind))


def _usual_kind(model: Model, kinds: list[ParameterKind]) -> str:
    """An overloaded model has no answer near its own times, but it has one at a lower load."""
    try:
        check_stable(model)
    except OverloadError:
        return "arrival_rate"
    if is_like_a_call_centre(model) and "servers" in kinds:
        return "servers"
    return "service_time" if "service_time" in kinds else kinds[0]


def _kind_choice(
    label: str, kinds: Sequence[str], usual: str, number: str, help: str | None = None
) -> str:
    resets = [name + number for name in ("which", *_ENDS)]
    return choice(
        label, kinds, f"vary{number}", default=usual, shown=_name, help=help, resets=resets
    )


def _goal_choice(model: Model, measure: Measure) -> Target | None:
    if measure.kind not in get_args(TargetKind):
        return None

    def target(limit: float) -> Target:
        kind = cast(TargetKind, measure.kind)
        return Target(
            kind, limit, measure.job_class, measure.station, measure.percentile, measure.within
        )

    def read(text: str) -> float:
        limit = read_quantity(model, measure.kind, "The goal", text)
        target(limit).check(model)
        return limit

    def shown(limit: float) -> str:
        return "" if math.isnan(limit) else quantity_text(model, measure.kind, limit)

    label = f"A goal of at {'least' if measure.direction > 0 else 'most'}"
    usual = _USUAL_SERVICE_LEVEL if measure.kind == "service_level" else math.nan
    help = "Optional. The answer then says what it takes to reach this figure."
    limit = typed_parameter(label, "goal", usual, read, shown, help)
    return None if math.isnan(limit) else target(limit)


def _range_choice(model: Model, kind: str, number: str) -> _Range:
    offered = {_place(p): p for p in cached(parameters, model, kind)}
    parameter = next(iter(offered.values()))
    if len(offered) > 1:
        busiest = busiest_stations(model)[:1]
        usual = next((text for text, p in offered.items() if p.station in busiest), None)
        label = "Which second one" if number else "Which one"
        resets = [name + number for name in _ENDS]
        parameter = offered[
            choice(label, list(offered), f"which{number}", default=usual, resets=resets)
        ]
    ends = []
    labels = ("Second from", "Second to") if number else ("From", "To")
    usual_ends = zip(labels, _ENDS, parameter.usual_range(model), strict=True)
    for column, (label, name, value) in zip(st.columns(2), usual_ends, strict=True):
        read = partial(_read_end, model, kind, f"'{label}'")
        factor = scale_of(model, kind, value).factor
        default = value if parameter.is_whole else rounded(value * factor, 2) / factor
        with column:
            shown = partial(quantity_text, model, kind)
            ends.append(typed_parameter(label, name + number, default, read, shown))
    return _Range(parameter, *ends)


def _read_end(model: Model, kind: str, place: str, text: str) -> float:
    if (value := read_quantity(model, kind, place, text)) < 0:
        raise ModelError(f"{place} is {text}. Give a number from 0.")
    return value


def _place(parameter: Parameter) -> str:
    if parameter.kind == "mix":
        return f"{parameter.job_class} against {parameter.to}"
    route = " → ".join(filter(None, [parameter.station, parameter.to]))
    return ", ".join(filter(None, [route, parameter.job_class]))


def _sweep(
    model: Model, measure: Measure, ranges: tuple[_Range, ...], goal: Target | None, budget: Budget
) -> tuple[Sweep, Crossing | None]:
    """Sweep on a grid that is fine if the model is quick, and coarse if it is not."""

    def axes(points: int) -> list[Axis]:
        return [Axis(r.parameter, r.parameter.grid(model, r.low, r.high, points)) for r in ranges]

    affordable = int(0.8 / _point_seconds(model, measure, axes(3), budget))
    one_pass = any(is_quick(model, measure, axis) for axis in axes(2))
    if len(ranges) == 1:
        points = 101 if one_pass else min(max(affordable, 11), 101)
    else:
        points = min(max(affordable // 3 if one_pass else int(affordable**0.5), 6), 21)
    found = sweep(model, measure, axes(points), budget)
    return found, None if goal is None else crossing(model, found, goal, budget)


def _point_seconds(model: Model, measure: Measure, axes: list[Axis], budget: Budget) -> float:
    """Estimate the time of the middle point. A sweep that is not exact gets the fewest points."""
    with suppress(ModelError):
        for axis in axes:
            model = axis.parameter.apply(model, float(axis.values[len(axis.values) // 2]))
    if measure.is_mean and assess(model, "auto", budget.effort).exact:
        return solve_seconds(model)
    try:
        budget.estimate(model, measure)
    except OverBudgetError:
        raise
    except ModelError:
        pass
    return (budget.spent or solve_seconds(model)) if budget.exact else math.inf
