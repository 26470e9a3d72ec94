"""Queues: how long one station's queue gets, and how long a visit takes."""

from functools import partial

import numpy as np
import streamlit as st

from qn.analysis import queues
from qn.charts.distributions import joint_figure, overlay_figure, tail_figure, time_figure
from qn.charts.theme import station_colour
from qn.dashboard.solving import cached, computed, solution_of
from qn.dashboard.state import current_model, set_parameter
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import does_not_apply, method_note, notice
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import Tile, answer, note, tiles
from qn.errors import ModelError
from qn.formats.results.columns import Column
from qn.model import Model
from qn.model.units import duration, figure, percent
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import bottleneck
from qn.solvers.methods import assess
from qn.solvers.product_form.queue_times import has_formula
from qn.solvers.solution import Solution

_ALL = ""
_HEIGHT = 270
_METHODS = {"auto": "Solver", "simulation": "Simulation"}
_LISTED = 1e-12
# That a method lacks a distribution is no fault of the user's, so it is said calmly.
_distribution = partial(computed, refuse=notice)


def render() -> None:
    model = current_model()
    if not model.served.any():
        does_not_apply("This model has no jobs, so no queue forms.", "central_server")
        return
    station, job_class, other, method = _controls(model)
    if (solution := solution_of(model, method)) is None:
        return
    seconds = queues.distribution_seconds(solution)
    marginal = _distribution(Solution.marginal, solution, station, job_class, seconds=seconds)
    if marginal is None:
        _offer_simulation(solution)
        return
    headline = st.container()
    (lengths, times), (tail, joint) = st.columns(2), st.columns(2)
    with lengths:
        found = _lengths(solution, station, job_class, marginal)
    with times:
        if (time := _times(solution, station, job_class, marginal)) is None:
            _offer_simulation(solution)
    with tail:
        at_least = tail_figure(queues.at_least(marginal), station_colour(model, station))
        chart(at_least, "tail", "At least k jobs", height=_HEIGHT)
    with joint:
        _joint(solution, station, other, marginal)
    with headline:
        _answer(solution, station, job_class, marginal, time)
    _table(marginal, found)


def _controls(model: Model) -> tuple[str, str | None, str, str]:
    used = [name for name, row in zip(model.station_names, model.served, strict=True) if row.any()]
    busiest = bottleneck(model, np.where(model.is_open_class, model.loads, model.loads > 0))
    columns = iter(st.columns(4))
    with next(columns):
        default = None if busiest is None else model.station_names[busiest]
        station = choice("Station", used, "station", default=default)
    job_class = _ALL
    if len(model.classes) > 1:
        served = model.served[model.station_index(station)]
        classes = [name for name, here in zip(model.class_names, served, strict=True) if here]
        with next(columns):
            job_class = choice("Class", [_ALL, *classes], "class", shown=lambda c: c or "All")
    other = station
    if partners := _partners(model, used, station):
        with next(columns):
            other = choice(
                "Paired with",
                partners,
                "with",
                shown=lambda name: "Its two classes" if name == station else name,
                help="The joint distribution shows how the two counts move together.",
            )
    with next(columns):
        method = choice(
            "Figures from",
            list(_METHODS),
            "method",
            shown=_METHODS.__getitem__,
            help="Simulation estimates the distributions that no formula gives.",
        )
    return station, job_class or None, other, method


def _partners(model: Model, used: list[str], station: str) -> list[str]:
    """Return the other stations, and the station itself if it has two classes to pair."""
    return [name for name in used if name != station] + [station] * (len(model.classes) == 2)


def _answer(
    solution: Solution,
    station: str,
    job_class: str | None,
    marginal: FloatArray,
    time: queues.QueueTime | None,
) -> None:
    unit, mean = solution.model.time_unit, figure(float(marginal @ np.arange(len(marginal))))
    figures = [
        Tile("Mean queue", f"{mean} jobs", "Jobs present, those in service included."),
        Tile("No job there", percent(marginal[0]), "The share of the time with none of them."),
    ]
    detail = ""
    if time is not None:
        detail = f"95% of visits are over within {duration(time.percentiles[95], unit)}."
        figures += [
            Tile(f"{p}th percentile", duration(value, unit), f"{p}% of visits take at most this.")
            for p, value in time.percentiles.items()
        ]
    whose = f" of {job_class}" if job_class else ""
    answer(f"{station} holds {mean} jobs{whose} on average.", detail)
    tiles(figures)
    method_note(solution)


def _offer_simulation(solution: Solution) -> None:
    if solution.method != "simulation" and cached(assess, solution.model, "simulation").applies:
        st.button(
            "Estimate it by simulation", on_click=set_parameter, args=("method", "simulation")
        )


def _lengths(
    solution: Solution, station: str, job_class: str | None, marginal: FloatArray
) -> FloatArray | None:
    shown, found, reason = {"At any moment": marginal}, None, ""
    try:
        found = cached(Solution.arrival_distribution, solution, station, job_class)
        shown["Found on arrival" + (" (of any class)" if job_class else "")] = found
    except ModelError as error:
        reason = str(error)
    colour = station_colour(solution.model, station)
    chart(overlay_figure(shown, colour), "lengths", f"Jobs at {station}", height=_HEIGHT)
    if reason:
        note(reason)
    return found


def _times(
    solution: Solution, station: str, job_class: str | None, marginal: FloatArray
) -> queues.QueueTime | None:
    row = solution.model.station_index(station)
    if solution.method != "simulation" and not has_formula(solution.model, row):
        notice(f"No formula gives the time of a visit at {station}, as later jobs can delay it.")
        return None
    seconds = queues.queue_time_seconds(solution, station, marginal)
    work = (queues.queue_time, solution, station, job_class)
    if (time := _distribution(*work, seconds=seconds, label="Work out the queue time")) is not None:
        title = "Time of a visit, service included" + (" (approximate)" if time.caveat else "")
        drawn = time_figure(time, solution.model.time_unit, station_colour(solution.model, station))
        chart(drawn, "times", title, height=_HEIGHT)
    return time


def _joint(solution: Solution, station: str, other: str, marginal: FloatArray) -> None:
    model, seconds = solution.model, queues.joint_seconds(solution, marginal)
    if other != station:
        work = (Solution.joint_distribution, solution, station, other)
        chances = _distribution(*work, seconds=seconds, label="Work out the joint distribution")
        title, axes = f"{station} and {other} together", [f"Jobs at {s}" for s in (station, other)]
    elif len(model.classes) == 2:
        chances = _distribution(Solution.marginal_by_class, solution, station)
        title, axes = f"{station} by class", [f"Jobs of {name}" for name in model.class_names]
    else:
        notice("A joint distribution needs two stations, and jobs spend time at only one.")
        return
    if chances is not None:
        drawn = joint_figure(chances, axes[0], axes[1], station_colour(model, station))
        chart(drawn, "joint", title, height=_HEIGHT)


def _table(marginal: FloatArray, found: FloatArray | None) -> None:
    listed = np.flatnonzero(marginal >= _LISTED)
    jobs = np.arange(listed[0], listed[-1] + 1)
    columns = [
        Column("Jobs, k", jobs),
        Column("P(k jobs)", marginal[jobs]),
        Column("P(at least k)", queues.at_least(marginal)[jobs]),
    ]
    if found is not None:
        columns.append(Column("P(an arrival finds k)", np.pad(found, (0, len(marginal)))[jobs]))
    table(columns, "distribution")
