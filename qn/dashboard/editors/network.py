"""The custom editor: any stations, and one class's way through them at a time."""

from functools import partial

import streamlit as st

from qn.dashboard import state
from qn.dashboard.editors import classes, outline
from qn.dashboard.editors.controls import rates_switch, remembered_choice, select, view_toggle
from qn.dashboard.editors.grid import ONE_BY_ONE, grid, station_grid
from qn.dashboard.editors.offers import edit_or_ask, show_offer
from qn.dashboard.editors.sheets import routing
from qn.dashboard.editors.sheets.stations import station_sheet
from qn.dashboard.editors.sliders import load_controls, time_sliders
from qn.dashboard.state import remember, remembered
from qn.dashboard.widgets.text import note
from qn.dashboard.widgets.views import segments
from qn.editing import Draft
from qn.editing.draft import OUTSIDE, Form
from qn.editing.forms import with_form
from qn.editing.outline import same_runs
from qn.editing.stations import normalize, row_is_off

_LARGEST_MATRIX = 30
_FORMS: dict[str, Form] = {
    "Routing": "routing",
    "Visits": "visits",
    "Demands": "visits",
    "Path": "path",
}

Completion = int | tuple[int, int] | None


def render(draft: Draft, index: int) -> None:
    job_class, as_rates = draft.classes[index], remembered("rates", False)
    flow = remembered("flow", "Visits") if job_class.form == "visits" else job_class.form.title()
    with st.container(
        horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"
    ):
        classes.kind_switch(draft, index)
        rates_switch()
    show_offer("kind")
    if job_class.has_own_jobs:
        load_controls(index)
    segments("Flow", list(_FORMS), flow, partial(_change_flow, index), width="stretch")
    show_offer("flow")
    if job_class.form == "path":
        outline.render(draft, index)
    with st.container(gap="xxsmall"):
        as_demands = flow == "Demands"
        station_grid(
            lambda d: station_sheet(d, index, as_rates, as_demands), f"stations-{index}", index
        )
        if job_class.form == "path" and same_runs(list(draft.stations), draft.names, lambda _: 0):
            view_toggle("List numbered stations one by one", ONE_BY_ONE)
    with st.container(gap="xsmall"):
        if job_class.is_routed:
            _routing(draft, index)
    if job_class.has_own_jobs and not job_class.is_open and job_class.form != "path":
        _completion(draft, index)
    classes.priority_box(draft, index)
    time_sliders(index)


def _change_flow(index: int, flow: str) -> None:
    edit_or_ask("flow", lambda draft: with_form(draft, index, _FORMS[flow]))
    if _FORMS[flow] == "visits":
        remember("flow", flow)


def _routing(draft: Draft, index: int) -> None:
    if len(draft.stations) <= _LARGEST_MATRIX:
        grid(lambda draft: routing.matrix_sheet(draft, index), f"routing-{index}")
    else:
        names = {n: routing.source_name(draft, n) for n in routing.sources(draft, index)}
        source = remembered_choice("Routing from", names, "routing-source")
        note(f"This row sums to {routing.row_sum(draft, index, source).text}.")
        grid(lambda draft: routing.row_sheet(draft, index, source), f"routing-{index}")
    if len(draft.classes) > 1:
        grid(lambda draft: routing.switch_sheet(draft, index), f"switches-{index}")
    if any(row_is_off(draft.classes[index], source) for source in (OUTSIDE, *draft.stations)):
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
        links += [(switch.source, switch.target) for switch in job_class.switches]
    options |= {(s, t): f"at each move from {names[s]} to {names[t]}" for s, t in links}
    select(
        "A job finishes",
        options,
        at,
        "completes-at",
        lambda chosen: state.edit(lambda draft: draft.with_class(index, completes_at=chosen)),
        help="Throughput and response time count these as jobs.",
    )
