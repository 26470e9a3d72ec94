"""One station's distributions, gathered and cut to what is worth showing."""

import math
from dataclasses import dataclass

import numpy as np

from qn.analysis.norton.equivalent import norton_seconds
from qn.numerics.arrays import FloatArray
from qn.numerics.open_queue import without_tail
from qn.solvers.solution import Solution

PERCENTS = (50, 95, 99)
_TIME_POINTS = 80
PRODUCT_FORM_METHODS = ("convolution", "mva")


@dataclass(frozen=True, eq=False)
class QueueTime:
    times: FloatArray
    cdf: FloatArray
    percentiles: dict[int, float]
    caveat: str | None


def at_least(distribution: FloatArray) -> FloatArray:
    """Return P(at least k), summed from the far end so that small chances keep their digits."""
    return np.minimum(np.cumsum(distribution[::-1])[::-1], 1.0)


def queue_time(solution: Solution, station: str, job_class: str | None) -> QueueTime:
    """Return the distribution of a visit's length, out to a little past its 99th percentile."""
    distribution = solution.queue_time(station, job_class)
    percentiles = {percent: distribution.percentile(percent) for percent in PERCENTS}
    times = np.linspace(0, 1.25 * percentiles[99] or 1, _TIME_POINTS)
    return QueueTime(times, distribution.cdf(times), percentiles, distribution.caveat)


def largest_difference(first: FloatArray, second: FloatArray) -> float:
    """Return the largest gap between two distributions, which may end at different places."""
    size = max(len(first), len(second))
    first, second = (np.pad(values, (0, size - len(values))) for values in (first, second))
    return float(np.abs(first - second).max())


def distribution_seconds(solution: Solution) -> float:
    """Estimate the time for a distribution at one station, at worst once for each class."""
    if solution.method not in PRODUCT_FORM_METHODS:
        return 0.0
    return norton_seconds(solution.model) * len(solution.model.classes) / 2


def queue_time_seconds(solution: Solution, station: str, marginal: FloatArray) -> float:
    """A speed table needs a chain with a state for each place in each length of queue."""
    place, likely = solution.model.stations[solution.model.station_index(station)], marginal > 1e-18
    needs_chain = place.speed is not None and place.discipline == "fcfs"
    chain = len(without_tail(marginal, 1e-18)) ** 2 * int(likely.sum()) * 3e-8
    return distribution_seconds(solution) + needs_chain * min(chain, 4.0)


def joint_seconds(solution: Solution, marginal: FloatArray) -> float:
    """The joint distribution takes one step over the lattice for each job at the first station."""
    if solution.method not in PRODUCT_FORM_METHODS:
        return 0.0
    lattice = math.prod((job_class.population or 0) + 1 for job_class in solution.model.classes)
    steps = len(without_tail(marginal, 1e-16)) * lattice * len(solution.model.classes)
    return distribution_seconds(solution) + min(steps * 3e-8, 15.0)
