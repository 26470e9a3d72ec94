"""Which upgrade pays: the stations ranked by what more speed, or one more server, would gain."""

import math

import streamlit as st

from qn.analysis.budget import Budget
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.sensitivity import Effect, Ranking, rank_upgrades
from qn.charts.planning.upgrades import gain_figure
from qn.dashboard.pages.what_if.asking import ask, bare, class_choice, exactness_note
from qn.dashboard.pages.what_if.readout import signed_percent
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import does_not_apply
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer, note
from qn.formats.results.columns import Column
from qn.model import Model
from qn.model.units import percent

_MOST_STATIONS = 20
_SPEEDUPS = ("1%", "10%", "25%", "50%", "100%")


def render(saved: Model) -> None:
    model = bare(saved)
    if not (stations := busiest_stations(model)):
        does_not_apply("No job spends time at a station, so none needs an upgrade.", "three_tier")
        return
    with st.container(horizontal=True, width=480):
        more = choice("More speed", _SPEEDUPS, "faster", default="10%")
        job_class = class_choice(model, "For the class")
    listed, speed = tuple(stations[:_MOST_STATIONS]), 1 + int(more[:-1]) / 100
    if (ranking := ask(_ranking, model, listed, speed, job_class, key="upgrades")) is None:
        return
    upgrades = {f"{more} more speed": ranking.faster, "One more server": ranking.one_more_server}
    gains = {
        upgrade: {
            s: 0.0 - e.response_time for s, e in effects.items() if not math.isnan(e.response_time)
        }
        for upgrade, effects in upgrades.items()
    }
    answer(*(_best(upgrade, by_station) for upgrade, by_station in gains.items()))
    for number, (column, upgrade) in enumerate(zip(st.columns(2), gains, strict=True)):
        with column:
            if gains[upgrade]:
                figure = gain_figure(model, gains[upgrade], "Cut in response time")
                chart(figure, f"gains-{number}", upgrade, height=max(240, 110 + 24 * len(listed)))
    _table(list(ranking.faster), upgrades, model.classes[model.class_index(job_class)].is_open)
    caution = "" if ranking.exact else "Don't trust the order of close figures."
    exactness_note(model, ranking.exact, caution)
    if len(stations) > _MOST_STATIONS:
        note(f"These are the {_MOST_STATIONS} busiest of {len(stations):,} stations.")


def _ranking(
    model: Model, stations: tuple[str, ...], speed: float, job_class: str | None, budget: Budget
) -> Ranking:
    return rank_upgrades(model, stations, job_class, budget, speed)


def _best(upgrade: str, gains: dict[str, float]) -> str:
    if not gains:
        return f"No station can be given {upgrade.lower()}."
    best = max(gains, key=lambda station: round(gains[station], 12))
    if gains[best] <= 0:
        return f"{upgrade} shortens the response time at no station."
    return f"{upgrade} pays most at {best}: it cuts the response time by {percent(gains[best])}."


def _table(stations: list[str], upgrades: dict[str, dict[str, Effect]], is_open: bool) -> None:
    columns = [Column("Station", stations)]
    for upgrade, effects in upgrades.items():
        changes = {"response time": [effect.response_time for effect in effects.values()]}
        if not is_open:
            changes["throughput"] = [effect.throughput for effect in effects.values()]
        columns += [
            Column(f"{upgrade}: {name}", values, signed_percent, "relative change")
            for name, values in changes.items()
        ]
    table(columns, "upgrades")
