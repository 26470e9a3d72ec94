"""The right side of Explore: the answer, then figures, then plots, then tables."""

from collections.abc import Iterator

import streamlit as st

from qn.analysis.curves import LoadCurve
from qn.analysis.fitting.record import caveat
from qn.analysis.overview import (
    LoadRange,
    bottleneck_for,
    curve_at,
    curve_plan,
    is_instant,
    leading_stations,
    load_range,
    tail_of,
)
from qn.analysis.queues import TimeSummary
from qn.charts.diagram import network_diagram
from qn.dashboard import state
from qn.dashboard.cache import cached
from qn.dashboard.editors import sliders
from qn.dashboard.editors.controls import section
from qn.dashboard.following import following
from qn.dashboard.pages.explore import plots, readout, tables
from qn.dashboard.pages.explore.positions import FOLLOWS, Focus, track
from qn.dashboard.simulating import check_by_simulation, time_of
from qn.dashboard.solving import computed, solution_of
from qn.dashboard.state import parameter, remember, remembered
from qn.dashboard.widgets.ahead import live_text, solve_ahead
from qn.dashboard.widgets.channel import channel
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import problem, refusals
from qn.dashboard.widgets.text import note
from qn.editing.central_server import recognize
from qn.errors import ModelError
from qn.model import Model
from qn.solvers.cost import Progress
from qn.solvers.solution import Solution

_STATION = "station"
_WITH_THE_FIRST = "The response time by load comes with the first plot."
# A curve is drawn with the edit up to the first of these, and follows by itself up to the second.
_AT_ONCE_SECONDS, _UNASKED_SECONDS = 0.25, 15.0


def render(job_class: int, choose_station: bool) -> None:
    with st.container(key="answer", gap="xsmall"):
        solution, is_current = _solution(job_class)
        if solution is not None:
            focus = _focus(solution, job_class, choose_station)
            if is_current:
                live_text(readout.answer(solution, focus.job_class), "headline")
    if solution is None:
        chart(network_diagram(state.current_model()), "network", "The network", height=400)
        return
    model = solution.model
    with st.container(key="figures", horizontal=True, vertical_alignment="center"):
        tail = _tail(solution, focus.job_class, is_current)
        live_text(readout.figures(solution, focus.job_class, focus.station, tail), "tiles")
        if choose_station and len(model.stations) > 1:
            with st.container(width=150):
                help = "The station that the plots are about. At first it is the bottleneck."
                choice("Plots of", model.station_names, _STATION, default=focus.station, help=help)
    with st.container(key="plots"):
        _plots(solution, focus)
    with st.container(key="details", gap="xxsmall"):
        live_text(readout.method(solution, tail), "method")
        if is_current:
            check_by_simulation(solution, focus.job_class)
        section("All the figures", lambda: tables.render(solution))
    can_vary = is_current and focus.job_class == job_class and not solution.margins
    knobs = sliders.knobs(job_class) if can_vary else []
    solve_ahead({knob.key: track(model, knob, focus) for knob in knobs})


def are_quick(job_class: int) -> bool:
    model = state.current_model()
    column = _with_jobs(model, job_class)
    try:
        loads = cached(load_range, model, column, sliders.reach(column))
        return is_instant(model, curve_plan(loads, model.class_names[column]), is_shared=False)
    except ModelError:
        return False


def _solution(job_class: int) -> tuple[Solution | None, bool]:
    """Return the model's solution or else the last one, if it fits, and whether it is current."""
    work = state.work()
    if work.fault:
        problem(work.fault)  # alone: whatever was wrong with the model before it is out of date
    else:
        tail = tail_of(work.model, _with_jobs(work.model, job_class))
        if solution := solution_of(work.model, tails=(tail,) if tail else ()):
            remember("last-solution", solution)
            return solution, True
    last: Solution | None = remembered("last-solution")
    if last is None or last.model.station_names != work.model.station_names:
        return None, False
    note("Out of date: these are the last results.")
    st.html("<style>.st-key-results { --qn-freshness: 0.45; }</style>")
    return last, False


