"""Why convolution: the states with their weights, and how fast they outnumber the operations."""

from dataclasses import dataclass
from fractions import Fraction
from math import comb, prod

from qn.analysis.lessons.network import Network, State, states, total
from qn.analysis.lessons.notation import written
from qn.errors import ModelError

MOST_STATES = 130


@dataclass(frozen=True)
class WeightedState:
    state: State
    product: str
    weight: Fraction
    probability: Fraction


def state_count(jobs: int, stations: int) -> int:
    return comb(jobs + stations - 1, jobs)


def operation_count(jobs: int, stations: int) -> int:
    """Return the cells of Buzen's table. Each takes one multiplication and one addition."""
    return jobs * stations


def check_listable(network: Network) -> None:
    if (count := state_count(network.population, len(network.queues))) > MOST_STATES:
        raise ModelError(f"lists up to {MOST_STATES} states, and this model has {count:,}")


def weighted_states(network: Network) -> list[WeightedState]:
    """Return every state, weighted as in Chandy, Herzog and Woo, equations 1 and 2."""
    factors = {
        state: [queue.weight(jobs) for queue, jobs in zip(network.queues, state, strict=True)]
        for state in states(network.population, len(network.queues))
    }
    weights = {state: prod(each, start=Fraction(1)) for state, each in factors.items()}
    constant = total(weights.values())
    return [
        WeightedState(state, " × ".join(map(written, factors[state])), weight, weight / constant)
        for state, weight in weights.items()
    ]
