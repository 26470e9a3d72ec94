"""The states of each station taken alone, and what an arrival or the end of a stage does to one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qn.numerics.arrays import IntArray
from qn.numerics.markov.transitions import NOWHERE, Transitions
from qn.solvers.chain.layout import Layout, Place, Site

Serving = tuple[tuple[int, int], ...]
"""Pairs of a place, numbered within its station, and the jobs in service there."""

Row = tuple[int, int, float, int, int]


class LocalState(NamedTuple):
    jobs: tuple[int, ...]
    """By class."""
    serving: Serving
    waiting: int
    line: int
    """One digit for each waiting job, the next to be served lowest, so that a long line of like
    jobs takes no room. A digit is a class under FCFS, and an interrupted place under LCFS."""


@dataclass(frozen=True, eq=False)
class LocalStates:
    """The states of all the stations, numbered one station after another."""

    states: list[LocalState]
    starts: list[int]
    """The number of each site's empty state, and at the end the total."""
    jobs: IntArray
    """By state and class."""
    stage_changes: Transitions
    departures: Transitions
    arrivals: Transitions
    """Its source is state * classes + class. A job that must wait enters its first stage."""


def local_states(layout: Layout) -> LocalStates:
    """Find every state of every station, by following arrivals and stages from the empty one."""
    explorer = _Explorer(layout.populations)
    starts = [0]
    for site in layout.sites:
        explorer.explore(Rules(site, layout.populations))
        starts.append(len(explorer.states))
    jobs = np.array([state.jobs for state in explorer.states], dtype=np.int64)
    return LocalStates(
        explorer.states,
        starts,
        jobs.reshape(-1, len(layout.populations)),
        *map(Transitions.from_rows, (explorer.changes, explorer.departures, explorer.arrivals)),
    )


class Rules:
    """A station's discipline, as moves from one of its states to others."""

    def __init__(self, site: Site, populations: tuple[int, ...]) -> None:
        self.site, self._room = site, site.room
        self._preempts = site.station.discipline == "lcfs-pr"
        self._classes = list(site.services)
        self._base = len(site.places if self._preempts else self._classes)
        self._speeds = site.station.speeds(sum(populations[c] for c in self._classes)).tolist()
        self._entry: dict[int, list[tuple[int, float]]] = {}
        self.onward: list[list[tuple[int, float]]] = []
        self.ending: list[float] = []
        for job_class, service in site.services.items():
            first = len(self.ending)
            self._entry[job_class] = _positive(service.entry.tolist(), first)
            rates = service.next / service.means[:, None]
            self.onward += [_positive(row, first) for row in rates.tolist()]
            self.ending += (service.exit / service.means).tolist()

    def pace(self, state: LocalState) -> float:
        """Return the speed of each job in service: they share the station's speed equally."""
        present = sum(state.jobs)
        return float(self._speeds[present - 1] / (present - state.waiting)) if present else 0.0

    def arrive(self, state: LocalState, job_class: int) -> Iterator[tuple[LocalState, float, int]]:
        """Yield each outcome of an arrival, with its chance and the job's first place."""
        jobs, (_, serving, waiting, line) = _counted(state.jobs, job_class, 1), state
        full = sum(state.jobs) >= self._room
        for place, chance in self._entry[job_class]:
            if not full:
                after = LocalState(jobs, moved(serving, NOWHERE, place), 0, 0)
            elif self._preempts:
                stack = line * self._base + serving[0][0]
                after = LocalState(jobs, ((place, 1),), waiting + 1, stack)
            else:
                digit = self._classes.index(job_class)
                after = LocalState(jobs, serving, waiting + 1, line + digit * self._base**waiting)
            yield after, chance, place

    def depart(self, state: LocalState, place: int) -> Iterator[tuple[LocalState, float]]:
        """Yield each outcome of the end of a service at a place, with its chance."""
        jobs = _counted(state.jobs, self.site.places[place].job_class, -1)
        if not state.waiting:
            yield LocalState(jobs, moved(state.serving, place, NOWHERE), 0, 0), 1.0
            return
        line, digit = divmod(state.line, self._base)
        starts = [(digit, 1.0)] if self._preempts else self._entry[self._classes[digit]]
        for start, chance in starts:
            yield (
                LocalState(jobs, moved(state.serving, place, start), state.waiting - 1, line),
                chance,
            )

    def in_line(self, state: LocalState) -> list[Place | int]:
        """Return the waiting jobs, next first: interrupted places under LCFS, else classes."""
        digits = [state.line // self._base**k % self._base for k in range(state.waiting)]
        return [self.site.places[d] if self._preempts else self._classes[d] for d in digits]


class _Explorer:
    def __init__(self, populations: tuple[int, ...]) -> None:
        self._populations = populations
        self._numbers: dict[LocalState, int] = {}
        self.states: list[LocalState] = []
        self.changes: list[Row] = []
        self.departures: list[Row] = []
        self.arrivals: list[Row] = []

    def explore(self, rules: Rules) -> None:
        self._numbers = {}
        source = self._number(LocalState((0,) * len(self._populations), (), 0, 0))
        while source < len(self.states):
            self._add_arrivals(rules, source)
            self._add_ends_of_stages(rules, source)
            source += 1

    def _number(self, state: LocalState) -> int:
        number = self._numbers.setdefault(state, len(self.states))
        if number == len(self.states):
            self.states.append(state)
        return number

    def _add_arrivals(self, rules: Rules, source: int) -> None:
        state, first = self.states[source], rules.site.first_place
        for job_class in rules.site.services:
            if state.jobs[job_class] < self._populations[job_class]:
                key = source * len(self._populations) + job_class
                for after, chance, place in rules.arrive(state, job_class):
                    self.arrivals.append((key, self._number(after), chance, NOWHERE, first + place))

    def _add_ends_of_stages(self, rules: Rules, source: int) -> None:
        state, first = self.states[source], rules.site.first_place
        pace = rules.pace(state)
        for place, count in state.serving:
            work, leaves = pace * count, first + place
            for onward, rate in rules.onward[place]:
                after = LocalState(state.jobs, moved(state.serving, place, onward), *state[2:])
                self.changes.append(
                    (source, self._number(after), work * rate, leaves, first + onward)
                )
            if rate := work * rules.ending[place]:
                for after, chance in rules.depart(state, place):
                    self.departures.append(
                        (source, self._number(after), rate * chance, leaves, NOWHERE)
                    )


@lru_cache(maxsize=4096)
def moved(serving: Serving, leaves: int, enters: int) -> Serving:
    """Return the jobs in service after one leaves a place and one enters a place."""
    counts = dict(serving)
    counts[leaves] = counts.get(leaves, 0) - 1
    counts[enters] = counts.get(enters, 0) + 1
    return tuple(sorted(pair for pair in counts.items() if pair[1] and pair[0] != NOWHERE))


def _counted(jobs: tuple[int, ...], job_class: int, change: int) -> tuple[int, ...]:
    return (*jobs[:job_class], jobs[job_class] + change, *jobs[job_class + 1 :])


def _positive(values: list[float], first: int) -> list[tuple[int, float]]:
    return [(first + position, value) for position, value in enumerate(values) if value]
