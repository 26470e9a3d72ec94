"""A station with open load, alone or shared with closed jobs.

`load` is the work that open jobs bring per time unit. Summed over the open jobs, the station looks
to closed jobs like one with lower speeds (Baskett, Chandy, Muntz and Palacios).
"""

import math
from collections.abc import Sequence

import numpy as np

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import extend
from qn.numerics.one_class.windows import from_peak, table_weights

MAX_CELLS = 30_000_000
_MAX_THINNED = 50_000


def alone(load: float, speeds: FloatArray | None) -> tuple[float, float]:
    """Return the mean queue and the chance that it is not empty, with no closed jobs there."""
    if speeds is None:
        return load, -math.expm1(-load)
    if len(speeds) == 1:
        return load / (speeds[0] - load), load / speeds[0]
    weights, _ = table_weights(load, speeds, has_tail=True)
    head, beyond = weights.head.values, load / (speeds[-1] - load)
    tail = weights.first * (1 + beyond)
    return head @ np.arange(len(head)) + tail * (len(head) + beyond), head[1:].sum() + tail


def speeds_left(load: float, speeds: FloatArray, entries: int) -> FloatArray:
    """Return the speed table that closed jobs see, with at most so many entries.

    With F(z) the sum of z^n / (s(1) ... s(n)), k closed jobs weigh as the coefficient of x^k in
    F(load + x). Horner's rule builds those coefficients, here in logarithms.
    """
    spare = speeds[-1] - load
    logs = math.log(speeds[-1]) - math.log(spare) * np.arange(1, min(len(speeds), entries) + 2)
    for speed in speeds[-2::-1]:
        raised = np.append(0.0, logs[:-1] - math.log(speed))
        logs = np.logaddexp(logs + math.log(load / speed), raised)
    return np.exp(-np.diff(logs))


def open_given_closed(load: float, speeds: FloatArray | None, closed: range) -> FloatArray:
    """Return P(m open jobs | k closed jobs), indexed [k, m], out to a tail of 1e-24."""
    if not load:
        return np.ones((len(closed), 1))
    if speeds is None:
        length = load + 11 * math.sqrt(load) + 56
    else:
        # Past the table the count is negative binomial, with this mean for each closed job.
        beyond = load / (speeds[-1] - load)
        length = len(speeds) + (closed.stop + 11 * math.sqrt(closed.stop) + 56) * (beyond + 1)
    check_size(length * len(closed))
    counts = np.arange(1.0, int(length))
    all_speeds = extend(speeds, closed.stop + len(counts))
    table = np.empty((len(closed), len(counts) + 1))
    for row, jobs in enumerate(closed):
        present = all_speeds[jobs : jobs + len(counts)]
        table[row], _ = from_peak(np.log((jobs + counts) / counts * load / present))
    table /= table.sum(axis=1, keepdims=True)
    return table


def thinned(distribution: FloatArray, share: float) -> FloatArray:
    """Return the distribution of the jobs that are kept, each with chance `share`."""
    if share in (0, 1):
        return distribution if share else np.ones(1)
    check_size(len(distribution), _MAX_THINNED)
    result = np.zeros(len(distribution) + 1)
    for used, chance in enumerate(distribution[::-1], start=1):
        kept = share * result[:used]
        result[:used] *= 1 - share
        result[1 : used + 1] += kept
        result[0] += chance
    return result[:-1]


def without_tail(distribution: FloatArray, tail: float = 1e-12) -> FloatArray:
    """Return a distribution up to where what is left of it falls below `tail`."""
    return distribution[: int((np.cumsum(distribution[::-1]) >= tail).sum())]


def check_shape(sizes: Sequence[int]) -> None:
    """Refuse a table with an axis for each class that has too many cells, or too many axes."""
    check_size(math.prod(sizes) if len(sizes) <= 32 else 2.0 ** len(sizes))


def check_size(cells: float, limit: int = MAX_CELLS) -> None:
    if cells > limit:
        raise ModelError(
            f"This distribution would hold about {cells:.3g} values, and the limit is {limit:,}. "
            "Lower the population or the arrival rate. The means are not affected."
        )
