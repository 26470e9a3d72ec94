"""A model as the nodes and connections that JSIMgraph draws.

JMT routes a job by its node and class alone. So where a path comes to a station a second time,
the job comes as a copy of its class, by way of a class switch.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple, assert_never

import numpy as np

from qn.errors import ModelError
from qn.formats.jmt.jsim.reading.drawing import Kind
from qn.formats.losses import KEEP_ALL
from qn.model import JobClass, Model
from qn.model.edits import unused_name
from qn.model.fields import MAX_CLASSES, MAX_STATIONS, ROUNDING
from qn.model.order import in_order
from qn.model.paths import Again, All, OneOf, Repeat, Step, Steps, mean_visits, walk
from qn.solvers.local_balance import obstacles

KIND = "A .jsimg file"


def refusal(what: str) -> ModelError:
    return ModelError(f"{KIND} can't hold {what}. {KEEP_ALL}")


@dataclass
class Box:
    """A node. A delay that is no station of the model takes no time, and only counts jobs."""

    kind: Kind
    onward: dict[str, dict[str, float]] = field(default_factory=dict)
    """By class, the nodes that come next with their weights."""
    balancer: str | None = None
    becomes: dict[str, Mapping[str, float]] = field(default_factory=dict)
    """At a class switch, by a job's class, the weights of the classes that it takes."""
    tasks: int = 1
    within: frozenset[str] = frozenset()
    """At a fork and its join, the stations between them."""

    @property
    def targets(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.onward.values() for name in row))


class _End(NamedTuple):
    """A link that has left a node, and waits for the next step."""

    node: str
    job_class: str
    weight: float = 1.0


