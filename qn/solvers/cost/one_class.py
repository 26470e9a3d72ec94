"""About how long one class's convolution takes, from the widths of the arrays it will work on."""

import math

import numpy as np

from qn.numerics import lattice
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import Network
from qn.numerics.one_class.factors import has_factors
from qn.numerics.one_class.fixed_rate import quicker_together

_EACH_STATION, _EACH_ENTRY, _EACH_VALUE, _EACH_PRODUCT = 4e-5, 6e-8, 1.2e-9, 2e-10
_DEPTH = 75
"""A geometric tail is kept for about this many times its mean."""
_SPREAD = 25
"""A Poisson bump is kept for about this many times the square root of its mean."""
_FEW_JOBS = 3_000
"""Up to here the widths hardly matter, and working them out would slow a solve down."""


def pass_seconds(network: Network, population: lattice.Population) -> float:
    """For adding every station once over the lattice, which is one class's fallback too."""
    return 4e-9 * lattice.pass_work(network, population)


class _Work:
    """The queues at the bound on throughput: the fixed-rate stations first, then the tables."""

    def __init__(self, network: Network, jobs: int) -> None:
        self.network, self.jobs = network, jobs
        self.tables = [network.table(row) for row in network.tables]
        times = network.demands[network.tables, 0] / network.peak_speeds
        times = np.concatenate([network.fixed_demands[:, 0], times])
        delay = float(network.delay[0])
        throughput = 1 / max(times.max(initial=0), delay / jobs, 1e-300)
        self.thinking = delay * throughput
        self.delay_width = _SPREAD * math.sqrt(self.thinking)

        loads = times * throughput
        slack = 1 + 1 / jobs - loads
        reach = np.minimum(_DEPTH / slack, jobs + 1)
        order = reach.argsort()
        width = np.empty(len(reach))
        width[order] = reach[order] + np.minimum(loads / slack, jobs)[order].cumsum()
        self.width = np.minimum(width + self.delay_width, jobs)
        self.each: FloatArray = _EACH_STATION + _EACH_VALUE * self.width * np.log2(2 * reach)

    def queues(self, count: int) -> float:
        """Return the time to add the fixed-rate queues of the first stations."""
        if quicker_together(count, self.delay_width, self.jobs - self.thinking):
            return count * (_EACH_STATION + _EACH_VALUE * float(self.width.max(initial=0))) / 2
        return float(self.each[:count].sum())

    def factored(self) -> float:
        """Return the time for the means, if every load-dependent station has factors."""
        widths = [min(_bounded_width(table), self.jobs) for table in self.tables]
        span, bump = min(sum(widths), self.jobs), min(math.hypot(*widths), self.jobs)
        widest = float(self.width.max(initial=0))
        products = sum(widths) * (bump + span / 2) + bump * self.delay_width
        tables = sum(_EACH_STATION + _EACH_ENTRY * len(table) for table in self.tables)
        joining = min(_EACH_PRODUCT * bump * widest, float(self.each.sum()))
        return self.queues(len(self.each)) + tables + _EACH_PRODUCT * products + joining

    def by_halving(self) -> float:
        """Return the time to leave out each load-dependent station in turn."""
        fixed, passes = len(self.network.fixed), 1 + math.log2(max(len(self.tables), 1))
        heads = _EACH_PRODUCT * (self.width[fixed:] @ [len(table) for table in self.tables])
        return self.queues(fixed) + passes * float(self.each[fixed:].sum() + heads)

    def logarithms(self) -> float:
        """Return the time of the fallback, which a station that slows down as it fills may need."""
        peaks = zip(self.tables, self.network.peak_speeds, strict=True)
        if any(table[-1] < peak / 2 for table, peak in peaks):
            return pass_seconds(self.network, (self.jobs,))
        return 0.0


def _bounded_width(table: FloatArray) -> float:
    is_pool = table[-1] == len(table)
    return min(len(table), _SPREAD * math.sqrt(len(table))) if is_pool else len(table)


def means_seconds(network: Network, jobs: int) -> float:
    tables = [network.table(row) for row in network.tables]
    if jobs <= (_FEW_JOBS if tables else 10 * _FEW_JOBS) and network.peak_speeds == [
        t[-1] for t in tables
    ]:
        stations = (len(network.fixed) / 2 + len(tables)) * (_EACH_STATION + _EACH_VALUE * jobs)
        return stations + _EACH_ENTRY * sum(map(len, tables))
    work = _Work(network, jobs)
    peaks = zip(work.tables, network.peak_speeds, strict=True)
    factored = all(has_factors(table, peak, jobs) for table, peak in peaks)
    return (work.factored() if factored else work.by_halving()) + work.logarithms()


def curves_seconds(network: Network, jobs: int) -> float:
    """Filling delays and speed tables takes a new tilt now and then. A growing queue doesn't."""
    work = _Work(network, jobs)
    entries = sum(map(len, work.tables))
    each_level = 12 * _EACH_VALUE * len(work.each) + _EACH_PRODUCT * entries
    climb = min(work.thinking + entries, jobs) * each_level
    return 2 * (work.by_halving() + work.logarithms()) + climb + 2e-7 * jobs
