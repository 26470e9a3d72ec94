"""Convolution over the lattice of population vectors, in logarithms.

This solves several closed classes, and is the plain reference for one. Equation numbers are those
of Chandy, Herzog and Woo.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial, reduce

import numpy as np

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.closed import ClosedCurves, ClosedMeans, Network, all_but_each
from qn.numerics.lattice.horner import (
    add_fixed_rate,
    add_station,
    add_station_counted,
    one_more_job,
)

Population = tuple[int, ...]

MAX_POINTS = 5_000_000
_MAX_PASS_WORK = 1.5e10
# A bracket of Horner's rule at one point is the unit of work. These are in that unit.
_QUEUE_AT_A_POINT, _ARRAY_CALL = 7.5, 1250


def size(population: Population) -> float:
    """Return the number of population vectors up to this one."""
    return math.prod(jobs + 1.0 for jobs in population)


def pass_work(network: Network, population: Population) -> float:
    """Count the work of adding every station once."""
    points = size(population)
    queues = len(network.fixed) + len(network.tables)
    brackets = sum(min(len(network.table(row)), sum(population)) for row in network.tables)
    if network.composite is not None and network.delays:
        brackets += sum(population)
    levels = sum(population) - max(population, default=0) + 1
    each_queue = _QUEUE_AT_A_POINT * points + _ARRAY_CALL * levels
    return len(population) * (queues * each_queue + brackets * (points + _ARRAY_CALL))


@lru_cache(maxsize=2)
def _counts(population: Population) -> list[IntArray]:
    """Return each class's jobs, shaped to broadcast over the lattice."""
    return list(np.indices([jobs + 1 for jobs in population], sparse=True))


def totals(population: Population) -> IntArray:
    """Return the jobs of all classes together, at each point of the lattice."""
    return reduce(np.add, _counts(population))


@lru_cache(maxsize=2)
def log_factorials(last: int) -> FloatArray:
    return np.fromiter(map(math.lgamma, range(1, last + 2)), float, last + 1)


def log_weight(
    demands: FloatArray, speeds: FloatArray | None, counts: Sequence[IntArray]
) -> FloatArray:
    """Return log x(n) for a station that holds these jobs by class (equation 27).

    x(n) = |n|! / (s(1) ... s(|n|)) times the product over v of demand(v)^n(v) / n(v)!
    """
    total = reduce(np.add, counts)
    factorials = log_factorials(most := int(total.max()))
    logs = np.zeros(1)
    for demand, count in zip(demands, counts, strict=True):
        power = count * math.log(demand) if demand else np.where(count > 0, -np.inf, 0.0)
        logs = logs + (power - factorials[count])
    if speeds is None:
        return logs
    in_table = np.minimum(jobs := np.arange(most + 1), len(speeds))
    slowdown = np.concatenate([[0.0], np.log(speeds).cumsum()])[in_table]
    by_total: FloatArray = factorials - slowdown - (jobs - in_table) * math.log(speeds[-1])
    return logs + by_total[total]


def _add(network: Network, logs: FloatArray, row: int) -> FloatArray:
    jobs = max(sum(logs.shape) - logs.ndim, 1)
    return add_station(logs, network.demands[row], network.table(row)[:jobs])


def log_constants(network: Network, population: Population) -> FloatArray:
    """Return log G at every population vector up to this one (equation 31)."""
    points = size(population)
    if (points > MAX_POINTS and len(population) > 1) or (
        pass_work(network, population) > _MAX_PASS_WORK
    ):
        raise ModelError(
            f"An exact answer here runs through {points:.3g} population vectors, which would "
            "take too long. Lower the population, or use fewer classes or shorter speed tables."
        )
    if network.composite is None:
        logs = log_weight(network.delay, None, _counts(population))
    else:
        logs = network.composite[tuple(slice(jobs + 1) for jobs in population)]
        if network.delays:
            logs = add_station(logs, network.delay, np.arange(1.0, sum(population) + 2))
    return reduce(partial(_add, network), network.fixed + network.tables, logs)


def throughputs(logs: FloatArray, axis: int) -> FloatArray:
    """Return a class's throughput G(n - e_v) / G(n) at every population vector (equation 35).

    It is 0 with none of its jobs, and infinite where they take no time.
    """
    fewer = one_more_job(logs, np.eye(logs.ndim)[axis])
    result = np.full(logs.shape, np.inf)
    np.moveaxis(result, axis, 0)[0] = 0
    possible = np.isfinite(logs)
    result[possible] = np.exp(fewer[possible] - logs[possible])
    return result


