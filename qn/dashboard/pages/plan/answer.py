"""The answer: the headroom, when the promise breaks, and the upgrades that keep it."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import ROUND_CEILING
from itertools import islice
from typing import TypeVar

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
from qn.charts.forecast.plots import curves_figure, timeline_figure
from qn.charts.scales import rounded
from qn.dashboard.files import report_button
from qn.dashboard.following import following
from qn.dashboard.solving import cached
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import badge, notice, refusals
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import Tile, answer, note, tiles
from qn.formats.results.columns import Column
from qn.model import Model
from qn.solvers.cost import LIVE_SECONDS, Progress

Result = TypeVar("Result")


def render(saved: Model) -> None:
    planned = with_plan(saved)
    found = _asked(forecasts, planned)
    with st.container(key="verdict"):
        if found is None:
            answer("Working out the plan…")
            return
        answer(*words.verdict(found))
        for doubt in words.doubts(found):
            notice(doubt)
    tiles(Tile(name, value, detail=detail) for name, value, detail in words.key_figures(found))
    chart(
        timeline_figure(found),
        "timeline",
        "The load, and the most that keeps the promise",
        height=330,
    )
    if (remedy := words.remedy(found)) is not None:
        with st.container(key="remedy"):
            answer(*remedy)
    if steps := words.schedule(found):
        table([Column(heading, cells) for heading, cells in steps.items()], "schedule")
    badge(*words.basis(found))
    _buttons(planned, found)
    for title, key, draw in (
        ("How the figure grows with the load", "curves", _draw_curves),
        ("Upgrade one station only", "one-station", _draw_one_station),
    ):
        if (fold := st.expander(title, key=key, on_change="rerun")).open:
            with fold, refusals():
                draw(found)


class _SlowError(Exception):
    """The work would keep the page waiting."""


class _Impatient(Budget):
    """It has the usual limit, so that it decides as the report does, but gives up early."""

    def spend(self, seconds: float, simulating: bool = False) -> None:
        if simulating or self.spent + seconds > LIVE_SECONDS / 2:
            raise _SlowError
        super().spend(seconds, simulating)


def _asked(question: Callable[..., Iterator[Result]], *arguments: Hashable) -> Result | None:
    """Return the latest of a question's answers: the quick ones at once, and the rest later."""
    quick: list[Result]
    quick, is_all = cached(_at_once, question, *arguments)
    later = None if is_all else following(_the_rest, len(quick), question, *arguments).result
    return later or next(reversed(quick), None)


def _at_once(
    question: Callable[..., Iterator[Result]], *arguments: Hashable
) -> tuple[list[Result], bool]:
    answers: list[Result] = []
    with suppress(_SlowError):
        answers.extend(question(*arguments, _Impatient()))
        return answers, True
    return answers, False


def _the_rest(
    known: int, question: Callable[..., Iterator[Result]], *arguments: Hashable, progress: Progress
) -> Iterator[Result]:
    return islice(question(*arguments, Budget(progress=progress)), known, None)


def _buttons(planned: Model, found: Forecast) -> None:
    with st.container(horizontal=True, vertical_alignment="center"), refusals():
        report_button(planned, "Save the report", key="plan-report", type="primary")
        if found.upgrades is None or not (changes := found.upgrades.plan.changes):
            return
        peak = words.load_text(found.timeline, found.timeline.load(found.timeline.peak_month))
        scenario = Scenario(f"Plan for {peak}", changes)
        if st.button("Apply to the model", help="Write all the upgrades into it. Undo goes back."):
            set_model(scenario.apply(with_plan(current_model())))
            st.rerun()
        if st.button("Keep as a scenario", help="Compare it with others on the What if page."):
            set_model(with_scenario(current_model(), scenario))
            st.toast("Kept. It is compared with the baseline on the What if page.")


def _draw_curves(found: Forecast) -> None:
    if (curves := _asked(_curves, found)) is not None:
        chart(curves_figure(found, curves), "capacity", height=300)


def _curves(found: Forecast, budget: Budget) -> Iterator[TargetCurves]:
    yield target_curves(found, budget)


def _draw_one_station(found: Forecast) -> None:
    if not (remedies := _asked(_remedies, found)):
        return
    speeds, servers = zip(*remedies.values(), strict=True)
    columns = [
        Column("Station", list(remedies)),
        Column("Least speed-up", [_amount(plan) for plan in speeds]),
        Column("Or fewest servers", [_amount(plan) for plan in servers]),
        Column("Why not", [s.obstacle or (n and n.obstacle) or "" for s, n in remedies.values()]),
    ]
    peak = words.load_text(found.timeline, found.timeline.load(found.timeline.peak_month))
    note(f"What would keep the promise at {peak}, with no other change.")
    table(columns if any(columns[-1].values) else columns[:-1], "one-station-upgrades")


def _remedies(found: Forecast, budget: Budget) -> Iterator[dict[str, tuple[Plan, Plan | None]]]:
    timeline, promise, remedies = found.timeline, found.promise, {}
    model = timeline.growth.apply(timeline.model, timeline.load(timeline.peak_month))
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
