"""Why convolution: how fast the states outnumber the operations."""

from math import comb

from qn.analysis.lessons.network import SmallNetwork
from qn.errors import ModelError

MOST_STATES = 130


def state_count(jobs: int, stations: int) -> int:
    return comb(jobs + stations - 1, jobs)


def operation_count(jobs: int, stations: int) -> int:
    """Return the cells of Buzen's table. Each takes one multiplication and one addition."""
    return jobs * stations


def check_listable(network: SmallNetwork) -> None:
    if (count := state_count(network.population, len(network.queues))) > MOST_STATES:
        raise ModelError(f"lists up to {MOST_STATES} states, and this model has {count:,}")
