"""Queues: how long one station's queue gets, and how long a wait, a visit or a job takes."""

import numpy as np
import streamlit as st

from qn.dashboard.pages.queues import lengths, times
from qn.dashboard.solving import solution_of
from qn.dashboard.state import current_model
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import as_fitted, does_not_apply, method_html, notice, refusals
from qn.dashboard.widgets.text import answer, tiles
from qn.model import Model
from qn.solvers.bounds import bottleneck

_ALL = ""
_METHODS = {"auto": "Solver", "simulation": "Simulation"}


def render() -> None:
    model = current_model()
    if not model.served.any():
        does_not_apply("This model has no jobs, so no queue forms.", "central_server")
        return
    columns = iter(st.columns(5 if len(model.classes) > 1 else 4, vertical_alignment="top"))
    with next(columns):
        station = _station(model)
    job_class = None
    if len(model.classes) > 1:
        with next(columns):
            job_class = _job_class(model, station)
    with next(columns):
        asked = times.choose(model, station, job_class)
    within = next(columns)
    with next(columns):
        help = "The solver is exact where it can be. Choose a simulation to check it."
        method = choice(
            "Figures from", list(_METHODS), "method", shown=_METHODS.__getitem__, help=help
        )
    if (solution := solution_of(model, method, tails=(asked.tail,))) is None:
        return
    headline = st.container()
    (counts, timing), (tail, joint) = st.columns(2), st.columns(2)
    time = jobs = None
    # That a method lacks a distribution is no fault of the user's, so it is said calmly.
    with counts, refusals(notice):
        jobs = lengths.plot(solution, station, job_class)
    with timing, refusals(notice):
        time = times.plot(solution, asked)
    said = [lengths.said(jobs)] if jobs else []
    with within:
        said += [times.said(solution, asked, time)] if time else []
    with headline:
        if said:
            answer(*(sentence for sentence, _ in said))
            tiles(as_fitted((tile for _, figures in said for tile in figures), model))
            note = method_html(jobs.solution if jobs else solution, "queue lengths", time, "times")
            st.html(note)
    if jobs:
        with tail:
            lengths.plot_tail(jobs)
        partners = lengths.partners_of(jobs)
        with joint, refusals(notice):
            if partners:
                lengths.plot_joint(jobs, partners)
        with st.container() if partners else joint:
            lengths.show_table(jobs)


def _station(model: Model) -> str:
    used = [name for name, row in zip(model.station_names, model.served, strict=True) if row.any()]
    busiest = bottleneck(model, np.where(model.is_open_class, model.loads, model.loads > 0))
    default = None if busiest is None else model.station_names[busiest]
    return choice("Station", used, "station", default=default)


def _job_class(model: Model, station: str) -> str | None:
    served = model.served_as[model.station_index(station)]
    classes = [name for name, here in zip(model.class_names, served, strict=True) if here]
    return choice("Class", [_ALL, *classes], "class", shown=lambda name: name or "All") or None
