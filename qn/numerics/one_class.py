"""Buzen's convolution for one closed class, in plain floats, at any size.

After tilting (see `tilt`), every array is a probability distribution, so nothing overflows, and
dropping entries below a cut changes any constant by a few times the cut a station at most. A
constant is used only where it stands far above that. Where it doesn't, as between the two peaks
of a station that slows down as it fills, the work passes to the logarithms of `lattice`.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from qn.numerics import lattice
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import ClosedCurves, ClosedMeans, Network, all_but_each
from qn.numerics.fixed_rate import power_sums, together
from qn.numerics.tilt import find_tilt, has_tail
from qn.numerics.windows import (
    NOTHING,
    Weights,
    Window,
    convolve,
    convolve_counted,
    poisson,
    table_weights,
)

# The shallow cut is quicker. The deep one is the lowest whose square is still a normal float.
_SHALLOW, _DEEP = 1e-32, 1e-150
_MARGIN = 1e20
# Past this width of the delays' window, adding stations to it one by one is the quicker way.
WIDTH_PER_STATION = 40


class _Tilted:
    """A network tilted for one population, and cut."""

    def __init__(self, network: Network, jobs: int, cut: float) -> None:
        self.network, self.jobs, self.cut = network, jobs, cut
        self.tilt = find_tilt(network, jobs)
        self.ratios = self.tilt * network.fixed_demands[:, 0]
        self.log_scale = self.tilt * float(network.delay[0]) - float(np.log1p(-self.ratios).sum())
        self.weights = {
            row: Weights(NOTHING, 1 - ratio, ratio)
            for row, ratio in zip(network.fixed, self.ratios.tolist(), strict=True)
        }
        for row in network.tables:
            load, speeds = self.tilt * network.demands[row, 0], network.table(row)[:jobs]
            self.weights[row], log_sum = table_weights(load, speeds, has_tail(network, row, jobs))
            self.log_scale += log_sum
        # A station's own figures need its smallest weights. Its effect on the others does not.
        self._trimmed = {row: self.weights[row].trimmed(cut) for row in network.tables}

    def delays(self, rows: Iterable[int]) -> Window:
        return poisson(self.tilt * self.network.demands[list(rows), 0].sum(), self.cut)

    def add(self, constants: Window, row: int) -> Window:
        return convolve(constants, self._trimmed.get(row) or self.weights[row], self.cut, self.jobs)

    def all_but(self, rows: Sequence[int]) -> Window:
        """Return the constants of the network without these stations."""
        left_out = set(rows)
        base = self.delays(row for row in self.network.delays if row not in left_out)
        base = base.trimmed(self.cut, self.jobs)
        queues = self.weights.keys() - left_out
        fixed = [position for position, row in enumerate(self.network.fixed) if row in queues]
        if 0 < len(base.values) < WIDTH_PER_STATION * len(fixed):
            at_fixed = together(self.ratios[fixed], self.cut, self.jobs - base.start)
            base = convolve(base, Weights(at_fixed), self.cut, self.jobs)
            queues.difference_update(self.network.fixed)
        # Light stations first: their short tails keep the window narrow for longer.
        return reduce(self.add, sorted(queues, key=lambda row: self.weights[row].ratio), base)

    def trusts(self, constants: FloatArray) -> bool:
        return bool(constants.min() > self.cut * _MARGIN)

    def marginal(self, row: int, others: Window) -> FloatArray:
        """Return f(k) G'(N - k), not yet scaled (Chandy, Herzog and Woo, equation 10)."""
        if row in self.weights:
            own = self.weights[row].explicit(self.cut, self.jobs)
        else:
            own = self.delays([row]).trimmed(0, self.jobs)
        return (
            own.between(0, own.end) * others.between(self.jobs + 1 - own.end, self.jobs + 1)[::-1]
        )


def means(network: Network, jobs: int) -> ClosedMeans:
    """Return the means with `jobs` in the network."""
    return (
        _tilted_means(_Tilted(network, jobs, _SHALLOW))
        or _tilted_means(_Tilted(network, jobs, _DEEP))
        or lattice.means(network, (jobs,))
    )


