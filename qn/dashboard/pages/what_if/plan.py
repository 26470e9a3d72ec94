"""What it takes to meet the target at a chosen load: the cheapest upgrades, or one alone."""

from dataclasses import replace
from functools import partial

import streamlit as st

from qn.analysis.budget import Budget
from qn.analysis.targets.capacity import Capacity, capacity
from qn.analysis.targets.cheapest import Plan, cheapest_plan
from qn.analysis.targets.one_station import Remedy, fewest_servers, least_speedup
from qn.analysis.targets.target import Target
from qn.analysis.whatif.outcomes import busiest_stations
from qn.analysis.whatif.scenarios import Scenario, can_add_servers
from qn.analysis.workspace import offers, with_scenario
from qn.charts.planning.scales import load_of
from qn.charts.planning.upgrades import capacity_figure
from qn.dashboard.pages.what_if.asking import ask, ask_if_quick, bare, exactness_note
from qn.dashboard.pages.what_if.prices import price_fields, price_text
from qn.dashboard.pages.what_if.quantities import quantity_text, read_quantity
from qn.dashboard.state import current_model, parameter, set_model, set_parameter
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import refusals
from qn.dashboard.widgets.table import Column, table
from qn.dashboard.widgets.text import answer, note
from qn.dashboard.widgets.typed import typed_parameter
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_load
from qn.model.fields import MAX_POPULATION

_MOST_STATIONS = 6


def render(saved: Model, target: Target, now: Capacity | None) -> None:
    model = bare(saved)
    priced = {offer.station: offer for offer in offers(saved) if offer.is_for_sale}
    busiest = busiest_stations(model)
    stations = [s for s in model.station_names if s in busiest[:_MOST_STATIONS] or s in priced]
    if not stations:
        return
    controls, results = st.columns([1, 1.75], gap="large")
    with controls:
        load = _load_field(model, target, now)
        shown = price_fields(saved, stations, [s for s in busiest if s not in stations])
    # With no prices yet, every upgrade counts the same.
    for_sale = tuple(priced.values()) or tuple(
        replace(o, server_price=1, speed_price=1) for o in shown
    )
    loaded = with_load(model, load, target.job_class)
    with results:
        found = ask(cheapest_plan, loaded, target, for_sale, key="cheapest")
        if found is not None:
            answer(*_sentences(loaded, target, found, bool(priced)))
            if not found.exact:
                exactness_note(False)
            if found.purchases:
                _upgraded(loaded, target, found, now)
        alone = st.expander("Upgrade one station only", key="one-station", on_change="rerun")
        if alone.open:
            with alone:
                _one_station(loaded, target, tuple(offer.station for offer in shown))


def _load_field(model: Model, target: Target, now: Capacity | None) -> float:
    column, load = model.class_index(target.job_class), load_of(model, target.job_class)
    kind = _load_kind(model, target)
    most = now.most if now is not None and target.kind != "throughput" else None
    default = float(model.loads[column]) if most is None else 2 * most
    if load.scale.whole:
        default = min(max(default, 1), MAX_POPULATION)

    def read(text: str) -> float:
        value = read_quantity(model, kind, "The load", text)
        if not value > 0:
            raise ModelError(f"The load is {value:g}. Use more than 0.")
        with_load(model, value, target.job_class)
        return value

    name, shown = _load_parameter(model, target), partial(quantity_text, model, kind)
    value = typed_parameter(f"{load.name.capitalize()} to plan for", name, default, read, shown)
    if not parameter(name):
        note("The model's own load." if most is None else "Twice what fits now.")
    return value


def _load_kind(model: Model, target: Target) -> str:
    return "population" if load_of(model, target.job_class).scale.whole else "arrival_rate"


def _load_parameter(model: Model, target: Target) -> str:
    return f"{_load_kind(model, target)}-{model.class_index(target.job_class) + 1}"


def _sentences(model: Model, target: Target, plan: Plan, priced: bool) -> tuple[str, str]:
    load = load_of(model, target.job_class).text(model.loads[model.class_index(target.job_class)])
    if plan.obstacle or plan.figure is None:
        return f"These upgrades can't meet the target at {load}.", plan.obstacle or ""
    result = f"The {target.measure.label} is {target.show(plan.figure, model.time_unit)}"
    if not plan.purchases:
        return f"The target is met at {load} with no upgrade.", f"{result}."
    steps = [change.instruction for change in plan.changes]
    what = f"{', '.join(steps[:-1])} and {steps[-1]}" if len(steps) > 1 else steps[0]
    if priced:
        cost = f"It costs {price_text(plan.price)}."
        return f"The cheapest way to carry {load}: {what}.", f"{cost} {result} then."
    hint = "Enter prices to find the cheapest way."
    return f"The fewest upgrades that carry {load}: {what}.", f"{result} then. {hint}"


def _upgraded(model: Model, target: Target, plan: Plan, now: Capacity | None) -> None:
    load = load_of(model, target.job_class).text(model.loads[model.class_index(target.job_class)])
    scenario = Scenario(f"Plan for {load}", plan.changes)
    after = ask_if_quick(capacity, scenario.apply(model), target)
    if now is not None and after is not None:
        figure = capacity_figure(model, target, {"Now": now, "Upgraded": after})
        chart(figure, "upgraded", "How much fits after the upgrades", height=270)
    with st.container(horizontal=True), refusals():
        help = "Write these upgrades and this load into the model. Undo takes them back."
        if st.button("Apply to the model", help=help):
            planned = model.loads[model.class_index(target.job_class)]
            set_model(with_load(scenario.apply(current_model()), planned, target.job_class))
            text = quantity_text(model, _load_kind(model, target), planned)
            set_parameter(_load_parameter(model, target), text)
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
    exactness_note(all(remedy.exact for remedy in (*speeds, *servers) if remedy))


def _remedies(
    model: Model, target: Target, stations: tuple[str, ...], budget: Budget
) -> list[tuple[Remedy, Remedy | None]]:
    return [
        (
            least_speedup(model, target, name, budget),
            fewest_servers(model, target, name, budget) if can_add_servers(model, name) else None,
        )
        for name in stations
    ]


def _amount(remedy: Remedy | None) -> str:
    if remedy is None:
        return "Takes no servers"
    return "Out of reach" if remedy.change is None else remedy.change.amount or "None needed"
