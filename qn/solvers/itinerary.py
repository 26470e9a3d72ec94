"""A class's way as chances between stops, whether it has routing, switches, a path or visits."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import assert_never

import numpy as np

from qn.model import Model
from qn.model.order import ways_of_visits
from qn.model.paths import Again, All, OneOf, Repeat, Step, Steps, parts
from qn.numerics.arrays import BoolArray, FloatArray, IntArray
from qn.numerics.traffic import open_visits

MAX_STEPS = 300
"""Of a path with its repeats written out."""

_START, _END = 0, 1


@dataclass(frozen=True, eq=False)
class Itinerary:
    """A stop is a station with all that decides a job's future there: its class and its step."""

    rows: IntArray
    columns: IntArray
    """The class that a job has at each stop."""
    routing: FloatArray
    finishing: FloatArray
    """The part of `routing` that finishes a closed job."""
    entry: FloatArray
    leaving: FloatArray
    """The chance that an open job is finished after each stop."""
    empty: float = 0.0
    """The share of the jobs that make no visit at all."""
    is_drawn: bool = False
    """Whether each next station is drawn in proportion to the visits, instead of in order."""

    def between_services(self, served: BoolArray) -> FloatArray:
        """Return a job's mean arrivals at stop j between leaving stop i and its next service.

        A job passes at once through a stop where it needs no time, and may do so many times.
        Between two stops that take time, this is the probability of moving from i to j.
        """
        routing = self.routing
        arrivals = routing * served[:, None]
        inner, onward = routing[np.ix_(~served, ~served)], routing[np.ix_(~served, served)]
        for stop in np.flatnonzero(arrivals[:, ~served].any(axis=1)):
            passes = open_visits(routing[stop, ~served], inner, onward.sum(axis=1))
            arrivals[stop, ~served] = passes
            arrivals[stop, served] += passes @ onward
        return arrivals


def itinerary_of(model: Model, column: int, in_order: bool) -> Itinerary:
    """Return the way of the jobs that start in a class. Its path must not fork or be too long."""
    job_class = model.classes[column]
    path = job_class.path or (in_order and job_class.visits and _ordered(model, column))
    return _of_path(model, column, path) if path else _of_routing(model, column)


def written_out(steps: Steps) -> int:
    """Return the length of some steps, with every repeat written out."""
    return sum(
        1
        + sum(written_out(inner) for inner, _ in parts(step))
        * (math.ceil(step.repeat) if isinstance(step, Repeat) else 1)
        for step in steps
    )


def _of_routing(model: Model, column: int) -> Itinerary:
    job_class, empty = model.classes[column], 0.0
    if (journey := model.journeys.get(column)) is not None:
        rows, columns, visits, moves = journey.rows, journey.columns, journey.visits, journey.moves
        finishes = journey.finishes * 1.0
    else:
        rows, visits = np.arange(len(model.stations)), model.visits[:, column]
        columns, moves = np.full(len(rows), column), model.moves(column)
        finishes = np.zeros_like(moves.routing)
        if isinstance(job_class.completes_at, tuple):
            finishes[*map(model.station_index, job_class.completes_at)] = 1.0
        elif job_class.restart is not None:
            finishes[model.station_index(job_class.restart)] = 1.0
        elif (visits == 1).any():
            finishes[(visits == 1).argmax()] = 1.0
        else:
            finishes[:] = 1 / max(visits.sum(), 1.0)
        if job_class.routing is None:
            empty = max(1 - visits.sum(), 0.0)
    if job_class.restart and model.stations[model.station_index(job_class.restart)].is_delay:
        # The job is done when it comes back to think. One that comes back lost is not.
        finishes = np.broadcast_to(finishes.any(axis=1), finishes.shape)
    used = np.flatnonzero(visits)
    routing = moves.routing[np.ix_(used, used)]
    return Itinerary(
        rows=rows[used],
        columns=columns[used],
        routing=routing,
        finishing=routing * finishes[np.ix_(used, used)] * (not job_class.is_open),
        entry=moves.entry[used],
        leaving=moves.leaving[used],
        empty=empty,
        is_drawn=job_class.routing is None,
    )


