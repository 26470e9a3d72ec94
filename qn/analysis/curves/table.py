"""A curve as a DataFrame, for a notebook."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qn.analysis.curves.plan import load_curve
from qn.model import Model
from qn.model.network import check_model, station_list
from qn.solvers.bounds import bounds
from qn.solvers.means import ratio

if TYPE_CHECKING:
    import pandas as pd


def curves(
    model: Model,
    stations: Sequence[str] | None = None,
    job_class: str | None = None,
    up_to: float | None = None,
) -> "pd.DataFrame":
    """Return a table of figures as a class's population, or its arrival rate, grows to `up_to`.

    A closed product-form model gives a row for every population, from one pass. Other models are
    solved at about 40 loads. The defaults are every station, the first class, and its population,
    or for an open class nearly its saturation.

    >>> import qn
    >>> table = qn.curves(qn.sample("central_server"), ["CPU"])
    >>> table["utilization[CPU]"].round(3).tolist()
    [0.25, 0.364, 0.423, 0.456]
    """
    import pandas as pd

    check_model(model, "curves")
    names = model.station_names if stations is None else station_list(stations)
    column = model.class_index(job_class)
    curve, limits = load_curve(model, names, job_class, up_to), bounds(model, column)
    table = {"throughput": curve.throughput, "response_time": curve.response_time}
    if is_closed := not model.classes[column].is_open:
        table["throughput_bound"] = limits.throughput(curve.loads)
        table["response_time_bound"] = limits.response_time(curve.loads)
    if curve.log_constant is not None:
        table["log_constant"] = curve.log_constant
    assert curve.all_throughputs is not None
    for name in names:
        queue = curve.queue_length[name]
        visit_rate = model.visits[model.station_index(name)] @ curve.all_throughputs
        table |= {
            f"utilization[{name}]": curve.utilization[name],
            f"queue_length[{name}]": queue,
            f"throughput[{name}]": visit_rate,
            f"response_time[{name}]": ratio(queue, visit_rate),
            f"residence_time[{name}]": ratio(queue, curve.all_throughputs.sum(axis=0)),
        }
    loads = curve.loads.astype(int) if is_closed else curve.loads
    index = pd.Index(loads, name="population" if is_closed else "arrival_rate")
    return pd.DataFrame({"exact": curve.exact, **table}, index=index)
