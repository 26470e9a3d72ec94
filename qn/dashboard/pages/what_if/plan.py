"""What it takes to meet the target at a chosen load: the cheapest upgrades, or one alone."""

from dataclasses import replace
from decimal import ROUND_CEILING

import streamlit as st

from qn.analysis.budget import Budget
from qn.analysis.planning.targets.capacity import Capacity
from qn.analysis.planning.targets.cheapest import Plan, cheapest_plan
from qn.analysis.planning.targets.growth import can_double, for_sale, listed_offers, usual_load
from qn.analysis.planning.targets.one_station import fewest_servers, least_speedup
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.scenarios import Scenario, can_add_servers
from qn.analysis.planning.workspace import offers, planned_load, with_scenario, with_target
from qn.charts.planning.findings import Finding, load_text, plan_finding
from qn.charts.scales import load_of, rounded
from qn.dashboard.pages.what_if.asking import ask, bare, exactness_note
from qn.dashboard.pages.what_if.prices import price_fields
from qn.dashboard.pages.what_if.quantities import quantity_text, read_quantity
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.notices import refusals
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer, note
from qn.dashboard.widgets.typed import typed_field
from qn.errors import ModelError
from qn.formats.results.columns import Column
from qn.model import Model
from qn.model.edits import with_load


def render(saved: Model, target: Target, now: Capacity | None) -> None:
    model = bare(saved)
    if not busiest_stations(model):
        return
    load = planned_load(saved) or usual_load(model, target, now)
    loaded = with_load(model, load, target.job_class)
    listed = listed_offers(loaded, (target,), offers(saved))
    controls, results = st.columns([1, 1.75], gap="large")
    with controls:
        _load_field(model, target, load)
        if planned_load(saved) is None:
            note("Twice what fits now." if can_double(target, now) else "The model's own load.")
        stations = price_fields(model, listed)
    with results:
        plan = ask(cheapest_plan, loaded, (target,), for_sale(listed), key="cheapest")
        if plan is not None:
            scenario = Scenario(f"Plan for {load_text(loaded, target)}", plan.changes)
            finding = plan_finding(with_load(saved, load, target.job_class), target, plan)
            show(finding)
            if not finding.exact:
                exactness_note(loaded, False)
            if plan.changes:
                _buttons(scenario, target, load)
        alone = st.expander("Upgrade one station only", key="one-station", on_change="rerun")
        if alone.open:
            with alone:
                _one_station(loaded, target, stations)


def show(finding: Finding) -> None:
    answer(finding.sentence, finding.detail)


def _load_field(model: Model, target: Target, load: float) -> None:
    called = load_of(model, target.job_class)
    kind = "population" if called.scale.whole else "arrival_rate"

    def plan_for(text: str) -> None:
        value = read_quantity(model, kind, "The load", text) if text else None
        if value is not None:
            if value <= 0:
                raise ModelError(f"The load is {text}. Use more than 0.")
            with_load(model, value, target.job_class)  # refuses a load that no model can hold
        set_model(with_target(current_model(), target, value))

    label, text = f"{called.name} to plan for", quantity_text(model, kind, load)
    help = "The load at which the target must hold. Empty the box to plan for twice what fits."
    typed_field(label, text, "planned-load", plan_for, help=help)


def _buttons(scenario: Scenario, target: Target, load: float) -> None:
    with st.container(horizontal=True), refusals():
        help = "Write these upgrades and this load into the model. Undo takes them back."
        if st.button("Apply to the model", help=help):
            upgraded = with_load(scenario.apply(current_model()), load, target.job_class)
            set_model(with_target(upgraded, target, load))
            st.rerun()
        if st.button("Keep as a scenario", help="Compare it with others under Change a speed."):
            set_model(with_scenario(current_model(), scenario))
            st.toast("Kept. It is compared with the baseline under Change a speed.")


def _one_station(model: Model, target: Target, stations: tuple[str, ...]) -> None:
    remedies = ask(_remedies, model, target, stations, key="one-station")
    if remedies is None:
        return
    speeds, servers = zip(*remedies, strict=True)
    columns = [
        Column("Station", stations),
        Column("Least speed-up", [_amount(remedy) for remedy in speeds]),
        Column("Or fewest servers", [_amount(remedy) for remedy in servers]),
        Column("Why not", [s.obstacle or (n and n.obstacle) or "" for s, n in remedies]),
    ]
    table(columns if any(columns[-1].values) else columns[:-1], "one-station-upgrades")
    exactness_note(model, all(remedy.exact for remedy in (*speeds, *servers) if remedy))


def _remedies(
    model: Model, target: Target, stations: tuple[str, ...], budget: Budget
) -> list[tuple[Plan, Plan | None]]:
    return [
        (
            least_speedup(model, (target,), name, budget),
            fewest_servers(model, (target,), name, budget)
            if can_add_servers(model, name)
            else None,
        )
        for name in stations
    ]


def _amount(remedy: Plan | None) -> str:
    if remedy is None:
        return "Takes no servers"
    if not remedy.changes:
        return "Out of reach" if remedy.obstacle else "None needed"
    # A speed that was rounded down would miss the target.
    enough = replace(remedy.changes[0], speed=rounded(remedy.changes[0].speed, 3, ROUND_CEILING))
    return enough.amount or "None needed"