def _with_jobs(model: Model, job_class: int) -> int:
    """A class that jobs only switch into goes by the class in which they start."""
    starts = [start for start, way in model.journeys.items() if job_class in way.columns]
    return job_class if job_class in model.origins else [*starts, *model.origins][0]


def _focus(solution: Solution, job_class: int, choose_station: bool) -> Focus:
    model, column = solution.model, _with_jobs(solution.model, job_class)
    # The plots go to a new bottleneck only once the hand has let go of its slider.
    wanted = parameter(_STATION), remembered("plotted") if channel().dragging else None
    station = next((name for name in wanted if name in model.station_names), None)
    if not choose_station and (central := cached(recognize, model)):
        station = central.cpu
    remember("plotted", station := station or bottleneck_for(solution, column))
    is_service = model.classes[column].path or (choose_station and tail_of(model, column))
    return Focus(column, station, sliders.reach(column), not (is_service or caveat(model)))


def _tail(solution: Solution, job_class: int, is_current: bool) -> TimeSummary | str | None:
    if (tail := tail_of(solution.model, job_class)) is None:
        return None
    try:
        return (time_of(solution, tail) or FOLLOWS) if is_current else "out of date"
    except ModelError:
        return "see Queues"  # which gives the reason


def _plots(solution: Solution, focus: Focus) -> None:
    """Each plot goes to the browser before the next is worked out."""
    model, column = solution.model, focus.job_class
    stations = leading_stations(model, focus.station)
    curve, follows = None, False
    with st.container(), refusals(note):
        loads = cached(load_range, model, column, focus.reach)
        curve, follows = _curve(loads, stations, model.class_names[column])
        if curve:
            _show(plots.utilization(solution, curve, stations, column), model)
        elif follows:
            _show_last("utilization", model, "Solving the model at other loads…")
    with st.container():
        _show(cached(plots.jobs_or_steps, solution, stations, column, focus.is_theory), model)
    with st.container():
        third = plots.composite_or_response(solution, curve, stations[0], column, focus.is_theory)
        if third:
            _show(third, model)
        elif follows:
            _show_last("response", model, _WITH_THE_FIRST)
        else:
            note(_WITH_THE_FIRST)
    _show(plots.network(solution), model)


def _show(plot: plots.Plot, model: Model) -> None:
    remember(f"last-{plot.key}", (model.station_names, plot))
    _chart(plot)


def _show_last(key: str, model: Model, otherwise: str) -> None:
    """While a curve is on its way, keep the one before it in view, faded."""
    stations, plot = remembered(f"last-{key}", (None, None))
    if stations != model.station_names:
        note(otherwise)
        return
    _chart(plot._replace(title=f"Out of date: {plot.title}"))
    st.html(f"<style>.st-key-{key} .qn-chart > div {{ opacity: 0.45; }}</style>")


def _chart(plot: plots.Plot) -> None:
    height = "var(--qn-plot-height)"
    chart(plot.figure, plot.key, plot.title, help=plot.help, height=height, sketched=True)


def _curve(loads: LoadRange, stations: tuple[str, ...], name: str) -> tuple[LoadCurve | None, bool]:
    """Return the curve if it is there, and whether it comes without being asked for."""
    plan = curve_plan(loads, name)
    # Load by load, every station comes free, so another choice of station solves nothing again.
    work = (loads, name, stations if plan.form else loads.model.station_names)
    if plan.simulates or _AT_ONCE_SECONDS < plan.seconds <= _UNASKED_SECONDS:
        return following(_curves, *work).result, True
    label = "Draw utilization by load"
    return computed(curve_at, *work, seconds=plan.seconds, label=label, progress=True), False


def _curves(
    loads: LoadRange, name: str, stations: tuple[str, ...], progress: Progress
) -> Iterator[LoadCurve]:
    yield curve_at(loads, name, stations, progress)
