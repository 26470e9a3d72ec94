"""A sweep's answer: a sentence, the plot and the table."""

from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np
import streamlit as st

from qn.analysis.planning.targets.crossing import Crossing
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.whatif.sweep import Sweep
from qn.charts.planning.sweeps import scales_of, sweep_figure
from qn.charts.scales import rounded, scale_of
from qn.charts.theme import capitalized
from qn.dashboard.pages.what_if.asking import exactness_note
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import notice
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer
from qn.formats.results.columns import Column, with_margin
from qn.model import Model

_NO_JOBS = "Check that the class has jobs, and that they visit the station."


def render(model: Model, found: Sweep, crossing: Crossing | None, goal: Target | None) -> None:
    unstable, has_figures = int(found.unstable.sum()), not np.isnan(found.figures).all()
    warning = f"{unstable} of the {found.figures.size} points are unstable." if unstable else ""
    label = found.measure.meaning(model.time_unit)
    if not has_figures:
        answer(f"The {label} has no value anywhere in this range.", warning or _NO_JOBS)
    elif goal is None:
        answer(_course(model, found), warning)
    else:
        sentence, detail = _against_goal(model, found, crossing, goal)
        answer(sentence, f"{detail} {warning}")
    if found.refusal:
        notice(f"Some points have no answer. {found.refusal}")
    if has_figures or unstable:
        title = (
            f"{capitalized(label)} against {' and '.join(a.parameter.label for a in found.axes)}"
        )
        chart(sweep_figure(model, found, goal), "sweep-chart", title, height=480)
    exactness_note(model, found.basis)
    with st.expander("Table"):
        _table(model, found)


def _against_goal(
    model: Model, found: Sweep, crossing: Crossing | None, goal: Target
) -> tuple[str, str]:
    wanted, parameter = goal.describe(model.time_unit), found.axes[0].parameter
    if crossing is None:
        points = "Every point" if goal.is_met(found.figures[0]) else "No point"
        return f"{points} in this range gives {wanted}.", _course(model, found)
    scale, value = scale_of(model, parameter.kind, crossing.value), crossing.value
    if not scale.whole:  # to the side on which the goal is still met
        side = ROUND_CEILING if crossing.is_least else ROUND_FLOOR
        value = rounded(value * scale.factor, 3, side) / scale.factor
    if parameter.kind == "servers" and crossing.is_least:
        sentence = f"It takes {scale.text(value)} at {parameter.station} to have {wanted}."
    else:
        bound = "must be at least" if crossing.is_least else "can be up to"
        sentence = f"For {wanted}, the {parameter.label} {bound} {scale.text(value)}."
    figure = crossing.figure
    reached = with_margin(lambda x: goal.show(x, model.time_unit), figure.value, figure.margin)
    details = [f"That gives {reached}."] if scale.whole or figure.margin else []
    details += ["This is too close to the goal for the simulation to be sure."] * (
        crossing.is_close and scale.whole
    )
    turns = np.diff(goal.is_met(found.figures)).sum()
    return sentence, " ".join(details + ["Further on, the verdict turns again."] * bool(turns > 1))


def _course(model: Model, found: Sweep) -> str:
    label, figures = found.measure.meaning(model.time_unit), found.figures

    def value(index: int) -> str:
        figure = float(figures.flat[index])
        text = scale_of(model, found.measure.kind, figure).text
        return with_margin(text, figure, float(found.margins.flat[index]))

    def where(index: int) -> str:
        places = zip(found.axes, np.unravel_index(index, figures.shape), strict=True)
        points = [(axis.parameter.kind, axis.values[i]) for axis, i in places]
        return " and ".join(scale_of(model, kind, at).text(at) for kind, at in points)

    low, high = int(np.nanargmin(figures)), int(np.nanargmax(figures))
    known, noise = figures[~np.isnan(figures)], np.nan_to_num(found.margins[~np.isnan(figures)])
    if value(low) == value(high) or (known - noise).max() < (known + noise).min():
        return f"The {label} stays at {value(low)}."
    steps = np.diff(known) * (1 if low < high else -1) + noise[1:] + noise[:-1]
    if len(found.axes) == 1 and steps.min() >= -1e-9 * known.max():
        first, last = np.flatnonzero(~np.isnan(figures))[[0, -1]].tolist()
        return (
            f"The {label} {'rises' if low < high else 'falls'} from {value(first)} to "
            f"{value(last)} as the {found.axes[0].parameter.label} goes from {where(first)} to "
            f"{where(last)}."
        )
    return (
        f"The {label} is lowest at {where(low)}, where it is {value(low)}, and highest at "
        f"{where(high)}, where it is {value(high)}."
    )


def _table(model: Model, found: Sweep) -> None:
    grids = np.meshgrid(*(axis.values for axis in found.axes), indexing="ij")
    names = [*(axis.parameter.label for axis in found.axes), found.measure.meaning(model.time_unit)]
    scales = scales_of(model, found)
    columns = [
        Column(
            scale.title(name),
            values.ravel() * scale.factor,
            "{:,.0f}".format if scale.whole else None,
        )
        for name, scale, values in zip(names, scales, [*grids, found.figures], strict=True)
    ]
    if found.margins.any():
        columns.append(
            Column(scales[-1].title("margin"), found.margins.ravel() * scales[-1].factor)
        )
    if found.unstable.any():
        columns.append(Column("Stable", np.where(found.unstable.ravel(), "No", "Yes").tolist()))
    table(columns, "sweep")
