"""Horner's rule for one more station, bracket by bracket (Reiser and Kobayashi 1975)."""

from dataclasses import replace
from fractions import Fraction

from qn.analysis.lessons.buzen import Cell
from qn.analysis.lessons.network import ByJobs, SmallNetwork
from qn.model import Station


def brackets(network: SmallNetwork, name: str) -> list[Cell]:
    """Return equation 8 from the innermost bracket out. The last one is G(M, N)."""
    queue, rest = network.queue(name), network.without(name).constants()
    found, inner = [], rest[0]
    for jobs in range(1, network.population + 1):
        factor = queue.step(network.population - jobs + 1)
        found.append(Cell(jobs, len(network.queues), rest[jobs], factor, inner))
        inner = found[-1].value
    return found


def with_servers(network: SmallNetwork, name: str, servers: int) -> SmallNetwork:
    """Return the network with plain servers at this station, whatever it had."""
    changed = replace(network.queue(name), station=Station(name=name, servers=servers))
    return replace(network, queues=tuple(changed if q.name == name else q for q in network.queues))


def one_more_step(network: SmallNetwork, name: str) -> ByJobs:
    """Return G(M + 1, n): Buzen's step taken again with a fixed-rate station's own demand."""
    return replace(network, queues=(*network.queues, network.queue(name))).constants()


def mean_queue(network: SmallNetwork, name: str) -> Fraction:
    """Return equation 12, for a fixed-rate station."""
    return network.queue(name).demand * one_more_step(network, name)[-2] / network.constants()[-1]
