"""Marie's method for one closed class with staged service at FCFS stations.

Norton's theorem gives the rate at which the rest of the network feeds a station, for each number
of jobs there. The station's own small chain, fed at those rates, gives the rate at which it then
finishes jobs. It stands in the network as an exponential station with these rates, and the two
steps repeat until they agree.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from qn.numerics import one_class
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import Network

_ROUNDS = 40
_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class StagedStation:
    """Times are scaled so that one service takes 1."""

    entry: FloatArray
    generator: FloatArray
    """Rates between the stages, with minus each stage's total rate on the diagonal."""
    exits: FloatArray
    speeds: FloatArray
    """With 1, ..., N jobs present."""
    servers: int


def equivalent_network(
    network: Network,
    jobs: int,
    staged: Mapping[int, StagedStation],
    progress: Callable[[float], None],
) -> Network:
    """Return the network with a speed table in place of each staged station."""
    last = np.zeros(len(network.demands))
    for done in range(_ROUNDS):
        progress(1 - 0.8**done)
        for row, station in staged.items():
            rest = one_class.curves(network.without([row]), jobs).throughput[0]
            speeds = list(network.speeds)
            speeds[row] = conditional_speeds(station, network.demands[row, 0] * rest[::-1])
            network = replace(network, speeds=tuple(speeds))
        queues = one_class.means(network, jobs).queue_length[:, 0]
        if len(staged) == 1 or (np.abs(queues - last) <= _TOLERANCE * queues).all():
            break
        last = queues
    return network


def conditional_speeds(station: StagedStation, arrivals: FloatArray) -> FloatArray:
    """Return the rate of departures given n = 1, ..., N jobs, where n jobs draw arrivals[n].

    With T the stages' rates at n jobs, the distribution f(n) of the stage in service satisfies
    f(n) (arrivals[n] I - T) = departures(n) f(n - 1) + arrivals[n] entry. Several servers count
    as one that is as fast as all of them, once they are all busy.
    """
    speeds, first = station.speeds.copy(), station.servers - 1
    arrive = np.append(arrivals[1:], 0.0)[first:, None, None]
    stages = np.eye(len(station.entry))
    stays = np.linalg.inv(arrive * stages - speeds[first:, None, None] * station.generator)
    fresh = station.entry @ stays
    ends_first = fresh @ station.exits * speeds[first:]
    fresh *= arrive[:, 0]
    stage = station.entry
    for level, stay in enumerate(stays):
        carried = stage @ stay
        speeds[first + level] = departures = ends_first[level] / carried.sum()
        stage = departures * carried + fresh[level]
    return speeds
