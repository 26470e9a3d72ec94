"""The distribution of one time: a service, a patience, or the time between arrivals."""

from dataclasses import replace

import streamlit as st

from qn.charts.density import density_figure
from qn.charts.theme import colour_at
from qn.dashboard.editors.controls import editing, remembered_choice, select, switch
from qn.dashboard.editors.grid import grid, shows_alike_as_one
from qn.dashboard.editors.offers import edit_or_ask, show_offer
from qn.dashboard.editors.sheets import distributions as sheets
from qn.dashboard.state import remember, remembered
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import refusals
from qn.dashboard.widgets.text import note
from qn.editing import Draft, DraftStages, Typo
from qn.editing.shapes import fixed
from qn.editing.stages import stages_of
from qn.editing.timings import Timing, timings
from qn.model.distributions.general import Deterministic, Samples

_WAYS = {
    "spread": "Mean and spread",
    "fixed": "Fixed",
    "percentiles": "Median and 99th percentile",
    "measured": "Measurements",
    "stages": "Stages",
}
_SHEETS = {
    "spread": sheets.spread_sheet,
    "fixed": sheets.fixed_sheet,
    "percentiles": sheets.percentile_sheet,
    "stages": sheets.stage_sheet,
}


def render(draft: Draft, index: int) -> None:
    if not draft.is_slotted and (found := timings(draft, index, shows_alike_as_one(draft, index))):
        titles = {timing: _title(draft, timing) for timing in found}
        timing = remembered_choice("Distribution of", titles, "timing")
        with st.container(gap="xsmall"), refusals():
            _distribution(draft, timing)
    label = "Slotted time, with geometric service"
    help = "Every service takes a whole number of slots, with the same chance to end in each."
    switch(label, "slotted", draft.is_slotted, lambda d, on: replace(d, is_slotted=on), help)
    show_offer("slotted")


def _title(draft: Draft, timing: Timing) -> str:
    if timing.key == "interarrival":
        return "Time between arrivals"
    return f"{timing.key.title()} at {timing.place(draft)}"


def _distribution(draft: Draft, timing: Timing) -> None:
    if not (mean := timing.mean(draft)):
        note("Give it a time above 0 first.")
        return
    way, key = _way(draft, timing), f"{timing.key}-{timing.index}-{timing.station}"
    select("Given as", _WAYS, way, "way", lambda way: _choose(timing, way))
    show_offer("way")
    if way == "measured":
        _measurements(draft, timing)
    elif way == "stages" and len(stages_of(draft, timing).means) > sheets.MOST_STAGES_SHOWN:
        note("It has too many stages to show. Edit them in the model's file.")
    else:
        grid(lambda draft: _SHEETS[way](draft, timing), f"{way}-{key}")
    if not isinstance(timing.shape(draft), DraftStages) and not isinstance(mean, Typo):
        position = (
            list(draft.stations).index(timing.station) if timing.station in draft.names else 0
        )
        figure = density_figure(timing.value(draft), draft.time_unit, colour_at(position))
        chart(figure, "density", f"Density of the {timing.name(draft)}", height=240)


def _way(draft: Draft, timing: Timing) -> str:
    """Return the way that was picked for this time, or else the one that suits its shape."""
    picked_for, way = remembered("way", (None, None))
    if picked_for == timing:
        return str(way)
    match timing.shape(draft):
        case Deterministic():
            return "fixed"
        case Samples() | Typo():
            return "measured"
        case DraftStages():
            return "stages"
    return "spread"


def _choose(timing: Timing, way: str) -> None:
    """Fixed needs nothing typed, so it is an edit. The other ways only change the view."""
    remember("way", (None if way == "fixed" else timing, way))
    if way == "fixed":
        edit_or_ask("way", lambda draft: timing.with_shape(draft, fixed()))


def _measurements(draft: Draft, timing: Timing) -> None:
    text = sheets.measurements_text(draft, timing)
    key = editing("measured", text, lambda d, new: sheets.with_measurements(d, timing, new), timing)
    st.text_area(
        "Measured times",
        text,
        key=key,
        placeholder="Paste a column of times, with or without their unit.",
        help="Each of them is as likely as the others.",
    )
