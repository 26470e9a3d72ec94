"""Keeping, applying and comparing scenarios."""

import math
from collections.abc import Sequence
from functools import partial

import streamlit as st

from qn.analysis.budget import Budget
from qn.analysis.planning.whatif.outcomes import Outcome, View, outcome, relative_change
from qn.analysis.planning.whatif.scenarios import Change, Scenario
from qn.analysis.planning.workspace import SCENARIOS, SPEEDS, scenarios, with_scenario
from qn.charts.planning.outcomes import Overlay
from qn.dashboard.pages.what_if.asking import ask, bare
from qn.dashboard.pages.what_if.readout import signed_percent
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import problem, refusals
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer, titled
from qn.errors import ModelError
from qn.formats.results.columns import Column
from qn.model import Model
from qn.model.units import duration, rate, time_label

_LONGEST_NAME = 80
_APPLY_HELP = "Write these changes into the model, as the new baseline. Undo takes them back."


def overlays(model: Model, view: View, baseline: Outcome) -> list[Overlay]:
    """Return what to plot. An open class's throughput is just its arrival rate."""
    response = Overlay(model, view.job_class, "response_time", baseline)
    throughput = Overlay(model, view.job_class, "throughput", baseline)
    return [response] if view.up_to is None else [throughput, response]


def trial_buttons(changes: tuple[Change, ...]) -> None:
    """Offer to apply, drop or keep the speeds that are being tried."""
    with st.container(horizontal=True), refusals():
        if st.button("Apply to the model", disabled=not changes, help=_APPLY_HELP):
            _show(Scenario("What if", changes).apply(SPEEDS.write(current_model(), None)))
        if st.button("Reset", disabled=not changes, help="Put every slider back to 1×."):
            _show(SPEEDS.write(current_model(), None))
    with st.form("new-scenario", clear_on_submit=True, border=False):
        with st.container(horizontal=True, vertical_alignment="bottom", key="keep-scenario"):
            name = st.text_input("Scenario name", autocomplete="off").strip()
            help = "Keep these speeds under this name, to compare them with others below."
            keep = st.form_submit_button("Keep scenario", disabled=not changes, help=help)
        if keep and changes:
            with refusals():
                scenario = Scenario(name[:_LONGEST_NAME] or Scenario("", changes).summary, changes)
                _show(with_scenario(current_model(), scenario))


def comparison(saved: Model, view: View, baseline: Outcome) -> None:
    """Compare the kept scenarios with the baseline, in one plot and one table."""
    if not (kept := scenarios(saved)):
        return
    model = bare(saved)
    st.divider()
    controls, results = st.columns([1, 2.4], gap="large")
    with controls:
        _manage(kept)
        plots = {overlay.kind: overlay for overlay in overlays(model, view, baseline)}
        kind = choice("Compare by", [*reversed(plots)], "measure", shown=titled)
    with results:
        usable = tuple(scenario for scenario in kept if _fits(scenario, model))
        outcomes = ask(_solve_each, model, usable, view, key="scenarios")
        if outcomes:
            answer(_verdict(model, outcomes))
            overlay = next(overlay for overlay in plots.values() if overlay.kind == kind)
            chart(overlay.figure(outcomes), "scenario-curves", f"{titled(kind)} by scenario")
            _table(model, [Scenario("Baseline"), *usable], [baseline, *outcomes.values()])


def _manage(kept: Sequence[Scenario]) -> None:
    by_name = {scenario.name: scenario for scenario in kept}
    scenario = by_name[choice("Scenario", list(by_name), "scenario")]
    without = SCENARIOS.put(current_model(), scenario.name, None)
    with st.container(horizontal=True), refusals():
        if st.button("Apply scenario", help=_APPLY_HELP):
            _show(scenario.apply(SPEEDS.write(without, None)))
        if st.button("Delete scenario"):
            _show(without)


def _show(model: Model) -> None:
    set_model(model)
    st.rerun()


def _fits(scenario: Scenario, model: Model) -> bool:
    try:
        scenario.apply(model)
    except ModelError as error:
        problem(str(error))
        return False
    return True


def _solve_each(
    model: Model, kept: tuple[Scenario, ...], view: View, budget: Budget
) -> dict[str, Outcome]:
    return {scenario.name: outcome(scenario.apply(model), view, budget) for scenario in kept}


def _verdict(model: Model, outcomes: dict[str, Outcome]) -> str:
    times = {n: o.response_time for n, o in outcomes.items() if not math.isnan(o.response_time)}
    if not times:
        return "No scenario has a response time: each is unstable, or the class has no jobs."
    best = min(times, key=times.__getitem__)
    quickest = duration(times[best], model.time_unit)
    if len(outcomes) == 1:
        return f"“{best}” responds in {quickest}."
    return f"“{best}” is the quickest scenario: it responds in {quickest}."


def _table(model: Model, rows: Sequence[Scenario], outcomes: Sequence[Outcome]) -> None:
    unit, label = model.time_unit, time_label(model.time_unit)
    throughputs, times = [o.throughput for o in outcomes], [o.response_time for o in outcomes]
    flow = [relative_change(value, throughputs[0]) for value in throughputs]
    delay = [relative_change(value, times[0]) for value in times]
    kinds = ["Unstable" if o.unstable else "Exact" if o.exact else "Approximate" for o in outcomes]
    columns = [
        Column("Scenario", [scenario.name for scenario in rows]),
        Column("Changes", [scenario.summary for scenario in rows]),
        Column("Throughput", throughputs, partial(rate, unit=unit), f"per {label}"),
        Column("Change", flow, signed_percent, "of throughput"),
        Column("Response time", times, partial(duration, unit=unit), label),
        Column("Change", delay, signed_percent, "of response time"),
        Column("Bottleneck", [o.bottleneck or "None" for o in outcomes]),
        Column("Result", kinds),
    ]
    table(columns, "scenarios")
