"""What the formulas share: a whole model's results, from those of its one station."""

import numpy as np

from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.solvers.distributions import NO_TIME, Distributions, TimeDistribution


def at(model: Model, row: int, by_class: FloatArray | float) -> FloatArray:
    """Return an array by station and class, which is 0 but for this station."""
    spread = np.zeros(model.visits.shape)
    spread[row] = by_class
    return spread


class AtOneStation(Distributions):
    """A subclass gives the distributions at its station. The others are always empty."""

    def __init__(self, model: Model, row: int, reason: str) -> None:
        super().__init__(reason)
        self._model, self._row = model, row

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        served = self._model.served[station]
        if not (served.any() if job_class is None else served[job_class]):
            return np.ones(1)
        return self._present(job_class if served.sum() > 1 else None)

    def at_arrival(self, station: int, job_class: int | None) -> FloatArray:
        """Poisson arrivals find the steady state."""
        return self.marginal(station, None)

    def queue_time(self, station: int, job_class: int | None) -> TimeDistribution:
        return self._time(job_class, served=True) if station == self._row else NO_TIME

    def wait_time(self, station: int, job_class: int | None) -> TimeDistribution:
        return self._time(job_class, served=False) if station == self._row else NO_TIME

    def response_time(self, job_class: int) -> TimeDistribution:
        if self._model.thinking[self._row, job_class]:
            return NO_TIME
        return self._time(job_class, served=True)

    def _shares(self, job_class: int | None) -> dict[int, float]:
        """Return the classes that are asked about, with their shares of the arrivals."""
        if job_class is not None:
            return {job_class: 1.0}
        loads = self._model.loads
        return {column: load / loads.sum() for column, load in enumerate(loads) if load}

    def _present(self, job_class: int | None) -> FloatArray:
        raise NotImplementedError

    def _time(self, job_class: int | None, served: bool) -> TimeDistribution:
        """Return the time until a job's service starts, or until it has been `served`."""
        raise NotImplementedError
