"""The time of one pass through a small network of exponential stages.

This is a matrix exponential. The usual algorithms subtract, and so lose digits where two rates
are nearly equal or far apart. Here every term is a chance, and nothing is subtracted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.numerics.traffic import open_visits

_TERMS = 20
"""The chance of more ticks than this in one mean tick is below 1e-19."""


@dataclass(frozen=True, eq=False)
class StageTime:
    entry: FloatArray
    rates: FloatArray
    """From stage to stage."""
    exits: FloatArray
    """The rate of ending, from each stage."""

    @classmethod
    def exponential(cls, rate: float) -> Self:
        return cls(np.ones(1), np.zeros((1, 1)), np.array([rate]))

    @classmethod
    def one_of(cls, chances: FloatArray, times: Sequence[Self]) -> Self:
        """Return the time that is each of these with its chance."""
        entry = np.concatenate([p * time.entry for p, time in zip(chances, times, strict=True)])
        rates, start = np.zeros((len(entry), len(entry))), 0
        for time in times:
            own = slice(start, start := start + len(time.entry))
            rates[own, own] = time.rates
        return cls(entry, rates, np.concatenate([time.exits for time in times]))

    def then(self, other: Self) -> Self:
        """Return the sum of this time and another, independent one."""
        handing = np.outer(self.exits, other.entry)
        rates = np.block([[self.rates, handing], [0 * handing.T, other.rates]])
        entry, exits = (
            np.append(self.entry, 0 * other.entry),
            np.append(0 * self.exits, other.exits),
        )
        return type(self)(entry, rates, exits)

    @property
    def time_in_stages(self) -> FloatArray:
        leaving = self.rates.sum(axis=1) + self.exits
        visits = open_visits(self.entry, self.rates / leaving[:, None], self.exits / leaving)
        times: FloatArray = visits / leaving
        return times

    @property
    def mean(self) -> float:
        return float(self.time_in_stages.sum())

    def cdf(self, times: FloatArray) -> FloatArray:
        return self._chances(times)[:, -1]

    def tail(self, times: FloatArray) -> FloatArray:
        left: FloatArray = self._chances(times)[:, :-1].sum(axis=1)
        return left

    def density(self, times: FloatArray) -> FloatArray:
        return self._chances(times)[:, :-1] @ self.exits

    @cached_property
    def _clocked(self) -> tuple[float, FloatArray, FloatArray]:
        """The rate of a clock, and the moves in one tick of it and in one mean tick."""
        moves = np.pad(np.column_stack([self.rates, self.exits]), ((0, 1), (0, 0)))
        leaving = moves.sum(axis=1)
        clock = float(leaving.max())
        tick = (moves + np.diag(clock - leaving)) / clock
        return clock, tick, _after(np.eye(len(tick)), tick, np.ones(1))

    def _chances(self, times: FloatArray) -> FloatArray:
        """Return the chance of each stage and of the end: over one mean tick, then by squaring."""
        clock, tick, power = self._clocked
        part, whole = np.modf(np.clip(times, 0, 1e300 / max(clock, 1)) * clock)
        chances = _after(np.tile(np.append(self.entry, 0), (len(times), 1)), tick, part[:, None])
        while whole.any() and power[:, :-1].any():
            whole, odd = np.divmod(whole, 2)
            chances[odd > 0] = chances[odd > 0] @ power
            power = _rows_of_one(power @ power)
        return np.where(whole[:, None] > 0, np.eye(len(tick))[-1], _rows_of_one(chances))


def _after(chances: FloatArray, tick: FloatArray, mean_ticks: FloatArray) -> FloatArray:
    """Return each row of chances after a Poisson number of ticks, whose mean is at most 1."""
    total = term = chances
    for count in range(1, _TERMS + 1):
        term = term @ tick * (mean_ticks / count)
        total = total + term
    return _rows_of_one(total)


def _rows_of_one(chances: FloatArray) -> FloatArray:
    """Rounding makes a row leak a little, and each squaring would double the leak."""
    scaled: FloatArray = chances / chances.sum(axis=1, keepdims=True)
    return scaled
