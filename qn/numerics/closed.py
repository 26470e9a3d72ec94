"""A closed product-form network as arrays, and the figures that its algorithms return."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Self, TypeVar

import numpy as np

from qn.numerics.arrays import FloatArray, IntArray

Constants = TypeVar("Constants")


@dataclass(frozen=True, eq=False)
class Network:
    """Stations are rows and classes are columns. A row with no demand plays no part."""

    demands: FloatArray
    speeds: tuple[FloatArray | None, ...]
    """Each station's speed with 1, 2, ... jobs, the last value repeating. None is a delay."""
    composite: FloatArray | None = None
    """log G of further stations at each population vector: Norton's composite queue."""
    delays: list[int] = field(init=False)
    fixed: list[int] = field(init=False)
    """The stations whose rate ignores their queue."""
    tables: list[int] = field(init=False)
    """The load-dependent stations."""

    def __post_init__(self) -> None:
        kinds: tuple[list[int], list[int], list[int]] = ([], [], [])
        for row in np.flatnonzero(self.demands.any(axis=1)).tolist():
            speeds = self.speeds[row]
            kinds[0 if speeds is None else 1 if len(speeds) == 1 else 2].append(row)
        vars(self).update(delays=kinds[0], fixed=kinds[1], tables=kinds[2])

    @cached_property
    def delay(self) -> FloatArray:
        """The demand of all the delays together, by class."""
        total: FloatArray = self.demands[self.delays].sum(axis=0)
        return total

    @cached_property
    def fixed_rows(self) -> IntArray:
        """`fixed` as an array, which indexes others more quickly."""
        return np.array(self.fixed, dtype=np.int64)

    @cached_property
    def fixed_speeds(self) -> FloatArray:
        return np.concatenate([np.empty(0), *map(self.table, self.fixed)])

    @cached_property
    def fixed_demands(self) -> FloatArray:
        """The demands of the fixed-rate stations, at their speeds."""
        return self.demands[self.fixed_rows] / self.fixed_speeds[:, None]

    @cached_property
    def peak_speeds(self) -> list[float]:
        """The highest speed of each load-dependent station."""
        return [float(self.table(row).max()) for row in self.tables]

    def table(self, row: int) -> FloatArray:
        """Return the speeds of a station that is not a delay."""
        speeds = self.speeds[row]
        assert speeds is not None
        return speeds

    def speeds_up_to(self, row: int, jobs: int) -> FloatArray:
        """Return a station's speeds with 1, ..., `jobs` present."""
        return extend(self.speeds[row], jobs)

    def without(self, rows: Iterable[int]) -> Self:
        """Return the network with these stations shorted."""
        demands = self.demands.copy()
        demands[list(rows)] = 0
        return replace(self, demands=demands)


@dataclass(frozen=True, eq=False)
class ClosedMeans:
    """A closed network's means at one population."""

    throughput: FloatArray
    """By class."""
    queue_length: FloatArray
    """By station and class."""
    not_empty: FloatArray
    """By station. It is 0 at a delay."""
    stretch: FloatArray
    """By station, E[(k + 1) / speed(k + 1)]: how much one more job's service would be drawn out."""

    @classmethod
    def of_plain_stations(
        cls, network: Network, throughput: FloatArray, fixed_queues: FloatArray
    ) -> Self:
        """Fill in the delays and the fixed-rate stations. `fill` adds the load-dependent ones."""
        queue_length = network.demands * throughput
        queue_length[network.fixed_rows] = fixed_queues
        not_empty, stretch = np.zeros(len(queue_length)), np.ones(len(queue_length))
        not_empty[network.fixed_rows] = network.fixed_demands @ throughput
        stretch[network.fixed_rows] = (1 + fixed_queues.sum(axis=1)) / network.fixed_speeds
        return cls(throughput, queue_length, not_empty, stretch)

    def fill(self, network: Network, row: int, queues: FloatArray, marginal: FloatArray) -> None:
        """Set a station's figures from its queue lengths by class and its marginal in total."""
        places = np.arange(1.0, len(marginal) + 1)
        self.queue_length[row] = queues
        self.not_empty[row] = marginal[1:].sum()
        self.stretch[row] = marginal.dot(places / network.speeds_up_to(row, len(marginal)))


@dataclass(frozen=True, eq=False)
class ClosedCurves:
    """Figures as one class's population runs over 1, ..., N, which is the last axis."""

    log_constant: FloatArray
    throughput: FloatArray
    """By class."""
    queue_length: FloatArray
    """By chosen station, all classes together."""
    not_empty: FloatArray
    """By chosen station. It is filled in only at load-dependent ones."""


def extend(speeds: FloatArray | None, jobs: int) -> FloatArray:
    """Return a speed table with exactly `jobs` entries."""
    if speeds is None:
        return np.arange(1.0, jobs + 1)
    extended = np.empty(jobs)
    extended[: len(speeds)], extended[len(speeds) :] = speeds[:jobs], speeds[-1]
    return extended


def shortest(speeds: FloatArray) -> FloatArray:
    """Return a speed table without the repeats of its last value."""
    if len(speeds) == 1 or speeds[-2] != speeds[-1]:
        return speeds
    differing = np.flatnonzero(speeds != speeds[-1])
    return speeds[: differing[-1] + 2 if len(differing) else 1]


def all_but_each(
    base: Constants, rows: Sequence[int], add: Callable[[Constants, int], Constants]
) -> Iterator[tuple[int, Constants]]:
    """Yield each row with the constants of `base` and all the other rows.

    Taking a station back out of G would subtract, and lose every digit. Halving gets the same
    from M log M additions of a station.
    """
    if len(rows) == 1:
        yield rows[0], base
    elif rows:
        left, right = rows[: len(rows) // 2], rows[len(rows) // 2 :]
        yield from all_but_each(reduce(add, right, base), left, add)
        yield from all_but_each(reduce(add, left, base), right, add)
