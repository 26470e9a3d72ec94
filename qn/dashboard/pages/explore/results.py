"""The right side of Explore: the answer, then figures, then plots, then tables."""

import streamlit as st

from qn.analysis.overview import leading_stations, main_station
from qn.analysis.verdict import verdict
from qn.charts.diagram import network_diagram
from qn.charts.theme import station_colour
from qn.dashboard import state
from qn.dashboard.editors.controls import section
from qn.dashboard.pages.explore import plots, tables
from qn.dashboard.solving import solution_of
from qn.dashboard.state import remember, remembered
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice, chosen
from qn.dashboard.widgets.notices import method_note, problem
from qn.dashboard.widgets.text import Tile, answer, note, tiles
from qn.editing.central_server import recognize
from qn.model.units import duration, percent
from qn.solvers.figures import OF_CLASS
from qn.solvers.solution import Solution

_STATION = "station"
_MOST_TILES = 5


def render(job_class: int, choose_station: bool) -> None:
    with st.container(key="answer", gap="xsmall"):
        solution = _solution()
        if solution is not None:
            model = solution.model
            job_class = min(job_class, len(model.classes) - 1)
            station = _station(solution, choose_station)
            _answer(solution, job_class)
    if solution is None:
        chart(network_diagram(state.current_model()), "network", "The network", height=400)
        return
    with st.container(key="figures", horizontal=True, vertical_alignment="center"):
        tiles(_figures(solution, job_class, station))
        if choose_station:
            with st.container(width=170):
                help = "The station that the plots are about."
                choice("Plays the CPU", model.station_names, _STATION, default=station, help=help)
    plots.render(solution, job_class, station)
    with st.container(key="details", gap="xxsmall"):
        method_note(solution)
        section("All the figures", lambda: tables.render(solution))


def _solution() -> Solution | None:
    """Return the model's solution or, after saying why there is none, the last one if it fits."""
    work = state.work()
    if work.fault:
        problem(work.fault)  # alone: whatever was wrong with the model before it is out of date
    elif solution := solution_of(work.model):
        remember("last-solution", solution)
        return solution
    last: Solution | None = remembered("last-solution")
    if last is None or last.model.station_names != work.model.station_names:
        return None
    note("Out of date: these are the last results.")
    st.html("<style>.st-key-results { --qn-freshness: 0.45; }</style>")
    return last


def _station(solution: Solution, is_chosen: bool) -> str:
    model = solution.model
    if not is_chosen and (central := recognize(model)):
        return central.cpu
    return chosen(_STATION, model.station_names, main_station(model))


def _answer(solution: Solution, job_class: int) -> None:
    if solution.model == state.current_model() and not state.work().fault:
        said = verdict(solution, solution.model.class_names[job_class])
        answer(said.headline, said.detail + ("" if solution.exact else " This is approximate."))


def _figures(solution: Solution, job_class: int, station: str) -> list[Tile]:
    model, means, unit = solution.model, solution.means, solution.model.time_unit
    figures = [
        Tile(each.label, each.text(solution.figures.of(name, None, job_class), unit), each.help)
        for name, each in OF_CLASS.items()
    ]
    if model.regions:
        wait = float(solution.figures.regions["wait_time"].sum())
        figures.append(Tile("Wait to enter", duration(wait, unit), "Part of the response time."))
    for name in leading_stations(model, station, _MOST_TILES - len(figures)):
        if not model.stations[row := model.station_index(name)].is_delay:
            busy, help = percent(means.utilization[row]), "Utilization: how busy it is."
            figures.append(Tile(name, busy, help, station_colour(model, name)))
    return figures
