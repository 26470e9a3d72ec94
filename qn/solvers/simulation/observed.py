"""The distributions that the replications saw."""

from dataclasses import dataclass

import numpy as np

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray
from qn.numerics.simulation.histograms import Times
from qn.numerics.simulation.tables import NONE, columns
from qn.solvers.distributions import Distributions, TimeDistribution, check_percent, padded_sum
from qn.solvers.simulation.estimates import FEWEST_VISITS
from qn.solvers.simulation.layout import Layout
from qn.solvers.simulation.rare import Doubts
from qn.solvers.simulation.runs import Runs


class Observed(Distributions):
    """Keeps the tallies, but not the replications with all their jobs."""

    def __init__(self, layout: Layout, runs: Runs, doubts: Doubts | None) -> None:
        """`doubts` is None for a run that has not settled, whose percentiles have no margins."""
        super().__init__("a simulation follows one station at a time")
        self._model, self._stops, self._doubts = layout.model, layout.stops, doubts
        tallies = runs.tallies("stops", "classes")
        self._totals = {key: tally.sum(axis=0) for key, tally in tallies.items()}
        network = layout.network
        self._stop_rows, self._classes = columns(network.stops), columns(network.classes)
        self._levels = list(map(padded_sum, zip(*(run.levels() for run in runs.each), strict=True)))
        self._times = Times.read_all([replication.run for replication in runs.each])

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        levels, most = self._levels[station], self._model.most_jobs[station]
        if job_class is None:
            return _normalized(levels[:, 0], most + 1)
        if (stop := self._stops[station, job_class]) == NONE:
            times = np.ones(1)
        else:
            times = levels[:, self._stop_rows["column"][stop]]
        return _normalized(times, min(self._model.classes[job_class].population or 0, most) + 1)

    def at_arrival(self, station: int, job_class: int | None) -> FloatArray:
        places = self._stop_rows["column"][self._chosen(station, job_class)] + 1
        found = self._levels[station][:, places].sum(axis=1)
        _check_enough(found.sum(), self._visits_to(station))
        return _normalized(found, self._model.most_jobs[station])

    def queue_time(self, station: int, job_class: int | None) -> TimeDistribution:
        return self._at_station("time", station, job_class)

    def wait_time(self, station: int, job_class: int | None) -> TimeDistribution:
        return self._at_station("wait", station, job_class)

    def response_time(self, job_class: int) -> TimeDistribution:
        which = self._classes["histogram"][job_class]
        what = f"finished jobs of '{self._model.class_names[job_class]}'"
        _check_enough(self.count(None, job_class), what)
        unseen = self._doubts.delayed_jobs[job_class] if self._doubts else 1.0
        total = self._totals["classes", "time"][job_class]
        return _sampled(self._times[which], total, unseen, what)

    def count(self, station: int | None, job_class: int | None) -> float:
        """Return the visits that were timed at a station, or with none a class's finished jobs."""
        if station is None:
            return float(self._totals["classes", "finished"][job_class])
        return float(self._totals["stops", "completed"][self._chosen(station, job_class)].sum())

    def time(self, station: int | None, job_class: int | None) -> TimeDistribution:
        """Return the distribution of those."""
        if station is None:
            return self.response_time(job_class or 0)
        return self.queue_time(station, job_class)

    def _chosen(self, station: int, job_class: int | None) -> list[int]:
        stops = self._stops[station] if job_class is None else self._stops[station, [job_class]]
        return [int(stop) for stop in stops if stop != NONE]

    def _visits_to(self, station: int) -> str:
        return f"visits to '{self._model.station_names[station]}'"

    def _at_station(self, field: str, station: int, job_class: int | None) -> TimeDistribution:
        stops, what = self._chosen(station, job_class), self._visits_to(station)
        which = self._stop_rows[f"{field}_histogram"][stops]
        if NONE in which:
            raise ModelError(
                f"This model is too large for a simulation to keep the times of all its {what}. "
                "Ask for them with qn.percentiles(model, station=...)."
            )
        _check_enough(sum(self._times[each].counts.sum() for each in which), what)
        times = Times.pooled([self._times[each] for each in which])
        unseen = self._doubts.delayed_visits[station] if self._doubts else 1.0
        return _sampled(times, self._totals["stops", field][stops].sum(), unseen, what)


def _sampled(times: Times, total: float, unseen: float, what: str) -> TimeDistribution:
    """`unseen` is the share of the times that rare, long services would have lengthened."""
    count = int(times.counts.sum())
    return _Sampled(
        times.cdf,
        float(total / count),
        f"Estimated from {count:,} simulated {what}.",
        tail=times.tail,
        sampling_margin=lambda percent: times.quantile_margin(percent / 100, unseen),
        times=times,
        unseen=float(unseen),
    )


@dataclass(frozen=True, kw_only=True)
class _Sampled(TimeDistribution):
    times: Times
    unseen: float

    def cdf_margin(self, time: float) -> float | None:
        return self.times.cdf_margin(time, self.unseen)

    def percentile(self, percent: float) -> float:
        """Read it off the histogram, so that a fixed time comes out as it was written."""
        check_percent(percent)
        return self.times.quantile(percent / 100)


def _check_enough(count: float, what: str) -> None:
    if count < FEWEST_VISITS:
        raise ModelError(
            f"The simulation saw {count:.0f} {what}, too few for a distribution. Send more jobs "
            "that way, or use another method."
        )


def _normalized(weights: FloatArray, length: float) -> FloatArray:
    """Return probabilities up to the last that is above 0, or to `length` where that is finite."""
    weights = np.trim_zeros(weights, "b")
    missing = max(int(length) - len(weights), 0) if np.isfinite(length) else 0
    return np.pad(weights / weights.sum(), (0, missing))
