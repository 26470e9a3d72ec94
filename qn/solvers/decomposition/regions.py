"""Regions that hold only so many jobs, such as memory or a thread pool, by Norton's theorem.

A region and the queue at its door become one station that works at T(min(n, limit)). This is an
approximation: it supposes that the jobs inside settle between one entry and the next.
"""

from itertools import combinations

import numpy as np

from qn.errors import listing
from qn.model import Model, Region, Station
from qn.model.edits import unused_name
from qn.model.features import ANY_DISTRIBUTION, FORMAT_1, PLAIN_PATHS, Support
from qn.numerics import lattice, one_class
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import Network
from qn.numerics.open_queue import check_size
from qn.solvers.bounds import overload
from qn.solvers.cost import MAX_SECONDS, Assessment, Progress, estimates, no_progress
from qn.solvers.distributions import Distributions
from qn.solvers.local_balance import binding_regions, breaches
from qn.solvers.means import Means
from qn.solvers.product_form import convolution
from qn.solvers.product_form.form import log_constants, speed_table
from qn.solvers.solution import Solution

_NOTE = (
    "These figures are approximate: jobs wait to enter {stations}, which Norton's theorem "
    "replaces by one queue whose rate stops growing at the limit of {jobs:,}."
)
_HOW_FAR = (
    "That ignores the spread of the time inside a region. Response times are usually within 5%, "
    "but where a few jobs stay much longer than the rest, they can be 20 times too low, or more."
)
_OTHERWISE = "Use the method 'simulation'."
_SUPPORT = Support(
    "Norton's theorem for a region", FORMAT_1 | ANY_DISTRIBUTION | PLAIN_PATHS, _OTHERWISE
)


class _Inside:
    """A region on its own, with 1, ..., `max_jobs` jobs going round in it."""

    def __init__(self, model: Model, region: Region) -> None:
        self.rows, self.network = _network(model, region)
        self.curves = one_class.curves(self.network, region.max_jobs, range(len(self.rows)))
        self.rates: FloatArray = self.curves.throughput[0]

    def held(self, present: FloatArray) -> FloatArray:
        """Return P(n jobs inside), from P(n jobs inside or waiting)."""
        limit = len(self.rates)
        inside = np.minimum(np.arange(len(present)), limit)
        return np.bincount(inside, present, limit + 1).astype(float)


def _network(model: Model, region: Region) -> tuple[list[int], Network]:
    rows = [model.station_index(name) for name in region.stations]
    speeds = tuple(speed_table(model.stations[row], region.max_jobs) for row in rows)
    return rows, Network(model.demands[rows], speeds)


def _rates(model: Model, region: Region) -> FloatArray:
    rates: FloatArray = one_class.curves(_network(model, region)[1], region.max_jobs).throughput[0]
    return rates


def assess(model: Model) -> Assessment:
    if refusal := _SUPPORT.refusal(model):
        return Assessment(refusal)
    regions = [model.regions[number] for number in binding_regions(model)]
    if len(model.classes) > 1:
        return Assessment(f"Norton's theorem solves a region for one class only. {_OTHERWISE}")
    if found := breaches(model):
        return Assessment(f"A region needs local balance, but {found[0].reason}. {_OTHERWISE}")
    for first, second in combinations(regions, 2):
        if shared := [name for name in first.stations if name in second.stations]:
            return Assessment(f"Two regions share {listing(shared)}. {_OTHERWISE}")
    without_them = convolution.assess(model.replace(regions=None)).seconds
    alone = ((_network(model, region)[1], region.max_jobs) for region in regions)
    return Assessment(exact=False, seconds=estimates.regions(without_them, alone))


def highest_throughput(model: Model) -> float:
    """Return the most that the regions which can fill let through, for a model with one class."""
    rates = [_rates(model, model.regions[number]) for number in binding_regions(model)]
    return float(min((r.max() if model.is_closed else r[-1] for r in rates), default=np.inf))


