"""The loads at which a class fills its stations, and past which the model has no steady state."""

import math

import numpy as np

from qn.model import Model
from qn.model.edits import with_load
from qn.model.features import FORMAT_1
from qn.solvers.bounds import bounds, peak_speeds, sure_work
from qn.solvers.decomposition import regions
from qn.solvers.full_stations import losing


def full_rate(model: Model, column: int) -> float:
    """Return the throughput at which a class alone would fill a station, if it lost no job."""
    room = np.minimum(peak_speeds(model), model.station_arrays.capacity)
    demands = model.demands[:, column]
    return float(np.min(room[demands > 0] / demands[demands > 0], initial=math.inf))


def overloading_rate(model: Model, column: int) -> float:
    """Return the arrival rate from which an open class is known to make a queue grow without end.

    It is infinite if every station that it could overload turns jobs away instead.
    """
    name = model.class_names[column]
    model = model if model.loads[column] else with_load(model, 1, name)
    if losing(model)[:, column].any():
        work = sure_work(model)
        own, others = work[:, column] / model.loads[column], np.delete(work, column, 1).sum(axis=1)
        return float(
            np.min((peak_speeds(model) - others)[own > 0] / own[own > 0], initial=math.inf)
        )
    limit = bounds(model, column).max_throughput
    if model.regions and model.features.keys() <= FORMAT_1 and regions.assess(model).applies:
        limit = min(limit, regions.highest_throughput(model))
    return min(limit, 1.0) if model.is_slotted else limit
