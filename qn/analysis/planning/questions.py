"""The planner's questions that are public, with plain arguments for a notebook."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from qn.analysis.budget import Budget
from qn.analysis.measures import Measure, MeasureKind
from qn.analysis.planning.targets.capacity import capacity
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.whatif import sweep as sweeps
from qn.analysis.planning.whatif.parameters import Parameter, ParameterKind
from qn.errors import ModelError
from qn.model import Model
from qn.model.network import check_model

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    model: Model,
    parameter: str,
    values: ArrayLike,
    measure: str = "throughput",
    *,
    station: str | None = None,
    job_class: str | None = None,
    to: str | None = None,
    measured_at: str | None = None,
) -> "pd.DataFrame":
    """Solve the model at each value of a parameter, and return a measure by value.

    `parameter` is "population", "arrival_rate" or "mix" (the share of `job_class` against the
    class `to`), or else belongs to `station`: "service_time", "service_rate", "speed", "servers",
    "think_time" or "probability" (of going to the station `to`).

    `measure` is the "throughput" or "response_time" of `job_class`. With `measured_at` it is that
    station's, and may also be "utilization" or "queue_length". An unstable point gives NaN, and so
    does one at which the model is refused. The columns "unstable" and "exact" flag each point.

    >>> import qn
    >>> model = qn.sample("central_server")
    >>> table = qn.sweep(model, "speed", [1, 2], "response_time", station="Disk")
    >>> table["response_time"].round().to_dict()
    {1.0: 2455.0, 2.0: 1680.0}
    """
    import pandas as pd  # slow to import

    check_model(model, "sweep")
    try:
        points = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise ModelError("The values hold something that is not a number. Give numbers.") from None
    axis = sweeps.Axis(Parameter(cast(ParameterKind, parameter), station, job_class, to), points)
    wanted = Measure(cast(MeasureKind, measure), measured_at, job_class)
    found = sweeps.sweep(model, wanted, [axis], Budget())
    if found.refusal and np.isnan(found.figures).all():
        raise ModelError(found.refusal)
    columns = {measure: found.figures, "unstable": found.unstable, "exact": found.exact}
    return pd.DataFrame(columns, index=pd.Index(found.axes[0].values, name=parameter))


@dataclass(frozen=True)
class MostLoad:
    """A population or an arrival rate, infinite if no limit was found, and whether it is exact."""

    load: float
    exact: bool


def most_load(
    model: Model,
    *,
    response_time: float | None = None,
    utilization: float | None = None,
    job_class: str | None = None,
) -> MostLoad:
    """Return the largest population, or the highest arrival rate, that meets one target.

    The target is a mean `response_time`, or a `utilization` that no station may pass. The result
    has `.load` and `.exact`, which is true only if the figures are exact and it is proved that no
    higher load fits. A target that no load meets raises a ModelError that names the bound.

    >>> import qn
    >>> qn.most_load(qn.sample("central_server"), response_time=5000)
    MostLoad(load=8, exact=True)
    """
    check_model(model, "most_load")
    if response_time is not None and utilization is None:
        target = Target("response_time", response_time, job_class)
    elif utilization is not None and response_time is None:
        target = Target("utilization", utilization, job_class)
    else:
        raise ModelError("Give one target: either response_time or utilization.")
    found = capacity(model, target, Budget())
    if found.obstacle:
        raise ModelError(f"No load meets this target. {found.obstacle}")
    if found.most is None:
        if response_time and not found.proven:
            raise ModelError(
                f"More than {found.loads[-1]:,.0f} jobs meet this target, which is as far as the "
                "search goes. Set a shorter response time."
            )
        return MostLoad(math.inf, found.exact)
    is_open = model.classes[model.class_index(job_class)].is_open
    return MostLoad(found.most if is_open else int(found.most), found.exact)
