"""One server with Poisson arrivals and any service: M/G/1, with or without priorities."""

import numpy as np

from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.stage_time import StageTime
from qn.numerics.open_queue import check_size


def waits(
    loads: FloatArray, remaining: FloatArray, priorities: IntArray, preemptive: bool
) -> tuple[FloatArray, FloatArray]:
    """Return each class's mean wait for its first service, and how far that service is drawn out.

    A class keeps the server busy for its share `loads` of the time, and `remaining` is that share
    times the mean rest of such a service. With U and V the loads of the classes above a job and of
    those at least its equals, it waits for the remaining work over (1 - U)(1 - V). That is
    Cobham's formula, and with one priority Pollaczek and Khinchine's.
    """
    above, ahead = priorities > priorities[:, None], priorities >= priorities[:, None]
    left = 1 - above @ loads
    work = np.where(ahead | (not preemptive), remaining, 0.0).sum(axis=1)
    return work / (left * (1 - ahead @ loads)), 1 / left if preemptive else np.ones(len(loads))


def staged_wait(rate: float, service: StageTime) -> StageTime:
    """Return the wait of a job that has to wait, where service is by exponential stages.

    It is the rest of a service, and then with the load as its chance another such rest.
    """
    busy = rate * service.time_in_stages
    load = float(busy.sum())
    again = service.rates + np.outer(service.exits, busy)
    return StageTime(busy / load, again, service.exits * (1 - load))


def staged_marginal(rate: float, service: StageTime) -> FloatArray:
    """Return P(0 jobs present), P(1), ..., out to a tail of 1e-15.

    By stage in service, the chances with n + 1 jobs are those with n times one matrix (Neuts).
    """
    leaving = np.diag(service.rates.sum(axis=1) + service.exits + rate)
    step = rate * np.linalg.inv(leaving - service.rates - rate * service.entry)
    chances = (1 - rate * service.mean) * service.entry[None, :]
    while len(chances) < 4 or chances[len(chances) // 2 :].sum() > 1e-15:
        check_size(2 * chances.size)
        chances, step = np.vstack([chances, chances @ step]), step @ step
    return np.asarray(np.maximum(chances.sum(axis=1), 0.0))
