"""Sweep: any measure against any parameter, or against two as a heat map."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import cast, get_args

import numpy as np
import streamlit as st

from qn.analysis.budget import Budget, solve_seconds
from qn.analysis.measures import Measure, MeasureKind
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.parameters import KINDS, Parameter, ParameterKind, parameters
from qn.analysis.planning.whatif.sweep import Axis, Sweep, is_quick, sweep
from qn.charts.planning.sweeps import scales_of, sweep_figure
from qn.charts.scales import rounded, scale_of
from qn.charts.theme import capitalized
from qn.dashboard.pages.what_if.asking import ask, bare, class_choice, exactness_note
from qn.dashboard.pages.what_if.quantities import quantity_text, read_quantity
from qn.dashboard.solving import cached
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import notice
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer, titled
from qn.dashboard.widgets.typed import typed_parameter
from qn.formats.results.columns import Column
from qn.model import Model
from qn.solvers.bounds import OverloadError, check_stable

_NOTHING, _WHOLE_SYSTEM = "nothing", ""
_ENDS = ("from", "to")
_NO_JOBS = "Check that the class has jobs, and that they visit the station."
_NAMES = {"probability": "Routing probability", "mix": "Mix of two classes"}


@dataclass(frozen=True)
class _Range:
    parameter: Parameter
    low: float
    high: float


def render(saved: Model) -> None:
    model = bare(saved)
    controls, results = st.columns([1, 2.4], gap="large")
    with controls:
        measure = _measure_choice(model)
        kinds = [kind for kind in KINDS if cached(parameters, model, kind)]
        first = _kind_choice("Against", kinds, _usual_kind(model, kinds), "")
        ranges = [_range_choice(model, first, "")]
        help = "A second parameter turns the curve into a heat map."
        second = _kind_choice("And against", [_NOTHING, *kinds], _NOTHING, "2", help)
        if second != _NOTHING:
            ranges.append(_range_choice(model, second, "2"))
    with results:
        if found := ask(_sweep, model, measure, tuple(ranges), key="sweep"):
            _results(model, found)


def _name(kind: str) -> str:
    return _NAMES.get(kind, titled(kind))


def _usual_kind(model: Model, kinds: list[ParameterKind]) -> str:
    """An overloaded model has no answer near its own times, but it has one at a lower load."""
    try:
        check_stable(model)
    except OverloadError:
        return "arrival_rate"
    return "service_time" if "service_time" in kinds else kinds[0]


def _kind_choice(
    label: str, kinds: Sequence[str], usual: str, number: str, help: str | None = None
) -> str:
    resets = [name + number for name in ("which", *_ENDS)]
    return choice(
        label, kinds, f"vary{number}", default=usual, shown=_name, help=help, resets=resets
    )


def _measure_choice(model: Model) -> Measure:
    left, right = st.columns(2)
    with left:
        kind = choice(
            "Plot", get_args(MeasureKind), "measure", default="response_time", shown=_name
        )
    stations = [s.name for s in model.stations if kind != "utilization" or not s.is_delay]
    everywhere = "The busiest station" if kind == "utilization" else "The whole system"
    with right:
        places = stations if kind == "queue_length" else [_WHOLE_SYSTEM, *stations]
        station = choice("Of", places, "station", shown=lambda name: name or everywhere)
    is_of_class = not station and kind != "utilization"
    job_class = class_choice(model) if is_of_class else None
    return Measure(cast(MeasureKind, kind), station or None, job_class)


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
        read = partial(read_quantity, model, kind, f"'{label}'")
        factor = scale_of(model, kind, value).factor
        default = value if parameter.is_whole else rounded(value * factor, 2) / factor
        with column:
            shown = partial(quantity_text, model, kind)
            ends.append(typed_parameter(label, name + number, default, read, shown))
    return _Range(parameter, *ends)


def _place(parameter: Parameter) -> str:
    if parameter.kind == "mix":
        return f"{parameter.job_class} against {parameter.to}"
    route = " → ".join(filter(None, [parameter.station, parameter.to]))
    return ", ".join(filter(None, [route, parameter.job_class]))


def _sweep(model: Model, measure: Measure, ranges: tuple[_Range, ...], budget: Budget) -> Sweep:
    """Sweep on a grid that is fine if the model is quick, and coarse if it is not."""

    def axes(points: int) -> list[Axis]:
        return [Axis(r.parameter, r.parameter.grid(model, r.low, r.high, points)) for r in ranges]

    affordable = int(0.8 / solve_seconds(model))
    one_pass = any(is_quick(model, axis) for axis in axes(2))
    if len(ranges) == 1:
        points = 101 if one_pass else min(max(affordable, 11), 101)
    else:
        points = min(max(affordable // 3 if one_pass else int(affordable**0.5), 6), 21)
    return sweep(model, measure, axes(points), budget)


def _results(model: Model, found: Sweep) -> None:
    answer(*_sentences(model, found))
    if found.refusal:
        notice(f"Some points have no answer. {found.refusal}")
    if not np.isnan(found.figures).all() or found.unstable.any():
        against = " and ".join(axis.parameter.label for axis in found.axes)
        title = f"{capitalized(found.measure.label)} against {against}"
        chart(sweep_figure(model, found), "sweep-chart", title, height=480)
    exactness_note(model, found.exact)
    with st.expander("Table"):
        _table(model, found)


def _sentences(model: Model, found: Sweep) -> tuple[str, str]:
    label, figures = found.measure.label, found.figures
    unstable = int(found.unstable.sum())
    warning = f"{unstable} of the {figures.size} points are unstable." if unstable else ""
    if np.isnan(figures).all():
        return f"The {label} has no value anywhere in this range.", warning or _NO_JOBS

    def value(index: int) -> str:
        figure = float(figures.flat[index])
        return scale_of(model, found.measure.kind, figure).text(figure)

    def where(index: int) -> str:
        places = zip(found.axes, np.unravel_index(index, figures.shape), strict=True)
        points = [(axis.parameter.kind, axis.values[i]) for axis, i in places]
        return " and ".join(scale_of(model, kind, at).text(at) for kind, at in points)

    low, high = int(np.nanargmin(figures)), int(np.nanargmax(figures))
    if value(low) == value(high):
        return f"The {label} stays at {value(low)}.", warning
    first, last = sorted((low, high))
    known = figures[~np.isnan(figures)]
    steps = np.diff(known) * (1 if low < high else -1)
    if len(found.axes) == 1 and steps.min() >= -1e-9 * known.max():
        first, last = np.flatnonzero(~np.isnan(figures))[[0, -1]].tolist()
        return (
            f"The {label} {'rises' if low < high else 'falls'} from {value(first)} to "
            f"{value(last)} as the {found.axes[0].parameter.label} goes from {where(first)} to "
            f"{where(last)}.",
            warning,
        )
    return (
        f"The {label} is lowest at {where(low)}, where it is {value(low)}, and highest at "
        f"{where(high)}, where it is {value(high)}.",
        warning,
    )


def _table(model: Model, found: Sweep) -> None:
    grids = np.meshgrid(*(axis.values for axis in found.axes), indexing="ij")
    names = [*(axis.parameter.label for axis in found.axes), found.measure.label]
    columns = [
        Column(
            scale.title(name),
            values.ravel() * scale.factor,
            "{:,.0f}".format if scale.whole else None,
        )
        for name, scale, values in zip(
            names, scales_of(model, found), [*grids, found.figures], strict=True
        )
    ]
    if found.unstable.any():
        columns.append(Column("Stable", np.where(found.unstable.ravel(), "No", "Yes").tolist()))
    table(columns, "sweep")
