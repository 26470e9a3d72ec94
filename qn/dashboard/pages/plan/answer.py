"""The answer: the headroom, when the promise breaks, and the upgrades that keep it."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_CEILING
from functools import partial

import streamlit as st

from qn.analysis.budget import Budget
from qn.analysis.forecast.forecast import Forecast, TargetCurves, forecasts, target_curves
from qn.analysis.forecast.outlook import with_plan
from qn.analysis.forecast.upgrades import listed_offers
from qn.analysis.planning.targets.cheapest import Plan
from qn.analysis.planning.targets.one_station import fewest_servers, least_speedup
from qn.analysis.planning.whatif.scenarios import Scenario, can_add_servers
from qn.analysis.planning.workspace import offers, with_scenario
from qn.charts.forecast import words
from qn.charts.forecast.plots import TIMELINE_TITLE, curves_figure, curves_title, timeline_figure
from qn.charts.scales import rounded
from qn.dashboard.pages.plan.asking import asked
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import badge, notice, refusals
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import Tile, answer, note, tiles
from qn.formats.results.columns import Column
from qn.model import Model


def render(saved: Model) -> None:
    latest = asked(forecasts, with_plan(saved), rough_first=True)
    found, is_final = latest.result, latest.is_final
    with st.container(key="verdict"):
        if found is None:
            answer("Working out the plan…")
            return
        answer(*words.verdict(found))
        if (remedy := words.remedy(found)) is not None:
            answer(*remedy)
        if not found.is_whole:
            note("The upgrades are being worked out.")
        elif not is_final and found.basis == "simulated":
            note("This is a rough answer from short simulations. A closer one will replace it.")
        for doubt in words.doubts(found):
            notice(doubt)
    tiles(Tile(name, value, detail=detail) for name, value, detail in words.key_figures(found))
    chart(timeline_figure(found), "timeline", TIMELINE_TITLE, height=300)
    badge(*words.basis(found))
    _buttons(found)
    if steps := words.schedule(found):
        table([Column(heading, cells) for heading, cells in steps.items()], "schedule")
    for title, key, draw in (
        ("How it changes with the load", "curves", _draw_curves),
        ("Upgrade one station only", "one-station", _draw_one_station),
    ):
        if (fold := st.expander(title, key=key, on_change="rerun")).open:
            with fold, refusals():
                if is_final:
                    draw(found)
                else:
                    note("This follows once the answer is final.")


def _buttons(found: Forecast) -> None:
    with st.container(horizontal=True, vertical_alignment="center"), refusals():
        st.download_button(
            "Save the report",
            partial(_report, found),
            "capacity_plan.html",
            "application/octet-stream",
            on_click="ignore",
            type="primary",
            icon=":material/download:",
            disabled=not found.is_whole,
        )
        if found.upgrades is None or not (changes := found.upgrades.plan.changes):
            return
        scenario = Scenario(f"Plan for {_peak(found)}", changes)
        if st.button("Apply to the model", help="Write all the upgrades into it. Undo goes back."):
            set_model(scenario.apply(with_plan(current_model())))
            st.rerun()
        if st.button("Keep as a scenario", help="Compare it with others on the What if page."):
            set_model(with_scenario(current_model(), scenario))
            st.toast("Kept. It is compared with the baseline on the What if page.")


def _report(found: Forecast) -> bytes:
    from qn.report.page import plan_html  # slow to import

    return plan_html(found).encode()


def _peak(found: Forecast) -> str:
    return words.load_text(found.timeline, found.timeline.peak_load)


def _draw_curves(found: Forecast) -> None:
    if (curves := asked(_curves, found).result) is not None:
        chart(curves_figure(found, curves), "capacity", curves_title(curves), height=300)


def _curves(found: Forecast, budget: Budget) -> Iterator[TargetCurves]:
    yield target_curves(found, budget)


def _draw_one_station(found: Forecast) -> None:
    if not (remedies := asked(_remedies, found).result):
        return
    speeds, servers = zip(*remedies.values(), strict=True)
    columns = [
        Column("Station", list(remedies)),
        Column("Least speed-up", [_amount(plan) for plan in speeds]),
        Column("Or fewest servers", [_amount(plan) for plan in servers]),
        Column("Why not", [s.obstacle or (n and n.obstacle) or "" for s, n in remedies.values()]),
    ]
    note(f"What would keep the promise at {_peak(found)}, with no other change.")
    table(columns if any(columns[-1].values) else columns[:-1], "one-station-upgrades")


def _remedies(found: Forecast, budget: Budget) -> Iterator[dict[str, tuple[Plan, Plan | None]]]:
    timeline, promise, remedies = found.timeline, found.promise, {}
    model = timeline.at(timeline.peak_month)
    for name in (offer.station for offer in listed_offers(model, promise, offers(found.saved))):
        servers = (
            fewest_servers(model, promise, name, budget) if can_add_servers(model, name) else None
        )
        remedies[name] = least_speedup(model, promise, name, budget), servers
        yield dict(remedies)


def _amount(plan: Plan | None) -> str:
    if plan is None:
        return "Takes no servers"
    if not plan.changes:
        return "Out of reach" if plan.obstacle else "None needed"
    # A speed that was rounded down would miss the target.
    return replace(plan.changes[0], speed=rounded(plan.changes[0].speed, 3, ROUND_CEILING)).amount
