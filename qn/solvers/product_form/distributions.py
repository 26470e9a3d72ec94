"""The exact distributions of a product-form model. Equations are Chandy, Herzog and Woo's."""

import math

import numpy as np

from qn.errors import ModelError
from qn.numerics import lattice, one_class
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.lattice import Population
from qn.numerics.open_queue import check_size, open_given_closed, thinned, without_tail
from qn.solvers.distributions import Distributions, TimeDistribution
from qn.solvers.means import Means
from qn.solvers.product_form import queue_times
from qn.solvers.product_form.form import ProductForm, log_constants

_NOTHING = 1e-30
_REMEMBERED = 6
_WHOLE_JOINT_JOBS = 1_000


class ProductFormDistributions(Distributions):
    def __init__(self, form: ProductForm, means: Means) -> None:
        super().__init__("in slotted time, several jobs can arrive and leave at once")
        self._form, self._means = form, means
        self._latest: dict[tuple[int, Population], FloatArray] = {}

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        form = self._form
        if job_class is None:
            return self._ended(station, self._total(station, form.population))
        if job_class in form.closed:
            by_class = self._closed(station, form.population)
            own = np.moveaxis(by_class, form.closed.index(job_class), 0)
            distribution: FloatArray = own.reshape(len(own), -1).sum(axis=1)
            return distribution
        if not (work := form.open_work[station, job_class]):
            return np.ones(1)
        closed = lattice.in_total(self._closed(station, form.population))
        held, table = self._open_table(station, closed)
        all_open = without_tail(closed[held.start : held.stop] @ table, 1e-17)
        return without_tail(thinned(all_open, work / form.open_work[station].sum()))

    def at_arrival(self, station: int, job_class: int | None) -> FloatArray:
        parts = [(share, self._found(station, v)) for v, share in self._shares(station, job_class)]
        total = np.zeros(max(len(found) for _, found in parts))
        for share, found in parts:
            total[: len(found)] += share * found
        return self._ended(station, total)

    def queue_time(self, station: int, job_class: int | None) -> TimeDistribution:
        return queue_times.of_visit(
            self._form.model,
            station,
            dict(self._shares(station, job_class)),
            self._means,
            found=lambda v: self._found(station, v),
            marginal=lambda: self._total(station, self._form.population),
        )

    def joint(self, first: int, second: int) -> FloatArray:
        form, rows = self._form, (first, second)
        result = np.ones((1, 1))
        if form.closed:
            sizes = [sum(form.population) + 1] * 2
            if sizes[0] > _WHOLE_JOINT_JOBS:
                closed = [lattice.in_total(self._closed(row, form.population)) for row in rows]
                sizes = [len(without_tail(marginal, 1e-16)) for marginal in closed]
            check_size(sizes[0] * sizes[1])
            check_size(sizes[0] * math.prod(jobs + 1 for jobs in form.population), 300_000_000)
            others = log_constants(form.network.without(rows), form.population)
            result = lattice.joint(form.network, others, rows, (sizes[0], sizes[1]))
        for row in rows:
            if form.open_work[row].any():
                length = len(self.marginal(row, None))
                held, table = self._open_table(row, result.sum(axis=1))
                check_size(length * max(len(held), result.shape[1]))
                spread = np.zeros((length, len(held)))
                for position, jobs in enumerate(held):
                    column = spread[jobs : jobs + table.shape[1], position]
                    column[:] = table[position, : len(column)]
                result = spread @ result[held.start : held.stop]
            result = result.T
        return result

    def by_class(self, station: int) -> FloatArray:
        form = self._form
        classes = len(form.model.classes)
        closed = self._closed(station, form.population)
        sizes = [len(self.marginal(station, v)) for v in range(classes)]
        check_size(math.prod(sizes) if classes <= 32 else 2.0**classes)
        shape = [size if v in form.closed else 1 for v, size in enumerate(sizes)]
        counts = np.ix_(*map(np.arange, sizes))
        return closed.reshape(shape) * self._open_chance(station, list(counts))

    def state_probability(self, counts: IntArray) -> float:
        form = self._form
        is_open = form.model.is_open_class
        if (counts.sum(axis=0) != form.model.loads)[~is_open].any():
            return 0.0
        log_chance = 0.0
        if form.closed:
            log_chance -= log_constants(form.network, form.population)[form.population]
            for row in np.flatnonzero(counts[:, form.closed].any(axis=1)).tolist():
                held = list(counts[row, form.closed, None])
                demands, speeds = form.network.demands[row], form.network.speeds[row]
                log_chance += lattice.log_weight(demands, speeds, held)[0]
        chance = math.exp(log_chance)
        if is_open.any():
            for row, jobs in enumerate(counts):
                chance *= self._open_chance(row, list(jobs[:, None]))[0]
        return float(chance)

    def log_constants(self) -> FloatArray:
        form = self._form
        if form.model.is_slotted:
            return super().log_constants()
        if not form.model.is_closed:
            raise ModelError("log G belongs to a closed network. Remove the open classes.")
        logs = log_constants(form.network, form.population) if form.closed else np.zeros(1)
        return logs.reshape([int(jobs) + 1 for jobs in form.model.loads])

    def _closed(self, station: int, population: Population) -> FloatArray:
        """Return the closed jobs' distribution, with one axis for each class that has jobs."""
        network, key = self._form.network, (station, population)
        if (found := self._latest.get(key)) is not None:
            return found
        if len(population) > 1:
            found = lattice.marginal(network, population, station)
        else:
            found = one_class.marginal(network, sum(population), station)
        self._latest = dict([*self._latest.items(), (key, found)][-_REMEMBERED:])
        return found

    def _open_table(self, station: int, closed: FloatArray) -> tuple[range, FloatArray]:
        """Return the likely numbers of closed jobs, and the open jobs' distribution at each."""
        likely = np.flatnonzero(closed > _NOTHING)
        held = range(likely[0], likely[-1] + 1)
        load, speeds = self._form.open_work[station].sum(), self._form.speeds[station]
        return held, open_given_closed(load, speeds, held)

    def _open_chance(self, station: int, counts: list[IntArray]) -> FloatArray:
        """Return the chance of these open jobs by class, given the closed ones among the counts."""
        form = self._form
        work, is_open = form.open_work[station], form.model.is_open_class
        nobody = np.zeros(1, dtype=np.int64)
        closed = sum((counts[v] for v in form.closed), nobody)
        by_class = [count if is_open[v] else nobody for v, count in enumerate(counts)]
        total = sum(by_class, nobody)
        held = range(closed.min(), closed.max() + 1)
        table = np.pad(open_given_closed(work.sum(), form.speeds[station], held), ((0, 0), (0, 1)))
        total = np.minimum(total, table.shape[1] - 1)
        by_class = [np.minimum(count, table.shape[1]) for count in by_class]
        split = np.exp(lattice.log_weight(work / (work.sum() or 1), np.ones(1), by_class))
        chance: FloatArray = table[closed - held.start, total] * split
        return chance

    def _total(self, station: int, population: Population) -> FloatArray:
        closed = lattice.in_total(self._closed(station, population))
        if not self._form.open_work[station].any():
            return closed
        held, table = self._open_table(station, closed)
        total = np.zeros(held.stop + table.shape[1])
        for jobs, row in zip(held, table, strict=True):
            total[jobs : jobs + len(row)] += closed[jobs] * row
        return total

    def _found(self, station: int, job_class: int) -> FloatArray:
        """An arrival sees the steady state: without itself, if it is closed (equation 17)."""
        form = self._form
        others = zip(form.population, form.closed, strict=True)
        return self._total(station, tuple(jobs - (v == job_class) for jobs, v in others))

    def _shares(self, station: int, job_class: int | None) -> list[tuple[int, float]]:
        """Return the arriving classes, with their shares of the arrivals."""
        if self._form.model.is_slotted:
            self._refuse("distribution of what an arriving job meets")
        if job_class is not None:
            return [(job_class, 1.0)]
        rates = self._form.model.visits[station] * self._means.throughput
        return [(v, rate / rates.sum()) for v, rate in enumerate(rates) if rate]

    def _ended(self, station: int, distribution: FloatArray) -> FloatArray:
        has_open_jobs = self._form.open_work[station].any()
        return without_tail(distribution) if has_open_jobs else distribution
