"""Adding one station to log G, for any number of classes, by Horner's rule.

An array has one axis a class and holds logarithms, so no population is out of range, and every
step adds positive terms. With A the step `one_more_job`, a station multiplies G by

    1 + A / s(1) [1 + A / s(2) [1 + ... ]]   (Reiser and Kobayashi, equation 8)

and from where its speed s(k) stops changing, the brackets are Buzen's recurrence. Dividing G(n)
by the product of demand(v)^n(v) makes every demand 1, so that the recurrence only adds. Where the
numbers then fit in plain floats, those take the place of the logarithms, which are much slower.
"""

import math
from functools import lru_cache, reduce

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.numerics.lattice.levels import levels

_SAFE_LOG = 250
_cross_section = lru_cache(maxsize=4)(levels)
_FLOAT_RANGE = 680
"""The log of a number that is safely within the range of a float."""


def one_more_job(logs: FloatArray, demands: FloatArray) -> FloatArray:
    """Return the sum over classes v of demand(v) G(n - e_v)."""
    result = np.full(logs.shape, -np.inf)
    for position, axis in enumerate(np.flatnonzero(demands).tolist()):
        others = (slice(None),) * axis
        term = logs[*others, :-1] + math.log(demands[axis])
        result[*others, 1:] = np.logaddexp(result[*others, 1:], term) if position else term
    return result


def add_station(logs: FloatArray, demands: FloatArray, speeds: FloatArray) -> FloatArray:
    """Return log G with one more station (Chandy, Herzog and Woo, equation 32)."""
    axes = tuple(demands.nonzero()[0].tolist())
    rises = [math.log(demand / speeds[-1]) if demand else 0.0 for demand in demands.tolist()]
    slope = reduce(np.add.outer, map(np.multiply, rises, map(np.arange, logs.shape)))
    level, outward = logs - slope, speeds[-2::-1]
    highest, lowest = level.max(), level.min()
    if lowest == -np.inf:  # no station so far can hold the jobs of some class
        lowest = level[level > -np.inf].min()
    ratios = speeds[-1] / outward
    growth = sum(logs.shape) * math.log(len(axes)) + np.abs(np.log(ratios)).sum()
    if highest - lowest + growth < _FLOAT_RANGE:
        alone = np.exp(level - highest)
        inner = _running_sums(alone, axes, np.add)
        steps = [_has_job(logs.shape, axis) for axis in axes if len(outward)]
        plain = _wrapped(alone.ravel(), inner.ravel(), steps, ratios).reshape(logs.shape)
        with np.errstate(divide="ignore"):
            bracket: FloatArray = np.log(plain) + (slope + highest)
        return bracket
    bracket = _running_sums(level, axes, np.logaddexp) + slope
    run = max(int(_SAFE_LOG / (np.ptp(np.log(speeds)) + 1)), 1)
    for start in range(0, len(outward), run):
        bracket = _brackets(logs, bracket, demands, outward[start : start + run])
    return bracket


def add_fixed_rate(logs: FloatArray, demands: FloatArray) -> FloatArray:
    """Solve G'(n) = G(n) + the sum over v of demand(v) G'(n - e_v)   (Buzen 1973)."""
    return add_station(logs, demands, np.ones(1))


def _running_sums(values: FloatArray, axes: tuple[int, ...], add: np.ufunc) -> FloatArray:
    """Solve S(n) = values(n) + the sum over these axes v of S(n - e_v).

    Along the longest axis NumPy runs the recurrence, for a whole level of the other axes at once.
    """
    if values.ndim == len(axes) == 2:  # each level is one line
        sums = (values if values.shape[0] <= values.shape[1] else values.T).copy()
        below = np.full(sums.shape[1], add.identity, dtype=float)
        for line in sums:
            below = add.accumulate(add(line, below), 0, None, line)
        return sums if values.shape[0] <= values.shape[1] else sums.T
    along = max(axes, key=values.shape.__getitem__)
    moved = np.moveaxis(values, along, -1)
    lines = moved.reshape(-1, moved.shape[-1]).copy()
    across = [axis - (axis > along) for axis in axes if axis != along]
    section = _cross_section(moved.shape[:-1])
    # Its last row stays empty, for the points that have no job of a class to take away.
    widest = max(len(level.points) for level in section)
    below = np.full((widest + 1, lines.shape[1]), add.identity, dtype=float)
    for level in section:
        block = lines.take(level.points, axis=0)
        for axis in across:
            add(block, below.take(level.before[axis], axis=0), out=block)
        lines[level.points] = add.accumulate(block, axis=1, out=below[: len(block)])
    return np.moveaxis(lines.reshape(moved.shape), -1, along)


def _brackets(
    logs: FloatArray, inner: FloatArray, demands: FloatArray, speeds: FloatArray
) -> FloatArray:
    """Wrap a bracket in one more for each speed.

    Each differs from the one inside it by at most the range of the speeds, so a short run of them
    is safe in plain floats, as multiples of the innermost. That is ten times as quick as logs.
    """
    possible = np.isfinite(inner).ravel()
    base = np.where(possible, inner.ravel(), 0.0)
    steps = []
    for axis in np.flatnonzero(demands).tolist():
        only = demands * (np.arange(logs.ndim) == axis)
        stride = math.prod(logs.shape[axis + 1 :])
        steps.append(np.exp(one_more_job(inner, only).ravel() - base)[stride:])
    multiple = _wrapped(np.exp(logs.ravel() - base), possible.astype(float), steps, 1 / speeds)
    log_multiple = np.log(multiple, out=np.full(len(base), -np.inf), where=multiple > 0)
    outer: FloatArray = base + log_multiple
    return outer.reshape(logs.shape)


def _has_job(shape: tuple[int, ...], axis: int) -> FloatArray:
    """Return a step for `_wrapped`: 1 where a class has a job to take away, and otherwise 0."""
    found = np.ones(shape)
    found.swapaxes(0, axis)[0] = 0
    return found.ravel()[math.prod(shape[axis + 1 :]) :]


def _wrapped(
    alone: FloatArray, bracket: FloatArray, steps: list[FloatArray], factors: FloatArray
) -> FloatArray:
    """Wrap a flat bracket of plain floats in one more for each factor.

    A class's step weighs the point with one job fewer. It starts at the first point that has one.
    """
    for factor in factors.tolist():
        inner, bracket = factor * bracket, alone.copy()
        for step in steps:
            bracket[len(alone) - len(step) :] += step * inner[: len(step)]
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
