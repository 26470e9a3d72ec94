"""The sentence and the figures that follow a speed slider, as HTML."""

import math
from collections.abc import Sequence

import numpy as np

from qn.analysis.measures import weakest
from qn.analysis.planning.whatif.outcomes import Outcome, OutcomeKind, View, change_in
from qn.analysis.planning.whatif.scenarios import Change
from qn.charts.theme import capitalized, station_colour
from qn.dashboard.pages.what_if.asking import how_known
from qn.dashboard.widgets.notices import badge_html
from qn.dashboard.widgets.text import Tile, answer_html, tiles_html
from qn.formats.results.columns import with_margin
from qn.model import Model
from qn.model.units import percent, rate

_UNNOTICED = 5e-5


def readout(
    model: Model,
    view: View,
    changes: Sequence[Change],
    baseline: Outcome,
    trial: Outcome,
    fit: str | None,
) -> str:
    """`fit` is what must be said of a fitted model."""
    unit, kinds = model.time_unit, kinds_shown(view, baseline, trial)

    def tile(name: str, now: str, before: str, margin: str = "", colour: str | None = None) -> Tile:
        detail = ", ".join(filter(None, [margin, f"was {before}" * (now != before)]))
        return Tile(name, now, name, colour, detail)

    def figure(kind: OutcomeKind) -> Tile:
        measure, margin = view.measure(kind), trial.figures[kind].margin
        now, before = (
            "unstable" if o.unstable else measure.text(o.figures[kind].value, unit)
            for o in (trial, baseline)
        )
        spread = f"± {measure.text(margin, unit)}" if margin > 0 else ""
        return tile(capitalized(measure.name), now, before, spread)

    tiles = [figure(kind) for kind in kinds]
    if "throughput" not in kinds and math.isfinite(trial.max_throughput):
        now, before = (rate(outcome.max_throughput, unit) for outcome in (trial, baseline))
        tiles.insert(0, tile("Saturates at", now, before))
    for name, busy, was in zip(view.stations, trial.utilization, baseline.utilization, strict=True):
        if not math.isnan(busy):
            tiles.append(
                tile(f"{name} busy", percent(busy), percent(was), "", station_colour(model, name))
            )
    sentences = _changed(view, changes, baseline, trial) if changes else _unchanged(baseline)
    badge = badge_html(*how_known(model, weakest((baseline.basis, trial.basis)), fit))
    return f'<div class="qn-readout">{answer_html(*sentences)}{tiles_html(tiles)}{badge}</div>'


def kinds_shown(view: View, *outcomes: Outcome) -> list[OutcomeKind]:
    """An open class's throughput is just its arrival rate, less its loss."""
    kinds: list[OutcomeKind] = (
        ["response_time"] if view.up_to is None else ["throughput", "response_time"]
    )
    loses = any(o.figures["loss"].value > 0 or o.curves["loss"].any() for o in outcomes)
    return [*kinds, "loss"] if loses else kinds


def known_by(*outcomes: Outcome) -> str:
    """Return the end of the title over these outcomes' curves."""
    basis = weakest(outcome.curve_basis for outcome in outcomes)
    return "" if basis == "exact" else f" ({basis})"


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
    effects = []
    for kind in kinds_shown(view, baseline, trial):
        change = change_in(trial.figures[kind], baseline.figures[kind])
        if abs(change.value) >= max(_UNNOTICED, np.nan_to_num(change.margin)):
            amount = with_margin(percent, abs(change.value), change.margin)
            verb = "rises" if change.value > 0 else "falls"
            effects.append(f"{view.measure(kind).name} {verb} {amount}")
    effect = " and ".join(effects) or "the figures hardly change"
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
