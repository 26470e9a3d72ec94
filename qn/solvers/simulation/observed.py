"""The distributions that the replications saw, pooled."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qn.errors import ModelError
from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.solvers.distributions import Distributions, TimeDistribution
from qn.solvers.simulation.estimates import FEWEST_VISITS
from qn.solvers.simulation.run import Run

_TIMES_KEPT = 20_000


@dataclass(frozen=True, eq=False)
class _Sample:
    """Measured times, thinned to evenly spaced order statistics."""

    ordered: FloatArray
    count: int
    total: float


class Observed(Distributions):
    def __init__(self, model: Model, runs: Sequence[Run]) -> None:
        super().__init__("a simulation follows one station at a time")
        self._model = model
        self._levels = [
            _histogram(run.levels[row].time_at for run in runs)
            for row in range(len(model.stations))
        ]
        visits = {
            (row, column): [run.stops[column][row].visits for run in runs]
            for column, stops in enumerate(runs[0].stops)
            for row in stops
        }
        self._own_levels = {k: _histogram(v.level.time_at for v in vs) for k, vs in visits.items()}
        self._found = {k: _histogram(v.found for v in vs) for k, vs in visits.items()}
        self._visit_times = {k: _sample([v.times for v in vs]) for k, vs in visits.items()}
        self._response_times = [
            _sample([run.response_times[column] for run in runs])
            for column in range(len(model.classes))
        ]

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        if job_class is None:
            times, most = self._levels[station], self._model.most_jobs[station]
        else:
            times = self._own_levels.get((station, job_class), np.ones(1))
            most = self._model.classes[job_class].population or 0
        return _normalized(times, most + 1)

    def at_arrival(self, station: int, job_class: int | None) -> FloatArray:
        keys = self._keys(station, job_class)
        self._check_enough(sum(self._found[key].sum() for key in keys), self._visits_to(station))
        found = _histogram(dict(enumerate(self._found[key])) for key in keys)
        return _normalized(found, self._model.most_jobs[station])

    def queue_time(self, station: int, job_class: int | None) -> TimeDistribution:
        samples = [self._visit_times[key] for key in self._keys(station, job_class)]
        return self._distribution(samples, self._visits_to(station))

    def response_time(self, job_class: int) -> TimeDistribution:
        chosen = self._model.classes[job_class]
        if not chosen.is_open and self._model.visits[:, job_class].sum() < 1:
            raise ModelError(
                f"A job of '{chosen.name}' makes less than one visit, so it has no response time "
                "of its own. Set 'completes_at' to the station where a job is finished."
            )
        return self._distribution([self._response_times[job_class]], f"jobs of '{chosen.name}'")

    def _keys(self, station: int, job_class: int | None) -> list[tuple[int, int]]:
        return [key for key in self._found if key[0] == station and job_class in (None, key[1])]

    def _visits_to(self, station: int) -> str:
        return f"visits to '{self._model.station_names[station]}'"

    def _distribution(self, samples: Sequence[_Sample], what: str) -> TimeDistribution:
        count = sum(sample.count for sample in samples)
        self._check_enough(count, what)

        def cdf(times: FloatArray) -> FloatArray:
            below = np.zeros(len(times))
            for sample in filter(lambda sample: sample.count, samples):
                ranks = np.searchsorted(sample.ordered, times, side="right")
                below += sample.count * ranks / len(sample.ordered)
            return below / count

        mean = sum(sample.total for sample in samples) / count
        return TimeDistribution(cdf, mean, f"Estimated from {count:,} simulated {what}.")

    @staticmethod
    def _check_enough(count: float, what: str) -> None:
        if count < FEWEST_VISITS:
            raise ModelError(
                f"The simulation saw {count:.0f} {what}, too few for a distribution. Send more "
                "jobs that way, or use another method."
            )


def _histogram(parts: Iterable[Mapping[int, float]]) -> FloatArray:
    pairs = [pair for part in parts for pair in part.items()] or [(0, 0.0)]
    values, weights = zip(*pairs, strict=True)
    return np.bincount(values, weights).astype(float)


def _normalized(weights: FloatArray, length: float) -> FloatArray:
    """Return probabilities, with zeros up to `length` where that is finite."""
    missing = max(int(length) - len(weights), 0) if np.isfinite(length) else 0
    return np.pad(weights / weights.sum(), (0, missing))


def _sample(parts: Sequence[ArrayLike]) -> _Sample:
    times = np.sort(np.concatenate(parts))
    kept = min(len(times), _TIMES_KEPT)
    ranks = ((np.arange(kept) + 0.5) * len(times) / max(kept, 1)).astype(int)
    return _Sample(times[ranks], len(times), float(times.sum()))
