"""A line whose jobs arrive at one rate, and leave at rates that depend on how many are present.

P(n + 1) / P(n) is the arrival rate over the rate of leaving with n + 1 present. These ratios are
summed as logarithms, outward from the likeliest n, so no size overflows or loses digits.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.numerics.closed import extend
from qn.numerics.one_class.windows import from_peak

_DEPTH = 700
"""A chance below exp(-this) is 0 to a float, so the line is followed no further."""


@dataclass(frozen=True, eq=False)
class Line:
    """Time is counted in mean service times. It has a capacity, or impatient jobs, or both."""

    load: float
    """Arrivals in one mean service time."""
    speeds: FloatArray | None
    """The station's speed with 1, 2, ... jobs, the last value repeating. None is a delay."""
    servers: float
    """The most jobs in service. The others wait."""
    capacity: float = math.inf
    impatience: float = 0.0
    """The rate at which a waiting job gives up."""

    @cached_property
    def longest(self) -> float:
        """A number of jobs that is never passed, or only with a chance too small for a float."""
        if self.speeds is None:
            return min(self.capacity, self.load + _spread(self.load))
        last, further = float(self.speeds[-1]), math.inf
        if self.impatience:
            likeliest = max(self.load - last, 0) / self.impatience
            further = likeliest + _spread(self.load / self.impatience)
        if self.load < last:
            further = min(further, _DEPTH / math.log(last / self.load))
        return min(self.capacity, len(self.speeds) + further + 1)

    @cached_property
    def waiting(self) -> FloatArray:
        """The jobs that wait, with 0, 1, ... present."""
        waiting: FloatArray = np.maximum(np.arange(int(self.longest) + 1) - self.servers, 0.0)
        return waiting

    @cached_property
    def work(self) -> FloatArray:
        """The rate at which services end, with 0, 1, ... present."""
        return np.append(0.0, extend(self.speeds, int(self.longest)))

    @cached_property
    def chances(self) -> FloatArray:
        """P(0 jobs present), P(1), ... Poisson arrivals find the same."""
        leaving = self.work + self.impatience * self.waiting
        weights, _ = from_peak(np.log(self.load / leaving[1:]))
        return weights / float(weights.sum())

    @property
    def lost(self) -> float:
        """The share of the arrivals that find it full, or give up."""
        full = self.chances[-1] if self.longest == self.capacity else 0.0
        return float(full + self.impatience * (self.chances @ self.waiting) / self.load)

    @cached_property
    def served_find(self) -> FloatArray:
        """P(a job found n others, given that it is served).

        At c servers, a job with k waiting ahead is served with chance c / (c + (k + 1) impatience).
        """
        found = self.chances[:-1]
        if self.impatience:
            found = found * self.work[1:] / (self.work[1:] + self.impatience * self.waiting[1:])
        return found / float(found.sum())

    @property
    def mean_wait(self) -> float:
        """The mean wait of the jobs that are served, first come, first served."""
        if not self.impatience:
            return float(self.chances @ self.waiting / (self.chances @ self.work))
        waiting = self.waiting[1:]
        steps = (waiting > 0) / (self.work[1:] + self.impatience * waiting)
        return float(self.served_find @ np.cumsum(steps))


def _spread(mean: float) -> float:
    """Return how far past its mean a Poisson count can be."""
    return math.sqrt(2 * _DEPTH * mean) + 2 * _DEPTH


def chance_of_waiting(load: float, servers: int) -> tuple[float, float]:
    """Return Erlang's C, and 1 minus it: the chances that an arrival waits, and that it doesn't."""
    weights, _ = from_peak(np.log(load / np.arange(1.0, servers + 1)))
    waits, free = weights[-1] * servers / (servers - load), weights[:-1].sum()
    return float(waits / (waits + free)), float(free / (waits + free))
