"""The time of one visit to an FCFS station, by uniformization.

A Poisson clock ticks at least as fast as anything happens. If a visit is over after j ticks with
chance F(j), then P(time <= t) is the mean of F at the ticks that fit in t: a sum of positive terms.
So is P(time > t), from the chance that the visit outlasts j ticks.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray
from qn.numerics.one_class.windows import add_fixed_rate_station, poisson

NEGLIGIBLE = 1e-24
"""No percent below 100 leaves a tail under 1e-16, so this much may be dropped from any."""

_MAX_CELL_STEPS = 1_000_000_000
_STEP_OVERHEAD_CELLS = 3_000


@dataclass(frozen=True, eq=False)
class Ticks:
    """The chance that a visit ends at tick 0, 1, ... Past those, it falls by `decay` a tick."""

    rate: float
    ends: FloatArray
    decay: float = 0.0

    @cached_property
    def _over(self) -> FloatArray:
        return np.cumsum(self.ends)

    @cached_property
    def _left(self) -> FloatArray:
        beyond = self.ends[-1] * self.decay / (1 - self.decay)
        return np.cumsum(np.append(beyond, self.ends[:0:-1]))[::-1]

    @property
    def mean(self) -> float:
        return float(self._left[:-1].sum() + self._left[-1] / (1 - self.decay)) / self.rate

    def cdf(self, times: FloatArray) -> FloatArray:
        return np.array([self._sides(time)[0] for time in times])

    def tail(self, times: FloatArray) -> FloatArray:
        return np.array([self._sides(time)[1] for time in times])

    def _sides(self, time: float) -> tuple[float, float]:
        last = len(self.ends) - 1
        if time < 0:
            return 0.0, 1.0
        if time >= (2 * (last + 45 / (1 - self.decay)) + 200) / self.rate:
            return 1.0, 0.0
        window = poisson(self.rate * time, 1e-30)
        ticks = np.arange(window.start, window.end)
        known = np.minimum(ticks, last)
        left = self._left[known] * self.decay ** (ticks - known)
        over = self._over[known] + (self._left[known] - left)
        return min(float(window.values @ over), 1.0), min(float(window.values @ left), 1.0)


def at_servers(found: FloatArray, rate: float, servers: int) -> Ticks:
    """Return the visit of a job that finds k others with chance found[k], at equal servers.

    It waits for k - c + 1 departures, a tick each, and then each tick ends it with chance 1 / c.
    """
    waits = np.concatenate([[0.0, found[:servers].sum()], found[servers:]]) / servers
    add_fixed_rate_station(waits, 1 - 1 / servers, reach=len(waits))
    return Ticks(rate * servers, waits, decay=1 - 1 / servers)


def wait_at_servers(found: FloatArray, rate: float, servers: int) -> Ticks:
    """Return the wait alone of that visit."""
    return Ticks(rate * servers, np.append(found[:servers].sum(), found[servers:]))


def at_varying_speed(
    found: FloatArray, marginal: FloatArray, rates: FloatArray, rejoin: float, whole: bool = True
) -> Ticks:
    """Return the visit at one server that works at rates[n - 1] with n jobs present.

    The chain follows the job's place in the queue and the jobs present, in Norton's equivalent
    network. There jobs arrive at the rate that balances the marginal, and a served job rejoins
    the queue at once with chance `rejoin`. Unless `whole`, this is the wait alone.
    """
    found = np.pad(found, (0, len(marginal)))[: len(marginal) - 1]
    support = np.flatnonzero(found > NEGLIGIBLE) + 1
    # Later arrivals can take the queue past any length that the job itself may find.
    longest = max(support[-1], np.flatnonzero(marginal > NEGLIGIBLE * marginal[1:].max())[-1])
    present = np.arange(support[0], longest + 1)
    served = rates[present - 1]
    arrive = np.zeros(len(present))
    flow = marginal[present[1:]] * served[1:] * (1 - rejoin)
    np.divide(flow, marginal[present[:-1]], out=arrive[:-1], where=marginal[present[:-1]] > 0)
    clock = float((served + arrive).max())
    stay, leave = 1 - (served + arrive) / clock, served * (1 - rejoin) / clock
    arrive, served = arrive / clock, served / clock

    cells = int(longest) * len(present)
    steps = _MAX_CELL_STEPS // (cells + _STEP_OVERHEAD_CELLS)
    if steps > longest:
        chances = np.zeros((longest, len(present)))  # by jobs ahead, and jobs present
        chances[present - 1, np.arange(len(present))] = found[present - 1]
        ends = [0.0] if whole else []
        for _ in range(steps):
            ends.append(chances[0] @ served if whole else chances[0].sum())
            chances[0] *= whole
            after = chances * stay
            after[:, 1:] += chances[:, :-1] * arrive[:-1]
            after[:-1, :-1] += chances[1:, 1:] * leave[1:]
            after[:-1] += chances[1:] * (served - leave)
            after[:-1, 0] += chances[1:, 0] * leave[0]
            chances = after
            if chances.sum() < NEGLIGIBLE:
                return Ticks(clock, np.array(ends))
    raise ModelError(
        f"The queue time at a speed table with up to {longest:,} jobs present would take too long "
        "to work out. Lower the load, or use the method 'simulation'."
    )
