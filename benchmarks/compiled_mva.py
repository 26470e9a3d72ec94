"""A plain compiled loop of mean value analysis, which stands in for JMT's solver in Java."""

import statistics
import time

import numba
import numpy as np

import qn


@numba.njit
def mean_values(demands, think_time, population):
    """Return the throughput of one closed class at single servers, with a delay."""
    queues, residence = np.zeros(len(demands)), np.zeros(len(demands))
    throughput = 0.0
    for jobs in range(1, population + 1):
        cycle = think_time
        for station in range(len(demands)):
            residence[station] = demands[station] * (1 + queues[station])
            cycle += residence[station]
        throughput = jobs / cycle
        for station in range(len(demands)):
            queues[station] = throughput * residence[station]
    return throughput


def timed(path):
    """Return the median time of a second of runs, without the compiler's, and the throughput."""
    model = qn.load(path)
    demands, thinking = model.demands[:, 0], model.thinking[:, 0]
    arguments = demands[~thinking], demands[thinking].sum(), int(model.loads[0])
    throughput, seconds = mean_values(*arguments), []
    while sum(seconds) < 1:
        start = time.perf_counter()
        mean_values(*arguments)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), throughput
