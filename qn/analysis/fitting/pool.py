"""The pool of servers, with a delay before it, that best explains one class's load curve.

A fit tries thousands of pools, so it solves them here and not as models. The jobs at the pool are
a birth-death chain, and time at any other station counts as a known delay.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qn.numerics.arrays import FloatArray

# A response time is noisier than a throughput, so its errors count for less.
_TIME_WEIGHT = 0.3
# Larger chains move several jobs at a step, which changes a throughput by about 1% at most.
_MOST_STATES = 2_000
_LONGEST_TABLE = 5_000
# Errors this small are noise, and so is this much more of them: the fewer servers win.
_NOISE, _AS_GOOD = 0.003, 1.1
_NEAR_PEAK = 0.96

Tail = Literal["growing", "rising", "falling"]
# The bounds of each one's exponent, and how far it goes on, as a multiple of the jobs in the test.
# A curve that has not bent goes on growing. One that has bent and still rises is level from there,
# since nothing says how far it would go.
_TAILS: dict[Tail, tuple[float, float, int]] = {
    "growing": (0.5, 1.0, 4),
    "rising": (0.0, 0.6, 1),
    "falling": (-1.5, 0.0, 2),
}


@dataclass(frozen=True)
class Pool:
    servers: int
    capacity: float
    """Requests a second, with every server busy."""
    tail: float = 0.0
    """With k jobs, from `onset` up to `reach`, the rate is multiplied by (k / onset) ** tail."""
    onset: float = 0.0
    reach: float = 0.0
    delay: float = 0.0
    """The time of a request that is not spent at any station."""

    @property
    def service_time(self) -> float:
        return self.servers / self.capacity

    def speeds(self, jobs: FloatArray) -> FloatArray:
        """Return the rate with these jobs present, as a multiple of one server's."""
        onset = max(self.onset, self.servers)
        crowding = np.clip(jobs, onset, max(self.reach, onset)) / onset
        speeds: FloatArray = np.minimum(jobs, self.servers) * crowding**self.tail
        return speeds


@dataclass(frozen=True, eq=False)
class LoadCurve:
    """By load, from the lightest up. Without `users`, the throughput arrives from outside."""

    users: FloatArray | None
    throughput: FloatArray
    response_time: FloatArray
    think_time: float
    elsewhere: FloatArray
    """A request's time at the other stations."""

    def errors(self, pool: Pool) -> FloatArray:
        """Return the logarithms of the pool's throughputs and response times over those read."""
        away = self.elsewhere + pool.delay
        if self.users is None:
            throughput, time = self.throughput, away + _open_time(pool, self.throughput)
        else:
            throughput = closed_throughput(pool, self.users, away + self.think_time)
            time = np.maximum(self.users / throughput - self.think_time, away + 1e-12)
        return weighted_errors(throughput / self.throughput, time / self.response_time)

    def with_tail(self, pool: Pool, tail: Tail, exponent: float, later: float) -> Pool:
        """Return the pool with a tail that spans the jobs that it held during the test."""
        assert self.users is not None
        away = self.think_time + (0 if tail == "growing" else self.elsewhere + pool.delay)
        jobs, onset = self.users - self.throughput * away, 0.0
        if tail == "falling":
            at_peak = self.throughput[:-1] >= _NEAR_PEAK * self.throughput.max()
            onset = later * jobs[:-1][at_peak][-1]
        reach = min(_TAILS[tail][2] * jobs[-1], _LONGEST_TABLE)
        return replace(pool, tail=exponent, onset=float(onset), reach=float(reach))


def weighted_errors(throughput_ratios: FloatArray, time_ratios: FloatArray) -> FloatArray:
    """Return what a fit makes small. What was not measured adds nothing."""
    return np.nan_to_num(np.append(np.log(throughput_ratios), _TIME_WEIGHT * np.log(time_ratios)))