def _ordered(model: Model, column: int) -> Steps | None:
    """Return visits in their order as a path, if that is short enough."""
    job_class, visits = model.classes[column], model.visits[:, column]
    uncertain = int(np.count_nonzero(visits % 1))
    if 2.0 ** min(uncertain, 20) * np.ceil(visits).sum() >= MAX_STEPS:
        return None
    branches, chances = [], []
    for chance, rows in ways_of_visits(visits):
        names = [model.station_names[row] for row in rows]
        if job_class.restart:  # a closed job's round runs from there to there
            at = names.index(job_class.restart)
            names = names[at + 1 :] + names[:at]
        branches.append(tuple(names))
        chances.append(chance)
    choice = OneOf.model_construct(one_of=tuple(branches), by=tuple(chances))
    if job_class.restart is None:
        return (choice,)
    thinks = model.stations[model.station_index(job_class.restart)].is_delay
    return (job_class.restart, choice) if thinks else (choice, job_class.restart)


class _Graph:
    """A path written out. Its nodes are visits, and junctions, which take no time."""

    def __init__(self, path: Steps) -> None:
        self.stations: list[str | None] = [None, None]
        self.links: dict[tuple[int, int], float] = defaultdict(float)
        self._link(self._follow(path, _START), _END)

    def _link(self, source: int, target: int, chance: float = 1.0) -> int:
        self.links[source, target] += chance
        return target

    def _node(self, station: str | None = None) -> int:
        self.stations.append(station)
        return len(self.stations) - 1

    def _follow(self, steps: Steps, node: int) -> int:
        """Add these steps after a node, and return the node at which they end."""
        for step in steps:
            node = self._step(step, node)
        return node

    def _step(self, step: Step, node: int) -> int:
        match step:
            case str():
                return self._link(node, self._node(step))
            case Repeat():
                whole, part = divmod(step.repeat, 1)
                node = self._follow(step.steps * int(whole), node)
                return self._choice([(step.steps, part), ((), 1 - part)], node)
            case Again():
                first = self._link(node, self._node())
                last = self._follow(step.steps, first)
                self._link(last, first, step.again)
                return self._link(last, self._node(), 1 - step.again)
            case OneOf() | All():
                return self._choice(parts(step), node)
        assert_never(step)

    def _choice(self, branches: list[tuple[Steps, float]], node: int) -> int:
        end = self._node()
        for steps, chance in branches:
            if chance:
                self._link(self._follow(steps, self._link(node, self._node(), chance)), end)
        return end


def _of_path(model: Model, column: int, path: Steps) -> Itinerary:
    graph = _Graph(path)
    chances = np.zeros((len(graph.stations),) * 2)
    for link, chance in graph.links.items():
        chances[link] = chance
    for node, station in enumerate(graph.stations):
        if station is None and node > _END:
            chances[node, node] = 0.0
            sources = np.flatnonzero(chances[:, node])
            chances[sources] += np.outer(
                chances[sources, node], chances[node] / chances[node].sum()
            )
            chances[:, node] = 0.0
    stops = [node for node, station in enumerate(graph.stations) if station is not None]
    routing, entry, leaving = (
        chances[np.ix_(stops, stops)],
        chances[_START, stops],
        chances[stops, _END],
    )
    way = Itinerary(
        rows=np.array([model.station_index(name) for name in graph.stations if name is not None]),
        columns=np.full(len(stops), column),
        routing=routing,
        finishing=0 * routing,
        entry=entry,
        leaving=leaving,
        empty=float(chances[_START, _END]),
    )
    if model.classes[column].is_open:
        return way
    again = np.outer(leaving, entry / entry.sum())
    return replace(way, routing=routing + again, finishing=again, leaving=0 * leaving)
