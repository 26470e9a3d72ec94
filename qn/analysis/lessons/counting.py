"""Why convolution: the states with their weights, and how fast they outnumber the operations."""

from dataclasses import dataclass
from fractions import Fraction
from math import comb

from qn.analysis.lessons.network import SmallNetwork, State, states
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


def check_listable(network: SmallNetwork) -> None:
    if (count := state_count(network.population, len(network.queues))) > MOST_STATES:
        raise ModelError(f"lists up to {MOST_STATES} states, and this model has {count:,}")


def weighted_states(network: SmallNetwork) -> list[WeightedState]:
    """Return every state, weighted as in Chandy, Herzog and Woo, equations 1 and 2."""
    found, constant = [], network.constants()[-1]
    for state in states(network.population, len(network.queues)):
        factors = (written(q.weight(jobs)) for q, jobs in zip(network.queues, state, strict=True))
        weight = network.weight(state)
        found.append(WeightedState(state, " × ".join(factors), weight, weight / constant))
    return found
