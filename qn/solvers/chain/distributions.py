"""Distributions read off a solved chain, by adding up the probabilities of its states."""

import math
from collections.abc import Mapping

import numpy as np

from qn.model import Model
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.transitions import totals
from qn.numerics.open_queue import check_size, without_tail
from qn.solvers.chain.continuous import Chain
from qn.solvers.chain.queue_time import visit_time
from qn.solvers.distributions import Distributions, TimeDistribution


class CountedStates(Distributions):
    """What follows from the jobs at each station in each state.

    `columns[station]` holds each state's row in `jobs`, whose columns are the classes.
    """

    def __init__(
        self,
        model: Model,
        jobs: IntArray,
        columns: Mapping[int, IntArray],
        probabilities: FloatArray,
        reason: str = "",
    ) -> None:
        super().__init__(reason)
        self._model, self._jobs, self._columns = model, jobs, columns
        self._populations = [job_class.population or 0 for job_class in model.classes]
        self.probabilities = probabilities

    def jobs_at(self, station: int) -> IntArray:
        """Return the jobs at a station, by state and class."""
        if station not in self._columns:
            return np.zeros((len(self.probabilities), len(self._populations)), dtype=np.int64)
        return self._jobs[self._columns[station]]

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        classes = slice(None) if job_class is None else slice(job_class, job_class + 1)
        jobs = self.jobs_at(station)[:, classes].sum(axis=1)
        found = totals(jobs, self.probabilities, sum(self._populations[classes]) + 1)
        return without_tail(found) if np.isinf(self._model.most_jobs[station]) else found

    def joint(self, first: int, second: int) -> FloatArray:
        rows = (first, second)
        shape = [len(self.marginal(row, None)) for row in rows]
        return self._table([self.jobs_at(row).sum(axis=1) for row in rows], shape)

    def by_class(self, station: int) -> FloatArray:
        shape = [len(self.marginal(station, column)) for column in range(len(self._populations))]
        return self._table(list(self.jobs_at(station).T), shape)

    def state_probability(self, counts: IntArray) -> float:
        matches = np.ones(len(self.probabilities), dtype=bool)
        for station, jobs in enumerate(counts):
            matches &= (self.jobs_at(station) == jobs).all(axis=1)
        return float(self.probabilities[matches].sum())

    def _table(self, axes: list[IntArray], shape: list[int]) -> FloatArray:
        check_size(math.prod(shape) if len(shape) <= 32 else 2.0 ** len(shape))
        kept = np.all([jobs < size for jobs, size in zip(axes, shape, strict=True)], axis=0)
        table = np.zeros(shape)
        np.add.at(table, tuple(jobs[kept] for jobs in axes), self.probabilities[kept])
        return table


class ChainDistributions(CountedStates):
    """In continuous time the flows are known too, and with them what an arriving job sees."""

    def __init__(self, chain: Chain, probabilities: FloatArray) -> None:
        rows = [site.row for site in chain.layout.sites]
        columns = dict(zip(rows, chain.table, strict=True))
        super().__init__(chain.layout.model, chain.local.jobs, columns, probabilities)
        self._chain = chain

    def throughput(self) -> FloatArray:
        """Return finished jobs per time unit: all of a class's services, over those of one job."""
        services = np.zeros(len(self._populations))
        for site in range(len(self._chain.table)):
            ended = self._chain.departures(site)
            flow = self.probabilities[ended.source] * ended.rate
            services += totals(ended.job_class, flow, len(services))
        per_job = (self._model.visits * self._model.served).sum(axis=0)
        return services / np.where(per_job > 0, per_job, 1.0)

    def at_arrival(self, station: int, job_class: int | None) -> FloatArray:
        found = self._found(station, job_class).sum(axis=0)
        held = np.flatnonzero(found)
        return totals(self._jobs[held].sum(axis=1), found[held], sum(self._populations))

    def queue_time(self, station: int, job_class: int | None) -> TimeDistribution:
        return visit_time(self._chain, station, self._found(station, job_class))

    def _found(self, station: int, job_class: int | None) -> FloatArray:
        """Return the share of the arrivals, by their class and the local state that they find."""
        chain, classes = self._chain, len(self._populations)
        found = np.zeros((classes, len(self._jobs)))
        for number, site in enumerate(chain.layout.sites):
            ended = chain.departures(number)
            arrivals = np.array([table[site.row, station] for table in chain.layout.arrivals])
            flow = self.probabilities[ended.source] * ended.rate * arrivals[ended.job_class]
            if site.row == station:
                seen = ended.left_behind
            elif station in self._columns:
                seen = self._columns[station][ended.source]
            else:
                seen = np.zeros_like(ended.source)  # the first site's empty state
            np.add.at(found, (ended.job_class, seen), flow)
        if job_class is not None:
            found[np.arange(classes) != job_class] = 0.0
        return found / float(found.sum())
