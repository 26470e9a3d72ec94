"""A product-form model as arrays: its closed jobs, at stations that its open jobs slow down."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from qn.model import Model, Station
from qn.numerics import lattice, one_class, open_queue
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import ClosedMeans, Network, shortest
from qn.numerics.lattice import Population
from qn.numerics.lattice.twins import Merged
from qn.solvers.bounds import check_stable, open_work
from qn.solvers.means import Means

Algorithm = Callable[[Network, Population], ClosedMeans]

_ONE_SERVER = np.ones(1)


@dataclass(frozen=True, eq=False)
class ProductForm:
    model: Model
    closed: list[int]
    """The closed classes that have jobs. They are the network's columns."""
    population: Population
    network: Network
    speeds: tuple[FloatArray | None, ...]
    """Each station's own speeds, before open jobs take their part. None is a delay."""
    open_work: FloatArray
    """By station, and by the class in which a job starts."""
    _latest: ClassVar["ProductForm | None"] = None

    @classmethod
    def of(cls, model: Model) -> "ProductForm":
        """A model is assessed just before it is solved, so the latest form is kept."""
        if (form := cls._latest) is None or form.model is not model:
            form = cls._latest = cls._made(model)
        return form

    @classmethod
    def _made(cls, model: Model) -> Self:
        check_stable(model)
        closed = [v for v, job_class in enumerate(model.classes) if job_class.population]
        population = tuple(int(model.loads[v]) for v in closed)
        demands, work = model.demands[:, closed], open_work(model)
        stations, most = model.station_arrays, model.most_jobs
        speeds: list[FloatArray | None] = [_ONE_SERVER] * len(most)
        others = (stations.servers != 1) | stations.has_table | (most <= 1)
        for row in np.flatnonzero(others).tolist():
            speeds[row] = speed_table(model.stations[row], most[row])
        left = list(speeds)
        for row in np.flatnonzero(work.any(axis=1) & demands.any(axis=1)).tolist():
            if (table := speeds[row]) is not None:
                left[row] = open_queue.speeds_left(work[row].sum(), table, sum(population) + 1)
        return cls(model, closed, population, Network(demands, tuple(left)), tuple(speeds), work)

    @cached_property
    def families(self) -> list[list[int]]:
        """For each column of the network, the classes that its jobs can have."""
        journeys = self.model.journeys
        return [
            sorted({v, *journeys[v].columns.tolist()}) if v in journeys else [v]
            for v in self.closed
        ]

    def means(self, algorithm: Algorithm) -> Means:
        """Solve the closed jobs with `algorithm`, and add the open ones."""
        model, stations = self.model, len(self.model.stations)
        throughput = np.where(model.is_open_class, model.loads, 0.0)
        queue_length = np.zeros(model.visits.shape)
        not_empty, stretch = np.zeros(stations), np.ones(stations)
        if self.closed:
            found = algorithm(self.network, self.population)
            throughput[self.closed] = found.throughput
            queue_length[:, self.closed] = found.queue_length[:stations]
            not_empty, stretch = found.not_empty[:stations], found.stretch[:stations]
        for row in np.flatnonzero(self.open_work.any(axis=1)):
            load = self.open_work[row].sum()
            queue, busy = open_queue.alone(load, self.speeds[row])
            shared = self.network.demands[row].any()
            queue_length[row] += self.open_work[row] * (stretch[row] if shared else queue / load)
            not_empty[row] += (1 - not_empty[row]) * busy
        return Means.derive(model, throughput, queue_length, not_empty)


def speed_table(station: Station, most_jobs: float) -> FloatArray | None:
    """Return the shortest table of a station's speeds, or None if it never has a queue."""
    if station.speed:
        return shortest(station.speed_array[: int(min(most_jobs, len(station.speed))) or 1])
    if station.is_delay or station.servers >= most_jobs:
        return None
    return _ONE_SERVER if station.servers == 1 else station.speeds(station.servers)


def convolve(network: Network, population: Population) -> ClosedMeans:
    """Solve by convolution: in plain floats for one class, and in logarithms for several."""
    if len(population) == 1:
        return one_class.means(network, population[0])
    if len((merged := Merged.of(network, population)).population) < len(population):
        return merged.apart(convolve(merged.network, merged.population))
    return lattice.means(network, population)


def log_constants(network: Network, population: Population) -> FloatArray:
    """Return log G at every population vector up to this one."""
    if len(population) == 1 and network.demands.any():
        return np.append(0.0, one_class.curves(network, population[0]).log_constant)
    return lattice.log_constants(network, population)
