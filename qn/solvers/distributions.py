"""The distributions behind a solution. A method overrides those that it can give."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class TimeDistribution:
    """The distribution of a time, such as one visit to a station with its wait."""

    cdf: Callable[[FloatArray], FloatArray]
    mean: float
    caveat: str | None = None
    """Why it is not exact, if it isn't."""

    def percentile(self, percent: float) -> float:
        """Return the least time t with P(time <= t) >= percent / 100."""
        if not 0 <= percent < 100:
            raise ModelError(f"There is no percentile {percent:g}. Use 0 or more, below 100.")

        def reached(time: float) -> bool:
            return bool(self.cdf(np.array([time]))[0] >= percent / 100)

        if reached(0.0):
            return 0.0
        low, high = 0.0, self.mean / (1 - percent / 100)  # Markov's inequality
        while high - low > max(1e-12 * high, 1e-300):
            middle = (low + high) / 2
            low, high = (low, middle) if reached(middle) else (middle, high)
        return high


class Distributions:
    """Stations and classes are given by position. A class of None means all together."""

    def __init__(self, reason: str = "this method gives only means") -> None:
        self._reason = reason

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        """P(k jobs of the class are present), for k = 0, 1, ..."""
        self._refuse("marginal distribution")

    def at_arrival(self, station: int, job_class: int | None) -> FloatArray:
        """P(an arriving job of the class finds k jobs of any class)."""
        self._refuse("distribution at arrival")

    def queue_time(self, station: int, job_class: int | None) -> TimeDistribution:
        """The time of one visit, service included."""
        self._refuse("queue-time distribution")

    def response_time(self, job_class: int) -> TimeDistribution:
        """The time of a whole job, without think time."""
        raise ModelError("Only simulation gives the distribution of a whole job's response time.")

    def joint(self, first: int, second: int) -> FloatArray:
        """P(j jobs at the first station and k at the second), indexed [j, k]."""
        self._refuse("joint distribution")

    def by_class(self, station: int) -> FloatArray:
        """P(n1 jobs of the first class, n2 of the second, ...), with one axis a class."""
        self._refuse("joint distribution by class")

    def state_probability(self, counts: IntArray) -> float:
        """The probability of a whole state, given as jobs by station and class."""
        self._refuse("probability of a state")

    def log_constants(self) -> FloatArray:
        """log G at every population vector, with one axis for each closed class."""
        raise ModelError("Only an exact product-form solution has a normalizing constant.")

    def _refuse(self, what: str) -> NoReturn:
        raise ModelError(f"There is no {what} here: {self._reason}.")
