"""The one kind of result that every method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qn.errors import ModelError, listing
from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import bottleneck, bounds
from qn.solvers.distributions import Distributions, TimeDistribution
from qn.solvers.figures import Figures, Values, figures_of
from qn.solvers.means import Means
from qn.solvers.splitting import check_any_order

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The answer for a model. Means are ready at once, and distributions come when asked for.

    >>> import qn
    >>> solution = qn.solve(qn.sample("central_server"))
    >>> solution.method, solution.exact
    ('convolution', True)
    >>> (solution.marginal("CPU") * 57).round(9)
    array([31., 15.,  7.,  3.,  1.])
    """

    model: Model
    method: str
    exact: bool
    notes: tuple[str, ...]
    means: Means
    distributions: Distributions = field(default_factory=Distributions)
    margins: Figures | None = None
    """For a simulation, the half-widths of the 95% confidence intervals of the figures."""
    kept: tuple[int, ...] | None = None
    """For Norton's equivalent, the only stations that the solution holds."""

    def __repr__(self) -> str:
        return f"<Solution by {self.method}, {'exact' if self.exact else 'approximate'}>"

    @cached_property
    def figures(self) -> Figures:
        return figures_of(self.means)

    @property
    def stations(self) -> "pd.DataFrame":
        """Utilization, queue length, throughput, response and residence time, by station."""
        table = _table("station", self.model.station_names, self.figures.stations)
        return table if self.kept is None else table.iloc[list(self.kept)]

    @property
    def classes(self) -> "pd.DataFrame":
        """Throughput and response time, by class."""
        return _table("class", self.model.class_names, self.figures.classes)

    @property
    def bottleneck(self) -> str | None:
        """The station that is closest to its capacity, or None where no job can queue."""
        index = bottleneck(self.model, self.means.throughput)
        return None if index is None else self.model.station_names[index]

    @property
    def bounds(self) -> "pd.DataFrame":
        """The most throughput and the least response time at any load, by class."""
        limits = [bounds(self.model, column) for column in range(len(self.model.classes))]
        figures = {
            key: np.array([getattr(limit, key) for limit in limits])
            for key in ("max_throughput", "min_response_time", "think_time")
        }
        return _table("class", self.model.class_names, figures)

    def log_constants(self) -> FloatArray:
        """Return log G(0), ..., log G(N), with one axis a class, for demands per finished job."""
        return self.distributions.log_constants()

    def marginal(self, station: str, job_class: str | None = None) -> FloatArray:
        """Return P(k jobs present) for k = 0, 1, ..., counting one class or all of them."""
        row, column = self._station(station), self._class(job_class)
        if column is not None:
            check_any_order(self.model, row, column)
        return self.distributions.marginal(row, column).copy()

    def arrival_distribution(self, station: str, job_class: str | None = None) -> FloatArray:
        """Return P(an arriving job finds k jobs there) for k = 0, 1, ..."""
        return self.distributions.at_arrival(*self._arrivals(station, job_class)).copy()

    def time_cdf(self, station: str, times: ArrayLike, job_class: str | None = None) -> FloatArray:
        """Return P(a visit takes at most t) for each t in `times`, service included."""
        points = _numbers("times", times)
        return self.queue_time(station, job_class).cdf(points.ravel()).reshape(points.shape)

    def time_percentiles(
        self, station: str, percents: ArrayLike, job_class: str | None = None
    ) -> FloatArray:
        """Return the times within which these percents of visits end, such as [50, 95, 99]."""
        return _percentiles(self.queue_time(station, job_class), percents)

    def response_percentiles(self, percents: ArrayLike, job_class: str | None = None) -> FloatArray:
        """Return percentiles of a whole job's response time. Only a simulation has them."""
        if job_class is None and len(self.model.classes) > 1:
            raise ModelError(f"Pass job_class: one of {listing(self.model.class_names)}.")
        distribution = self.distributions.response_time(self.model.class_index(job_class))
        return _percentiles(distribution, percents)

    def queue_time(self, station: str, job_class: str | None = None) -> TimeDistribution:
        return self.distributions.queue_time(*self._arrivals(station, job_class))

    def joint_distribution(self, first: str, second: str) -> FloatArray:
        """Return P(j jobs at the first station and k at the second), indexed [j, k]."""
        if first == second:
            raise ModelError(f"Both stations are '{first}'. Name two different ones.")
        return self.distributions.joint(self._station(first), self._station(second))

    def marginal_by_class(self, station: str) -> FloatArray:
        """Return P(n1 jobs of the first class, n2 of the second, ...), with one axis a class."""
        check_any_order(self.model, self._station(station))
        return self.distributions.by_class(self._station(station))

    def state_probability(self, state: Mapping[str, int | Mapping[str, int]]) -> float:
        """Return the probability of {station: jobs}, or of {station: {class: jobs}}.

        A station that is left out is empty.
        """
        if self.kept is not None:
            raise ModelError("A whole state includes the composite's stations. Solve the model.")
        if not isinstance(state, Mapping):
            raise ModelError(f"The state is a {type(state).__name__}. Give {{station: jobs}}.")
        counts = np.zeros(self.model.visits.shape, dtype=np.int64)
        for station, jobs in state.items():
            if not isinstance(jobs, Mapping):
                if len(self.model.classes) > 1:
                    raise ModelError(f"Give the jobs at '{station}' by class: {{class: jobs}}.")
                jobs = {self.model.class_names[0]: jobs}
            for name, count in jobs.items():
                if not isinstance(count, Integral) or not 0 <= int(count) < 2**53:
                    raise ModelError(f"'{station}' can't hold {count} jobs. Use 0, 1, 2, ...")
                counts[self._station(station), self.model.class_index(name)] = count
        check_any_order(self.model)
        return self.distributions.state_probability(counts)

    def to_dict(self) -> dict[str, Any]:
        """Return the means as plain JSON, with None where a figure has no meaning."""
        model, figures, margins = self.model, self.figures, self.margins or Figures({}, {}, {}, {})
        stations = _rows(figures.stations, margins.stations)
        pairs = iter(_rows(figures.by_class, margins.by_class))
        for station in stations:
            station["by_class"] = dict(zip(model.class_names, pairs, strict=False))
        classes = _rows(figures.classes, margins.classes)
        shown = range(len(stations)) if self.kept is None else self.kept
        result = {
            "method": self.method,
            "exact": self.exact,
            "notes": list(self.notes),
            "bottleneck": self.bottleneck,
            "classes": dict(zip(model.class_names, classes, strict=True)),
            "stations": {model.station_names[row]: stations[row] for row in shown},
        }
        if model.regions:
            rows = zip(model.regions, _rows(figures.regions, margins.regions), strict=True)
            result["regions"] = [region.to_dict() | row for region, row in rows]
        return result

    def _station(self, name: str) -> int:
        index = self.model.station_index(name)
        if self.kept is not None and index not in self.kept:
            raise ModelError(f"'{name}' is inside the composite queue. Let it stay to see it.")
        return index

    def _class(self, name: str | None) -> int | None:
        return None if name is None else self.model.class_index(name)

    def _arrivals(self, station: str, job_class: str | None) -> tuple[int, int | None]:
        row, column = self._station(station), self._class(job_class)
        arriving = (self.model.visits[row] > 0) & (self.model.loads > 0)
        if not (arriving.any() if column is None else arriving[column]):
            who = "No job" if job_class is None else f"No job of class '{job_class}'"
            raise ModelError(f"{who} arrives at '{station}'. Add jobs, or route some there.")
        return row, column


def _rows(figures: Values, margins: Values | None = None) -> list[dict[str, Any]]:
    values = np.array(list(figures.values())).reshape(len(figures), -1).T
    plain = np.where(np.isfinite(values), values, np.array(None)).tolist()
    rows = [dict(zip(figures, row, strict=True)) for row in plain]
    for row, margin in zip(rows, _rows(margins) if margins else (), strict=False):
        row["margin"] = margin
    return rows


def _table(kind: str, names: tuple[str, ...], figures: Values) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and not needed on the way to the first chart

    return pd.DataFrame(figures, index=pd.Index(names, name=kind))


def _numbers(what: str, values: ArrayLike) -> FloatArray:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if np.isnan(numbers).any():
        raise ModelError(f"The {what} hold something that is not a number. Give only numbers.")
    return numbers


def _percentiles(distribution: TimeDistribution, percents: ArrayLike) -> FloatArray:
    points = _numbers("percents", percents)
    return np.array([distribution.percentile(p) for p in points.ravel()]).reshape(points.shape)
