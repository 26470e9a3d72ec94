"""The distributions that are read off a solved chain by adding up the chances of its states."""

from abc import ABC, abstractmethod

import numpy as np

from qn.errors import ModelError
from qn.model import Model
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.transitions import totals
from qn.numerics.open_queue import check_shape, without_tail
from qn.solvers.distributions import Distributions
from qn.solvers.means import Means


class CountedStates(Distributions, ABC):
    """What follows from the jobs at each station in each state."""

    def __init__(self, model: Model, probabilities: FloatArray, reason: str = "") -> None:
        super().__init__(reason)
        self._model, self.probabilities = model, probabilities

    @abstractmethod
    def jobs_at(self, station: int) -> IntArray:
        """Return the jobs at a station, by state and class."""

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        classes = slice(None) if job_class is None else slice(job_class, job_class + 1)
        jobs, model = self.jobs_at(station)[:, classes].sum(axis=1), self._model
        closed = sum(each.population or 0 for each in model.classes[classes])
        most = min(closed, model.stations[station].capacity or closed)
        found = totals(jobs, self.probabilities, most + 1)
        return without_tail(found) if model.is_slotted and not model.is_closed else found

    def joint(self, first: int, second: int) -> FloatArray:
        rows = (first, second)
        shape = [len(self.marginal(row, None)) for row in rows]
        return self._table([self.jobs_at(row).sum(axis=1) for row in rows], shape)

    def by_class(self, station: int) -> FloatArray:
        shape = [len(self.marginal(station, c)) for c in range(len(self._model.classes))]
        return self._table(list(self.jobs_at(station).T), shape)

    def state_probability(self, counts: IntArray) -> float:
        matches = np.ones(len(self.probabilities), dtype=bool)
        for station, jobs in enumerate(counts):
            matches &= (self.jobs_at(station) == jobs).all(axis=1)
        return float(self.probabilities[matches].sum())

    def means_at(self, throughput: FloatArray) -> Means:
        """Return the means of a model that neither loses, blocks nor switches its jobs."""
        model = self._model
        queue_length, not_empty = np.zeros(model.visits.shape), np.zeros(len(model.stations))
        for row in np.flatnonzero(model.served.any(axis=1)).tolist():
            jobs = self.jobs_at(row)
            queue_length[row] = self.probabilities @ jobs
            not_empty[row] = self.probabilities @ jobs.any(axis=1)
        return Means.derive(model, throughput, queue_length, not_empty)

    def _table(self, axes: list[IntArray], shape: list[int]) -> FloatArray:
        check_shape(shape)
        kept = np.all([jobs < size for jobs, size in zip(axes, shape, strict=True)], axis=0)
        table = np.zeros(shape)
        np.add.at(table, tuple(jobs[kept] for jobs in axes), self.probabilities[kept])
        return table


def happening(rate: float) -> float:
    """Return the rate of the events that a distribution is about, unless there are none."""
    if not rate:
        raise ModelError(
            "In the long run none of these jobs gets that far, so there is no distribution. Give "
            "them a higher priority, or more room."
        )
    return float(rate)
