"""One station's distributions, gathered and cut to what is worth showing."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qn.analysis.norton.equivalent import norton_seconds
from qn.errors import ModelError
from qn.numerics.arrays import FloatArray
from qn.numerics.open_queue import without_tail
from qn.solvers.cost import Tail, estimates
from qn.solvers.distributions import TimeDistribution
from qn.solvers.methods import assess
from qn.solvers.solution import Solution

PERCENTS = (50, 95, 99)
_TIME_POINTS = 80
PRODUCT_FORM_METHODS = ("convolution", "mva")


@dataclass(frozen=True, eq=False)
class TimeSummary:
    """The distribution of a time, with the percentiles that are shown of it."""

    distribution: TimeDistribution
    percentiles: dict[int, float]
    margins: dict[int, float | None]

    @property
    def basis(self) -> str:
        if self.distribution.sampling_margin is not None:
            return "simulated"
        return "approximate" if self.distribution.caveat else "exact"

    @cached_property
    def times(self) -> FloatArray:
        """Times out to a little past the highest percentile, for a plot."""
        end = 1.25 * max(self.percentiles.values()) or 5 * self.distribution.mean or 1
        return np.linspace(0, end, _TIME_POINTS)

    @cached_property
    def cdf(self) -> FloatArray:
        return self.distribution.cdf(self.times)

    def within(self, time: float) -> tuple[float, float | None]:
        """Return the share that takes at most this time, and its margin.

        The margin is that of the percentile there, read back through the distribution function.
        """
        share = float(self.distribution.cdf(np.array([time]))[0])
        if self.basis != "simulated":
            return share, 0.0
        if not 0 < share < 1 or not (reach := self.distribution.margin(100 * share)):
            return share, None
        low, high = self.distribution.cdf(np.array([max(time - reach, 0), time + reach]))
        return share, float(max(high - share, share - low)) or None


def at_least(distribution: FloatArray) -> FloatArray:
    """Return P(at least k), summed from the far end so that small chances keep their digits."""
    return np.minimum(np.cumsum(distribution[::-1])[::-1], 1.0)


def summary(solution: Solution, tail: Tail, wait: bool = False) -> TimeSummary:
    """Return a solution's own time of a job or a visit, or with `wait` its wait for service."""
    if wait and tail.station is not None:
        time = solution.wait_time(tail.station, tail.job_class)
    else:
        time = solution.time_of(tail)
    percents = [int(percent) for percent in tail.percents]
    return TimeSummary(
        time, {p: time.percentile(p) for p in percents}, {p: time.margin(p) for p in percents}
    )


def exact_summary(solution: Solution, tail: Tail, wait: bool = False) -> TimeSummary | None:
    """Return that summary only if the solution has it exactly."""
    with suppress(ModelError):
        if solution.exact and (found := summary(solution, tail, wait)).basis == "exact":
            return found
    return None


def left_out(solution: Solution, tail: Tail) -> float:
    """Return the share of the jobs, or of the visits, that are lost and so have no such time."""
    model, figures = solution.model, solution.figures
    if solution.means.losses is None:
        return 0.0
    if tail.station is None:
        return figures.of("loss", None, model.class_index(tail.job_class))
    column = None if tail.job_class is None else model.class_index(tail.job_class)
    return figures.at("loss", model.station_index(tail.station), column)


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


def has_marginals(solution: Solution, station: str, job_class: str | None) -> bool:
    """Say whether the method gives the distribution of the jobs there, without slow work."""
    if solution.method in PRODUCT_FORM_METHODS:
        return True
    with suppress(ModelError):
        return bool(solution.marginal(station, job_class).size)
    return False


def time_seconds(solution: Solution, tail: Tail) -> float:
    """Estimate the time for an exact distribution of a time, roughly and on the high side."""
    model = solution.model
    if solution.method == "closed-form":
        return 0.0
    if solution.method not in PRODUCT_FORM_METHODS:
        return estimates.time_in_chain(assess(model, solution.method).seconds)
    rows = (
        range(len(model.stations)) if tail.station is None else [model.station_index(tail.station)]
    )
    has_table = any(model.stations[row].speed for row in rows)
    at_table = estimates.time_at_table(model.most_jobs[rows].max()) if has_table else 0.0
    return distribution_seconds(solution) + at_table


def joint_seconds(solution: Solution, marginal: FloatArray) -> float:
    """Estimate the time for a joint distribution, from the marginal of its first station."""
    if solution.method not in PRODUCT_FORM_METHODS:
        return 0.0
    lengths = len(without_tail(marginal, 1e-16))
    return distribution_seconds(solution) + estimates.joint(solution.model, lengths)