def closed_throughput(pool: Pool, users: FloatArray, away: FloatArray) -> FloatArray:
    """Return the throughput of each number of users, who spend `away` between visits."""
    step: FloatArray = np.ceil(users / _MOST_STATES)[:, None]
    jobs = step * np.arange(1.0, np.ceil((users[:, None] / step).max()) + 1)
    arriving = np.maximum(users[:, None] - jobs + step, 1e-300)
    leaving = pool.speeds(jobs) / pool.service_time
    logs = np.cumsum(np.log(arriving) - np.log(leaving * np.maximum(away, 1e-12)[:, None]), axis=1)
    top = np.maximum(logs.max(axis=1), 0)
    weights = np.exp(logs - top[:, None])
    throughput: FloatArray = (weights * leaving).sum(axis=1) / (weights.sum(axis=1) + np.exp(-top))
    return throughput


def _open_time(pool: Pool, rates: FloatArray) -> FloatArray:
    """Return the mean time at an M/M/c queue, by Erlang's formulas B and C."""
    from scipy.special import pdtr  # slow to import

    offered = rates * pool.service_time
    lost = 1 - pdtr(pool.servers - 1, offered) / pdtr(pool.servers, offered)
    waits = lost / (1 - rates / pool.capacity * (1 - lost))
    time: FloatArray = pool.service_time + waits / (pool.capacity - rates)
    return time


def server_counts(fewest: int, most: float) -> list[int]:
    """Return the counts to try: each of the small ones, and then about a quarter more each time."""
    counts = [fewest]
    while counts[-1] < most:
        counts.append(counts[-1] + max(counts[-1] // 4, 1))
    return counts


def best_pool(
    curve: LoadCurve,
    candidates: Iterable[Pool],
    fit_capacity: bool = True,
    tail: Tail | None = None,
) -> Pool:
    """Fit each candidate's delay, and its capacity and tail if asked. Return the first good one."""
    fits = [_fitted(curve, pool, fit_capacity, tail) for pool in candidates]
    good = _AS_GOOD * min(cost for cost, _ in fits) + len(curve.throughput) * _NOISE**2
    return next(pool for cost, pool in fits if cost <= good)


def _fitted(
    curve: LoadCurve, pool: Pool, fit_capacity: bool, tail: Tail | None
) -> tuple[float, Pool]:
    from scipy.optimize import least_squares  # slow to import

    is_open = curve.users is None
    times = curve.response_time if curve.users is None else curve.users / curve.throughput
    shortest = float(np.nanmin(times))
    spare = shortest - curve.think_time - curve.elsewhere[0] - pool.service_time
    # Each is a start and its bounds: the delay over `shortest`, the log of a factor on the
    # capacity, the tail, and a factor on its onset. An open pool must keep up with every rate.
    least = np.log(1.001 * curve.throughput.max() / pool.capacity) if is_open else -8.0
    unknowns = {"delay": (max(0.9 * spare / shortest, 1e-3), 0.0, 10.0)}
    if fit_capacity:
        unknowns["capacity"] = (max(least + 0.05, 0.0), least, 8.0)
    if tail:
        lowest, highest, _ = _TAILS[tail]
        unknowns["tail"] = (float(np.clip(0, lowest + 0.1, highest - 0.1)), lowest, highest)
    if tail == "falling" and len(curve.throughput) > 4:
        unknowns["later"] = (1.2, 0.5, 3.0)

    def changed(values: FloatArray) -> Pool:
        given = dict(zip(unknowns, values.tolist(), strict=True))
        capacity = pool.capacity * float(np.exp(given.get("capacity", 0.0)))
        fitted = replace(pool, capacity=capacity, delay=given["delay"] * shortest)
        return (
            curve.with_tail(fitted, tail, given["tail"], given.get("later", 1)) if tail else fitted
        )

    start, *bounds = np.array(list(unknowns.values())).T
    found = least_squares(
        lambda values: curve.errors(changed(values)), start, bounds=bounds, ftol=1e-4, max_nfev=30
    )
    return 2 * float(found.cost), changed(found.x)
