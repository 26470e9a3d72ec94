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
from qn.numerics.lattice.levels import levels

_SAFE_LOG = 250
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
    section = _cross_section(moved.shape[:-1])
    # Its last row stays empty, for the points that have no job of a class to take away.
    below = np.full((max(len(level.points) for level in section) + 1, lines.shape[1]), -np.inf)
    for level in section:
        block = lines.take(level.points, axis=0)
        for axis, log_demand in across:
            np.logaddexp(block, below.take(level.before[axis], axis=0) + log_demand, out=block)
        lines[level.points] = np.logaddexp.accumulate(block, axis=1, out=below[: len(block)])
    return np.moveaxis((lines + slope).reshape(moved.shape), -1, along)


def add_station(logs: FloatArray, demands: FloatArray, speeds: FloatArray) -> FloatArray:
    """Return log G with one more station (Chandy, Herzog and Woo, equation 32)."""
    bracket = add_fixed_rate(logs, demands / speeds[-1])
    outward = speeds[-2::-1]
    run = max(int(_SAFE_LOG / (np.ptp(np.log(speeds)) + 1)), 1)
    for start in range(0, len(outward), run):
        bracket = _brackets(logs, bracket, demands, outward[start : start + run])
    return bracket


def _brackets(
    logs: FloatArray, inner: FloatArray, demands: FloatArray, speeds: FloatArray
) -> FloatArray:
    """Wrap a bracket in one more for each speed.

    Each differs from the one inside it by at most the range of the speeds, so a short run of them
    is safe in plain floats, as multiples of the innermost. That is ten times as quick as logs.
    """
    possible = np.isfinite(inner).ravel()
    base = np.where(possible, inner.ravel(), 0.0)
    alone, steps = np.exp(logs.ravel() - base), []
    for axis in np.flatnonzero(demands).tolist():
        only = demands * (np.arange(logs.ndim) == axis)
        stride = math.prod(logs.shape[axis + 1 :])
        steps.append((stride, np.exp(one_more_job(inner, only).ravel() - base)[stride:]))
    multiple = possible.astype(float)
    for speed in speeds:
        scaled, multiple = multiple / speed, alone.copy()
        for stride, step in steps:
            multiple[stride:] += step * scaled[:-stride]
    log_multiple = np.log(multiple, out=np.full(len(base), -np.inf), where=multiple > 0)
    outer: FloatArray = base + log_multiple
    return outer.reshape(logs.shape)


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
