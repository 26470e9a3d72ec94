"""One closed class: each station that breaks local balance, against its Norton composite."""

from dataclasses import replace

import numpy as np

from qn.model import Model
from qn.model.distributions import stage_network
from qn.model.features import FORMAT_1
from qn.numerics import one_class
from qn.numerics.approximate.marie import StagedStation, equivalent_network
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import bounds
from qn.solvers.cost import Progress, estimates
from qn.solvers.distributions import Distributions
from qn.solvers.local_balance import breaches
from qn.solvers.means import Means
from qn.solvers.product_form.form import ProductForm, convolve
from qn.solvers.solution import Solution

_MOST_SECONDS = 2.0
_NOTE = (
    "Each such station was solved as a small chain against Norton's equivalent of the rest "
    "(Marie's method). The figures are usually within 1%, but can be about 10% off."
)


def suits(model: Model) -> bool:
    one_class_only = model.is_closed and np.count_nonzero(model.loads) == 1
    applies = one_class_only and not model.is_slotted and model.served.sum() > 1
    is_staged = model.features.keys() <= FORMAT_1
    return bool(applies and is_staged and seconds(model) <= _MOST_SECONDS)


def seconds(model: Model) -> float:
    culprits = _culprits(model)
    job_class = model.classes[int(model.loads.argmax())]
    stages = [len(stage_network(job_class.service[model.station_names[r]]).means) for r in culprits]
    return estimates.by_norton(model, stages)


def solve(model: Model, progress: Progress) -> Solution:
    form = ProductForm.of(model)
    (column,), (jobs,) = form.closed, form.population
    staged = {row: _staged(model, row, column, jobs) for row in _culprits(model)}
    network = equivalent_network(
        form.network, jobs, staged, lambda done: progress(done, "Solving each station on its own")
    )
    form = replace(form, network=network)
    means = form.means(convolve)
    # The iteration stops within a tolerance, by which a saturated station could pass its capacity.
    throughput = np.minimum(means.throughput, bounds(model, column).max_throughput)
    means = Means.derive(model, throughput, means.queue_length, means.utilization)
    return Solution(model, "decomposition", False, (_NOTE,), means, _Marginals(form))


def _culprits(model: Model) -> list[int]:
    return [model.station_index(breach.station) for breach in breaches(model)]


def _staged(model: Model, row: int, column: int, jobs: int) -> StagedStation:
    """A job that comes straight back changes no count, so its services are taken as one."""
    station = model.stations[row]
    service = stage_network(model.classes[column].service[station.name])
    routing = model.moves(column).routing[row]
    leaves = np.delete(routing, row).sum()
    moves = service.next + routing[row] * np.outer(service.exit, service.entry)
    np.fill_diagonal(moves, 0.0)
    pace = service.mean / leaves / service.means
    exits, rates = pace * service.exit * leaves, pace[:, None] * moves
    generator = rates - np.diag(rates.sum(axis=1) + exits)
    return StagedStation(service.entry, generator, exits, station.speeds(jobs), station.servers)


class _Marginals(Distributions):
    def __init__(self, form: ProductForm) -> None:
        super().__init__("this approximation gives only marginals. Use the method 'simulation'")
        self._form = form

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        if job_class not in (None, *self._form.closed):
            return np.ones(1)
        return one_class.marginal(self._form.network, self._form.population[0], station)
