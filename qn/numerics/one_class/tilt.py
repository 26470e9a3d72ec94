"""The tilt that brings one closed class's convolution into the range of plain floats.

Multiplying every station's weight f(k) by t^k changes no probability. Scaled to sum to 1, the
tilted weights are the marginals of an open network with throughput t, and G(N) becomes the chance
that this network holds N jobs. That chance is largest at the t that makes N its mean.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.closed import Network

_MOST_STEPS = 48
_NEGLIGIBLE = -100.0
_DENSE = 64

Moments = Callable[[float], tuple[float, float]]


def has_tail(network: Network, row: int, jobs: int) -> bool:
    """Say whether `jobs` can run past the end of a station's speed table."""
    return len(network.table(row)) < jobs


def find_tilt(network: Network, jobs: int) -> float:
    """Return a throughput at which the open network holds about `jobs`, by bisection."""
    demands, delay = network.demands[:, 0], float(network.delay[0])
    fixed = network.fixed_demands[:, 0]
    ceilings = [1 / fixed.max()] if len(fixed) else []
    ceilings += [2 * jobs / delay] if delay else []
    slowest = delay + fixed.sum()
    for row, peak in zip(network.tables, network.peak_speeds, strict=True):
        speeds = network.table(row)
        top = speeds[-1] if has_tail(network, row, jobs) else 8 * peak
        ceilings.append(top / demands[row])
        slowest += demands[row] / speeds.min()
    ceiling = float(min(ceilings))
    in_tables = _table_moments(network, jobs)

    # Queues blow up as t nears the ceiling, so the search runs over the log of the gap below it.
    near = math.log(0.01 / jobs)
    far = math.log(max(math.log(ceiling) + math.log(slowest), 0) + 2)
    for _ in range(_MOST_STEPS):
        middle = (near + far) / 2
        tilt = ceiling * math.exp(-math.exp(middle))
        queues = tilt * fixed / (1 - tilt * fixed)
        mean, variance = in_tables(tilt)
        mean += tilt * delay + float(queues.sum())
        variance += tilt * delay + float(queues.dot(1 + queues))
        if abs(mean - jobs) <= 1.5 * math.sqrt(max(variance, 0)) + 0.3:
            break
        near, far = (middle, far) if mean > jobs else (near, middle)
    return tilt


def _table_moments(network: Network, jobs: int) -> Moments:
    """Return the mean and variance of the jobs at load-dependent stations, as a function of t."""
    if not network.tables:
        return lambda _: (0.0, 0.0)
    times = [network.demands[row, 0] / network.table(row)[:jobs] for row in network.tables]
    tails = np.array([has_tail(network, row, jobs) for row in network.tables])
    final_times = np.array([time[-1] for time in times]) * tails
    last = np.array([len(time) for time in times])
    grids = [_grid(len(time)) for time in times]
    counts = np.concatenate([grid for grid, _ in grids], dtype=float)
    logs = np.concatenate([_sampled(time) for time in times])
    sizes = np.array([len(grid) for grid, _ in grids])
    ends = sizes.cumsum()
    starts, any_tail = ends - sizes, tails.any()
    powers = np.array([np.ones(len(counts)), counts, counts * counts])

    def moments(tilt: float) -> tuple[float, float]:
        tilted = logs + math.log(tilt) * counts
        tilted -= np.maximum.reduceat(tilted, starts).repeat(sizes)
        weights = np.exp(np.maximum(tilted, _NEGLIGIBLE))
        total, means, squares = np.add.reduceat(powers * weights, starts, axis=1)
        if any_tail:
            ratios = tilt * final_times
            tail, beyond = weights[ends - 1] * ratios / (1 - ratios), 1 / (1 - ratios)
            total += tail
            means += tail * (last + beyond)
            squares += tail * ((last + beyond) ** 2 + ratios * beyond**2)
        means /= total
        return float(means.sum()), float((squares / total - means**2).sum())

    return moments


def _sampled(times: FloatArray) -> FloatArray:
    """Return the log of the weight that each count of the grid stands for."""
    logs = np.zeros(len(times) + 1)
    np.add.accumulate(np.log(times), out=logs[1:])
    counts, log_spacing = _grid(len(times))
    return logs[counts] + log_spacing


@lru_cache(maxsize=256)
def _grid(length: int) -> tuple[IntArray, FloatArray]:
    """Return counts from 0 to `length`, and the log of how many counts each stands for.

    A peak at k is about sqrt(k) wide, so far along a table one count can stand for a few.
    """
    far = (np.arange(math.sqrt(_DENSE), math.sqrt(length), 0.25) ** 2).astype(int)
    counts = np.concatenate([np.arange(min(_DENSE, length)), far, [length, length + 1]])
    return counts[:-1], np.log(np.diff(counts))
