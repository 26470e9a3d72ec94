"""The distributions behind a solution. A method overrides those that it can give."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import NoReturn, Protocol

import numpy as np

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray, IntArray

_ROUNDING = 1e-14


def check_percent(percent: float) -> None:
    if not 0 <= percent < 100:
        raise ModelError(f"There is no percentile {percent:g}. Use 0 or more, below 100.")


class RandomTime(Protocol):
    """A time whose chances are known from both ends, since 1 minus one would lose the other."""

    @property
    def mean(self) -> float: ...

    def cdf(self, times: FloatArray, /) -> FloatArray: ...

    def tail(self, times: FloatArray, /) -> FloatArray: ...


@dataclass(frozen=True)
class TimeDistribution:
    """The distribution of a time, such as one visit to a station with its wait."""

    cdf: Callable[[FloatArray], FloatArray]
    """P(time <= t)."""
    mean: float
    caveat: str | None = None
    """Why it is not exact, if it isn't."""
    _: KW_ONLY
    tail: Callable[[FloatArray], FloatArray]
    """P(time > t), worked out by itself, so that a small chance keeps its digits."""
    sampling_margin: Callable[[float], float | None] | None = None
    """For a simulation, the half-width of the 95% interval of a percentile, given its percent."""

    def percentile(self, percent: float) -> float:
        """Return the least time t with P(time <= t) >= percent / 100."""
        check_percent(percent)
        # The float nearest to 99.99999 is not 0.00001 short of 100, but its decimal digits are.
        late = float(100 - Decimal(str(float(percent)))) / 100

        def reached(time: float) -> bool:
            at = np.array([time])
            # A time with steps can meet the percent exactly, but for rounding.
            if late < 0.5:
                return bool(self.tail(at)[0] <= late * (1 + _ROUNDING))
            return bool(self.cdf(at)[0] >= percent / 100 * (1 - _ROUNDING))

        if reached(0.0):
            return 0.0
        low, high = 0.0, max(self.mean, 1e-300)
        while high < np.inf and not reached(high):
            low, high = high, 2 * high
        while high - low > max(1e-12 * high, 1e-300):
            middle = (low + high) / 2
            low, high = (low, middle) if reached(middle) else (middle, high)
        return high

    def margin(self, percent: float) -> float | None:
        """Return how far off that percentile can be: 0 if it is exact, and None if unknown."""
        if self.sampling_margin is not None:
            return self.sampling_margin(percent)
        return None if self.caveat else 0.0

    def cdf_margin(self, time: float) -> float | None:
        """Return how far off the cdf can be at this time: 0 if it is exact, and None if unknown."""
        return None if self.caveat else 0.0


NO_TIME = TimeDistribution(
    lambda times: (times >= 0).astype(float), 0.0, tail=lambda times: (times < 0).astype(float)
)


def mixture(
    parts: Iterable[tuple[float, RandomTime]], caveat: str | None = None
) -> TimeDistribution:
    """Return the time that is each of these with its share as the chance."""
    kept = [(share, time) for share, time in parts if share]
    return TimeDistribution(
        cdf=lambda times: np.minimum(sum(share * time.cdf(times) for share, time in kept), 1.0),
        tail=lambda times: np.minimum(sum(share * time.tail(times) for share, time in kept), 1.0),
        mean=float(sum(share * time.mean for share, time in kept)),
        caveat=caveat,
    )


def padded_sum(parts: Sequence[FloatArray]) -> FloatArray:
    """Add up arrays by the jobs present, which may end at different places."""
    total = np.zeros((max(map(len, parts)), *parts[0].shape[1:]))
    for part in parts:
        total[: len(part)] += part
    return total


def rescaled(time: RandomTime, factor: float = 1.0, shift: float = 0.0) -> TimeDistribution:
    """Return the distribution of factor * time + shift."""
    return TimeDistribution(
        cdf=lambda times: time.cdf((times - shift) / factor) * (times >= shift),
        tail=lambda times: np.where(times >= shift, time.tail((times - shift) / factor), 1.0),
        mean=factor * time.mean + shift,
    )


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

    def wait_time(self, station: int, job_class: int | None) -> TimeDistribution:
        """The time before a visit's service starts, of the jobs that are served."""
        self._refuse("distribution of the wait")

    def response_time(self, job_class: int) -> TimeDistribution:
        """The time of a whole job, without think time."""
        self._refuse("distribution of a whole job's time")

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