def check_regions(model: Model) -> None:
    """Refuse open jobs that come faster than a full region lets them through, where that is known.

    A region that is always full is a closed network, whose throughput Norton's theorem gives.
    """
    if (
        not model.is_closed
        and (verdict := assess(model)).applies
        and verdict.seconds <= MAX_SECONDS
    ):
        for region in (model.regions[number] for number in binding_regions(model)):
            if (load := model.loads[0] / _rates(model, region)[-1]) >= 1 - 1e-12:
                raise overload(model, f"The region of {listing(region.stations)}", load, np.ones(1))


def solve(model: Model, progress: Progress = no_progress) -> Solution:
    progress(0.0, "Solving each region on its own")
    insides = {number: _Inside(model, model.regions[number]) for number in binding_regions(model)}
    within = {row for inside in insides.values() for row in inside.rows}
    outside = [row for row in range(len(model.stations)) if row not in within]
    reduced = convolution.solve(_reduced(model, outside, list(insides.values())))

    queue_length, not_empty = np.zeros(model.visits.shape), np.zeros(len(model.stations))
    queue_length[outside] = reduced.means.queue_length[: len(outside)]
    not_empty[outside] = reduced.means.utilization[: len(outside)]
    waiting, mixes = np.zeros(len(model.regions)), []
    for position, (number, inside) in enumerate(insides.items(), start=len(outside)):
        present = reduced.distributions.marginal(position, None)
        held = inside.held(present)
        queue_length[inside.rows, 0] = inside.curves.queue_length @ held[1:]
        not_empty[inside.rows] = inside.curves.not_empty @ held[1:]
        for index, row in enumerate(inside.rows):
            if index in inside.network.fixed:
                busy = model.demands[row, 0] / inside.network.table(index)[0]
                not_empty[row] = busy * reduced.means.throughput[0]
        waiting[number] = present[len(held) :] @ np.arange(1, len(present[len(held) :]) + 1)
        mixes.append((inside, held))

    notes = tuple(
        _NOTE.format(stations=listing(region.stations), jobs=region.max_jobs)
        for region in (model.regions[number] for number in insides)
    )
    means = Means.derive(model, reduced.means.throughput, queue_length, not_empty, waiting)
    distributions = _Marginals(reduced.distributions, outside, mixes)
    return Solution(model, "decomposition", False, (*notes, _HOW_FAR), means, distributions)


def _reduced(model: Model, outside: list[int], insides: list[_Inside]) -> Model:
    """Return the stations outside, followed by one for each region."""
    stations = [model.stations[row] for row in outside]
    times, visits = (list(array[outside, 0]) for array in (model.service_times, model.visits))
    for inside in insides:
        name = unused_name("Region", [station.name for station in stations])
        stations.append(Station(name=name, speed=tuple(inside.rates / inside.rates[0])))
        times.append(1 / inside.rates[0])
        visits.append(1.0)
    names = [station.name for station in stations]
    job_class = model.classes[0].replace(
        service=dict(zip(names, times, strict=True)),
        visits=dict(zip(names, visits, strict=True)),
        **dict.fromkeys(["routing", "entry", "completes_at", "think_at"]),
    )
    return model.replace(stations=stations, classes=[job_class], regions=None)


class _Marginals(Distributions):
    def __init__(
        self, reduced: Distributions, outside: list[int], mixes: list[tuple[_Inside, FloatArray]]
    ) -> None:
        super().__init__(
            "with a region, only marginals are worked out. Use the method 'simulation'"
        )
        self._reduced, self._outside, self._mixes = reduced, outside, mixes

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        if station in self._outside:
            return self._reduced.marginal(self._outside.index(station), None)
        inside, held = next(mix for mix in self._mixes if station in mix[0].rows)
        network, row, limit = inside.network, inside.rows.index(station), len(held) - 1
        likely = np.flatnonzero(held > 1e-30)
        check_size(len(likely) * limit, 200_000_000)
        own = lattice.log_weight(network.demands[row], network.speeds[row], [np.arange(limit + 1)])
        others = log_constants(network.without([row]), (limit,))
        whole = np.append(0.0, inside.curves.log_constant)
        result = np.zeros(limit + 1)
        for jobs in likely:
            result[: jobs + 1] += held[jobs] * np.exp(
                own[: jobs + 1] + others[jobs::-1] - whole[jobs]
            )
        return result
