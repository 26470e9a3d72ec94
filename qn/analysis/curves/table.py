"""A curve as a DataFrame, for a notebook."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qn.analysis.curves.curve import LoadCurve
from qn.analysis.curves.plan import plan_curve
from qn.analysis.measures import Measure
from qn.model import Model
from qn.model.network import check_model, station_list
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import bounds
from qn.solvers.cost import Effort
from qn.solvers.means import ratio

if TYPE_CHECKING:
    import pandas as pd

_EFFORT = Effort(time_limit=3.0, exact_seconds=3.0)
_OF_A_STATION = ("utilization", "queue_length", "throughput", "response_time", "residence_time")


def curves(
    model: Model,
    stations: Sequence[str] | None = None,
    job_class: str | None = None,
    up_to: float | None = None,
) -> "pd.DataFrame":
    """Return a table of figures as a class's population, or its arrival rate, grows to `up_to`.

    A closed product-form model gives a row for every population, from one pass. Other models are
    solved at 10 to 40 loads, and a simulated curve has columns such as `response_time_margin`.
    The defaults are every station, the first class, and its population, or for an open class
    nearly its saturation. Where it loses jobs instead, the curve goes on into overload.

    >>> import qn
    >>> table = qn.curves(qn.sample("central_server"), ["CPU"])
    >>> table["utilization[CPU]"].round(3).tolist()
    [0.25, 0.364, 0.423, 0.456]
    """
    import pandas as pd

    check_model(model, "curves")
    names = model.station_names if stations is None else station_list(stations)
    column = model.class_index(job_class)
    curve, limits = plan_curve(model, job_class, up_to, _EFFORT).solve(names), bounds(model, column)
    loses = any("loss" in point.figures.classes for point in curve.points)
    measures = [Measure("throughput", None, job_class), Measure("response_time", None, job_class)]
    measures += [Measure("loss", None, job_class)] * loses
    table: dict[str, FloatArray] = {measure.kind: curve.of(model, measure) for measure in measures}
    if any(point.margins for point in curve.points):
        table |= {f"{measure.kind}_margin": curve.margins(measure) for measure in measures}
    if (is_closed := not model.classes[column].is_open) and not loses:
        table["throughput_bound"] = limits.throughput(curve.loads)
        table["response_time_bound"] = limits.response_time(curve.loads)
    if curve.log_constant is not None:
        table["log_constant"] = curve.log_constant
    for name in names:
        figures = zip(_OF_A_STATION, _of_station(model, curve, name), strict=True)
        table |= {f"{figure}[{name}]": values for figure, values in figures}
        table |= {f"loss[{name}]": curve.of(model, Measure("loss", name))} if loses else {}
    loads = curve.loads.astype(int) if is_closed else curve.loads
    index = pd.Index(loads, name="population" if is_closed else "arrival_rate")
    exact = [point.exact for point in curve.points] or curve.exact
    return pd.DataFrame({"exact": exact, **table}, index=index)


def _of_station(model: Model, curve: LoadCurve, name: str) -> list[FloatArray]:
    row, queue = model.station_index(name), curve.queue_length[name]
    if (throughputs := curve.all_throughputs) is None:
        return [np.array([p.figures.of(key, row) for p in curve.points]) for key in _OF_A_STATION]
    visit_rate = model.visits[row] @ throughputs
    times = ratio(queue, visit_rate), ratio(queue, throughputs.sum(axis=0))
    return [curve.utilization[name], queue, visit_rate, *times]