class Sketch:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.boxes = {s.name: Box("delay" if s.is_delay else "queue") for s in model.stations}
        self.classes = {name: column for column, name in enumerate(model.class_names)}
        """The position in the model of each class, or of the class that it is a copy of."""
        self.references: dict[int, str] = {}
        """Where the jobs of each class with jobs of its own start."""
        self.draws_visits = False
        self._helpers: dict[tuple[str, ...], str] = {}
        self._copies: list[str] = []
        self._seen: Counter[str] = Counter()
        self._met = model.visits_as() > 0
        for column, job_class in enumerate(model.classes):
            if job_class.routing is not None:
                self._add_routing(job_class, column)
            elif job_class.path is not None:
                self._add_path(job_class, column, job_class.path)
            else:
                self._add_visits(job_class, column)

    def _add(self, kind: Kind, name: str) -> str:
        if len(self.boxes) >= 2 * MAX_STATIONS:
            raise refusal(f"more than {2 * MAX_STATIONS:,} nodes, which this model would take")
        self.boxes[name := unused_name(name, self.boxes)] = Box(kind)
        return name

    def _shared(self, kind: Kind, name: str, *key: str) -> str:
        if (kind, name, *key) not in self._helpers:
            self._helpers[kind, name, *key] = self._add(kind, name)
        return self._helpers[kind, name, *key]

    def _link(self, source: str, job_class: str, target: str, weight: float = 1.0) -> None:
        if source == target and not self.model.stations[self.model.station_index(source)].capacity:
            target = self._shared("router", f"{source} again", source)  # a loop that can be seen
            self.boxes[target].onward[job_class] = {source: 1.0}
        row = self.boxes[source].onward.setdefault(job_class, {})
        row[target] = row.get(target, 0.0) + weight

    def _switch(self, end: _End, target: str, becomes: Mapping[str, float]) -> None:
        """Link to a node, through a class switch if the job changes its class."""
        if becomes.keys() != {end.job_class}:
            switch = self._shared("switch", f"Switch before {target}", end.node, *becomes)
            self.boxes[switch].becomes[end.job_class] = becomes
            self.boxes[switch].onward |= {name: {target: 1.0} for name in becomes}
            target = switch
        self._link(end.node, end.job_class, target, end.weight)

    def _add_routing(self, job_class: JobClass, column: int) -> None:
        name, at, model = job_class.name, job_class.completes_at, self.model
        visited = [model.station_names[row] for row in np.flatnonzero(self._met[:, column])]
        if job_class.is_open:
            self.references[column] = source = self._shared("source", "Source")
            self.boxes[source].onward[name] = {
                s: p for s, p in (job_class.entry or {}).items() if p
            }
        elif isinstance(at, tuple):
            self.references[column] = self._add("delay", "Finished")
        elif job_class.has_own_jobs:
            self.references[column] = at or visited[0]
        for station in visited:
            row = job_class.links.get(station, {})
            for target in filter(row.get, row):
                end = _End(station, name, row[target])
                if (station, target) == at:
                    self._link(station, name, self.references[column], end.weight)
                    end = _End(self.references[column], name)
                classes = job_class.switches.get(station, {}).get(target, {name: 1.0})
                self._switch(end, target, {c: p for c, p in classes.items() if p})
            if model.is_open_class[column] and (rest := 1 - math.fsum(row.values())) > ROUNDING:
                self._link(station, name, self._shared("sink", "Sink"), rest)

    def _add_visits(self, job_class: JobClass, column: int) -> None:
        visits = zip(self.model.station_names, self.model.visits[:, column].tolist(), strict=True)
        counts = {name: round(count, 12) for name, count in visits if count}
        if max(counts.values(), default=0) > 1 and not obstacles(self.model):
            return self._add_hub(job_class, column, counts)
        if sum(counts.values()) > MAX_STATIONS or any(n > 1 and n % 1 for n in counts.values()):
            raise refusal(
                f"the order of the visits of '{job_class.name}', which matters here, unless the "
                "class is given a path or routing"
            )
        names, most = list(counts), map(math.ceil, counts.values())
        order = [names[position] for position, _ in in_order(enumerate(most))]
        first = order.index(start) if (start := self._start(job_class, column, counts)) else 0
        steps = (
            Repeat(repeat=counts[name], steps=(name,)) if counts[name] < 1 else name
            for name in order[first:] + order[:first]
        )
        return self._add_path(job_class, column, tuple(steps))

    def _start(self, job_class: JobClass, column: int, counts: dict[str, float]) -> str | None:
        """Return the reference station for a closed class's visits. A delay there is think time."""
        thinks = compress(self.model.station_names, self.model.thinking[:, column])
        queues = (name for name in counts if self.boxes[name].kind == "queue")
        once = (s for s in (job_class.restart, *thinks, *queues) if counts.get(s or "") == 1)
        return None if job_class.is_open else next(once, None)

    def _add_hub(self, job_class: JobClass, column: int, counts: dict[str, float]) -> None:
        """Draw each next station in proportion to its visits. A product form keeps its means."""
        name, self.draws_visits = job_class.name, True
        if job_class.is_open:
            start, last = self._shared("source", "Source"), self._shared("sink", "Sink")
        else:
            start = last = self._start(job_class, column, counts) or self._add("delay", "Finished")
        self.references[column], hub = start, self._shared("router", "Next visit")
        self.boxes[hub].onward[name] = {last: 1.0, **counts}
        for station in (start, *counts):
            self.boxes[station].onward[name] = {hub: 1.0}

    def _add_path(self, job_class: JobClass, column: int, path: Steps) -> None:
        name = job_class.name
        self._copies, self._seen = [name], Counter()
        if job_class.is_open:
            start, last = self._shared("source", "Source"), self._shared("sink", "Sink")
        elif path and isinstance(path[0], str):
            start = last = path[0]
            path, self._seen[start] = path[1:], 1
        else:
            start = last = self._add("delay", "Finished")
        self.references[column] = start
        self._gather(self._follow(path, [_End(start, name)]), last, name)

    def _copy(self, number: int) -> str:
        """Return the class in which a job comes to a station after this many earlier visits."""
        while len(self._copies) <= number:
            if len(self.classes) >= MAX_CLASSES:
                raise refusal(f"the path of '{self._copies[0]}', which repeats too many visits")
            self._copies.append(copy := unused_name(self._copies[0], self.classes))
            self.classes[copy] = self.classes[self._copies[0]]
        return self._copies[number]

    def _gather(self, ends: list[_End], target: str, job_class: str | None = None) -> _End:
        job_class = ends[0].job_class if job_class is None else job_class
        for end in ends:
            self._switch(end, target, {job_class: 1.0})
        return _End(target, job_class)

    def _one(self, ends: list[_End]) -> _End:
        """Return a single end from which jobs can part by chance."""
        box = self.boxes[ends[0].node]
        if len(ends) == 1 and box.kind != "fork" and not box.balancer:
            return ends[0]
        return self._gather(ends, self._add("router", "Router"))

    def _follow(self, steps: Steps, ends: list[_End]) -> list[_End]:
        for step in steps:
            ends = self._step(step, ends)
        return ends

    def _step(self, step: Step, ends: list[_End]) -> list[_End]:
        match step:
            case str():
                self._seen[step] += 1
                return [self._gather(ends, step, self._copy(self._seen[step] - 1))]
            case Repeat():
                for _ in range(int(step.repeat) if any(mean_visits(step.steps).values()) else 0):
                    ends = self._follow(step.steps, ends)
                if step.repeat > 1 and _takes_turns(step.steps):
                    raise refusal(f"a round robin inside a 'repeat', in '{self._copies[0]}'")
                return self._choose([step.steps, ()], [step.repeat % 1, 1 - step.repeat % 1], ends)
            case Again():
                head = self._gather(ends, self._add("router", "Again"))
                last = self._one(self._follow(step.steps, [head]))
                if step.again and last.node != head.node:
                    self._gather([last._replace(weight=last.weight * step.again)], *head[:2])
                return [last._replace(weight=last.weight * (1 - step.again))]
            case All():
                return self._fork(step, ends)
            case OneOf(by=str()):
                return self._balance(step, ends)
            case OneOf():
                return self._choose(list(step.one_of), list(step.chances), ends)
        assert_never(step)

    def _choose(self, branches: list[Steps], chances: list[float], ends: list[_End]) -> list[_End]:
        taken = [(steps, chance) for steps, chance in zip(branches, chances, strict=True) if chance]
        if len(taken) == 1:
            return self._follow(taken[0][0], ends)
        start = self._one(ends)
        starts = [(steps, [start._replace(weight=start.weight * p)]) for steps, p in taken]
        return [end for steps, first in starts for end in self._follow(steps, first)]

    def _branches(self, start: _End, branches: tuple[Steps, ...]) -> list[_End]:
        """Follow the branches of a fork or a balancer, each of which needs a link of its own."""
        found = []
        for steps in branches:
            ends = self._follow(steps, [start])
            found += [self._one(ends)] if ends == [start] else ends
        return found

    def _fork(self, step: All, ends: list[_End]) -> list[_End]:
        fork = self._gather(ends, self._add("fork", "Fork"))
        branches = step.all
        if len(set(branches)) == 1 and not _takes_turns(branches[0]):
            branches, self.boxes[fork.node].tasks = branches[:1], len(branches)
        join = self._gather(
            self._branches(fork, branches), self._add("join", "Join"), fork.job_class
        )
        self.boxes[fork.node].within = self.boxes[join.node].within = frozenset(
            mean_visits((step,))
        )
        return [join]

    def _balance(self, step: OneOf, ends: list[_End]) -> list[_End]:
        if step.by == "round-robin":
            balancer = self._gather(ends, self._add("router", "Round robin"))
            self.boxes[balancer.node].balancer = "round-robin"
            return self._branches(balancer, step.one_of)
        # JMT compares the nodes that the router links to, so no class switch may come between.
        firsts = dict.fromkeys(branch[0] for branch in step.one_of if isinstance(branch[0], str))
        if len(firsts) < len(step.one_of):
            raise refusal(
                f"the 'shortest-queue' in '{self._copies[0]}', unless each branch starts with one "
                "visit to a station of its own"
            )
        earlier = max(self._seen[name] for name in firsts)
        self._seen |= Counter(dict.fromkeys(firsts, earlier))
        balancer = self._gather(ends, self._add("router", "Shortest queue"), self._copy(earlier))
        self.boxes[balancer.node].balancer = "shortest-queue"
        starts = [self._step(name, [balancer]) for name in firsts]
        pairs = zip(step.one_of, starts, strict=True)
        return [end for branch, start in pairs for end in self._follow(branch[1:], start)]


def _takes_turns(steps: Steps) -> bool:
    return any(isinstance(step, OneOf) and step.by == "round-robin" for step, _ in walk(steps))
