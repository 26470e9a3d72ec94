"""A load-dependent station as two independent counts: a bounded one, and a fixed-rate queue.

Past its table, a station's weights f(k) fall by a ratio r a job. So f is the convolution of r^k
with q(k) = f(k) - r f(k - 1) = f(k) (1 - s(k) / s(last)), which ends where the table does. If no
speed is above the last, as at a pool of servers, no q(k) is negative and nothing cancels. The
queues of all such stations can then be solved at once, and only the short q one at a time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.numerics.one_class.windows import EMPTY_NETWORK, Window, from_peak, product


@dataclass(frozen=True, eq=False)
class Factors:
    bounded: Window
    """The distribution of the bounded count, which is q scaled to sum to 1."""
    above_zero: float
    """The chance that this count is not 0."""
    log_sum: float
    """The log of the sum of q."""
    ratio: float
    """The fixed-rate queue's ratio. It is 0 where the jobs can't outrun the table."""


def has_factors(speeds: FloatArray, peak: float, jobs: int) -> bool:
    """Say whether no q(k) is negative. A table that the jobs can't outrun is its own q."""
    return len(speeds) >= jobs or bool(speeds[-1] == peak)


def factor(load: float, speeds: FloatArray, has_tail: bool, cut: float) -> Factors:
    """Return the factors of the weights load^k / (s(1) ... s(k))."""
    values, log_peak = from_peak(np.log(load / speeds))
    ratio = 0.0
    if has_tail:
        last = float(speeds[-1])
        ratio = load / last
        values[1:] *= (last - speeds) / last
    above_zero = float(values[1:].sum())
    total = float(values[0]) + above_zero
    # The cut is relative, so that a station that is nearly always idle keeps its own figures.
    bounded = Window(0, values / total).trimmed(cut * above_zero / total, len(speeds))
    return Factors(bounded, above_zero / total, log_peak + math.log(total), ratio)


def running_sums(counts: Sequence[Window], cut: float, jobs: int) -> list[Window]:
    """Return the distributions of the sums of the first 0, 1, 2, ... of these counts."""

    def add(total: Window, count: Window) -> Window:
        return product(total, count, 0, jobs).trimmed(cut, jobs)

    return list(accumulate(counts, add, initial=EMPTY_NETWORK))


def without_each(
    rest: Window, counts: Sequence[Window], sums: Sequence[Window], cut: float, jobs: int
) -> Iterator[FloatArray]:
    """Yield G(N - k) without each count, the last one first, for k up to one past its largest.

    `rest` is all the network but the counts, and `sums` are their running sums. Each answer is the
    product of what comes before a count and what comes after it, so nothing is subtracted. It
    reads 0 where k is more than one below the count's smallest.
    """
    least, most = sum(count.start for count in counts), sum(count.end for count in counts)
    for count, before in zip(reversed(counts), reversed(sums[:-1]), strict=True):
        others = product(before, rest, jobs - count.end, jobs - count.start + 1)
        yield others.between(jobs - count.end, jobs + 1)[::-1]
        least, most = least - count.start, most - count.end
        if most:
            rest = product(rest, count, jobs - most, jobs - least + 1).trimmed(cut, jobs)