def _marginal(network: Network, population: Population, row: int, others: FloatArray) -> FloatArray:
    logs = log_weight(network.demands[row], network.speeds[row], _counts(population))
    logs = logs + np.flip(others)
    weights: FloatArray = np.exp(logs - logs.max())
    return weights / float(weights.sum())


def marginal(network: Network, population: Population, row: int) -> FloatArray:
    """Return P(n1 jobs of the first class, n2 of the second, ...) at a station (equation 34)."""
    return _marginal(network, population, row, log_constants(network.without([row]), population))


def in_total(by_class: FloatArray) -> FloatArray:
    """Return the distribution of all classes together, from the joint one by class."""
    total = totals(tuple(length - 1 for length in by_class.shape))
    return np.bincount(total.ravel(), by_class.ravel()).astype(float)


def means(network: Network, population: Population) -> ClosedMeans:
    """Return the means at one population vector."""
    counts = _counts(population)
    logs = log_constants(network.without(network.tables), population)
    marginals = {}
    # The halving adds the first stations least often, so the longest tables go there.
    tables = sorted(network.tables, key=lambda row: -len(network.table(row)))
    for row, others in all_but_each(logs, tables, partial(_add, network)):
        joint = _marginal(network, population, row, others)
        marginals[row] = np.array([(joint * count).sum() for count in counts]), in_total(joint)
        if row == tables[-1]:
            logs = _add(network, others, row)
    downward = np.flip(logs) - logs[population]
    one_job = np.eye(len(population), dtype=int)
    throughput = np.exp([downward[tuple(job)] for job in one_job])

    # E[n(v)] = demand(v) G'(N - e_v) / G(N), where G' has the station twice (Reiser and
    # Kobayashi, equation 12). Only that one value of G' is needed, and it is a plain sum.
    queues = np.zeros((len(network.fixed), len(population)))
    total = np.maximum(totals(population), 1)
    for position, demands in enumerate(network.fixed_demands):
        shares = np.exp(log_weight(demands, np.ones(1), counts) + downward) / total
        queues[position] = [(shares * count).sum() for count in counts]

    result = ClosedMeans.of_plain_stations(network, throughput, queues)
    for row, (by_class, together) in marginals.items():
        result.fill(network, row, by_class, together)
    return result


def curves(
    network: Network, population: Population, axis: int, rows: Sequence[int]
) -> ClosedCurves:
    """Return the figures as one class's population grows, with the others held at theirs."""
    line = tuple(slice(1, None) if v == axis else jobs for v, jobs in enumerate(population))
    tables = sorted(set(rows).intersection(network.tables))
    base = log_constants(network.without(tables), population)
    logs = reduce(partial(_add, network), tables, base)
    throughput = np.array([throughputs(logs, v)[line] for v in range(len(population))])

    queues = network.demands[list(rows)] @ throughput
    not_empty = np.zeros(queues.shape)
    for row in set(rows).intersection(network.fixed):
        demands = network.demands[row] / network.table(row)[0]
        counted = one_more_job(add_fixed_rate(logs, demands), demands)
        queues[np.equal(rows, row)] = np.exp(counted[line] - logs[line])
    for row, others in all_but_each(base, tables, partial(_add, network)):
        speeds = network.table(row)[: sum(population)]
        tops = add_station_counted(others, network.demands[row], speeds)
        own = np.equal(rows, row)
        not_empty[own], queues[own] = (np.exp(top[line] - logs[line]) for top in tops)

    return ClosedCurves(logs[line], throughput, queues, not_empty)


def joint(
    network: Network, others: FloatArray, rows: tuple[int, int], shape: tuple[int, int]
) -> FloatArray:
    """Return P(j jobs at one station and k at another), from log G of all the other stations."""
    first, second = rows
    population = tuple(length - 1 for length in others.shape)
    total = totals(population).ravel()
    own = log_weight(network.demands[second], network.speeds[second], _counts(population))
    result, peaks = np.zeros(shape), np.full(shape[0], -np.inf)
    for jobs, speed in enumerate(network.speeds_up_to(first, shape[0])):
        logs = (own + np.flip(others)).ravel()
        if (peak := logs.max()) > -np.inf:
            result[jobs], peaks[jobs] = np.bincount(total, np.exp(logs - peak))[: shape[1]], peak
        others = one_more_job(others, network.demands[first] / speed)
    result *= np.exp(peaks - peaks.max())[:, None]
    return result / float(result.sum())
