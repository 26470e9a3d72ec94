"""Buzen's convolution for one closed class, in plain floats, at any size.

Where a `tilted` network's constants are too small to trust, as between the two peaks of a station
that slows down as it fills, the work passes to the logarithms of `lattice`.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from qn.numerics import lattice
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import ClosedCurves, ClosedMeans, Network, all_but_each
from qn.numerics.one_class import contour
from qn.numerics.one_class.factors import running_sums, without_each
from qn.numerics.one_class.fixed_rate import add_queues, power_sums, quicker_together
from qn.numerics.one_class.tilted import DEEP, SHALLOW, Tilted
from qn.numerics.one_class.windows import (
    NOTHING,
    Weights,
    Window,
    convolve,
    convolve_counted,
    product,
)


def means(network: Network, jobs: int) -> ClosedMeans:
    """Return the means with `jobs` in the network."""
    return (
        contour.means(network, jobs)
        or _tilted_means(Tilted(network, jobs, SHALLOW))
        or _tilted_means(Tilted(network, jobs, DEEP))
        or lattice.means(network, (jobs,))
    )


def _tilted_means(tilted: Tilted) -> ClosedMeans | None:
    network, jobs, cut = tilted.network, tilted.jobs, tilted.cut
    counts = [factors.bounded for factors in tilted.factored.values()]
    sums = running_sums(counts, cut, jobs)
    plain = add_queues(tilted.delays(network.delays).trimmed(cut, jobs), tilted.ratios, cut, jobs)
    rest = reduce(tilted.add, tilted.whole, plain)
    constants = _constants(tilted, rest, sums[-1])
    downward = constants.between(min(constants.start, jobs - 1), jobs + 1)[::-1]
    if min(downward[:2]) <= tilted.trusted:
        return None
    constant = float(downward[0])

    # E[n] is the sum over k >= 1 of P(n >= k) = r^k G(N - k) / G(N)   (Buzen 1973)
    queues = tilted.ratios * power_sums(tilted.ratios, downward[1:]) / constant

    # Reiser and Kobayashi, equation 11
    throughput = tilted.tilt * downward[1:2] / constant
    result = ClosedMeans.of_plain_stations(network, throughput, queues[network.fixed, None])

    all_others = without_each(rest, counts, sums, cut, jobs)
    for (row, factors), others in zip(reversed(tilted.factored.items()), all_others, strict=True):
        own = factors.bounded.between(0, factors.bounded.end)
        if own[1:].dot(others[1:-1]) < tilted.trusted * factors.above_zero:
            return None
        _fill_factored(result, tilted, row, own, others / constant, queues[row])
    if tilted.whole:
        delays = tilted.times(tilted.delays(network.delays), sums[-1])
        base = add_queues(delays, tilted.ratios, cut, jobs) if counts else plain
        for row, without in all_but_each(base, tilted.whole, tilted.add):
            marginal = tilted.marginal(row, without)
            marginal /= marginal.sum()
            result.fill(network, row, marginal @ np.arange(len(marginal)), marginal)
    return result


def _constants(tilted: Tilted, rest: Window, bounded: Window) -> Window:
    """Return as much of G as the means need, from the bounded counts' sum and all the rest."""
    if not (queues := int(np.count_nonzero(tilted.ratios))):
        return product(rest, bounded, tilted.jobs - 1, tilted.jobs)
    if quicker_together(queues, len(bounded.values), len(rest.values)):
        return product(rest, bounded, 0, tilted.jobs)
    return tilted.all_but([])  # both are long, so it is quicker to add the queues again


