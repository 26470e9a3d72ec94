"""The distributions of a composed chain, whose flows tell what an arriving job finds."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.transitions import totals
from qn.solvers.chain.composed.queue_time import has_formula, visit_time
from qn.solvers.chain.composed.states import Chain
from qn.solvers.chain.counted import CountedStates, happening
from qn.solvers.distributions import Distributions, TimeDistribution
from qn.solvers.means import Means, at_lines


class ChainDistributions(CountedStates):
    """`explored` solves the model again, for the times that need one job to be followed."""

    def __init__(
        self, chain: Chain, probabilities: FloatArray, explored: Callable[[], Distributions]
    ) -> None:
        super().__init__(chain.layout.model, probabilities)
        self._chain, self._explored = chain, cache(explored)

    def jobs_at(self, station: int) -> IntArray:
        if (site := self._chain.layout.site_at.get(station)) is None:
            return np.zeros((self._chain.size, len(self._model.classes)), dtype=np.int64)
        return np.asarray(self._chain.local.jobs[self._chain.table[site]])

    def means(self) -> Means:
        chain, waited = self._chain, np.zeros(self._model.visits.shape)
        for site, column in zip(chain.layout.sites, chain.table, strict=True):
            waited[site.row] = self.probabilities @ chain.local.waiting[column]
        return replace(self.means_at(self._throughput()), waited=at_lines(self._model, waited))

    def _throughput(self) -> FloatArray:
        """Return finished jobs per time unit: all of a class's services, over those of one job."""
        services = np.zeros(len(self._model.classes))
        for site in range(len(self._chain.table)):
            ended = self._chain.departures(site)
            flow = self.probabilities[ended.source] * ended.rate
            services += totals(ended.job_class, flow, len(services))
        per_job = (self._model.visits * self._model.served).sum(axis=0)
        return services / np.where(per_job > 0, per_job, 1.0)

    def at_arrival(self, station: int, job_class: int | None) -> FloatArray:
        found, chain = self._found(station, job_class).sum(axis=0), self._chain
        held = np.flatnonzero(found)
        return totals(
            chain.local.jobs[held].sum(axis=1), found[held], sum(chain.layout.populations)
        )

    def queue_time(self, station: int, job_class: int | None) -> TimeDistribution:
        if not has_formula(self._model, station):
            return self._explored().queue_time(station, job_class)
        return visit_time(self._chain, station, self._found(station, job_class), with_service=True)

    def wait_time(self, station: int, job_class: int | None) -> TimeDistribution:
        if not has_formula(self._model, station):
            return self._explored().wait_time(station, job_class)
        return visit_time(self._chain, station, self._found(station, job_class), with_service=False)

    def response_time(self, job_class: int) -> TimeDistribution:
        return self._explored().response_time(job_class)

    def _found(self, station: int, job_class: int | None) -> FloatArray:
        """Return the share of the arrivals, by their class and the local state that they find."""
        chain, classes = self._chain, len(self._model.classes)
        found, own = np.zeros((classes, len(chain.local.jobs))), chain.layout.site_at.get(station)
        for number, site in enumerate(chain.layout.sites):
            ended, arrivals = chain.departures(number), np.zeros(classes)
            for column, way in chain.layout.itineraries.items():
                link = np.ix_(way.rows == site.row, way.rows == station)
                arrivals[column] = chain.arrivals[column][link].sum()
            flow = self.probabilities[ended.source] * ended.rate * arrivals[ended.job_class]
            if own is None:
                seen = np.zeros_like(ended.source)  # the first site's empty state
            else:
                seen = ended.left_behind if number == own else chain.table[own, ended.source]
            np.add.at(found, (ended.job_class, seen), flow)
        if job_class is not None:
            found[np.arange(classes) != job_class] = 0.0
        return found / happening(found.sum())
