"""The formulas of a closed network: convolution, carried out on polynomials."""

from collections.abc import Iterator, Sequence
from itertools import compress, product
from math import prod

from qn.analysis.algebra.formula import Result
from qn.analysis.algebra.polynomials import Arithmetic, Factors, Polynomial
from qn.analysis.algebra.traffic import Traffic
from qn.model import Model
from qn.numerics.lattice import Population

Constants = dict[Population, Polynomial]
"""A polynomial for each population up to the model's, smaller populations first."""


def closed_results(
    model: Model, traffic: Sequence[Traffic], arithmetic: Arithmetic
) -> Iterator[Result]:
    network = _Network(model, traffic, arithmetic)
    over_constant = (network.constants[network.full], -1)
    scales = [(flow.per, -jobs) for flow, jobs in zip(traffic, network.full, strict=True) if jobs]
    yield ("G",), [[(over_constant[0], 1), *scales]]
    queues = [network.queues(row) for row in range(len(model.stations))]
    for column, fewer in _one_fewer(network.full):
        name, per = model.class_names[column], traffic[column].per
        place, one_fewer = ("classes", name), network.constants[fewer]
        yield (*place, "throughput"), [[(per, 1), (one_fewer, 1), over_constant]]
        active = arithmetic.total(q[column] for q in compress(queues, ~model.thinking[:, column]))
        yield (*place, "response_time"), [[(active, 1), (per, -1), (one_fewer, -1)]]
    for row, station in enumerate(model.stations):
        place, visits = ("stations", station.name), [flow.visits[row] for flow in traffic]
        if not station.is_delay:
            yield (*place, "utilization"), [[*network.busy(row), over_constant]]
        yield (*place, "queue_length"), [[*network.jobs_present(row, queues[row]), over_constant]]
        yield (*place, "throughput"), [[*network.flow(visits), over_constant]]


def _one_fewer(population: Population) -> Iterator[tuple[int, Population]]:
    for column, jobs in enumerate(population):
        if jobs:
            yield column, (*population[:column], jobs - 1, *population[column + 1 :])


class _Network:
    """Every figure here is still to be divided by G(N)."""

    def __init__(self, model: Model, traffic: Sequence[Traffic], arithmetic: Arithmetic) -> None:
        self._model, self._arithmetic = model, arithmetic
        self._demands = [
            [flow.demands[row] for flow in traffic] for row in range(len(model.stations))
        ]
        self.full = tuple(job_class.population or 0 for job_class in model.classes)
        arithmetic.afford(2 * prod(jobs + 1 for jobs in self.full) * len(model.stations))
        self._populations = list(product(*(range(jobs + 1) for jobs in self.full)))
        self._without: dict[int | None, Constants] = {}
        self.constants = self._constants_without(None)

    def flow(self, amounts: Sequence[Polynomial]) -> Factors:
        """Return the sum over classes of an amount per job times the throughput."""
        pairs = [(amounts[c], self.constants[n]) for c, n in _one_fewer(self.full) if amounts[c]]
        if len(pairs) == 1:
            return [(factor, 1) for factor in pairs[0]]
        return [(self._arithmetic.total(self._arithmetic.times(*pair) for pair in pairs), 1)]

    def busy(self, row: int) -> Factors:
        station = self._model.stations[row]
        if station.speed:
            return [(self.constants[self.full] - self._constants_without(row)[self.full], 1)]
        return [*self.flow(self._demands[row]), (self._arithmetic.number(station.servers), -1)]

    def jobs_present(self, row: int, by_class: Sequence[Polynomial]) -> Factors:
        if self._model.stations[row].is_delay:
            return self.flow(self._demands[row])
        return [(self._arithmetic.total(by_class), 1)]

    def queues(self, row: int) -> list[Polynomial]:
        """Return a station's mean queue by class."""
        station, times = self._model.stations[row], self._arithmetic.times
        queues = [self._arithmetic.ring.zero] * len(self.full)
        if station.is_delay or station.is_fixed_rate:
            # Reiser and Kobayashi, equation 12: add the station a second time.
            constants = self.constants if station.is_delay else self._add(self.constants, row)
            for column, fewer in _one_fewer(self.full):
                queues[column] = times(self._demands[row][column], constants[fewer])
            return queues
        rest = self._constants_without(row)
        for here, weight in self._weights(row).items():
            chance = times(weight, rest[_minus(self.full, here)])
            queues = [queue + jobs * chance for queue, jobs in zip(queues, here, strict=True)]
        return queues

    def _constants_without(self, skipped: int | None) -> Constants:
        if skipped not in self._without:
            constants = {n: self._arithmetic.number(not any(n)) for n in self._populations}
            stations = self._model.stations
            # The first station costs no convolution, so a load-dependent one should lead.
            for row in sorted(range(len(stations)), key=lambda row: stations[row].is_fixed_rate):
                if row != skipped and any(self._demands[row]):
                    constants = self._add(constants, row)
            self._without[skipped] = constants
        return self._without[skipped]

    def _add(self, constants: Constants, row: int) -> Constants:
        times, total = self._arithmetic.times, self._arithmetic.total
        added: Constants = {}
        if self._model.stations[row].is_fixed_rate:
            for n in self._populations:
                added[n] = total([constants[n], self._one_more(added, n, row)])
            return added
        weights = self._weights(row)
        for n in self._populations:
            rests = (m for m in product(*(range(jobs + 1) for jobs in n)) if constants[m])
            added[n] = total(times(weights[_minus(n, m)], constants[m]) for m in rests)
        return added

    def _weights(self, row: int) -> Constants:
        """Return x(n) = sum over classes of demand * x(n less one of the class) / speed."""
        speeds = self._model.stations[row].speeds(sum(self.full))
        weights = {self._populations[0]: self._arithmetic.ring.one}
        for n in self._populations[1:]:
            speed = self._arithmetic.number(speeds[sum(n) - 1])
            weights[n] = self._arithmetic.over(self._one_more(weights, n, row), speed)
        return weights

    def _one_more(self, known: Constants, n: Population, row: int) -> Polynomial:
        demands, times = self._demands[row], self._arithmetic.times
        return self._arithmetic.total(times(demands[c], known[fewer]) for c, fewer in _one_fewer(n))


def _minus(whole: Population, part: Population) -> Population:
    return tuple(all_jobs - some for all_jobs, some in zip(whole, part, strict=True))
