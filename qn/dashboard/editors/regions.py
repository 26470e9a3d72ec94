"""Limits on the jobs inside a group of stations, such as a memory or a thread pool."""

from dataclasses import replace
from typing import Any

import streamlit as st

from qn.dashboard import state
from qn.dashboard.editors.controls import editing
from qn.editing import Draft, DraftRegion
from qn.model.fields import MAX_POPULATION

_NEW_LIMIT = 10


def render(draft: Draft) -> None:
    st.caption("At most so many jobs are inside a region's stations. The others wait to enter.")
    for position, region in enumerate(draft.regions):
        _region(draft, position, region)
    st.button("Add a region", on_click=state.edit, args=(_added,))


def _region(draft: Draft, position: int, region: DraftRegion) -> None:
    def changed(draft: Draft, **changes: Any) -> Draft:
        regions = (
            replace(r, **changes) if n == position else r for n, r in enumerate(draft.regions)
        )
        return replace(draft, regions=tuple(regions))

    def removed(draft: Draft) -> Draft:
        return replace(draft, regions=draft.regions[:position] + draft.regions[position + 1 :])

    names, inside, number = draft.names, list(region.stations), position + 1
    form = tuple(names.items())
    key = editing(f"region-{number}", inside, lambda d, s: changed(d, stations=tuple(s)), form)
    st.multiselect(f"Stations of region {number}", names, inside, names.__getitem__, key=key)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        key = editing(f"limit-{number}", region.max_jobs, lambda d, n: changed(d, max_jobs=n))
        st.number_input(
            f"Most jobs in region {number}", 1, MAX_POPULATION, region.max_jobs, key=key
        )
        st.button("Remove", key=f"remove-region-{number}", on_click=state.edit, args=(removed,))


def _added(draft: Draft) -> Draft:
    queues = tuple(number for number, station in draft.stations.items() if not station.is_delay)
    return replace(draft, regions=(*draft.regions, DraftRegion(queues, _NEW_LIMIT)))
