"""The time of one visit to an FCFS station, by uniformization.

A Poisson clock ticks at least as fast as anything happens. If a visit is over after j ticks with
chance F(j), then P(time <= t) is the mean of F at the ticks that fit in t: a sum of positive terms.
"""

from dataclasses import dataclass

import numpy as np

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray
from qn.numerics.one_class.windows import add_fixed_rate_station, poisson

_NEGLIGIBLE = 1e-15
_MAX_CELL_STEPS = 400_000_000
_STEP_OVERHEAD_CELLS = 3_000


@dataclass(frozen=True, eq=False)
class Ticks:
    """The chance that a visit is over after 0, 1, ... ticks. Past that, what is left decays."""

    rate: float
    over: FloatArray
    decay: float = 0.0

    @property
    def mean(self) -> float:
        left = np.maximum(1 - self.over, 0)
        return float(left[:-1].sum() + left[-1] / (1 - self.decay)) / self.rate

    def cdf(self, times: FloatArray) -> FloatArray:
        last = len(self.over) - 1
        horizon = (2 * (last + 45 / (1 - self.decay)) + 200) / self.rate
        result = np.where(times < horizon, 0.0, 1.0)
        for index in np.flatnonzero((times > 0) & (times < horizon)):
            window = poisson(max(self.rate * times[index], 1e-300), 1e-30)
            ticks = np.arange(window.start, window.end)
            over = self.over[np.minimum(ticks, last)]
            later = 1 - (1 - over) * self.decay ** np.maximum(ticks - last, 0)
            result[index] = window.values @ np.where(ticks > last, later, over)
        return np.clip(result, 0, 1)


def at_servers(found: FloatArray, rate: float, servers: int) -> Ticks:
    """Return the visit of a job that finds k others with chance found[k], at equal servers.

    It waits for k - c + 1 departures, a tick each, and then each tick ends it with chance 1 / c.
    """
    waits = np.concatenate([[0.0, found[:servers].sum()], found[servers:]]) / servers
    add_fixed_rate_station(waits, 1 - 1 / servers, reach=len(waits))
    return Ticks(rate * servers, np.cumsum(waits), decay=1 - 1 / servers)


def at_varying_speed(
    found: FloatArray, marginal: FloatArray, rates: FloatArray, rejoin: float
) -> Ticks:
    """Return the visit at one server that works at rates[n - 1] with n jobs present.

    The chain follows the job's place in the queue and the jobs present, in Norton's equivalent
    network. There jobs arrive at the rate that balances the marginal, and a served job rejoins
    the queue at once with chance `rejoin`.
    """
    found = np.pad(found, (0, len(marginal)))[: len(marginal) - 1]
    support = np.flatnonzero(found > _NEGLIGIBLE * 1e-3) + 1
    # Later arrivals can take the queue past any length that the job itself may find.
    longest = max(
        support[-1], np.flatnonzero(marginal > _NEGLIGIBLE * 1e-3 * marginal[1:].max())[-1]
    )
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
        over = [0.0]
        for _ in range(steps):
            over.append(over[-1] + chances[0] @ served)
            after = chances * stay
            after[:, 1:] += chances[:, :-1] * arrive[:-1]
            after[:-1, :-1] += chances[1:, 1:] * leave[1:]
            after[:-1] += chances[1:] * (served - leave)
            after[:-1, 0] += chances[1:, 0] * leave[0]
            chances = after
            if chances.sum() < _NEGLIGIBLE:
                return Ticks(clock, np.array(over))
    raise ModelError(
        f"The queue time at a speed table with up to {longest:,} jobs present would take too long "
        "to work out. Lower the load, or use the method 'simulation'."
    )