def _fill_factored(
    result: ClosedMeans, tilted: Tilted, row: int, own: FloatArray, others: FloatArray, queue: float
) -> None:
    """Set a station's figures from its bounded count, and its fixed-rate queue's mean.

    The count is k with chance own(k) others(k), where others(k) = G'(N - k) / G(N) is without it.
    """
    ratio, counts = float(tilted.ratios[row]), np.arange(float(len(own)))
    marginal = own * others[:-1]
    if not ratio:
        result.fill(tilted.network, row, marginal.dot(counts), marginal)
        return
    result.queue_length[row] = marginal.dot(counts) + queue
    result.not_empty[row] = marginal[1:].sum() + own[0] * ratio * others[1]
    # f(k) (k + 1) / s(k + 1) = (k + 1) f(k + 1) / load, so the stretch counts jobs as the mean
    # queue does, but with one more job in the network: others(k - 1) in place of others(k).
    one_more = (own * counts)[1:].dot(others[:-2]) + ratio * (1 + queue)
    result.stretch[row] = one_more / tilted.load(row)


def marginal(network: Network, jobs: int, row: int) -> FloatArray:
    """Return P(k jobs at a station) for k = 0, ..., `jobs`."""
    if not jobs or not network.demands[row, 0]:
        return Window(0, np.ones(1)).between(0, jobs + 1)
    tilted = Tilted(network, jobs, DEEP)
    weights = tilted.marginal(row, tilted.all_but([row]))
    if weights.sum() <= tilted.trusted:
        return lattice.marginal(network, (jobs,), row)
    return Window(0, weights / weights.sum()).between(0, jobs + 1)


def curves(network: Network, jobs: int, rows: Sequence[int] = ()) -> ClosedCurves:
    """Return the figures at every population up to `jobs`.

    One tilt covers a stretch of populations, so the work steps down from `jobs`, tilting anew
    wherever the constants stop being trustworthy.
    """
    result = ClosedCurves(np.zeros(jobs), np.zeros((1, jobs)), *np.zeros((2, len(rows), jobs)))
    while jobs:
        covered = _tilted_curves(Tilted(network, jobs, DEEP), rows)
        part = covered or lattice.curves(network, (jobs,), 0, rows)
        stretch = slice(jobs - len(part.log_constant), jobs)
        result.log_constant[stretch] = part.log_constant
        result.throughput[:, stretch] = part.throughput
        result.queue_length[:, stretch] = part.queue_length
        result.not_empty[:, stretch] = part.not_empty
        jobs = stretch.start
    return result


def _tilted_curves(tilted: Tilted, rows: Sequence[int]) -> ClosedCurves | None:
    """Return the figures for the longest trustworthy stretch that ends at the tilt's population."""
    network, jobs, cut = tilted.network, tilted.jobs, tilted.cut
    tables = sorted(set(rows).intersection(network.tables))
    base = tilted.all_but(tables)
    window = reduce(tilted.add, tables, base)
    doubtful = np.flatnonzero(window.between(window.start - 1, jobs + 1) <= tilted.trusted)
    low = window.start + int(doubtful[-1])
    if low >= jobs:
        return None
    constants = window.between(low, jobs + 1)
    throughput = tilted.tilt * constants[:-1] / constants[1:]

    def share(top: Window) -> FloatArray:
        return top.between(low + 1, jobs + 1) / constants[1:]

    queues = network.demands[list(rows)] * throughput
    not_empty = np.zeros(queues.shape)
    for row in set(rows).intersection(network.fixed):
        # One more fixed-rate step gives the mean queue (Reiser and Kobayashi, equation 12).
        ratio = tilted.weights(row).ratio
        step = Weights(Window(1, NOTHING.values), 1.0, ratio)
        queues[np.equal(rows, row)] = ratio * share(convolve(window, step, cut, jobs))
    for row, others in all_but_each(base, tables, tilted.add):
        weights, own = tilted.weights(row), np.equal(rows, row)
        # A nearly idle station's figures lie far below the constants, so they are cut deeper.
        queues[own] = share(convolve_counted(others, weights, cut**2, jobs))
        busy = Weights(Window(1, weights.head.values[1:]), weights.first, weights.ratio)
        not_empty[own] = share(convolve(others, busy, cut**2, jobs))

    levels = np.arange(low + 1, jobs + 1)
    logs = np.log(constants[1:]) + tilted.log_scale - levels * math.log(tilted.tilt)
    return ClosedCurves(logs, throughput[None, :], queues, not_empty)
