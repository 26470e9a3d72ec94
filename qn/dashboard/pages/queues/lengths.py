"""The distributions of the number of jobs at a station."""

from dataclasses import dataclass

import numpy as np

from qn.analysis import queues
from qn.analysis.measures import basis_of
from qn.charts.distributions import joint_figure, overlay_figure, tail_figure
from qn.charts.text import marked
from qn.charts.theme import station_colour
from qn.dashboard.cache import cached
from qn.dashboard.simulating import simulated
from qn.dashboard.solving import computed
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice, chosen
from qn.dashboard.widgets.notices import notice
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import Tile, known_as, note
from qn.errors import ModelError
from qn.formats.results.columns import Column
from qn.model.units import figure, percent
from qn.numerics.arrays import FloatArray
from qn.solvers.solution import Solution

HEIGHT = 270
_LISTED = 1e-12


@dataclass(frozen=True, eq=False)
class Jobs:
    solution: Solution
    station: str
    job_class: str | None
    marginal: FloatArray
    found: FloatArray | None
    """By a job that arrives."""


def plot(solution: Solution, station: str, job_class: str | None) -> Jobs | None:
    """Plot the jobs present and found on arrival, by simulation if the method has only means."""
    if not solution.margins and not cached(queues.has_marginals, solution, station, job_class):
        if (other := simulated(solution.model).result) is None:
            note("Simulating the queue…")
            return None
        solution = other
    seconds = queues.distribution_seconds(solution)
    work = (Solution.marginal, solution, station, job_class)
    if (marginal := computed(*work, seconds=seconds, refuse=notice)) is None:
        return None
    shown, found, reason = {"At any moment": marginal}, None, ""
    try:
        found = cached(Solution.arrival_distribution, solution, station, job_class)
        shown["Found on arrival" + (" (of any class)" if job_class else "")] = found
    except ModelError as error:
        reason = str(error)
    drawn = overlay_figure(shown, station_colour(solution.model, station))
    chart(drawn, "lengths", marked(f"Jobs at {station}", basis_of(solution)), height=HEIGHT)
    if reason:
        note(reason)
    return Jobs(solution, station, job_class, marginal, found)


def said(jobs: Jobs) -> tuple[str, list[Tile]]:
    solution, model = jobs.solution, jobs.solution.model
    mean, row = (
        float(jobs.marginal @ np.arange(len(jobs.marginal))),
        model.station_index(jobs.station),
    )
    basis, margin = basis_of(solution), None
    if solution.margins and jobs.job_class:
        margin = solution.margins.by_class["queue_length"][row, model.class_index(jobs.job_class)]
    elif solution.margins:
        margin = solution.margins.of("queue_length", row)
    help = "Jobs present, those in service included."
    figures = [
        Tile(
            "Mean queue", f"{figure(mean)} jobs", help, detail=known_as(basis, figure, mean, margin)
        ),
        Tile("No job there", percent(jobs.marginal[0]), "The share of the time.", detail=basis),
    ]
    whose = f" of {jobs.job_class}" if jobs.job_class else ""
    return f"{jobs.station} holds {figure(mean)} jobs{whose} on average.", figures


def plot_tail(jobs: Jobs) -> None:
    colour = station_colour(jobs.solution.model, jobs.station)
    title = marked("At least k jobs", basis_of(jobs.solution))
    chart(tail_figure(queues.at_least(jobs.marginal), colour), "tail", title, height=HEIGHT)


def partners_of(jobs: Jobs) -> list[str]:
    """Return the stations that it can be plotted with. It stands for its own two classes."""
    model, station = jobs.solution.model, jobs.station
    if jobs.solution.margins:  # a simulation follows one station at a time
        return []
    used = [name for name, row in zip(model.station_names, model.served, strict=True) if row.any()]
    return [name for name in used if name != station] + [station] * (len(model.classes) == 2)


def plot_joint(jobs: Jobs, partners: list[str]) -> None:
    solution, model, station = jobs.solution, jobs.solution.model, jobs.station
    if (other := chosen("with", partners)) != station:
        work = (Solution.joint_distribution, solution, station, other)
        seconds, label = (
            queues.joint_seconds(solution, jobs.marginal),
            "Work out the joint distribution",
        )
        chances = computed(*work, seconds=seconds, label=label, refuse=notice)
        title, axes = f"{station} and {other} together", [f"Jobs at {s}" for s in (station, other)]
    else:
        chances = computed(Solution.marginal_by_class, solution, station, refuse=notice)
        title, axes = f"{station} by class", [f"Jobs of {name}" for name in model.class_names]
    if chances is not None:
        drawn = joint_figure(chances, axes[0], axes[1], station_colour(model, station))
        chart(drawn, "joint", title, height=HEIGHT)
    if partners[1:]:
        choice(
            "Paired with",
            partners,
            "with",
            shown=lambda name: "Its two classes" if name == station else name,
            help="The joint distribution shows how the two counts move together.",
        )


def show_table(jobs: Jobs) -> None:
    marginal, listed = jobs.marginal, np.flatnonzero(jobs.marginal >= _LISTED)
    counts = np.arange(listed[0], listed[-1] + 1)
    columns = [
        Column("Jobs, k", counts),
        Column("P(k jobs)", marginal[counts]),
        Column("P(at least k)", queues.at_least(marginal)[counts]),
    ]
    if jobs.found is not None:
        found = np.pad(jobs.found, (0, len(marginal)))
        columns.append(Column("P(an arrival finds k)", found[counts]))
    table(columns, "distribution")
