"""The parts that a network's state is made of, and the events that change them."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from qn.model.distributions import stage_network
from qn.numerics.markov.transitions import NOWHERE
from qn.solvers.chain.layout import Layout, Site
from qn.solvers.chain.rules import Job, LocalState, Rules, Runs

State = tuple[Any, ...]
"""The number of each site's state, a Gate for each region that can fill, the stage of each open
class's next arrival, and last a tuple of the Blocked jobs."""


class What(IntEnum):
    ARRIVES = 0
    COMPLETES = 1
    DROPPED = 2
    GIVES_UP = 3
    TURNED_AWAY = 4
    FINISHES = 5
    LOST = 6


Event = tuple[What, Job, int]
"""With the jobs that an arrival finds, or the gate that turns a job away."""


class Route(NamedTuple):
    chance: float
    stop: int
    """NOWHERE leads out of the network."""
    finishes: bool
    held_for: int = NOWHERE
    """The site that blocks the job while it is full."""


class Gate(NamedTuple):
    inside: int = 0
    line: Runs = ()


class Blocked(NamedTuple):
    job: Job
    route: Route


class SiteStates:
    """A site's states, numbered as they are met, with the moves from each worked out once."""

    def __init__(self, layout: Layout, site: Site) -> None:
        self.rules = Rules(layout, site)
        self.capacity = site.most_jobs if site.can_fill else np.inf
        self.states = [LocalState()]
        self._numbers = {LocalState(): 0}
        self._timed: dict[int, list[tuple[int, float, What | None, Job]]] = {}
        self._outcomes: dict[tuple[int, Job | None], list[tuple[int, float]]] = {}

    def number(self, state: LocalState) -> int:
        if (number := self._numbers.setdefault(state, len(self.states))) == len(self.states):
            self.states.append(state)
        return number

    def is_full(self, number: int) -> bool:
        return self.states[number].present >= self.capacity

    def timed(self, number: int) -> list[tuple[int, float, What | None, Job]]:
        """Return what can happen by itself. A change of stage is no event."""
        if (found := self._timed.get(number)) is None:
            state, rules, new = self.states[number], self.rules, self.number
            found = self._timed[number] = [
                *((new(s), rate, None, job) for s, rate, job, _ in rules.stage_changes(state)),
                *((new(s), rate, What.COMPLETES, job) for s, rate, job in rules.endings(state)),
                *((new(s), rate, What.GIVES_UP, job) for s, rate, job in rules.desertions(state)),
            ]
        return found

    def outcomes(self, number: int, arriving: Job | None) -> list[tuple[int, float]]:
        """Return what follows an arrival, or with None the release of a server."""
        if (found := self._outcomes.get((number, arriving))) is None:
            state = self.states[number]
            after = self.rules.arrive(state, arriving) if arriving else self.rules.release(state)
            found = self._outcomes[number, arriving] = [(self.number(o[0]), o[1]) for o in after]
        return found


def source_of(layout: Layout, origin: int) -> list[list[tuple[int, float, int]]]:
    """Return an open class's moves from each stage of the time between its arrivals.

    A move is the next stage, its rate, and the stop at which a job arrives, or NOWHERE.
    """
    job_class, way = layout.model.classes[origin], layout.itineraries[origin]
    time = stage_network(job_class.interarrival or 1 / job_class.load)
    stops = [(NOWHERE, way.empty), *enumerate(way.entry.tolist(), layout.first_stop[origin])]
    source = []
    for mean, onward, ends in zip(time.means, time.next, time.exit, strict=True):
        moves = [(stage, chance, NOWHERE) for stage, chance in enumerate(onward)]
        for stage, first in enumerate(time.entry):
            moves += [(stage, ends * first * share, stop) for stop, share in stops]
        source.append([(stage, float(p / mean), stop) for stage, p, stop in moves if p])
    return source


def replaced(state: State, position: int, part: object) -> State:
    parts = list(state)
    parts[position] = part
    return tuple(parts)
