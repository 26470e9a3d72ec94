"""Exact mean value analysis (Reiser and Lavenberg), for fixed-rate stations and delays.

An arriving job sees the network's own steady state with that job left out. At these stations the
recursion only adds and multiplies positive numbers, so it is stable.
"""

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.numerics.closed import ClosedMeans, Network
from qn.numerics.lattice.levels import levels


def means(network: Network, population: tuple[int, ...]) -> ClosedMeans:
    """Return the means at a population vector, from those at every smaller one."""
    recursion = _one_class if len(population) == 1 else _several_classes
    throughput, residence = recursion(network.fixed_demands, network.delay, population)
    return ClosedMeans.of_plain_stations(network, throughput, residence * throughput)


def _one_class(
    demands: FloatArray, delay: FloatArray, population: tuple[int, ...]
) -> tuple[FloatArray, FloatArray]:
    queues = np.zeros(demands.shape)
    for jobs in range(1, population[0] + 1):
        residence = demands * (1 + queues)
        throughput = jobs / (delay + residence.sum())
        queues = throughput * residence
    return throughput, residence


def _several_classes(
    demands: FloatArray, delay: FloatArray, population: tuple[int, ...]
) -> tuple[FloatArray, FloatArray]:
    """The same recursion, on all the vectors with one total at once."""
    by_class = np.ascontiguousarray(demands.T)
    found = np.ones((1, len(demands)))  # by point and station: the queue, and the job itself
    for level in levels(tuple(jobs + 1 for jobs in population))[1:]:
        seen = found.take(level.before, axis=0)  # by class, point and station
        cycle = (seen @ by_class[:, :, None])[:, :, 0] + delay[:, None]
        throughput = level.counts / cycle
        seen *= by_class[:, None, :]
        found = 1 + np.einsum("vp,vps->ps", throughput, seen)
    return throughput[:, 0], seen[:, 0].T
