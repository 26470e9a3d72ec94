"""Which upgrade pays: the stations ranked by what more speed, a server or a place would gain."""

import math

import streamlit as st

from qn.analysis.budget import Budget
from qn.analysis.measures import Measure
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.sensitivity import Effect, Ranking, rank_upgrades
from qn.charts.planning.upgrades import gain_figure
from qn.dashboard.pages.what_if.asking import ask, bare, exactness_note
from qn.dashboard.pages.what_if.measures import measure_choice
from qn.dashboard.pages.what_if.readout import signed_percent
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import does_not_apply
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer, note
from qn.formats.results.columns import Column, with_margin
from qn.model import Model
from qn.model.units import percent

_MOST_STATIONS = 20
_SPEEDUPS = ("1%", "10%", "25%", "50%", "100%")
_MEASURES = ("response_time", "p95", "p99", "service_level", "loss")

Effects = dict[str, Effect]


def render(saved: Model) -> None:
    model = bare(saved)
    if not (stations := busiest_stations(model)):
        does_not_apply("No job spends time at a station, so none needs an upgrade.", "three_tier")
        return
    controls, results = st.columns([1, 2.4], gap="large")
    with controls:
        measure = measure_choice(model, "Improve", _MEASURES, of_stations=False)
        help = "How much faster each station is made, one at a time."
        more = choice("More speed", _SPEEDUPS, "faster", default="10%", help=help)
    with results:
        listed, speed = tuple(stations[:_MOST_STATIONS]), 1 + int(more[:-1]) / 100
        if ranking := ask(_ranking, model, listed, speed, measure, key="upgrades"):
            _results(model, measure, ranking, f"{more} more speed")
            if len(stations) > _MOST_STATIONS:
                note(f"These are the {_MOST_STATIONS} busiest of {len(stations):,} stations.")


def _ranking(
    model: Model, stations: tuple[str, ...], speed: float, measure: Measure, budget: Budget
) -> Ranking:
    return rank_upgrades(model, stations, measure, budget, speed)


def _results(model: Model, measure: Measure, ranking: Ranking, faster: str) -> None:
    upgrades = {faster: ranking.faster, "One more server": ranking.one_more_server}
    if _possible(ranking.one_more_place):
        upgrades["Room for one more job"] = ranking.one_more_place
    first, *others = (_best(measure, name, _possible(all)) for name, all in upgrades.items())
    answer(first, " ".join(others))
    drawn = {name: _possible(effects) for name, effects in upgrades.items() if _possible(effects)}
    title = f"{'Rise' if measure.direction > 0 else 'Cut'} in {measure.name}"
    for number, (column, name) in enumerate(zip(st.columns(len(drawn) or 1), drawn, strict=False)):
        with column:
            figure = gain_figure(model, drawn[name], measure.direction, title)
            chart(figure, f"gains-{number}", name, height=max(240, 110 + 24 * len(ranking.faster)))
    _table(model, measure, upgrades, ranking.basis == "simulated")
    caution = "" if ranking.basis == "exact" else "Don't trust the order of close figures."
    exactness_note(model, ranking.basis, caution)


def _possible(effects: Effects) -> Effects:
    return {name: effect for name, effect in effects.items() if not math.isnan(effect.measure)}


def _best(measure: Measure, upgrade: str, effects: Effects) -> str:
    if not effects:
        return f"No station can be given {upgrade.lower()}."
    best = max(effects, key=lambda name: round(effects[name].measure * measure.direction, 12))
    gain, margin = effects[best].measure * measure.direction, effects[best].margin
    if margin != 0 and not gain > margin:
        return f"{upgrade} makes no difference that the simulation can tell from chance."
    if gain <= 0:
        return f"{upgrade} improves the {measure.name} at no station."
    verb, amount = "raises" if measure.direction > 0 else "cuts", with_margin(percent, gain, margin)
    return f"{upgrade} pays most at {best}: it {verb} the {measure.name} by {amount}."


def _table(model: Model, measure: Measure, upgrades: dict[str, Effects], simulated: bool) -> None:
    columns = [Column("Station", list(next(iter(upgrades.values()))))]
    for upgrade, by_station in upgrades.items():
        effects = list(by_station.values())
        changes = [effect.measure for effect in effects]
        columns.append(
            Column(f"{upgrade}: {measure.name}", changes, signed_percent, "relative change")
        )
        if simulated:
            margins = [math.nan if math.isnan(e.measure) else e.margin for e in effects]
            columns.append(Column("±", margins, percent, f"of {upgrade.lower()}"))
        elif not model.classes[model.class_index(measure.job_class)].is_open:
            flows = [effect.throughput for effect in effects]
            columns.append(
                Column(f"{upgrade}: throughput", flows, signed_percent, "relative change")
            )
    table(columns, "upgrades")
