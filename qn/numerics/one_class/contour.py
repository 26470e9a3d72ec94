"""Many fixed-rate stations and a crowded delay, from the generating function of G.

After tilting (see `tilt`), G(N) is the chance that a Poisson count and some geometric ones sum to
N. On the unit circle their generating function is a plain product, and its mean over L evenly
spaced points is G(N) + G(N - L) + G(N + L) + ... A large Poisson count makes all but a few of
those points negligible, so this takes no step per job.
"""

import math

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.numerics.closed import ClosedMeans, Network
from qn.numerics.one_class.tilt import find_tilt

_DEPTH = 37
"""What is left out of a sum is below exp(-this)."""
_FEWEST_STATIONS, _MOST_POINTS = 20, 500
_BLOCK_CELLS = 7_500
"""Arrays of this size stay in the cache, which makes the sums twice as quick."""
_SLOPES = np.array([0.9, 0.6, 0.2, 0.05, -0.2, -1, -5])


def means(network: Network, jobs: int) -> ClosedMeans | None:
    """Return the means, or None where this would not be quick, or would lose digits."""
    if network.tables or len(network.fixed) < _FEWEST_STATIONS or not network.delays:
        return None
    tilt = _lowered(network, find_tilt(network, jobs))
    thinking, ratios = tilt * float(network.delay[0]), tilt * network.fixed_demands[:, 0]
    if thinking <= _DEPTH:
        return None
    queues = ratios / (1 - ratios)
    step = 2 * math.pi / _period(thinking, queues, jobs)
    if (points := math.acos(1 - _DEPTH / thinking) / step) > _MOST_POINTS:
        return None
    angles = 1j * step * np.arange(points + 1)
    moved = np.expm1(angles)
    terms = np.exp(thinking * moved - jobs * angles)
    terms[0] /= 2  # every other point stands for its mirror image too
    # G(N - 1) has one more factor z, and a mean queue has its station twice (Reiser and
    # Kobayashi, equations 11 and 12).
    twice, width = np.zeros(len(queues)), max(_BLOCK_CELLS // len(queues), 1)
    lines = np.column_stack([np.ones(len(queues)), -queues])
    for start in range(0, len(terms), width):
        block = slice(start, start + width)
        # 1 - queue * moved, as one product of real matrices, which is many times as quick
        parts = np.array([np.ones_like(moved[block]), moved[block]]).view(float)
        factors = (lines @ parts).view(complex)
        terms[block] *= np.reciprocal(factors, out=factors).prod(axis=0)
        twice += (factors @ (terms[block] * (1 + moved[block]))).real
    if (constant := terms.real.sum()) < 1e-3 * np.abs(terms).sum():
        return None
    throughput = np.array([tilt * (terms @ (1 + moved)).real / constant])
    queue_lengths = queues * twice / constant
    return ClosedMeans.of_plain_stations(network, throughput, queue_lengths[:, None])


def _lowered(network: Network, tilt: float) -> float:
    """Return a tilt two standard deviations lower, whose shorter queues need fewer points."""
    ratios = tilt * network.fixed_demands[:, 0]
    variance = tilt * float(network.delay[0]) + float((ratios / (1 - ratios) ** 2).sum())
    return tilt * math.exp(-2 / math.sqrt(variance + 1))


def _period(thinking: float, queues: FloatArray, jobs: int) -> int:
    """Return a distance from N past which G is negligible on both sides, by Chernoff's bound."""
    longest = float(queues.max())
    slopes = _SLOPES * min(math.log1p(1 / longest), 1.0)
    growth = np.expm1(slopes)
    counted = np.append(queues, longest)  # a mean queue counts its station twice
    logs = thinking * growth - np.log1p(-np.multiply.outer(growth, counted)).sum(axis=1)
    distances = (logs - jobs * slopes + _DEPTH) / np.abs(slopes)
    return int(max(distances[slopes > 0].min(), distances[slopes < 0].min())) + 2
