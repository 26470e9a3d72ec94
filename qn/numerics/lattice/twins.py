"""Closed classes with the same demands, which a product form can't tell apart.

Together they behave as one class, in which each has its share of the jobs. Solving that class keeps
the lattice small where a model has many groups of the same users.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.numerics.closed import ClosedMeans, Network


@dataclass(frozen=True, eq=False)
class Merged:
    network: Network
    population: tuple[int, ...]
    shares: FloatArray
    """The share of each merged class's jobs, by row, that are of each original one, by column."""

    @classmethod
    def of(cls, network: Network, population: tuple[int, ...]) -> Self:
        groups: dict[bytes, list[int]] = {}
        for column, demands in enumerate(network.demands.T):
            groups.setdefault(demands.tobytes(), []).append(column)
        if len(groups) == len(population) or network.composite is not None:
            return cls(network, population, np.eye(len(population)))
        jobs = np.array([np.isin(range(len(population)), g) * population for g in groups.values()])
        totals, firsts = jobs.sum(axis=1), [group[0] for group in groups.values()]
        merged = replace(network, demands=network.demands[:, firsts])
        return cls(merged, tuple(totals.tolist()), jobs / np.maximum(totals, 1)[:, None])

    def apart(self, means: ClosedMeans) -> ClosedMeans:
        """Return the original classes' means, from the merged ones'."""
        throughput, queues = means.throughput @ self.shares, means.queue_length @ self.shares
        return ClosedMeans(throughput, queues, means.not_empty, means.stretch)
