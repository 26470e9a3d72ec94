"""Norton's theorem in its four steps (Chandy, Herzog and Woo 1975)."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from qn.analysis.lessons.network import ByJobs, SmallNetwork, normalized


@dataclass(frozen=True)
class Reduction:
    shorted_constants: ByJobs
    visits: Fraction
    """To the station that stays, per `network.unit` of demand: the paper's y."""
    rates: ByJobs
    """T(1), ..., T(N), in visits per unit of the model's time."""
    original: ByJobs
    equivalent: ByJobs
    """The marginal of the station that stays, in each of the two networks."""


def reduce_around(network: SmallNetwork, name: str) -> Reduction:
    queue, constants = network.queue(name), network.without(name).constants()
    visits = queue.visits / network.unit
    rates = tuple(visits * fewer / more for fewer, more in pairwise(constants))  # equation 20
    # Two queues in a loop are a birth-death process: the composite feeds the station.
    weights = [Fraction(1)]
    for jobs, feeding in enumerate(reversed(rates), start=1):
        weights.append(weights[-1] * feeding * queue.step(jobs) / visits)
    return Reduction(constants, visits, rates, network.marginal(name), normalized(weights))
