"""The report's plots: those of Explore, each left out if the model lacks it or it is too slow."""

from collections.abc import Iterator

import plotly.graph_objects as go

from qn.analysis.planning.evidence import Evidence
from qn.charts import overview as figures
from qn.charts.diagram import solution_diagram
from qn.charts.planning.outcomes import loss_figure
from qn.charts.steps import steps_figure
from qn.errors import ModelError
from qn.report.markup import plot


def plots(found: Evidence) -> Iterator[str]:
    solution, model, first = found.solution, found.solution.model, found.stations[0]
    if (curve := found.curve) is not None:
        by_load = figures.by_load(curve)
        what = "Jobs" if model.stations[model.station_index(first)].is_delay else "Utilization"
        busy = go.Figure(
            figures.utilization_figure(solution, curve, found.stations, found.job_class)
        )
        # On paper nobody can click the legend. Dashes keep the first station's line in view.
        dashed = {"visible": True, "mode": "lines", "line": {"dash": "dash", "width": 2}}
        yield plot(f"{what} {by_load}", busy.update_traces(dashed, {"visible": "legendonly"}))
        times = figures.response_figure(solution, curve, found.job_class)
        yield plot(f"Response time {by_load}", times)
        if any(point.means.losses for point in curve.points):
            yield plot(f"Loss {by_load}", loss_figure(solution, curve, found.job_class))
    station = solution.bottleneck or first
    try:
        yield plot(f"How many jobs are at {station}", figures.marginal_figure(solution, [station]))
    except ModelError:  # a method that gives only means
        yield plot("Mean jobs at each station", figures.queue_length_figure(solution))
    if model.classes[found.job_class].path and model.loads[found.job_class]:
        yield plot("Where a job's time goes", steps_figure(solution, found.job_class))
    elif found.composite is not None:
        rates = figures.composite_figure(model, found.composite)
        yield plot(f"Norton composite rate, seen from {first}", rates)
    diagram = solution_diagram(solution)
    yield plot("The network, shaded by utilization", diagram)
