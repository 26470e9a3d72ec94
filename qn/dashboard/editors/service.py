"""The distribution of one station's service time."""

from dataclasses import replace

import streamlit as st

from qn.charts.density import density_figure
from qn.charts.theme import colour_at
from qn.dashboard.editors.controls import remembered_choice, switch
from qn.dashboard.editors.grid import grid
from qn.dashboard.editors.offers import show_offer
from qn.dashboard.editors.sheets.stages import MOST_STAGES_SHOWN, stage_sheet, variation_sheet
from qn.dashboard.state import remember, remembered
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import refusals
from qn.dashboard.widgets.text import note
from qn.dashboard.widgets.views import segments
from qn.editing import Draft, DraftStages
from qn.editing.conversion import service_at
from qn.editing.draft import total
from qn.editing.stages import stages_at

_BY_VARIATION, _BY_STAGES = "Mean and variation", "Stages"


def render(draft: Draft, index: int) -> None:
    if not draft.is_slotted:
        station = remembered_choice("Service at", draft.names, "service-station")
        with st.container(gap="xsmall"), refusals():
            _distribution(draft, index, station)
    label = "Slotted time, with geometric service"
    help = "Every service takes a whole number of slots, with the same chance to end in each."
    switch(label, "slotted", draft.is_slotted, lambda d, on: replace(d, is_slotted=on), help)
    show_offer("slotted")


def _distribution(draft: Draft, index: int, station: int) -> None:
    job_class = draft.classes[index]
    if not total([job_class.times.get(station, 0.0)]):
        note("Give this station a service time above 0 first.")
        return
    way = remembered("service", _BY_VARIATION)
    segments("Describe by", [_BY_VARIATION, _BY_STAGES], way, lambda new: remember("service", new))
    if way == _BY_VARIATION:
        grid(lambda draft: variation_sheet(draft, index, station), f"variation-{index}-{station}")
    elif (size := len(stages_at(draft, index, station).means)) > MOST_STAGES_SHOWN:
        note(f"This service has {size} stages, too many to show. Edit them in the model's file.")
    else:
        grid(lambda draft: stage_sheet(draft, index, station), f"stages-{index}-{station}")
    if not isinstance(job_class.shapes.get(station), DraftStages):
        colour = colour_at(list(draft.stations).index(station))
        figure = density_figure(service_at(draft, index, station), draft.time_unit, colour)
        chart(figure, "density", "Density of the service time", height=240)
