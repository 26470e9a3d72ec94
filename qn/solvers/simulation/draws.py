"""Random choices and service times, from a generator that the caller seeds."""

from bisect import bisect
from collections.abc import Callable
from functools import partial
from random import Random

import numpy as np

from qn.model.distributions import Erlang, Service, stage_network
from qn.numerics.arrays import FloatArray


def chooser(chances: FloatArray, random: Random) -> Callable[[], int]:
    """Return a function that draws a position in proportion to its chance."""
    positions: list[int] = np.flatnonzero(chances).tolist()
    cuts: list[float] = (np.cumsum(chances[positions])[:-1] / chances.sum()).tolist()
    uniform = random.random
    return lambda: positions[bisect(cuts, uniform())]


def service_timer(service: Service, random: Random) -> Callable[[], float]:
    """Return a function that draws the work of one visit, for a mean above 0."""
    if isinstance(service, float):
        return partial(random.expovariate, 1 / service)
    if isinstance(service, Erlang):
        return partial(random.gammavariate, service.stages, service.mean / service.stages)
    network = stage_network(service)
    rates: list[float] = (1 / network.means).tolist()
    first = chooser(network.entry, random)
    after = [chooser(row, random) for row in np.column_stack([network.next, network.exit])]

    def walk_stages() -> float:
        work, stage = 0.0, first()
        while stage < len(rates):
            work += random.expovariate(rates[stage])
            stage = after[stage]()
        return work

    return walk_stages
