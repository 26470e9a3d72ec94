"""Change a speed: sliders against a pinned baseline, with their positions solved ahead."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import streamlit as st

from qn.analysis.budget import Budget
from qn.analysis.fitting.record import caveat
from qn.analysis.planning.whatif.outcomes import (
    Outcome,
    View,
    busiest_stations,
    may_simulate,
    outcome,
    outcomes_by_speed,
    seconds_by_speed,
    view_of,
)
from qn.analysis.planning.whatif.scenarios import Change, Scenario
from qn.analysis.planning.workspace import trial_changes, with_trial_speed
from qn.charts.planning.outcomes import Overlay
from qn.charts.theme import station_colour
from qn.dashboard.cache import cached
from qn.dashboard.pages.what_if import scenarios
from qn.dashboard.pages.what_if.asking import ask, bare, class_choice
from qn.dashboard.pages.what_if.measures import MEASURES
from qn.dashboard.pages.what_if.readout import known_by, readout
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.ahead import Position, Track, live_text, solve_ahead
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import does_not_apply
from qn.dashboard.widgets.slider import drag_slider
from qn.dashboard.widgets.text import note
from qn.errors import ModelError
from qn.model import Model
from qn.solvers.cost import LIVE_SECONDS

# Nearly even on a log scale, in round numbers, with a half, one and two at the quarters.
SPEEDS = (
    *(0.25, 0.27, 0.3, 0.32, 0.35, 0.38, 0.42, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.9),
    *(1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2.0, 2.2, 2.4, 2.6, 2.8, 3.0, 3.3, 3.6, 4.0),
)
_MOST_SLIDERS = 6
_TICKS = "".join(f"<span>{tick}×</span>" for tick in ("¼", "½", "1", "2", "4"))


def render(saved: Model) -> None:
    model, changes = bare(saved), trial_changes(saved)
    if not model.served.any() or not busiest_stations(model):
        does_not_apply("No job spends time at a station, so speed changes nothing.", "three_tier")
        return
    controls, results = st.columns([1, 2.4], gap="large")
    with controls:
        job_class = class_choice(model)
        percentile = _percentile_choice(model, job_class)
        view = view_of(model, job_class, _stations_shown(model, changes), percentile)
        _sliders(model, view, changes)
        scenarios.trial_buttons(changes)
    with results:
        # The figures don't wait for curves that take many simulations.
        first = replace(view, has_curves=not cached(may_simulate, model, view))
        if (pair := _baseline_and_trial(model, changes, first)) is None:
            return
        live_text(readout(model, view, changes, *pair, caveat(saved)), "readout")
        if (pair := pair if first == view else _baseline_and_trial(model, changes, view)) is None:
            return
        _charts(model, view, *pair)
    scenarios.comparison(saved, view, pair[0])
    tracks = {}
    for station in cached(_worth_solving_ahead, model, view):
        others = tuple(change for change in changes if change.station != station)
        tracks[_slider_key(model, station)] = Track(
            _positions, (model, view, others, station, caveat(saved))
        )
    solve_ahead(tracks)


def _percentile_choice(model: Model, job_class: str | None) -> float | None:
    """Percentiles matter where somebody waits: for an open class, or for users who think."""
    column = model.class_index(job_class)
    if not (model.is_open_class[column] or model.thinking[:, column].any()) or model.is_slotted:
        return None
    words, help = ("response_time", "p95", "p99"), "The mean, or the time that so many jobs beat."
    return MEASURES[choice("Show", words, "time", shown=lambda w: MEASURES[w][0], help=help)][2]


def _stations_shown(model: Model, changes: tuple[Change, ...]) -> list[str]:
    """Return the stations that get a slider: the busiest, those changed, and one by choice."""
    busiest = busiest_stations(model)
    shown = {*busiest[:_MOST_SLIDERS], *(change.station for change in changes)}
    if len(busiest) > _MOST_SLIDERS + 1:
        help = f"The {_MOST_SLIDERS} busiest stations always have a slider."
        shown.add(choice("One more station", busiest[_MOST_SLIDERS:], "slider", help=help))
    else:
        shown.update(busiest)
    return [name for name in model.station_names if name in shown]


def _worth_solving_ahead(model: Model, view: View) -> tuple[str, ...]:
    """Return the stations whose sliders are quick enough to solve ahead."""
    costs = {name: seconds_by_speed(model, name, len(SPEEDS), view) for name in view.stations}
    return tuple(name for name, cost in costs.items() if cost <= LIVE_SECONDS)


def _sliders(model: Model, view: View, changes: tuple[Change, ...]) -> None:
    speeds = {change.station: change.speed for change in changes}
    for station in view.stations:
        with st.container(gap=None):
            drag_slider(
                f"Speed of {station}",
                SPEEDS,
                speeds.get(station, 1.0),
                _slider_key(model, station),
                on_change=partial(_try_speed, station),
                shown=lambda speed: "unchanged" if speed == 1 else f"{speed:.3g}× as fast",
                help="A multiple of its speed in the model: at 2× a service takes half as long.",
                colour=station_colour(model, station),
            )
            st.html(f'<div class="qn-ticks" aria-hidden="true">{_TICKS}</div>')


def _try_speed(station: str, speed: float) -> None:
    set_model(with_trial_speed(current_model(), station, speed))


def _slider_key(model: Model, station: str) -> str:
    return f"speed-{model.station_index(station)}"


def _charts(model: Model, view: View, baseline: Outcome, trial: Outcome) -> None:
    if not len(baseline.loads) and not len(trial.loads):
        note("There are no curves, because this model is too slow to solve at many loads.")
        return
    overlays = scenarios.overlays(model, view, baseline)
    for column, overlay in zip(st.columns(len(overlays)), overlays, strict=True):
        with column:
            title = overlay.title + known_by(baseline, trial)
            help = "The dots are at the model's own load."
            key = _chart_key(overlay)
            chart(overlay.figure({"What if": trial}), key, title, help=help, height=340)


def _chart_key(overlay: Overlay) -> str:
    return f"what-if-{overlay.kind.replace('_', '-')}"


def _baseline_and_trial(
    model: Model, changes: tuple[Change, ...], view: View
) -> tuple[Outcome, Outcome] | None:
    """Each is asked for apart, so that the baseline is not solved again at every move."""
    if (baseline := ask(outcome, model, view, key=f"baseline-{view.has_curves}")) is None:
        return None
    trial = (
        ask(_trial, model, changes, view, key=f"trial-{view.has_curves}") if changes else baseline
    )
    return None if trial is None else (baseline, trial)


def _trial(model: Model, changes: tuple[Change, ...], view: View, budget: Budget) -> Outcome:
    return outcome(Scenario("What if", changes).apply(model), view, budget)


def _positions(
    model: Model,
    view: View,
    others: tuple[Change, ...],
    station: str,
    fit: str | None,
    speeds: tuple[float, ...],
) -> Iterator[Position | None]:
    """Yield what to show at these speeds of one station, while the others stay where they are."""
    try:
        budget, varied = (
            Budget(3 * LIVE_SECONDS, simulates=False),
            Scenario("", others).apply(model),
        )
        baseline = outcome(model, view, budget)
        trials = outcomes_by_speed(varied, station, speeds, view, budget)
    except ModelError:  # some position is refused, which the page will say if it is chosen
        yield from [None] * len(speeds)
        return
    overlays = scenarios.overlays(model, view, baseline)
    for speed, trial in zip(speeds, trials, strict=True):
        changed = [*others, Change(station, speed)] if speed != 1 else [*others]
        changed.sort(key=lambda change: model.station_index(change.station))
        frames = {_chart_key(overlay): overlay.frame(trial) for overlay in overlays}
        yield Position({"readout": readout(model, view, changed, baseline, trial, fit)}, frames)
