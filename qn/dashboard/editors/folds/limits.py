"""Limits on the jobs at a station, on their wait, and on those inside a group of stations."""

from dataclasses import replace

import streamlit as st

from qn.dashboard import state
from qn.dashboard.editors.controls import editing, optional_number
from qn.dashboard.editors.grid import station_grid
from qn.dashboard.editors.sheets.limits import limit_sheet
from qn.dashboard.widgets.text import note
from qn.editing import Draft, DraftRegion
from qn.model.fields import MAX_POPULATION

_NEW_LIMIT = 10


def render(draft: Draft, index: int) -> None:
    station_grid(lambda draft: limit_sheet(draft, index), f"limits-{index}", index)
    note("A region, such as a thread pool, holds only so many jobs. The others wait to enter.")
    for position, region in enumerate(draft.regions):
        _region(draft, position, region)
    st.button("Add a region", on_click=state.edit, args=(_added,))


def _region(draft: Draft, position: int, region: DraftRegion) -> None:
    def removed(draft: Draft) -> Draft:
        return replace(draft, regions=draft.regions[:position] + draft.regions[position + 1 :])

    names, inside, number = draft.names, list(region.stations), position + 1
    form = tuple(names.items())
    key = editing(
        f"region-{number}", inside, lambda d, s: d.with_region(position, stations=tuple(s)), form
    )
    st.multiselect(f"Stations of region {number}", names, inside, names.__getitem__, key=key)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        jobs = region.max_jobs
        key = editing(f"limit-{number}", jobs, lambda d, n: d.with_region(position, max_jobs=n))
        st.number_input(f"Most jobs in region {number}", 1, MAX_POPULATION, jobs, key=key)
        optional_number(
            f"Most waiting for region {number}",
            f"waiting-{number}",
            region.max_waiting,
            lambda draft, jobs: draft.with_region(position, max_waiting=jobs),
            least=0,
            help="The most jobs that wait to enter. Further ones are lost.",
        )
    st.button(f"Remove region {number}", on_click=state.edit, args=(removed,))


def _added(draft: Draft) -> Draft:
    """A request holds its thread everywhere, even at a delay, except while its user thinks."""
    thinking = {number for index in range(len(draft.classes)) for number in draft.thinking(index)}
    inside = tuple(number for number in draft.stations if number not in thinking)
    return replace(draft, regions=(*draft.regions, DraftRegion(inside, _NEW_LIMIT)))
