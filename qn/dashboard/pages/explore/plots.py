"""The four plots of Explore. None of them depends on the session."""

from contextlib import suppress
from typing import NamedTuple

from qn.analysis.curves import LoadCurve
from qn.analysis.measures import basis_of
from qn.analysis.overview import affordable_marginals, quick_composite_rates
from qn.charts import overview
from qn.charts.diagram import solution_diagram
from qn.charts.steps import steps_figure
from qn.charts.text import marked
from qn.charts.theme import Figure
from qn.errors import ModelError
from qn.solvers.cost import LIVE_SECONDS
from qn.solvers.solution import Solution


class Plot(NamedTuple):
    figure: Figure
    key: str
    title: str
    help: str = ""


def utilization(
    solution: Solution, curve: LoadCurve, stations: tuple[str, ...], job_class: int
) -> Plot:
    model, first = solution.model, stations[0]
    is_delay = model.stations[model.station_index(first)].is_delay
    what = f"Jobs at {first}" if is_delay else f"{first} utilization"
    what += " and loss" * (not is_delay and overview.has_loss(curve, job_class))
    return Plot(
        overview.utilization_figure(solution, curve, stations, job_class),
        "utilization",
        f"{what} {overview.by_load(curve)}",
        "The large dot is the present load. Click a station in the legend to add it.",
    )


def jobs_or_steps(
    solution: Solution, stations: tuple[str, ...], job_class: int, is_theory: bool
) -> Plot:
    basis = basis_of(solution)
    if solution.model.classes[job_class].path and solution.model.loads[job_class]:
        help = "Each step's mean time. The pale part is waiting."
        return Plot(
            steps_figure(solution, job_class),
            "steps",
            marked("Where a job's time goes", basis),
            help,
        )
    if compared := stations[: affordable_marginals(solution.model, solution.method)]:
        with suppress(ModelError):  # a method that gives only means
            figure = overview.marginal_figure(solution, compared)
            help = "The share of time for which the station holds each number of jobs."
            kind = "marginal" if is_theory and solution.exact else basis
            return Plot(figure, "marginal", marked(f"Jobs at {stations[0]}", kind), help)
    help = "Those in service included. The Queues page has their distribution."
    return Plot(
        overview.queue_length_figure(solution),
        "marginal",
        marked("Mean jobs at each station", basis),
        help,
    )


def composite_or_response(
    solution: Solution, curve: LoadCurve | None, station: str, job_class: int, is_theory: bool
) -> Plot | None:
    """Plot Norton's composite rates, if the model has them. The Norton page says why not."""
    model = solution.model
    if (
        is_theory
        and (rates := quick_composite_rates(model, station, job_class, LIVE_SECONDS / 2)).size
    ):
        help = (
            f"The rest of the network acts on {station} like one queue that serves at rate T(n) "
            "when it holds n jobs. Any other classes' jobs are all inside it."
        )
        title = f"Norton composite rate, seen from {station}"
        return Plot(overview.composite_figure(model, rates), "composite", title, help)
    if curve is None:
        return None
    figure = overview.response_figure(solution, curve, job_class)
    return Plot(figure, "response", f"Response time {overview.by_load(curve)}")


def network(solution: Solution) -> Plot:
    help = (
        "A deeper colour is busier, and a square is a delay. Bars are forks and joins, and a "
        "diamond is a choice. Routes are drawn for up to 16 stations."
    )
    return Plot(solution_diagram(solution), "network", "The network, shaded by utilization", help)
