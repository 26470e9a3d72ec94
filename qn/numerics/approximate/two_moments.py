"""Approximate mean value analysis from the mean and variance of each service, for any classes.

An arriving job sees the mean state without its own share (Schweitzer). At FCFS servers it waits
for the work in line and, if all servers are busy, for the rest of a service. That rest depends on
the variability of services and arrivals, as in the formula of Pollaczek and Khinchine.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln, pdtr, xlogy

from qn.numerics.approximate.anderson import Mixer
from qn.numerics.arrays import BoolArray, FloatArray

_STEPS = 3_000
_TOLERANCE = 1e-9
_TINY = 1e-250
_RETURN_WEIGHT = 0.25
"""Fitted to global balance and simulation, on other models than those of the benchmark."""


@dataclass(frozen=True, eq=False)
class SpeedCurve:
    """A speed table, by the mean queue that an arrival finds there if local balance holds."""

    found: FloatArray
    speed: FloatArray
    """The one speed that would give the same mean time."""
    not_empty: FloatArray

    @classmethod
    def of(cls, speeds: FloatArray) -> "SpeedCurve":
        """Tabulate over the load. `speeds` runs up to the most jobs worth considering."""
        log_loads = np.log(speeds[-1]) + np.sinh(np.linspace(-4, 4, 801)) * 0.5 * np.abs(
            np.linspace(-1, 1, 801)
        )
        found = np.arange(len(speeds))
        logs = log_loads[:, None] * found - np.append(0.0, np.log(speeds[:-1]).cumsum())
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        chances /= chances.sum(axis=1, keepdims=True)
        mean = chances @ found
        return cls(
            mean, (1 + mean) / (chances @ ((found + 1) / speeds)), chances[:, 1:].sum(axis=1)
        )


@dataclass(frozen=True, eq=False)
class TwoMoments:
    """Stations are rows and classes are columns."""

    visits: FloatArray
    times: FloatArray
    loads: FloatArray
    """A closed class's population, or an open class's arrival rate."""
    is_open: BoolArray
    servers: FloatArray
    """A column: 1 for a speed table, and infinite where no job waits."""
    in_order: BoolArray
    """A column: whether service is first come, first served."""
    most_jobs: FloatArray
    """A column."""
    curves: Mapping[int, SpeedCurve]
    newcomers: FloatArray
    """The share of a class's arrivals that have not been to the station before."""
    service_excess: FloatArray
    """The squared coefficient of variation, less the 1 of an exponential time."""
    arrival_excess: FloatArray
    """A column: the same for the time between arrivals."""

    @cached_property
    def own_share(self) -> FloatArray:
        """The part of a class's figures that is the arriving job's own."""
        return np.where(self.is_open, 0.0, 1 / np.maximum(self.loads, 1))

    @cached_property
    def finite_servers(self) -> FloatArray:
        return np.where(np.isinf(self.servers), 1.0, self.servers)

    def seen(self, amounts: FloatArray) -> FloatArray:
        """Return each station's total, as a job of each class finds it."""
        total: FloatArray = amounts.sum(axis=1, keepdims=True) - amounts * self.own_share
        return np.maximum(total, 0.0)


def solve(network: TwoMoments) -> tuple[FloatArray, FloatArray]:
    """Return the throughput by class, and the queue lengths by station and class."""
    throughput, queues = _by_littles_law(network, network.times)
    state = np.append(throughput, queues) + _TINY
    mixer, best, classes = Mixer(5), np.inf, len(throughput)
    for step in range(_STEPS):
        times = _visit_times(network, state[:classes], state[classes:].reshape(queues.shape))
        throughput, queues = _by_littles_law(network, times)
        after = np.append(throughput, queues) + _TINY
        change = float(np.abs(np.log(after / state)).max())
        if change < _TOLERANCE:
            break
        # Half steps keep a server pool from swinging between idle and overloaded.
        halfway = (state + after) / 2
        if change > 3 * best or step % 50 < 10:
            mixer, best, state = Mixer(5), np.inf, halfway
        else:
            best, state = min(best, change), mixer.extrapolate(state, halfway, np.ones(len(state)))
    return throughput, queues


def _by_littles_law(network: TwoMoments, times: FloatArray) -> tuple[FloatArray, FloatArray]:
    residence = network.visits * times
    cycle = np.where(network.is_open, 1.0, np.maximum(residence.sum(axis=0), _TINY))
    throughput = network.loads / cycle
    return throughput, residence * throughput


