"""The exact distributions of a product-form model. Equations are Chandy, Herzog and Woo's."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from qn.errors import ModelError
from qn.numerics import lattice, one_class
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.closed import Network
from qn.numerics.lattice import Population
from qn.numerics.lattice.twins import Merged
from qn.numerics.open_queue import check_shape, check_size, open_given_closed, thinned, without_tail
from qn.numerics.single_queue.birth_death import chance_of_waiting
from qn.solvers.distributions import Distributions, TimeDistribution, padded_sum
from qn.solvers.means import Means
from qn.solvers.product_form import response_times
from qn.solvers.product_form.form import ProductForm, log_constants
from qn.solvers.product_form.queue_times import Visits, speed_varies

_NOTHING = 1e-30
_REMEMBERED = 6
_WHOLE_JOINT_JOBS = 1_000


def _marginal(network: Network, population: Population, station: int) -> FloatArray:
    if len(population) > 1:
        return lattice.marginal(network, population, station)
    return one_class.marginal(network, sum(population), station)


class ProductFormDistributions(Distributions):
    def __init__(self, form: ProductForm, means: Means) -> None:
        super().__init__("in slotted time, several jobs can arrive and leave at once")
        self._form = form
        self._latest: dict[tuple[int, Population], FloatArray] = {}
        self._open_work = form.model.by_class_there(form.open_work, "work")
        self.means = replace(means, waited=self._waited(means))
        """The means, with the waits that only a distribution gives exactly."""

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        form = self._form
        if job_class is None:
            return self._ended(station, self._total(station, form.population))
        if (axis := self._axis(job_class)) is not None:
            by_class = np.moveaxis(self._closed(station, form.population), axis, 0)
            own: FloatArray = by_class.reshape(len(by_class), -1).sum(axis=1)
            if len(family := form.families[axis]) == 1:
                return own
            share = self._split(station, family)[family.index(job_class)]
            part = thinned(without_tail(own, _NOTHING), share)
            return np.pad(part, (0, len(own) - len(part)))
        if not (work := self._open_work[station, job_class]):
            return np.ones(1)
        closed = lattice.in_total(self._closed(station, form.population))
        held, table = self._open_table(station, closed)
        all_open = without_tail(closed[held.start : held.stop] @ table, 1e-17)
        return without_tail(thinned(all_open, work / self._open_work[station].sum()))

    def at_arrival(self, station: int, job_class: int | None) -> FloatArray:
        shares = self._shares(station, job_class)
        parts = [share * self._found(station, v) for v, share in shares.items()]
        return self._ended(station, padded_sum(parts))

    def queue_time(self, station: int, job_class: int | None) -> TimeDistribution:
        return self._visits(station).time(self._shares(station, job_class), whole=True)

    def wait_time(self, station: int, job_class: int | None) -> TimeDistribution:
        return self._visits(station).time(self._shares(station, job_class), whole=False)

    def response_time(self, job_class: int) -> TimeDistribution:
        form, model = self._form, self._form.model
        if model.is_slotted:
            return super().response_time(job_class)
        if not np.array_equal(form.network.demands, model.demands[:, form.closed]):
            raise ModelError("A whole job's time includes the composite's. Solve the model.")
        return response_times.of_job(model, job_class, lambda row, v: self._visits(row).of(v))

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
        sizes = [len(self.marginal(station, v)) for v in range(len(self._form.model.classes))]
        check_shape(sizes)
        counts = list(np.indices(sizes, sparse=True))
        return self._closed_chance(station, counts) * self._open_chance(station, counts)

    def state_probability(self, counts: IntArray) -> float:
        form, is_open = self._form, self._form.model.is_open_class
        jobs = tuple(counts[:, family].sum() for family in form.families)
        if jobs != form.population or counts[:, ~is_open].sum() != sum(jobs):
            return 0.0
        log_chance = 0.0
        if form.closed:
            log_chance -= log_constants(form.network, form.population)[form.population]
            demands = form.model.by_class_there(form.model.demands, "work")[:, ~is_open]
            for row in np.flatnonzero(counts[:, ~is_open].any(axis=1)).tolist():
                held = list(counts[row, ~is_open, None])
                log_chance += lattice.log_weight(demands[row], form.network.speeds[row], held)[0]
        chance = math.exp(log_chance)
        if is_open.any():
            for row, here in enumerate(counts):
                chance *= self._open_chance(row, list(here[:, None]))[0]
        return float(chance)

    def log_constants(self) -> FloatArray:
        form = self._form
        if form.model.is_slotted:
            return super().log_constants()
        if not form.model.is_closed:
            raise ModelError("log G belongs to a closed network. Remove the open classes.")
        logs = log_constants(form.network, form.population) if form.closed else np.zeros(1)
        return logs.reshape([int(jobs) + 1 for jobs in form.model.loads])

    def _waited(self, means: Means) -> FloatArray:
        """Return the jobs that wait, where the queue less the jobs at work would not be exact."""
        form, model, waited = self._form, self._form.model, means.waited.copy()
        if model.is_closed and len(form.closed) < 2:
            return waited
        stations, has_open_jobs = model.station_arrays, form.open_work.any(axis=1)
        has_closed_jobs = model.served @ ~model.is_open_class
        pools = stations.has_line & ~stations.has_table & has_open_jobs & ~has_closed_jobs
        for row in np.flatnonzero(pools).tolist():  # the difference loses a short wait's digits
            load, servers = self._open_work[row].sum(), model.stations[row].servers
            waited[row] = (
                self._open_work[row] * chance_of_waiting(load, servers)[0] / (servers - load)
            )
        mixed = stations.has_line & stations.has_table & (model.served.sum(axis=1) > 1)
        for row in np.flatnonzero(mixed).tolist():
            if form.network.demands[row].any() and speed_varies(model, row):
                try:
                    waited[row] = self._waiting_at_table(row)
                except ModelError:  # too long a distribution must not cost the other means
                    waited[row] = np.nan
        return waited

    def _waiting_at_table(self, station: int) -> FloatArray:
        """Return the jobs that wait, by class. Of n jobs present, each is as likely to be first."""
        form = self._form
        merged = Merged.of(form.network, form.population)
        by_class = _marginal(merged.network, merged.population, station)
        closed = lattice.in_total(by_class)
        held, table = self._open_table(station, closed)
        opens = np.arange(table.shape[1])
        behind = table * (1 - 1 / np.maximum(np.add.outer(held, opens), 1))
        waiting = np.zeros(form.open_work.shape)
        for counts, shares in zip(np.indices(by_class.shape), merged.shares, strict=True):
            own = lattice.in_total(by_class * counts)[held.start : held.stop]
            waiting[station, form.closed] += shares * (own @ behind.sum(axis=1))
        if (work := form.open_work[station]).any():
            waiting[station] += (
                work / work.sum() * (closed[held.start : held.stop] @ behind @ opens)
            )
        return np.asarray(form.model.by_class_there(waiting, "work")[station])

    def _visits(self, station: int) -> Visits:
        return Visits(self._form.model, station, self.means, partial(self._found, station))

    def _axis(self, job_class: int | None) -> int | None:
        """Return the closed population that a class belongs to, if any."""
        return next(
            (a for a, family in enumerate(self._form.families) if job_class in family), None
        )

    def _split(self, station: int, family: list[int]) -> FloatArray:
        """Return the chance that a closed job which is at a station has each of its classes."""
        model = self._form.model
        return model.by_class_there(model.served.astype(float), "work")[station, family]

    def _closed_chance(self, station: int, counts: list[IntArray]) -> FloatArray:
        """Return the chance of these closed jobs by class."""
        form = self._form
        if not form.closed:
            return np.ones(1)
        by_family = [[counts[v] for v in family] for family in form.families]
        totals = [
            np.minimum(sum(own), n + 1) for own, n in zip(by_family, form.population, strict=True)
        ]
        chance: FloatArray = np.pad(self._closed(station, form.population), (0, 1))[tuple(totals)]
        for family, own in zip(form.families, by_family, strict=True):
            if len(family) > 1:
                chance = chance * np.exp(
                    lattice.log_weight(self._split(station, family), np.ones(1), own)
                )
        return chance

    def _closed(self, station: int, population: Population) -> FloatArray:
        """Return the closed jobs' distribution, with one axis for each class that has jobs."""
        network, key = self._form.network, (station, population)
        if (found := self._latest.get(key)) is not None:
            return found
        found = _marginal(network, population, station)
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
        work, is_open = self._open_work[station], form.model.is_open_class
        nobody = np.zeros(1, dtype=np.int64)
        closed = sum((counts[v] for v in np.flatnonzero(~is_open)), nobody)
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
        merged = Merged.of(self._form.network, population)
        if merged.population == population:
            closed = lattice.in_total(self._closed(station, population))
        else:
            closed = lattice.in_total(_marginal(merged.network, merged.population, station))
        if not self._form.open_work[station].any():
            return closed
        held, table = self._open_table(station, closed)
        total = np.zeros(held.stop + table.shape[1])
        for jobs, row in zip(held, table, strict=True):
            total[jobs : jobs + len(row)] += closed[jobs] * row
        return total

    def _found(self, station: int, job_class: int | None) -> FloatArray:
        """An arrival sees the steady state: without itself, if it is closed (equation 17)."""
        own = self._axis(job_class)
        others = tuple(jobs - (axis == own) for axis, jobs in enumerate(self._form.population))
        return self._total(station, others)

    def _shares(self, station: int, job_class: int | None) -> dict[int, float]:
        """Return the arriving classes, with their shares of the arrivals."""
        if self._form.model.is_slotted:
            self._refuse("distribution of what an arriving job meets")
        if job_class is not None:
            return {job_class: 1.0}
        rates = self.means.visit_rate[station]
        return {v: rate / rates.sum() for v, rate in enumerate(rates) if rate}

    def _ended(self, station: int, distribution: FloatArray) -> FloatArray:
        has_open_jobs = self._form.open_work[station].any()
        return without_tail(distribution) if has_open_jobs else distribution
