"""What Explore would show at other values of a slider."""

from collections.abc import Iterator
from dataclasses import dataclass

from qn.analysis.overview import (
    curve_at,
    curve_plan,
    is_instant,
    leading_stations,
    load_range,
    tail_of,
)
from qn.analysis.queues import TimeSummary, exact_summary, time_seconds
from qn.dashboard.cache import cached
from qn.dashboard.editors.sliders import Knob
from qn.dashboard.pages.explore import plots, readout
from qn.dashboard.widgets.ahead import Position, Track
from qn.errors import ModelError
from qn.model import Model
from qn.solvers.methods import solve_with_progress
from qn.solvers.solution import Solution

FOLLOWS = "on its way"
_TAIL_SECONDS = 0.05


@dataclass(frozen=True)
class Focus:
    """All that the results depend on, beside the model."""

    job_class: int
    station: str
    reach: int
    is_theory: bool
    """Whether the plots are a lecturer's, or a planner's."""


def track(model: Model, knob: Knob, focus: Focus) -> Track:
    return Track(positions, (knob.at_rest(model), knob, focus))


def positions(
    model: Model, knob: Knob, focus: Focus, values: tuple[float, ...]
) -> Iterator[Position | None]:
    """A value at which the model is refused, or slow, is left to the page."""
    column = focus.job_class
    for value in values:
        try:
            varied = knob.turned(model, value)
            loads, name = load_range(varied, column, focus.reach), varied.class_names[column]
            is_shared = knob.row is None and loads.model is not varied
            if not is_instant(varied, curve_plan(loads, name), is_shared):
                yield None
                continue
            solution = solve_with_progress(varied)
            stations = leading_stations(varied, focus.station)
            curve = cached(curve_at, loads, name, stations)
        except ModelError:
            yield None
            continue
        tail = _tail(solution, column)
        shown = [
            plots.utilization(solution, curve, stations, column),
            plots.jobs_or_steps(solution, stations, column, focus.is_theory),
            plots.composite_or_response(solution, curve, stations[0], column, focus.is_theory),
            plots.network(solution),
        ]
        texts = {
            "headline": readout.answer(solution, column),
            "tiles": readout.figures(solution, column, stations[0], tail),
            "method": readout.method(solution, tail),
        }
        figures = {plot.key: plot.figure for plot in shown if plot}
        yield Position(texts, figures, {plot.key: plot.title for plot in shown if plot})


def _tail(solution: Solution, job_class: int) -> TimeSummary | str | None:
    if (tail := tail_of(solution.model, job_class)) is None:
        return None
    is_quick = time_seconds(solution, tail) <= _TAIL_SECONDS
    return (exact_summary(solution, tail) if is_quick else None) or FOLLOWS
