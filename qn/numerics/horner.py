"""Adding one station to log G, for any number of classes, by Horner's rule.

An array has one axis a class and holds logarithms, so no population is out of range, and every
step adds positive terms. With A the step `one_more_job`, a station multiplies G by

    1 + A / s(1) [1 + A / s(2) [1 + ... ]]   (Reiser and Kobayashi, equation 8)

and from where its speed s(k) stops changing, the brackets are Buzen's recurrence.
"""

import math
from functools import lru_cache

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.numerics.levels import levels

_cross_section = lru_cache(maxsize=4)(levels)


def one_more_job(logs: FloatArray, demands: FloatArray) -> FloatArray:
    """Return the sum over classes v of demand(v) G(n - e_v)."""
    result = np.full(logs.shape, -np.inf)
    for position, axis in enumerate(np.flatnonzero(demands).tolist()):
        others = (slice(None),) * axis
        term = logs[*others, :-1] + math.log(demands[axis])
        result[*others, 1:] = np.logaddexp(result[*others, 1:], term) if position else term
    return result


def add_fixed_rate(logs: FloatArray, demands: FloatArray) -> FloatArray:
    """Solve G'(n) = G(n) + the sum over v of demand(v) G'(n - e_v)   (Buzen 1973).

    Along the longest axis NumPy runs the recurrence, for a whole level of the other axes at once.
    """
    along = int(np.argmax(np.where(demands > 0, logs.shape, 0)))
    moved = np.moveaxis(logs, along, -1)
    lines = moved.reshape(-1, moved.shape[-1]).copy()
    across = [(v, math.log(d)) for v, d in enumerate(np.delete(demands, along).tolist()) if d]
    slope = math.log(demands[along]) * np.arange(lines.shape[1])
    lines -= slope
    nothing = np.full((1, lines.shape[1]), -np.inf)
    below = nothing
    for level in _cross_section(moved.shape[:-1]):
        block = lines[level.points]
        for axis, log_demand in across:
            block = np.logaddexp(block, below[level.before[axis]] + log_demand)
        lines[level.points] = block = np.logaddexp.accumulate(block, axis=1)
        below = np.concatenate([block, nothing])
    return np.moveaxis((lines + slope).reshape(moved.shape), -1, along)


def add_station(logs: FloatArray, demands: FloatArray, speeds: FloatArray) -> FloatArray:
    """Return log G with one more station (Chandy, Herzog and Woo, equation 32)."""
    bracket = add_fixed_rate(logs, demands / speeds[-1])
    for speed in speeds[-2::-1]:
        bracket = np.logaddexp(logs, one_more_job(bracket, demands / speed))
    return bracket


def add_station_counted(
    logs: FloatArray, demands: FloatArray, speeds: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Like `add_station`, over the states where it is busy: plain, and times its number of jobs."""
    final = demands / speeds[-1]
    bracket = add_fixed_rate(logs, final)
    busy = one_more_job(bracket, final)
    counted = add_fixed_rate(busy, final)
    for speed in speeds[-2::-1]:
        counted = one_more_job(np.logaddexp(bracket, counted), demands / speed)
        busy = one_more_job(bracket, demands / speed)
        bracket = np.logaddexp(logs, busy)
    return busy, counted
