"""The times of the jobs that are served, at a pool whose waiting jobs give up (Erlang A).

Time is counted in mean service times. With c servers and impatience h, a served job that finds k
others waiting waits for k + 1 exponential steps, at the rates c + h, c + 2h, ... The steps that
fit in a time t are then a negative binomial count, so every chance is a sum of positive terms.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qn.numerics.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class ImpatientWait:
    """The wait of a job that has to wait. It finds k others waiting with chance ahead[k]."""

    ahead: FloatArray
    servers: float
    impatience: float

    @cached_property
    def rates(self) -> FloatArray:
        """Of each step. Those past the last job carry the count on until it is negligible."""
        return self.servers + self.impatience * np.arange(1, 1.125 * len(self.ahead) + 60)

    @cached_property
    def _shares(self) -> FloatArray:
        """By the steps taken, the share of the jobs whose wait is over, and of the others."""
        ahead = np.pad(self.ahead, (0, len(self.rates) + 1 - len(self.ahead)))
        return np.array([np.append(0.0, np.cumsum(ahead[:-1])), np.cumsum(ahead[::-1])[::-1]])

    @property
    def mean(self) -> float:
        return float(self._shares[1, :-1] @ (1 / self.rates))

    def cdf(self, times: FloatArray) -> FloatArray:
        return np.array([np.exp(self.log_steps(time)) @ self._shares[0] for time in times])

    def tail(self, times: FloatArray) -> FloatArray:
        return np.array([np.exp(self.log_steps(time)) @ self._shares[1] for time in times])

    def log_steps(self, time: float) -> FloatArray:
        """Return log P(0 steps fit in this time), log P(1), ... The last is for all the rest."""
        from scipy.special import betainc, betaincc  # slow to import

        count, first = len(self.rates), float(self.rates[0])
        time = min(max(time, 0.0), 1e100)
        gone, shape = -math.expm1(-self.impatience * time), first / self.impatience
        if gone < 0.5:
            rest = betainc(count, shape, gone)
        else:
            rest = betaincc(shape, count, math.exp(-self.impatience * time))
        with np.errstate(divide="ignore"):
            ratios = np.log(self.rates[:-1] * (gone / self.impatience) / np.arange(1, count))
            return np.append(np.append(0.0, np.cumsum(ratios)) - first * time, np.log(rest))


@dataclass(frozen=True, eq=False)
class ImpatientVisit:
    """That wait, and then an exponential service.

    P(in service at t) is exp(-t) E[exp(W); W <= t]. Weighting a step of rate r by exp(W) makes it
    a step of rate r - 1, times r / (r - 1): the same wait, with one server fewer.
    """

    wait: ImpatientWait

    @property
    def mean(self) -> float:
        return self.wait.mean + 1

    def cdf(self, times: FloatArray) -> FloatArray:
        return np.maximum(self.wait.cdf(times) - self._in_service(times), 0.0)

    def tail(self, times: FloatArray) -> FloatArray:
        return self.wait.tail(times) + self._in_service(times)

    @cached_property
    def _weighted(self) -> tuple[ImpatientWait, FloatArray]:
        """The slower wait, and by the steps taken the log of the weight of those that are over."""
        slower = replace(self.wait, servers=self.wait.servers - 1)
        ahead = np.pad(slower.ahead, (0, len(slower.rates) - len(slower.ahead)))
        with np.errstate(divide="ignore"):
            logs = np.log(ahead) + np.cumsum(np.log1p(1 / slower.rates))
        return slower, np.append(-np.inf, np.logaddexp.accumulate(logs))

    def _in_service(self, times: FloatArray) -> FloatArray:
        slower, logs = self._weighted
        return np.array([np.exp(slower.log_steps(t) + logs - max(t, 0)).sum() for t in times])