def _tilted_means(tilted: _Tilted) -> ClosedMeans | None:
    network, jobs = tilted.network, tilted.jobs
    constants = tilted.all_but(network.tables)
    marginals = {}
    for row, others in all_but_each(constants, network.tables, tilted.add):
        marginals[row] = tilted.marginal(row, others)
        if row == network.tables[-1]:
            constants = tilted.add(others, row)
    downward = constants.between(min(constants.start, jobs - 1), jobs + 1)[::-1].copy()
    if not tilted.trusts(downward[:2]):
        return None
    downward /= downward[0]

    # E[n] is the sum over k >= 1 of P(n >= k) = r^k G(N - k) / G(N)   (Buzen 1973)
    queues = (tilted.ratios * power_sums(tilted.ratios, downward[1:]))[:, None]

    # Reiser and Kobayashi, equation 11
    result = ClosedMeans.of_plain_stations(network, tilted.tilt * downward[1:2], queues)
    for row, marginal in marginals.items():
        marginal /= marginal.sum()
        result.fill(network, row, marginal @ np.arange(len(marginal)), marginal)
    return result


def marginal(network: Network, jobs: int, row: int) -> FloatArray:
    """Return P(k jobs at a station) for k = 0, ..., `jobs`."""
    if not jobs or not network.demands[row, 0]:
        return Window(0, np.ones(1)).between(0, jobs + 1)
    tilted = _Tilted(network, jobs, _DEEP)
    weights = tilted.marginal(row, tilted.all_but([row]))
    if not tilted.trusts(weights.sum(keepdims=True)):
        return lattice.marginal(network, (jobs,), row)
    return Window(0, weights / weights.sum()).between(0, jobs + 1)


def curves(network: Network, jobs: int, rows: Sequence[int] = ()) -> ClosedCurves:
    """Return the figures at every population up to `jobs`.

    One tilt covers a stretch of populations, so the work steps down from `jobs`, tilting anew
    wherever the constants stop being trustworthy.
    """
    result = ClosedCurves(np.zeros(jobs), np.zeros((1, jobs)), *np.zeros((2, len(rows), jobs)))
    while jobs:
        covered = _tilted_curves(_Tilted(network, jobs, _DEEP), rows)
        part = covered or lattice.curves(network, (jobs,), 0, rows)
        stretch = slice(jobs - len(part.log_constant), jobs)
        result.log_constant[stretch] = part.log_constant
        result.throughput[:, stretch] = part.throughput
        result.queue_length[:, stretch] = part.queue_length
        result.not_empty[:, stretch] = part.not_empty
        jobs = stretch.start
    return result


def _tilted_curves(tilted: _Tilted, rows: Sequence[int]) -> ClosedCurves | None:
    """Return the figures for the longest trustworthy stretch that ends at the tilt's population."""
    network, jobs, cut = tilted.network, tilted.jobs, tilted.cut
    tables = sorted(set(rows).intersection(network.tables))
    base = tilted.all_but(tables)
    window = reduce(tilted.add, tables, base)
    doubtful = np.flatnonzero(window.between(window.start - 1, jobs + 1) <= cut * _MARGIN)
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
        ratio = tilted.weights[row].ratio
        step = Weights(Window(1, NOTHING.values), 1.0, ratio)
        queues[row] = ratio * share(convolve(window, step, cut, jobs))
    for row, others in all_but_each(base, tables, tilted.add):
        weights = tilted.weights[row]
        queues[row] = share(convolve_counted(others, weights, cut, jobs))
        busy = Weights(Window(1, weights.head.values[1:]), weights.first, weights.ratio)
        not_empty[row] = share(convolve(others, busy, cut, jobs))

    levels = np.arange(low + 1, jobs + 1)
    return ClosedCurves(
        log_constant=np.log(constants[1:]) + tilted.log_scale - levels * math.log(tilted.tilt),
        throughput=throughput[None, :],
        queue_length=np.reshape([queues[row] for row in rows], (len(rows), len(levels))),
        not_empty=np.reshape([not_empty[row] for row in rows], (len(rows), len(levels))),
    )
