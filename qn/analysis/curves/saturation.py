"""The loads at which a class fills its stations, and past which the model has no steady state."""

import math

import numpy as np

from qn.model import Model, Region
from qn.model.edits import with_load
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import bounds, least_time_at, peak_speeds, sure_work
from qn.solvers.decomposition import regions
from qn.solvers.full_stations import losing
from qn.solvers.local_balance import can_fill
from qn.solvers.means import ratio


def full_rate(model: Model, column: int) -> float:
    """Return the throughput at which a class alone would fill a station, if it lost no job."""
    return float(_full_rates(model, column).min())


def _full_rates(model: Model, column: int) -> FloatArray:
    room = np.minimum(peak_speeds(model), model.station_arrays.capacity)
    return np.nan_to_num(ratio(room, model.demands[:, column]), nan=math.inf, posinf=math.inf)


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
    if model.regions and regions.assess(model).applies:
        limit = min(limit, regions.highest_throughput(model))
    limit = min([limit, *(_region_rate(model, region, column) for region in model.regions)])
    return min(limit, 1.0) if model.is_slotted else limit


def unguarded_rate(model: Model, column: int) -> float:
    """Return the rate that fills a station with no limit on its queue, if no other fills sooner.

    Some jobs may be lost below it, so the real overload can come later.
    """
    rates, guarded = _full_rates(model, column), losing(model)[:, column] | can_fill(model)
    first = float(rates[~guarded].min(initial=math.inf))
    is_fenced = any(region.max_waiting is not None for region in model.regions)
    return first if first < rates[guarded].min(initial=math.inf) and not is_fenced else math.inf


def _region_rate(model: Model, region: Region, column: int) -> float:
    """Return the most that a region could let through, if no job ever queued inside it."""
    is_inside = np.isin(model.station_names, region.stations)
    inside = least_time_at(model, column, is_inside)
    return region.max_jobs / inside if inside else math.inf
