"""A plain compiled loop of mean value analysis, which stands in for JMT's solver in Java."""

import numba
import numpy as np


@numba.njit
def throughput(demands, think_time, population):
    """Return the throughput of one closed class at single servers, with a delay."""
    queues, residence = np.zeros(len(demands)), np.zeros(len(demands))
    found = 0.0
    for jobs in range(1, population + 1):
        cycle = think_time
        for station in range(len(demands)):
            residence[station] = demands[station] * (1 + queues[station])
            cycle += residence[station]
        found = jobs / cycle
        for station in range(len(demands)):
            queues[station] = found * residence[station]
    return found