def _visit_times(network: TwoMoments, throughput: FloatArray, queues: FloatArray) -> FloatArray:
    times, seen, servers = network.times, network.seen, network.servers
    speed = np.ones_like(times)
    for row, curve in network.curves.items():
        speed[row] = np.interp(seen(queues[[row]])[0], curve.found, curve.speed)
    rates = network.visits * throughput * (times > 0)
    serving = rates * times / speed
    waiting, busy = np.maximum(queues - serving, 0.0), seen(serving)
    all_busy = waiting_chance(servers, busy)

    # Variability fades as the closed jobs pile up here: with all of them in line, every arrival
    # comes just as a service starts.
    room = np.maximum(network.most_jobs - network.finite_servers, 1.0)
    felt = np.maximum(1 - waiting.sum(axis=1, keepdims=True) / room, 0.0) ** 2 / 2
    bursts = felt * network.arrival_excess
    mean = seen(rates * times) / (seen(rates) + _TINY)
    rest = seen(serving * times * (1 + felt * network.service_excess)) / (busy + _TINY)
    rest = _past_long_services(network, rest, mean, busy) + bursts * mean
    rest = _on_returning(network, rest, (queues.sum(axis=0) - queues) / (rates + 1e-100))
    in_order = seen(waiting * times) + all_busy * np.maximum(rest, 0.0)
    shared = times * (seen(waiting) + all_busy * (1 + bursts))
    waits = np.where(network.in_order, in_order, shared) / servers * (times > 0)
    waits += _open_feedback(network, rates, waits, waiting)
    return np.asarray((times + waits) / speed)


def _past_long_services(
    network: TwoMoments, rest: FloatArray, mean: FloatArray, busy: FloatArray
) -> FloatArray:
    """In a pool with servers to spare, a long service holds up only one of them."""
    servers = network.finite_servers
    blocking = (1 + (servers - 1) * np.minimum(busy / servers, 1.0) ** 2) / servers
    return np.asarray(np.minimum(rest, mean + (rest - mean) * blocking))


def _on_returning(network: TwoMoments, rest: FloatArray, away: FloatArray) -> FloatArray:
    """A job that was here a short while ago seldom finds that a long service began meanwhile."""
    interval = away * network.finite_servers * _RETURN_WEIGHT
    damped = np.minimum((interval + network.times) / (interval + np.abs(rest) + _TINY), 1.0)
    return np.asarray(rest * (network.newcomers + (1 - network.newcomers) * damped))


def _open_feedback(
    network: TwoMoments, rates: FloatArray, waits: FloatArray, waiting: FloatArray
) -> FloatArray:
    """A longer wait holds more open jobs, which lengthens the wait: sum that geometric series."""
    times, is_open = network.times, network.is_open
    weights = np.where(network.in_order, times, 1.0)
    added = ((rates * waits - waiting) * weights * is_open).sum(axis=1, keepdims=True)
    spare = network.servers - (rates * times * is_open).sum(axis=1, keepdims=True)
    spare[list(network.curves)] = np.inf
    longer: FloatArray = added / spare * np.where(network.in_order, times > 0, times)
    return np.maximum(longer, -waits)


def waiting_chance(servers: FloatArray, busy: FloatArray) -> FloatArray:
    """Erlang's C formula: the chance that all servers are busy, when `busy` are on average."""
    chance = np.minimum(busy, 1.0) * (servers == 1)
    if (pools := np.isfinite(servers[:, 0]) & (servers[:, 0] > 1)).any():
        size = servers[pools]
        load = np.minimum(busy[pools], size)
        blocked = np.exp(xlogy(size, load) - load - gammaln(size + 1)) / pdtr(size, load)
        chance[pools] = size * blocked / (size - load + load * blocked)
    return np.asarray(chance)


def within_capacity(
    network: TwoMoments, capacity: FloatArray, throughput: FloatArray, queues: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Slow the closed classes at a station past its capacity, and queue their jobs there."""
    demands = network.visits * network.times
    throughput, queues = throughput.copy(), queues.copy()
    for row in np.argsort(-(demands @ throughput) / capacity):
        slowed = ~network.is_open & (demands[row] > 0)
        work = demands[row] * throughput
        if work.sum() > capacity[row] and slowed.any():
            factor = (capacity[row] - work[~slowed].sum()) / work[slowed].sum()
            throughput[slowed] *= factor
            queues[:, slowed] *= factor
            queues[row, slowed] += (1 - factor) * network.loads[slowed]
    return throughput, queues


def arrival_excess(
    flows: FloatArray, rates: FloatArray, kept: FloatArray, added: FloatArray
) -> FloatArray:
    """Return how much more variable than Poisson each station's arrivals are (as in Whitt's QNA).

    A station's departures have the excess kept * (that of its arrivals) + added. A branch keeps
    the part of it that is the branch's probability, and merging streams are averaged.
    """
    rates = np.maximum(rates, _TINY)
    passed_on = (flows / rates[:, None] * (flows / rates)).T
    system = np.eye(len(rates)) - passed_on * np.minimum(kept, 1 - 1e-9)
    return np.linalg.solve(system, passed_on @ added).astype(float)
