"""The custom editor: any stations, and one class's way through them at a time."""

from functools import partial

import streamlit as st

from qn.dashboard import state
from qn.dashboard.editors.controls import rates_switch, remembered_choice, select
from qn.dashboard.editors.grid import grid
from qn.dashboard.editors.offers import edit_or_ask, show_offer
from qn.dashboard.editors.sheets import routing
from qn.dashboard.editors.sheets.stations import station_sheet
from qn.dashboard.editors.sliders import load_controls
from qn.dashboard.state import remember, remembered
from qn.dashboard.widgets.text import note
from qn.dashboard.widgets.views import segments
from qn.editing import Draft
from qn.editing.classes import with_routing, with_visits
from qn.editing.stations import normalize, row_is_off

_LARGEST_MATRIX = 30

Completion = int | tuple[int, int] | None


def render(draft: Draft, index: int) -> None:
    job_class, as_rates = draft.classes[index], remembered("rates", False)
    flow = "Routing" if job_class.is_routed else remembered("flow", "Visits")
    load_controls(index)
    with st.container(gap="xxsmall"):
        grid(lambda d: station_sheet(d, index, as_rates, flow == "Demands"), f"stations-{index}")
    with st.container(
        horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"
    ):
        segments("Flow", ["Routing", "Visits", "Demands"], flow, partial(_change_flow, index))
        rates_switch()
    show_offer("flow")
    with st.container(gap="xsmall"):
        if job_class.is_routed:
            _routing(draft, index)
    if not job_class.is_open:
        _completion(draft, index)


def _change_flow(index: int, flow: str) -> None:
    convert = with_routing if flow == "Routing" else with_visits
    edit_or_ask("flow", lambda draft: convert(draft, index))
    if flow != "Routing":
        remember("flow", flow)


def _routing(draft: Draft, index: int) -> None:
    if len(draft.stations) <= _LARGEST_MATRIX:
        grid(lambda draft: routing.matrix_sheet(draft, index), f"routing-{index}")
    else:
        names = {n: routing.source_name(draft, n) for n in routing.sources(draft, index)}
        source = remembered_choice("Routing from", names, "routing-source")
        note(f"This row sums to {routing.row_sum(draft, index, source).text}.")
        grid(lambda draft: routing.row_sheet(draft, index, source), f"routing-{index}")
    if any(row_is_off(draft.classes[index], source) for source in draft.classes[index].routing):
        st.button(
            "Normalize rows",
            on_click=state.edit,
            args=(lambda draft: normalize(draft, index),),
            help="Scale each marked row so that it sums to 1.",
        )


def _completion(draft: Draft, index: int) -> None:
    job_class, names = draft.classes[index], draft.names
    at: Completion = job_class.completes_at
    options: dict[Completion, str] = {}
    if not job_class.is_routed:
        options[None] = "after all its visits"
        at = at if isinstance(at, int) else None
    options |= {number: f"at each visit to {name}" for number, name in names.items()}
    links = [at] if isinstance(at, tuple) else []
    if job_class.is_routed and len(names) <= _LARGEST_MATRIX:
        links += [(source, target) for source in names for target in job_class.row(source)]
    options |= {(s, t): f"at each move from {names[s]} to {names[t]}" for s, t in links}
    select(
        "A job finishes",
        options,
        at,
        "completes-at",
        lambda chosen: state.edit(lambda draft: draft.with_class(index, completes_at=chosen)),
        help="Throughput and response time count these as jobs.",
    )
