"""Buzen's table, one cell at a time, and what its last column tells."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from qn.analysis.lessons.network import ByJobs, SmallNetwork
from qn.analysis.lessons.notation import written
from qn.errors import ModelError


@dataclass(frozen=True)
class Cell:
    """g(n, m) = left + factor * above. A bracket of Horner's rule is the same step."""

    jobs: int
    stations: int
    left: Fraction
    factor: Fraction
    above: Fraction

    @property
    def value(self) -> Fraction:
        return self.left + self.factor * self.above

    @property
    def arithmetic(self) -> str:
        return f"{written(self.left)} + {written(self.factor)} × {written(self.above)}"


@dataclass(frozen=True)
class Table:
    network: SmallNetwork
    """With its stations in the order of the columns."""
    cells: tuple[Cell, ...]
    """In the order in which they are filled."""

    def stored(self, filled: int) -> ByJobs:
        """Return the one column of storage, after this many cells have overwritten it."""
        column = [Fraction(jobs == 0) for jobs in range(self.network.population + 1)]
        for cell in self.cells[:filled]:
            column[cell.jobs] = cell.value
        return tuple(column)

    @property
    def constants(self) -> ByJobs:
        return self.stored(len(self.cells))

    @property
    def throughput(self) -> Fraction:
        """Jobs per `network.unit` of time (Reiser and Kobayashi, equation 11)."""
        return self.constants[-2] / self.constants[-1]

    def at_least(self, name: str) -> ByJobs:
        """Return P(k or more jobs) = X^k G(N - k) / G(N), for a fixed-rate station."""
        demand, constants = self.network.queue(name).demand, self.constants
        return tuple(demand**k * g / constants[-1] for k, g in enumerate(reversed(constants)))

    def marginal(self, name: str) -> ByJobs:
        tail = (*self.at_least(name), Fraction(0))
        return tuple(here - beyond for here, beyond in pairwise(tail))


def buzen_table(network: SmallNetwork) -> Table:
    """Fill the table. One load-dependent station can lead it, as nothing lies to its left."""
    queues = tuple(sorted(network.queues, key=lambda queue: queue.is_fixed_rate))
    if not queues[1].is_fixed_rate:
        raise ModelError("needs single servers at all stations but one (Horner's rule takes more)")
    column = [Fraction(jobs == 0) for jobs in range(network.population + 1)]
    cells = []
    for stations, queue in enumerate(queues, start=1):
        for jobs in range(1, network.population + 1):
            cells.append(Cell(jobs, stations, column[jobs], queue.step(jobs), column[jobs - 1]))
            column[jobs] = cells[-1].value
    return Table(replace(network, queues=queues), tuple(cells))
