"""The planner's questions that are public, with plain arguments for a notebook."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from qn.analysis.budget import Budget
from qn.analysis.fitting.record import caveat
from qn.analysis.measures import Measure, MeasureKind
from qn.analysis.planning.targets.capacity import capacity
from qn.analysis.planning.targets.load import Growth
from qn.analysis.planning.targets.obstacles import keeps_its_visits
from qn.analysis.planning.targets.target import Target, TargetKind
from qn.analysis.planning.whatif import sweep as sweeps
from qn.analysis.planning.whatif.parameters import Parameter, ParameterKind
from qn.errors import ModelError
from qn.model import Model
from qn.model.network import check_model
from qn.solvers.cost import USUAL_EFFORT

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
    percentile: float | None = None,
) -> "pd.DataFrame":
    """Solve the model at each value of a parameter, and return a measure by value.

    `parameter` is "population", "arrival_rate" or "mix" (the share of `job_class` against the
    class `to`), or else belongs to `station`: "service_time", "service_rate", "speed", "servers",
    "capacity", "think_time" or "probability" (of going to the station `to`).

    `measure` is the "throughput", "response_time" or "loss" of `job_class`. With `measured_at` it
    is that station's, and may also be "utilization", "queue_length" or "wait_time". `percentile`
    makes a response time that percentile. An unstable point gives NaN, and so does one at which
    the model is refused. The columns "unstable" and "exact" flag each point, and if any was
    simulated, "margin" has half of its 95% confidence interval.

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
    wanted = Measure(cast(MeasureKind, measure), measured_at, job_class, percentile)
    found = sweeps.sweep(model, wanted, [axis], Budget(effort=USUAL_EFFORT))
    if found.refusal and np.isnan(found.figures).all():
        raise ModelError(found.refusal)
    columns = {measure: found.figures, "unstable": found.unstable, "exact": found.exact}
    columns |= {"margin": found.margins} if found.margins.any() else {}
    return pd.DataFrame(columns, index=pd.Index(found.axes[0].values, name=parameter))


@dataclass(frozen=True)
class MostLoad:
    """A load, infinite if no limit was found, and whether it is exact."""

    load: float
    exact: bool
    margin: float = field(default=0.0, repr=False)
    """How far a simulation's chance could move the load. NaN if it was too short to tell."""
    notes: tuple[str, ...] = field(default=(), repr=False)
    """Of a model that was fitted: its error, and whether the load lies beyond the test."""


def most_load(
    model: Model,
    *,
    response_time: float | None = None,
    percentile: float | None = None,
    utilization: float | None = None,
    loss: float | None = None,
    job_class: str | None = None,
    together: bool = False,
) -> MostLoad:
    """Return the largest population, or the highest arrival rate, that is within every limit.

    The limits are a `response_time`, which is the mean or else that `percentile`, a `utilization`
    that no station may pass, and the share of jobs that may be a `loss`. The class `job_class`
    grows, or else the first. With `together` all classes grow in proportion, the load is that
    multiple, and the limits hold for every class unless one is named.

    The result has `.load`, `.margin` and `.exact`, which is true only if the figures are exact and
    it is proved that no higher load fits. It never is for a fitted model, whose error and tested
    range are in `.notes`. If no load fits, a ModelError says why.

    >>> import qn
    >>> qn.most_load(qn.sample("central_server"), response_time=5000)
    MostLoad(load=8, exact=True)
    """
    check_model(model, "most_load")
    if not together and len(model.origins) > 1:
        job_class = model.class_names[model.class_index(job_class)]
    if percentile is not None and response_time is None:
        raise ModelError("A percentile needs a target for it. Give response_time too.")
    limits: dict[TargetKind, float | None] = {
        "response_time": response_time,
        "utilization": utilization,
        "loss": loss,
    }
    promise = tuple(
        Target(kind, limit, job_class, percentile=percentile if kind == "response_time" else None)
        for kind, limit in limits.items()
        if limit is not None
    )
    if not promise:
        raise ModelError("Give a target: response_time, utilization or loss, or several of them.")
    growth = Growth(job_class, together)
    found = capacity(model, promise, growth, Budget())
    if found.obstacle:
        raise ModelError(f"No load meets this target. {found.obstacle}")
    is_whole, tried = growth.is_closed(model) and not together, found.ranges[-1][1]
    fit = caveat(growth.apply(model, tried))
    exact, notes = found.exact and fit is None, (fit,) if fit else ()
    if found.most is not None:
        return MostLoad(int(found.most) if is_whole else found.most, exact, found.margin, notes)
    if (
        response_time
        and is_whole
        and not found.proven
        and keeps_its_visits(growth.apply(model, tried))
    ):
        raise ModelError(
            f"More than {tried:,.0f} jobs meet this target, which is as far as the search goes. "
            "Set a shorter response time."
        )
    return MostLoad(math.inf, exact, notes=notes)
