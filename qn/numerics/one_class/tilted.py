"""A network of one closed class, tilted for one population so that plain floats can hold it.

After tilting (see `tilt`), every array is a probability distribution, so nothing overflows, and
dropping entries below a cut changes any constant by a few times the cut a station at most. A
constant is used only where it stands far above that.
"""

from collections.abc import Collection, Iterable
from functools import reduce

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.numerics.closed import Network
from qn.numerics.one_class.factors import factor, has_factors, running_sums
from qn.numerics.one_class.fixed_rate import add_queues
from qn.numerics.one_class.tilt import find_tilt, has_tail
from qn.numerics.one_class.windows import (
    NOTHING,
    Weights,
    Window,
    convolve,
    poisson,
    product,
    table_weights,
)

# The shallow cut is quicker. The deep one is the lowest whose square is still a normal float.
SHALLOW, DEEP = 1e-32, 1e-150
_MARGIN = 1e20


class Tilted:
    def __init__(self, network: Network, jobs: int, cut: float) -> None:
        self.network, self.jobs, self.cut = network, jobs, cut
        self.tilt = find_tilt(network, jobs)
        self.trusted = cut * _MARGIN
        """A constant at or below this may be wrong."""
        self.ratios = np.zeros(len(network.speeds))
        """By station, the ratio of its fixed-rate queue, or 0 without one."""
        self.ratios[network.fixed] = self.tilt * network.fixed_demands[:, 0]
        self._tables: dict[int, tuple[Weights, float]] = {}
        factored, whole = {}, []
        for row, peak in zip(network.tables, network.peak_speeds, strict=True):
            if has_factors(network.table(row), peak, jobs):
                factored[row] = factor(*self._table(row), cut)
                self.ratios[row] = factored[row].ratio
            else:
                whole.append(row)
        # Light stations first: they keep the window narrow for longer.
        self.factored = dict(sorted(factored.items(), key=lambda item: item[1].bounded.end))
        self.whole = sorted(whole, key=lambda row: self.weights(row).ratio)
        """The load-dependent stations that have no factors."""

    def load(self, row: int) -> float:
        return self.tilt * float(self.network.demands[row, 0])

    def _table(self, row: int) -> tuple[float, FloatArray, bool]:
        network, jobs = self.network, self.jobs
        return self.load(row), network.table(row)[:jobs], has_tail(network, row, jobs)

    def _table_weights(self, row: int) -> tuple[Weights, float]:
        if row not in self._tables:
            self._tables[row] = table_weights(*self._table(row))
        return self._tables[row]

    def weights(self, row: int) -> Weights:
        """Return a queue's weights, uncut: its own figures may rest on the smallest."""
        if len(self.network.table(row)) > 1:
            return self._table_weights(row)[0]
        ratio = float(self.ratios[row])
        return Weights(NOTHING, 1 - ratio, ratio)

    @property
    def log_scale(self) -> float:
        """The log of all that the stations' weights were divided by."""
        logs = [factors.log_sum for factors in self.factored.values()]
        logs += [self._table_weights(row)[1] for row in self.whole]
        queues = -float(np.log1p(-self.ratios).sum())
        return self.tilt * float(self.network.delay[0]) + queues + sum(logs)

    def delays(self, rows: Iterable[int]) -> Window:
        mean = self.tilt * self.network.demands[list(rows), 0].sum()
        return poisson(mean, self.cut)

    def add(self, constants: Window, row: int) -> Window:
        return convolve(constants, self.weights(row).trimmed(self.cut), self.cut, self.jobs)

    def times(self, first: Window, second: Window) -> Window:
        return product(first, second, 0, self.jobs).trimmed(self.cut, self.jobs)

    def all_but(self, rows: Collection[int]) -> Window:
        """Return the constants of the network without these stations."""
        counts = [factors.bounded for row, factors in self.factored.items() if row not in rows]
        delays = self.delays(row for row in self.network.delays if row not in rows)
        base = self.times(delays, running_sums(counts, self.cut, self.jobs)[-1])
        base = add_queues(base, np.delete(self.ratios, list(rows)), self.cut, self.jobs)
        return reduce(self.add, (row for row in self.whole if row not in rows), base)

    def marginal(self, row: int, others: Window) -> FloatArray:
        """Return f(k) G'(N - k), not yet scaled (Chandy, Herzog and Woo, equation 10)."""
        if self.network.speeds[row] is None:
            own = self.delays([row]).trimmed(0, self.jobs)
        else:
            own = self.weights(row).explicit(self.cut, self.jobs)
        return (
            own.between(0, own.end) * others.between(self.jobs + 1 - own.end, self.jobs + 1)[::-1]
        )
