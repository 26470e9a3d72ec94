"""Local balance, flow by flow, in the Markov chain of a tiny network (Chandy 1972)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from qn.analysis.lessons.network import (
    SmallNetwork,
    State,
    normalized,
    small_network,
    states,
    total,
)
from qn.errors import ModelError
from qn.model import Model
from qn.numerics.rationals import as_fraction
from qn.numerics.traffic import closed_visits

MOST_JOBS, MOST_STATIONS = 4, 3

BURSTY_STAGES = ((Fraction(3, 4), Fraction(1, 3)), (Fraction(1, 4), Fraction(3)))
"""The chance of each stage, and its mean as a multiple of the station's. The mean is kept."""
_STAGE_NAMES = ("short", "long")


@dataclass(frozen=True)
class Node:
    """A state of the chain."""

    jobs: State
    stage: int | None = None
    """Of the job in service at the hyperexponential station, if there is one."""

    def __str__(self) -> str:
        stage = "" if self.stage is None else f" {_STAGE_NAMES[self.stage]}"
        return f"({', '.join(map(str, self.jobs))}){stage}"


@dataclass(frozen=True)
class Move:
    """One job leaves a queue and joins another, or the same one again."""

    start: Node
    end: Node
    leaves: int
    joins: int
    rate: Fraction


@dataclass(frozen=True, eq=False)
class TinyChain:
    network: SmallNetwork
    moves: tuple[Move, ...]
    probabilities: Mapping[Node, Fraction]

    def arrivals(self, node: Node, queue: int) -> list[Move]:
        return [move for move in self.moves if move.end == node and move.joins == queue]

    def departures(self, node: Node, queue: int) -> list[Move]:
        return [move for move in self.moves if move.start == node and move.leaves == queue]

    def flow(self, moves: list[Move]) -> Fraction:
        return total(self.probabilities[move.start] * move.rate for move in moves)

    def stay_put_term(self, node: Node, queue: int) -> Fraction:
        """Return Chandy's E: the product form of the state without the job that moves."""
        others = tuple(jobs - (index == queue) for index, jobs in enumerate(node.jobs))
        return self.network.weight(others) / self.network.constants()[-1]


def tiny_network(model: Model) -> SmallNetwork:
    """Return a network whose chain can be drawn, or refuse with the end of a sentence."""
    network = small_network(model, MOST_JOBS, MOST_STATIONS)
    if len(network.queues) < len(model.stations):
        raise ModelError("needs every station to be visited, with a service time above 0")
    if not any(queue.is_fixed_rate for queue in network.queues):
        raise ModelError("needs a station with a single server")
    return network


def solve_chain(model: Model, bursty: int | None = None) -> TinyChain:
    """Solve the chain with exponential service, but hyperexponential FCFS at `bursty`."""
    network = tiny_network(model)
    routing = [normalized(list(map(as_fraction, row))) for row in model.moves().routing]
    nodes = [
        Node(jobs, stage)
        for jobs in states(network.population, len(network.queues))
        for stage in (range(len(BURSTY_STAGES)) if bursty is not None and jobs[bursty] else [None])
    ]
    moves = tuple(
        Move(node, end, leaves, joins, _rate(network, node, leaves, bursty) * chance * share)
        for node in nodes
        for leaves, row in enumerate(routing)
        for joins, chance in enumerate(row)
        if node.jobs[leaves] and chance
        for end, share in _outcomes(node, leaves, joins, bursty)
    )
    return TinyChain(network, moves, _steady_state(nodes, moves))


def _rate(network: SmallNetwork, node: Node, index: int, bursty: int | None) -> Fraction:
    queue = network.queues[index]
    rate = queue.visits / queue.step(node.jobs[index])
    is_staged = index == bursty and node.stage is not None
    return rate / BURSTY_STAGES[node.stage or 0][1] if is_staged else rate


def _outcomes(
    node: Node, leaves: int, joins: int, bursty: int | None
) -> Iterator[tuple[Node, Fraction]]:
    jobs = tuple(count - (at == leaves) + (at == joins) for at, count in enumerate(node.jobs))
    if bursty is None or not jobs[bursty]:
        yield Node(jobs), Fraction(1)
    elif leaves == bursty or node.stage is None:  # another job starts its service
        yield from ((Node(jobs, stage), chance) for stage, (chance, _) in enumerate(BURSTY_STAGES))
    else:
        yield Node(jobs, node.stage), Fraction(1)


def _steady_state(nodes: list[Node], moves: tuple[Move, ...]) -> dict[Node, Fraction]:
    rates = np.full((len(nodes), len(nodes)), Fraction(0))
    for move in moves:
        rates[nodes.index(move.start), nodes.index(move.end)] += move.rate
    return dict(zip(nodes, normalized(list(closed_visits(rates))), strict=True))
