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

from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.lattice.levels import levels

_SAFE_LOG = 250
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
    highest, lowest = level.max(), level.min(initial=np.inf, where=level > -np.inf)
    ratios = speeds[-1] / outward
    growth = sum(logs.shape) * math.log(len(axes)) + np.abs(np.log(ratios)).sum()
    if highest - lowest + growth < _FLOAT_RANGE:
        plain = _plain_brackets(np.exp(level - highest), axes, ratios)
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
    along = max(reversed(axes), key=values.shape.__getitem__)
    moved = values.swapaxes(along, -1)
    across = tuple(along if axis == values.ndim - 1 else axis for axis in axes if axis != along)
    order, steps = _cross_section(moved.shape[:-1], across)
    # The last line stays empty, for the points that have no job of a class to take away.
    lines = np.full((len(order) + 1, moved.shape[-1]), add.identity, dtype=float)
    lines[order] = moved.reshape(len(order), -1)
    for level, neighbours in steps:
        block = lines[level]
        for before in neighbours:
            add(block, lines[before], block)
        add.accumulate(block, -1, out=block)
    return lines[order].reshape(moved.shape).swapaxes(along, -1)


@lru_cache(maxsize=8)
def _cross_section(
    shape: tuple[int, ...], axes: tuple[int, ...]
) -> tuple[IntArray, list[tuple[int | slice, list[int | IntArray]]]]:
    """Return each point's place in order of level, and each level with its neighbours below."""
    section, below, start = levels(shape), 0, 0
    steps: list[tuple[int | slice, list[int | IntArray]]] = []
    for level in section:
        end = start + len(level.points)
        before = np.where(level.before < 0, -1, level.before + below)[list(axes)]
        if end == start + 1:  # a plain index is quicker, and with two classes every level has one
            steps.append((start, before[:, 0].tolist()))
        else:
            steps.append((slice(start, end), list(before)))
        below, start = start, end
    return np.concatenate([level.points for level in section]).argsort(), steps


def _plain_brackets(values: FloatArray, axes: tuple[int, ...], ratios: FloatArray) -> FloatArray:
    """Return all the brackets in plain floats, with one more for each ratio of speeds."""
    bracket = _running_sums(values, axes, np.add)
    for ratio in ratios.tolist():
        inner, bracket = ratio * bracket, values.copy()
        for axis in axes:
            others = (slice(None),) * axis
            bracket[*others, 1:] += inner[*others, :-1]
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
