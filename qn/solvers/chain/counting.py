"""The size of a chain, found without building it."""

import math
from dataclasses import dataclass

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.solvers.chain.layout import Layout, Site

MAX_STATES = 500_000

_COUNTLESS = 1e100
_QUICK_WORK = 3e7


@dataclass(frozen=True)
class ChainSize:
    states: float
    at_least: bool = False
    """Whether counting stopped at a lower bound, because the chain is already past a limit."""
    local_states: float = 0.0
    """The states of the stations, each taken alone."""
    transitions: float = 0.0
    """An estimate."""

    def __str__(self) -> str:
        count = f"{self.states:,.0f}" if self.states < 1e11 else f"{self.states:.3g}"
        return f"{'at least ' if self.at_least else ''}{count} state{'s' * (self.states != 1)}"


def chain_size(layout: Layout) -> ChainSize:
    """Count the states by Buzen's convolution, with a station's states in place of its weights."""
    populations = layout.populations
    stations = layout.model.served.sum(axis=0).tolist()
    placements = min(math.prod(map(multisets, stations, populations)), _COUNTLESS)
    vectors = min(math.prod(jobs + 1.0 for jobs in populations), _COUNTLESS)
    widest = max(
        (math.prod(populations[c] + 1.0 for c in site.services) for site in layout.sites),
        default=1.0,
    )
    slow = vectors * len(layout.sites) * (vectors + 5e3) > _QUICK_WORK
    if widest > MAX_STATES or (placements > MAX_STATES and slow):
        plain = all(len(site.places) == 1 for site in layout.sites)
        return ChainSize(placements, not plain or placements >= _COUNTLESS, min(widest, _COUNTLESS))
    states, local_states = _count(layout)
    return ChainSize(states, states >= _COUNTLESS, local_states, states * _moves_a_state(layout))


def multisets(kinds: int, size: int) -> float:
    """Return the ways to share `size` like jobs among `kinds` places."""
    return float(min(math.comb(size + kinds - 1, size), int(_COUNTLESS))) if size else 1.0


def _count(layout: Layout) -> tuple[float, float]:
    """Each class has an axis, which opens at its first station and closes at its last."""
    present = [column for column, jobs in enumerate(layout.populations) if jobs]
    last = {column: site for site in layout.sites for column in site.services}
    so_far, local_states = np.ones(()), 0.0
    axes: list[int] = []
    for site in layout.sites:
        ways = _local_states(site, [layout.populations[column] for column in site.services])
        local_states += ways.sum()
        wider = [column for column in present if column in axes or column in site.services]
        full = [layout.populations[column] for column in wider]
        closing = [last[column] is site for column in wider]
        so_far = _convolve(
            np.expand_dims(so_far, [i for i, c in enumerate(wider) if c not in axes]),
            np.expand_dims(ways, [i for i, c in enumerate(wider) if c not in site.services]),
            full,
            closing,
        )
        axes = [column for column in wider if last[column] is not site]
    return float(np.round(so_far)), local_states


def _convolve(
    first: FloatArray, second: FloatArray, full: list[int], closing: list[bool]
) -> FloatArray:
    """Convolve up to `full` jobs. A closing axis is read at its full population, and dropped."""
    if all(closing):
        first = np.pad(first, [(0, n + 1 - k) for n, k in zip(full, first.shape, strict=True)])
        return np.asarray(min((np.flip(first) * second).sum(), _COUNTLESS))
    small, large = sorted([first, second], key=np.size)
    large = np.pad(large, [(0, n + 1 - k) for n, k in zip(full, large.shape, strict=True)])
    total = np.zeros([n + 1 for n, closes in zip(full, closing, strict=True) if not closes])
    for jobs in np.ndindex(small.shape):
        axes = list(zip(jobs, full, closing, strict=True))
        rest = tuple(n - k if closes else slice(n - k + 1) for k, n, closes in axes)
        total[tuple(slice(k, None) for k, _, closes in axes if not closes)] += (
            small[jobs] * large[rest]
        )
    return np.minimum(total, _COUNTLESS)


def _local_states(site: Site, populations: list[int]) -> FloatArray:
    """Return the number of a station's states, by the jobs of each of its classes."""
    stages = [len(service.means) for service in site.services.values()]
    jobs = np.ix_(*(np.arange(population + 1) for population in populations))
    present = sum(jobs, np.zeros((), dtype=np.int64))
    largest = sum(populations) + max(stages)
    log_factorial = np.concatenate([[0.0], np.log(np.arange(1, largest + 1)).cumsum()])

    def from_log(logarithm: FloatArray) -> FloatArray:
        return np.exp(np.minimum(logarithm, math.log(_COUNTLESS) + 1), dtype=np.float64).round()

    log_orders = log_factorial[present] - sum(log_factorial[n] for n in jobs)
    if site.station.discipline == "lcfs-pr":
        return from_log(log_orders + sum(n * np.log(m) for n, m in zip(jobs, stages, strict=True)))
    log_spreads = [
        log_factorial[n + m - 1] - log_factorial[n] - log_factorial[m - 1]
        for n, m in zip(jobs, stages, strict=True)
    ]
    in_service = from_log(sum(log_spreads, np.zeros(())))
    ways, orders = np.where(present <= site.room, in_service, 0.0), from_log(log_orders)
    if site.room >= sum(populations):
        return ways
    orders.flat[0] = 0.0
    for serving in np.argwhere(present == site.room).tolist():
        waiting = tuple(slice(n - k + 1) for n, k in zip(populations, serving, strict=True))
        ways[tuple(slice(k, None) for k in serving)] += in_service[*serving] * orders[waiting]
    return np.minimum(ways, _COUNTLESS)


def _moves_a_state(layout: Layout) -> float:
    """Estimate from the share of states in which each stage is at work, and its ways out."""
    moves = 0.0
    for column, jobs in enumerate(layout.populations):
        sites = [site for site in layout.sites if column in site.services]
        rows = [site.row for site in sites]
        entries = np.array([np.count_nonzero(site.services[column].entry) for site in sites])
        targets = (layout.arrivals[column][np.ix_(rows, rows)] > 0) @ entries
        for site, onward, starts in zip(sites, targets, entries, strict=True):
            service = site.services[column]
            ways_out = np.count_nonzero(service.next)
            ways_out += np.count_nonzero(service.exit) * onward * starts
            rivals = len(sites) * len(service.means)
            moves += ways_out * min(jobs / (jobs + rivals - 1), site.room / len(site.places))
    return moves
