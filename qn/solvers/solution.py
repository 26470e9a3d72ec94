"""The one kind of result that every method returns."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qn.errors import ModelError, listing
from qn.model import Model
from qn.model.network import check_has_jobs
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import bottleneck, bounds
from qn.solvers.cost import Tail
from qn.solvers.distributions import Distributions, TimeDistribution, check_percent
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
    simulation: Mapping[str, int] | None = None
    """For a simulation, its "seed" and the "visits" that it simulated in all."""
    further: Callable[[Tail], TimeDistribution] | None = None
    """Finds the distribution of a time that this solution doesn't have, by another method."""

    def __repr__(self) -> str:
        return f"<Solution by {self.method}, {'exact' if self.exact else 'approximate'}>"

    @cached_property
    def figures(self) -> Figures:
        return figures_of(self.means)

    @property
    def stations(self) -> "pd.DataFrame":
        """Utilization, queue length, throughput and times, by station."""
        table = _table("station", self.model.station_names, self.figures.stations)
        return table if self.kept is None else table.iloc[list(self.kept)]

    @property
    def classes(self) -> "pd.DataFrame":
        """Throughput and response time, by class."""
        return _table("class", self.model.class_names, self.figures.classes).iloc[
            self.model.origins
        ]

    @property
    def bottleneck(self) -> str | None:
        """The station that is closest to its capacity, or None where no job can queue."""
        index = bottleneck(self.model, self.means.throughput, self.means.visit_rate)
        return None if index is None else self.model.station_names[index]

    @property
    def bounds(self) -> "pd.DataFrame":
        """The most throughput and the least response time at any load, by class."""
        limits = [bounds(self.model, column) for column in range(len(self.model.classes))]
        figures = {
            key: np.array([getattr(limit, key) for limit in limits])
            for key in ("max_throughput", "min_response_time", "think_time")
        }
        return _table("class", self.model.class_names, figures).iloc[self.model.origins]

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

    def wait_cdf(self, station: str, times: ArrayLike, job_class: str | None = None) -> FloatArray:
        """Return P(service starts within t) for each t in `times`, of the jobs that are served.

        If this method doesn't give it, another does. A simulation then logs that it was used.
        """
        points, tail = _numbers("times", times), Tail((50, 95), job_class, station, of_wait=True)
        try:
            wait = self.time_of(tail)
        except ModelError:
            if self.further is None or self.kept is not None:
                raise
            if (wait := self.further(tail)).caveat:
                logging.getLogger("qn").warning("The wait is not exact. %s", wait.caveat)
        return wait.cdf(points.ravel()).reshape(points.shape)

    def response_percentiles(self, percents: ArrayLike, job_class: str | None = None) -> FloatArray:
        """Return percentiles of a whole job's response time, as `qn.percentiles` finds them."""
        tail = Tail(percent_list(percents), job_class)
        found = self.time_of(tail) if self.further is None else self.further(tail)
        return _percentiles(found, percents)

    def time_of(self, tail: Tail) -> TimeDistribution:
        """Return the distribution that a tail is read from, if this solution has it."""
        if tail.station is not None:
            time = self.wait_time if tail.of_wait else self.queue_time
            return time(tail.station, tail.job_class)
        return self.distributions.response_time(whole_job_class(self.model, tail.job_class))

    def wait_time(self, station: str, job_class: str | None = None) -> TimeDistribution:
        row, column = self._arrivals(station, job_class)
        _check_has_line(self.model, station)
        return self.distributions.wait_time(row, column)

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
        pairs, count = _rows(figures.by_class, margins.by_class), len(model.classes)
        by_class = _records({name: pairs[c::count] for c, name in enumerate(model.class_names)})
        for station, own in zip(stations, by_class, strict=True):
            station["by_class"] = own
        classes = _rows(figures.classes, margins.classes)
        named = list(zip(model.station_names, stations, strict=True))
        result = {
            "method": self.method,
            "exact": self.exact,
            "notes": list(self.notes),
            "bottleneck": self.bottleneck,
            "classes": {model.class_names[column]: classes[column] for column in model.origins},
            "stations": dict(named if self.kept is None else (named[row] for row in self.kept)),
        }
        if model.regions:
            rows = zip(model.regions, _rows(figures.regions, margins.regions), strict=True)
            result["regions"] = [region.to_dict() | row for region, row in rows]
        return result if self.simulation is None else result | {"simulation": {**self.simulation}}

    def _station(self, name: str) -> int:
        index = self.model.station_index(name)
        if self.kept is not None and index not in self.kept:
            raise ModelError(f"'{name}' is inside the composite queue. Let it stay to see it.")
        return index

    def _class(self, name: str | None) -> int | None:
        return None if name is None else self.model.class_index(name)

    def _arrivals(self, station: str, job_class: str | None) -> tuple[int, int | None]:
        _check_arrives(self.model, station, job_class)
        return self._station(station), self._class(job_class)


def _check_arrives(model: Model, station: str, job_class: str | None) -> None:
    arriving = model.visits_as(model.loads)[model.station_index(station)]
    if not (arriving.any() if job_class is None else arriving[model.class_index(job_class)]):
        who = "No job" if job_class is None else f"No job of class '{job_class}'"
        raise ModelError(f"{who} arrives at '{station}'. Add jobs, or route some there.")


def _check_has_line(model: Model, station: str) -> None:
    if not (facts := model.stations[model.station_index(station)].facts).has_line:
        raise ModelError(
            f"'{station}' {facts.manner}, so a visit has no wait that comes before its service. "
            "Ask for the time of the whole visit."
        )


def check_tail(model: Model, tail: Tail) -> None:
    """Refuse a percentile of jobs or visits that the model doesn't have."""
    if tail.station is None:
        whole_job_class(model, tail.job_class)
    else:
        _check_arrives(model, tail.station, tail.job_class)
        if tail.of_wait:
            _check_has_line(model, tail.station)


def whole_job_class(model: Model, job_class: str | None) -> int:
    """Return the class whose whole jobs are asked about, which must be clear and have jobs."""
    if job_class is None and len(model.origins) > 1:
        names = listing(model.class_names[column] for column in model.origins)
        raise ModelError(f"Pass job_class: one of {names}.")
    chosen = model.classes[column := model.class_index(job_class)]
    check_has_jobs(chosen)
    if not chosen.load:
        raise ModelError(f"Class '{chosen.name}' has no jobs. Give it a load above 0.")
    return column


def percent_list(percents: ArrayLike) -> tuple[float, ...]:
    wanted = tuple(_numbers("percents", percents).ravel().tolist())
    for percent in wanted:
        check_percent(percent)
    return wanted


def _rows(figures: Values, margins: Values | None = None) -> list[dict[str, Any]]:
    values = np.array(list(figures.values())).reshape(len(figures), -1)
    columns = values.tolist()
    for cell in (~np.isfinite(values)).ravel().nonzero()[0].tolist():
        column, row = divmod(cell, values.shape[1])
        columns[column][row] = None
    rows = _records(dict(zip(figures, columns, strict=True)))
    for plain, margin in zip(rows, _rows(margins) if margins else (), strict=False):
        plain["margin"] = margin
    return rows


def _records(columns: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Return a dictionary for each row. Filling copies of one is twice as quick as making each."""
    blank = dict.fromkeys(columns)
    rows = [blank.copy() for _ in next(iter(columns.values()))]
    for name, values in columns.items():
        for row, value in zip(rows, values, strict=True):
            row[name] = value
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
