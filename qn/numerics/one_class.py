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
from qn.numerics.factors import running_sums, without_each
from qn.numerics.fixed_rate import add_queues, power_sums
from qn.numerics.tilted import DEEP, SHALLOW, Tilted
from qn.numerics.windows import NOTHING, Weights, Window, convolve, convolve_counted, product


def means(network: Network, jobs: int) -> ClosedMeans:
    """Return the means with `jobs` in the network."""
    return (
        _tilted_means(Tilted(network, jobs, SHALLOW))
        or _tilted_means(Tilted(network, jobs, DEEP))
        or lattice.means(network, (jobs,))
    )


def _tilted_means(tilted: Tilted) -> ClosedMeans | None:
    network, jobs, cut = tilted.network, tilted.jobs, tilted.cut
    counts = [factors.bounded for factors in tilted.factored.values()]
    sums = running_sums(counts, cut, jobs)
    plain = add_queues(tilted.delays(network.delays).trimmed(cut, jobs), tilted.ratios, cut, jobs)
    rest = reduce(tilted.add, tilted.whole, plain)
    constants = product(rest, sums[-1], 0 if tilted.ratios.any() else jobs - 1, jobs)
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
    for row, others in zip(reversed(tilted.factored), all_others, strict=True):
        if not _fill_factored(result, tilted, row, others, constant, queues[row]):
            return None
    if tilted.whole:
        for row, without in all_but_each(tilted.times(plain, sums[-1]), tilted.whole, tilted.add):
            marginal = tilted.marginal(row, without)
            marginal /= marginal.sum()
            result.fill(network, row, marginal @ np.arange(len(marginal)), marginal)
    return result


def _fill_factored(
    result: ClosedMeans, tilted: Tilted, row: int, others: FloatArray, constant: float, queue: float
) -> bool:
    """Set a station's figures from those of its two factors, and say if they can be trusted.

    `others` is G(N - k) without the bounded count, and `queue` is the fixed-rate queue's mean.
    """
    factors = tilted.factored[row]
    own = factors.bounded.between(0, factors.bounded.end)
    others, counts = others / constant, np.arange(float(len(own)))
    above_zero = own[1:].dot(others[1:-1])
    if factors.ratio:
        counted = own * counts
        result.queue_length[row] = counted.dot(others[:-1]) + queue
        result.not_empty[row] = above_zero + own[0] * factors.ratio * others[1]
        # The stretch is the top of the mean queue with one more job, divided by the load.
        one_more = counted[1:].dot(others[:-2]) + factors.ratio * (1 + queue)
        result.stretch[row] = one_more / tilted.load(row)
    else:
        marginal = own * others[:-1]
        result.fill(tilted.network, row, marginal.dot(counts), marginal)
    return bool(above_zero * constant >= tilted.trusted * factors.above_zero)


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

    queues = {row: network.demands[row, 0] * throughput for row in rows}
    not_empty = dict.fromkeys(rows, 0 * throughput)
    for row in set(rows).intersection(network.fixed):
        # One more fixed-rate step gives the mean queue (Reiser and Kobayashi, equation 12).
        ratio = tilted.weights(row).ratio
        step = Weights(Window(1, NOTHING.values), 1.0, ratio)
        queues[row] = ratio * share(convolve(window, step, cut, jobs))
    for row, others in all_but_each(base, tables, tilted.add):
        weights = tilted.weights(row)
        # A nearly idle station's figures lie far below the constants, so they are cut deeper.
        queues[row] = share(convolve_counted(others, weights, cut**2, jobs))
        busy = Weights(Window(1, weights.head.values[1:]), weights.first, weights.ratio)
        not_empty[row] = share(convolve(others, busy, cut**2, jobs))

    levels = np.arange(low + 1, jobs + 1)
    return ClosedCurves(
        log_constant=np.log(constants[1:]) + tilted.log_scale - levels * math.log(tilted.tilt),
        throughput=throughput[None, :],
        queue_length=np.reshape([queues[row] for row in rows], (len(rows), len(levels))),
        not_empty=np.reshape([not_empty[row] for row in rows], (len(rows), len(levels))),
    )
