"""About how long `one_class` takes, from the widths of the arrays that it will work on."""

import math

import numpy as np

from qn.numerics import lattice
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import Network
from qn.numerics.fixed_rate import quicker_together

_EACH_STATION, _EACH_VALUE, _EACH_PRODUCT = 4e-5, 1.2e-9, 2e-10
_DEPTH = 75
"""A geometric tail is kept for about this many times its mean."""


def means_seconds(network: Network, jobs: int) -> float:
    loads, thinking = _loads(network, jobs)
    slack = 1 + 1 / jobs - loads
    reach = np.minimum(_DEPTH / slack, jobs + 1)
    order = reach.argsort()
    width = np.empty(len(reach))
    width[order] = reach[order] + np.minimum(loads / slack, jobs)[order].cumsum()
    width = np.minimum(width + 25 * math.sqrt(thinking), jobs)
    each = _EACH_STATION + _EACH_VALUE * width * np.log2(2 * reach)
    if quicker_together(fixed := len(network.fixed), 25 * math.sqrt(thinking), jobs - thinking):
        each[:fixed] = (_EACH_STATION + _EACH_VALUE * width.max(initial=0)) / 2

    passes = 1 + math.log2(max(len(network.tables), 1))
    each[len(network.fixed) :] *= passes
    tables = [network.table(row) for row in network.tables]
    heads = _EACH_PRODUCT * passes * (width[len(network.fixed) :] @ [len(t) for t in tables])
    # A station that slows down as it fills may need the logarithms.
    two_peaks = any(t[-1] < peak / 2 for t, peak in zip(tables, network.peak_speeds, strict=True))
    return float(each.sum() + heads) + (lattice.pass_seconds(network, (jobs,)) if two_peaks else 0)


def curves_seconds(network: Network, jobs: int) -> float:
    """Filling delays and speed tables takes a new tilt now and then. A growing queue doesn't."""
    loads, thinking = _loads(network, jobs)
    entries = sum(len(network.table(row)) for row in network.tables)
    climb = min(thinking + entries, jobs) * (
        12 * _EACH_VALUE * len(loads) + _EACH_PRODUCT * entries
    )
    return 2 * means_seconds(network, jobs) + climb + 2e-7 * jobs


def _loads(network: Network, jobs: int) -> tuple[FloatArray, float]:
    """Return the queues' utilizations and the jobs in delays, at the bound on throughput."""
    tables = network.demands[network.tables, 0] / network.peak_speeds
    times = np.concatenate([network.fixed_demands[:, 0], tables])
    delay = float(network.delay[0])
    throughput = 1 / max(times.max(initial=0), delay / jobs, 1e-300)
    return times * throughput, delay * throughput
