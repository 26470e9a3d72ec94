"""Which upgrade pays: the stations ranked by what more speed, or one more server, would gain."""

import math
from collections.abc import Callable

import streamlit as st

from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.sensitivity import Effect, Payoff, Ranking, rank_upgrades
from qn.charts.planning.upgrades import gain_figure
from qn.dashboard.pages.what_if.asking import ask, bare, class_choice, exactness_note
from qn.dashboard.pages.what_if.readout import signed_percent
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import does_not_apply
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer, note
from qn.formats.results.columns import Column
from qn.model import Model
from qn.model.units import percent

_MOST_STATIONS = 20
_UPGRADES: dict[str, Callable[[Payoff], Effect | None]] = {
    "1% more speed": lambda payoff: payoff.faster,
    "One more server": lambda payoff: payoff.one_more_server,
}


def render(saved: Model) -> None:
    model = bare(saved)
    if not (stations := busiest_stations(model)):
        does_not_apply("No job spends time at a station, so none needs an upgrade.", "three_tier")
        return
    with st.container(width=320):
        job_class = class_choice(model, "For the class")
    ranking = ask(rank_upgrades, model, tuple(stations[:_MOST_STATIONS]), job_class, key="upgrades")
    if ranking is None:
        return
    gains = {upgrade: _gains(ranking, effect) for upgrade, effect in _UPGRADES.items()}
    answer(*(_best(upgrade, by_station) for upgrade, by_station in gains.items()))
    height = max(240, 110 + 24 * len(ranking.payoffs))
    for number, (column, upgrade) in enumerate(zip(st.columns(2), gains, strict=True)):
        with column:
            if gains[upgrade]:
                figure = gain_figure(model, gains[upgrade], "Cut in response time")
                chart(figure, f"gains-{number}", upgrade, height=height)
    _table(ranking, model.classes[model.class_index(job_class)].is_open)
    how = "exact derivatives" if ranking.by_derivative else "differences between two solutions"
    caution = "" if ranking.exact else " Don't trust the order of close figures."
    exactness_note(model, ranking.exact, f"The effects of speed are {how}.{caution}")
    if len(stations) > _MOST_STATIONS:
        note(f"These are the {_MOST_STATIONS} busiest of {len(stations):,} stations.")


def _gains(ranking: Ranking, effect_of: Callable[[Payoff], Effect | None]) -> dict[str, float]:
    effects = {payoff.station: effect_of(payoff) for payoff in ranking.payoffs}
    return {station: 0.0 - effect.response_time for station, effect in effects.items() if effect}


def _best(upgrade: str, gains: dict[str, float]) -> str:
    if not gains:
        return f"No station can be given {upgrade.lower()}."
    best = max(gains, key=lambda station: round(gains[station], 12))
    if gains[best] <= 0:
        return f"{upgrade} shortens the response time at no station."
    return f"{upgrade} pays most at {best}: it cuts the response time by {percent(gains[best])}."


def _table(ranking: Ranking, is_open: bool) -> None:
    columns = [Column("Station", [payoff.station for payoff in ranking.payoffs])]
    for upgrade, effect_of in _UPGRADES.items():
        effects = [effect_of(payoff) or Effect(math.nan, math.nan) for payoff in ranking.payoffs]
        changes = {"response time": [effect.response_time for effect in effects]}
        if not is_open:
            changes["throughput"] = [effect.throughput for effect in effects]
        columns += [
            Column(f"{upgrade}: {name}", values, signed_percent, "relative change")
            for name, values in changes.items()
        ]
    table(columns, "upgrades")
