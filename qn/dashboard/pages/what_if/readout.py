"""The sentence and the figures that follow a speed slider, as HTML."""

import math
from collections.abc import Sequence

from qn.analysis.planning.whatif.outcomes import Outcome, View, relative_change
from qn.analysis.planning.whatif.scenarios import Change
from qn.charts.theme import station_colour
from qn.dashboard.widgets.notices import badge_html
from qn.dashboard.widgets.text import Tile, answer_html, tiles_html
from qn.model import Model
from qn.model.units import duration, percent, rate


def readout(
    model: Model,
    view: View,
    changes: Sequence[Change],
    baseline: Outcome,
    trial: Outcome,
    method: str,
) -> str:
    unit = model.time_unit
    is_open = model.classes[model.class_index(view.job_class)].is_open

    def figure(name: str, now: str, before: str, colour: str | None = None) -> Tile:
        return Tile(name, now, name, colour, f"was {before}" if now != before else "")

    def response(outcome: Outcome) -> str:
        return "unstable" if outcome.unstable else duration(outcome.response_time, unit)

    flow = figure("Throughput", rate(trial.throughput, unit), rate(baseline.throughput, unit))
    if is_open and math.isfinite(trial.max_throughput):
        limits = (rate(outcome.max_throughput, unit) for outcome in (trial, baseline))
        flow = figure("Saturates at", *limits)
    busy = [
        figure(f"{name} busy", percent(now), percent(before), station_colour(model, name))
        for name, now, before in zip(
            view.stations, trial.utilization, baseline.utilization, strict=True
        )
        if not math.isnan(now)
    ]
    figures = (flow, figure("Response time", response(trial), response(baseline)), *busy)
    sentences = _changed(view, changes, baseline, trial) if changes else _unchanged(baseline)
    badge = badge_html(baseline.exact and trial.exact, method)
    return f'<div class="qn-readout">{answer_html(*sentences)}{tiles_html(figures)}{badge}</div>'


def signed_percent(change: float) -> str:
    return f"{'+' if change > 0 else ''}{percent(change)}"


def _unchanged(baseline: Outcome) -> tuple[str, str]:
    invitation = "Drag a slider to try another speed. The model stays as it is until you apply it."
    if baseline.unstable:
        return f"{baseline.bottleneck} is overloaded, so its queue grows without end.", invitation
    if baseline.bottleneck is None:
        return "No job ever waits.", invitation
    return f"{baseline.bottleneck} is the bottleneck.", invitation


def _changed(
    view: View, changes: Sequence[Change], baseline: Outcome, trial: Outcome
) -> tuple[str, str]:
    what = " and ".join(f"{change.station} {change.speed:.3g}× as fast" for change in changes)
    lead = f"With {what}," if len(changes) <= 2 else f"With these {len(changes)} speeds,"
    if trial.unstable:
        return f"{lead} {trial.bottleneck} is overloaded.", "Its queue grows without end."
    if baseline.unstable:
        return f"{lead} the system keeps up.", _bottleneck(view, baseline, trial)
    effects = [
        f"{name} {'rises' if change > 0 else 'falls'} {percent(abs(change))}"
        for name, change in (
            ("throughput", relative_change(trial.throughput, baseline.throughput)),
            ("response time", relative_change(trial.response_time, baseline.response_time)),
        )
        if abs(change) >= 5e-5
    ]
    effect = " and ".join(effects) or "throughput and response time hardly change"
    return f"{lead} {effect}.", _bottleneck(view, baseline, trial)


def _bottleneck(view: View, baseline: Outcome, trial: Outcome) -> str:
    busy = dict(zip(view.stations, trial.utilization, strict=True))
    peak = busy.get(trial.bottleneck or "", math.nan)
    if peak > 0 and len(tied := [s for s in busy if math.isclose(busy[s], peak)]) > 1:
        return f"{', '.join(tied[:-1])} and {tied[-1]} are now equally busy."
    if trial.bottleneck is None:
        return ""
    if trial.bottleneck == baseline.bottleneck:
        return f"{trial.bottleneck} is still the bottleneck."
    return f"The bottleneck moves from {baseline.bottleneck} to {trial.bottleneck}."
