"""The nodes and classes in a file, and where a job of each class goes from each node."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

from qn.errors import ModelError, listing
from qn.formats import limits
from qn.formats.jmt.jsim.parameters import NOTHING, by_class, kind, number, part, parts, text, whole
from qn.formats.jmt.jsim.reading.forks import advanced_tasks, waits_for_all
from qn.model.fields import MAX_BRANCHES, MAX_CLASSES, MAX_STATIONS

Kind = Literal["source", "sink", "queue", "delay", "switch", "router", "fork", "join", "other"]

_KINDS: dict[str, Kind] = {
    **{"RandomSource": "source", "JobSink": "sink", "Fork": "fork", "Join": "join"},
    **{"Server": "queue", "PSServer": "queue", "PreemptiveServer": "queue", "Delay": "delay"},
    **{"ClassSwitch": "switch", "LogTunnel": "router", "ServiceTunnel": "router"},
}
"""By the first of these sections that a node has."""
_MOST_STATES = 5 * MAX_STATIONS


class Node(NamedTuple):
    name: str
    kind: Kind
    input: Element
    service: Element
    output: Element

    @property
    def is_scaler(self) -> bool:
        return self.kind == "fork" and self.input.get("className", "").endswith("Join")


class State(NamedTuple):
    """A job of some class, at a node."""

    node: str
    job_class: str
    is_leaving: bool = False
    """A class switch has switched it, or a join has put it together."""


@dataclass(frozen=True)
class Way:
    """How a job goes on. Two choices by the same chances are one and the same."""

    by: Literal["chance", "round-robin", "shortest-queue", "all"]
    to: tuple[State, ...]
    chances: tuple[float, ...] = ()
    at: State | None = None
    """Where a balancer or a fork stands."""
    tasks: tuple[tuple[tuple[int, float], ...], ...] = ()
    """On each link of a fork, every number of tasks with its chance."""


class Findings:
    """Sentences, each about the nodes that it was found at. Their names replace its {}."""

    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = {}

    def add(self, sentence: str, *names: str) -> None:
        self._names.setdefault(sentence, {}).update(dict.fromkeys(names))

    def sentences(self) -> list[str]:
        return [s.replace("{}", listing(names, most=20), 1) for s, names in self._names.items()]


class Drawing:
    """A file's network. Only what jobs can reach is looked at, and adds to `faults`."""

    def __init__(self, sim: Element) -> None:
        self.sim, self.faults, self.notes = sim, Findings(), Findings()
        self.classes = _by_name(sim.findall("userClass"), "classes", MAX_CLASSES)
        elements = _by_name(sim.findall("node"), "nodes", 2 * MAX_STATIONS)
        self.nodes = {name: self._node(name, element) for name, element in elements.items()}
        self.links: dict[str, dict[str, None]] = {name: {} for name in self.nodes}
        for link in sim.iterfind("connection"):
            self.links[self.named(link.get("source"))][self.named(link.get("target"))] = None
        self._sinks = [name for name, node in self.nodes.items() if node.kind == "sink"]
        self._ways: dict[State, Way] = {}
        self._joins: dict[State, State | None] = {}
        self._arrays: dict[Element, dict[str, Element]] = {}

    def named(self, name: str | None) -> str:
        if name not in self.nodes:
            raise ModelError(f"The file names '{name}', which is no node. Save it again in JMT.")
        return name

    def is_closed(self, job_class: str) -> bool:
        return self.classes[job_class].get("type") == "closed"

    def entry(self, section: Element, word: str, job_class: str) -> Element:
        """Return a class's entry in one of a section's arrays."""
        if (array := part(section, word)) not in self._arrays:
            self._arrays[array] = by_class(array, list(self.classes))
        return self._arrays[array].get(job_class, NOTHING)

    def kind(self, state: State) -> Kind:
        return self.nodes[state.node].kind

    def arrival(self, node: str, job_class: str) -> State:
        """Return the state that counts as a whole job's visit to a node."""
        return State(node, job_class, self.nodes[node].kind == "join")

    def is_at_join(self, state: State) -> bool:
        return self.kind(state) == "join" and not state.is_leaving

    def way(self, state: State) -> Way:
        if state not in self._ways:
            if len(self._ways) > _MOST_STATES:
                limits.check_stations(len(self._ways))
            self._ways[state] = self._way(state, self.nodes[state.node])
        return self._ways[state]

    def onward(self, state: State) -> tuple[State, ...]:
        """Return where the job itself can be next. From a fork, that is after its join."""
        if (way := self.way(state)).by != "all":
            return way.to
        return (join,) if (join := self.join_of(state)) else ()

    def reach(
        self, starts: Iterable[State], stops: Callable[[State], bool] = lambda _: False
    ) -> list[State]:
        found = list(seen := dict.fromkeys(starts))
        for state in found:
            found += (
                new := [] if stops(state) else [s for s in self.onward(state) if s not in seen]
            )
            seen.update(dict.fromkeys(new))
        return found

    def tasks(self, fork: State) -> list[State]:
        """Return the states of a fork's own tasks, up to their join."""
        return self.reach(self.way(fork).to, self.is_at_join)

    def with_tasks(self, states: Iterable[State]) -> list[State]:
        """Return these states, and those of all the tasks that they fork into."""
        found = list(seen := dict.fromkeys(states))
        for state in found:
            if self.kind(state) == "fork":
                found += (new := [task for task in self.tasks(state) if task not in seen])
                seen.update(dict.fromkeys(new))
        return found

    def join_of(self, fork: State) -> State | None:
        """Return the job as it leaves the join, in the class that it had at the fork."""
        if fork not in self._joins:
            self._joins[fork] = None
            tasks = self.tasks(fork)
            ends = {s.node for s in tasks if self.kind(s) in ("sink", "join") and not s.is_leaving}
            if scalers := [s.node for s in tasks if self.nodes[s.node].is_scaler]:
                self.faults.add("The scaler at {} joins tasks and forks them anew.", *scalers)
            elif len(ends) == 1 and fork not in tasks and self.nodes[min(ends)].kind == "join":
                join = self._joins[fork] = State(min(ends), fork.job_class, True)
                strategy = self.entry(self.nodes[join.node].input, "JoinStrategy", fork.job_class)
                if not waits_for_all(strategy, self.way(fork).tasks):
                    self.faults.add("The join at {} doesn't wait for all its tasks.", join.node)
            else:
                self.faults.add(
                    "The tasks of the fork at {} don't all meet in one join.", fork.node
                )
        return self._joins[fork]

    def _node(self, name: str, element: Element) -> Node:
        sections = element.findall("section")
        names = [section.get("className", "").rpartition(".")[2] for section in sections]
        found: Kind = next((_KINDS[word] for word in _KINDS if word in names), "other")
        if {"Storage", "Enabling"} & set(names):
            self.faults.add("It is a Petri net, with places or transitions at {}.", name)
            found = "other"
        elif unknown := [word for word in names if word not in (*_KINDS, "Queue", "Router")]:
            self.faults.add(f"There is a {unknown[0]} at {{}}, which qn has no station for.", name)
            found = "other"
        return Node(name, found, *[*sections, NOTHING, NOTHING, NOTHING][:3])

    def _way(self, state: State, node: Node) -> Way:
        job_class = state.job_class
        if node.kind == "sink":
            return Way("chance", ())
        if node.kind == "join" and not state.is_leaving:  # a job that was never forked passes
            return _by_chance({State(node.name, job_class, True): 1.0})
        if node.kind == "switch" and not state.is_leaving:
            row = by_class(self.entry(node.service, "matrix", job_class), list(self.classes))
            place = f"A chance in the class switch '{node.name}'"
            chances = {c: number(text(row.get(c, NOTHING)), place, 0) for c in self.classes}
            chances = chances if any(chances.values()) else {job_class: 1.0}
            return _by_chance({State(node.name, c, True): p for c, p in chances.items()})
        linked = [State(name, job_class) for name in self.links[node.name]]
        if node.kind == "fork":
            return self._fork(state, node, linked)
        strategy = self.entry(node.output, "RoutingStrategy", job_class)
        way = self._routed(state, strategy, linked)
        if node.kind != "other" and (not way.to or "Disabled" in kind(strategy)):
            self.faults.add("Jobs that come to {} have nowhere to go.", node.name)
        return way

    def _routed(self, state: State, strategy: Element, linked: list[State]) -> Way:
        name, place = kind(strategy) or "RandomStrategy", f"A routing chance at '{state.node}'"
        chances: dict[State, float] = {}
        if name in ("EmpiricalStrategy", "ClassSwitchStrategy", "ClassSwitchRoutingStrategy"):
            for entry in parts((*parts(strategy), NOTHING)[0]):
                target, chance, classes = (*parts(entry), NOTHING, NOTHING, NOTHING)[:3]
                pairs = ((*parts(each), NOTHING, NOTHING) for each in parts(classes))
                shares = {text(pair[0]): number(text(pair[1]), place) for pair in pairs}
                shares = {c: p for c, p in shares.items() if c in self.classes and p > 0}
                for job_class, share in (shares or {state.job_class: 1.0}).items():
                    weight = number(text(chance), place) * share / (sum(shares.values()) or 1)
                    if text(target) in self.links[state.node] and weight:
                        chances[State(text(target), job_class)] = weight
            if chances and abs(math.fsum(chances.values()) - 1) > 1e-6:
                self.notes.add("The routing from {} was scaled to sum to 1, as in JMT.", state.node)
            name = "RandomStrategy"  # which is what the editor makes of chances that are all 0
        if self.is_closed(state.job_class):
            linked = [target for target in linked if self.kind(target) != "sink"]
        if name == "RandomStrategy" or len(linked) <= 1 or "Disabled" in name:
            return _by_chance(self._with_one_sink(chances or dict.fromkeys(linked, 1.0)))
        if name == "RoundRobinStrategy":
            return Way("round-robin", tuple(linked), at=state)
        kinds = {self.kind(target) for target in linked}
        if name != "ShortestQueueLengthRoutingStrategy":
            label = strategy.get("name") or name
            self.faults.add(f"Jobs leave {{}} by '{label}', a routing that qn lacks.", state.node)
        elif kinds <= {"queue", "delay"}:
            return Way("shortest-queue", tuple(linked), at=state)
        elif not kinds <= {"router", "switch", "sink"}:  # those are always empty, and so tie
            self.faults.add("The shortest queue after {} is sought beyond stations.", state.node)
        return _by_chance(dict.fromkeys(linked, 1.0))

    def _with_one_sink(self, weights: dict[State, float]) -> dict[State, float]:
        """All sinks are alike, so that two choices which differ only in their sinks are one."""
        merged: dict[State, float] = {}
        for state, weight in weights.items():
            if self.kind(state) == "sink" and not self.is_closed(state.job_class):
                state = state._replace(node=self._sinks[0])
            merged[state] = merged.get(state, 0.0) + weight
        return merged

    def _fork(self, state: State, node: Node, linked: list[State]) -> Way:
        place = f"The number of tasks at '{node.name}'"
        each = whole(text(part(node.output, "jobsPerLink")), place, 1)
        tasks = {target: {each: 1.0} for target in linked}
        if text(part(node.output, "isSimplifiedFork")) == "false":
            strategy = self.entry(node.output, "ForkStrategy", state.job_class)
            if (found := advanced_tasks(strategy, state.job_class, place)) is not None:
                firsts = (State(link.node, name) for link in linked for name in self.classes)
                tasks = {first: found[first[:2]] for first in firsts if first[:2] in found}
            else:
                label = strategy.get("name") or kind(strategy)
                self.faults.add(f"The fork at {{}} splits by '{label}', which qn lacks.", node.name)
        tasks = {target: counts for target, counts in tasks.items() if max(counts) > 0}
        if all(min(counts) <= 0 for counts in tasks.values()):
            self.faults.add("The fork at {} may send no task at all.", node.name)
        if sum(map(max, tasks.values())) > MAX_BRANCHES:
            raise ModelError(f"{place} is above the limit of {MAX_BRANCHES:,}. Fork into fewer.")
        counts = tuple(tuple(each.items()) for each in tasks.values())
        return Way("all", tuple(tasks), at=state, tasks=counts)


def _by_chance(weights: dict[State, float]) -> Way:
    if negative := [state.node for state, weight in weights.items() if weight < 0]:
        raise ModelError(f"The chance of going to '{negative[0]}' is below 0. Correct it in JMT.")
    to = tuple(sorted(state for state, weight in weights.items() if weight))
    total = math.fsum(weights.values())
    return Way("chance", to, tuple(weights[state] / total for state in to))


def _by_name(elements: list[Element], what: str, most: int) -> dict[str, Element]:
    named = {element.get("name", ""): element for element in elements}
    if not 0 < len(elements) <= most:
        raise ModelError(f"The file has {len(elements):,} {what}. Give it from 1 to {most:,}.")
    if len(named) < len(elements):
        raise ModelError(f"Two {what} in the file have the same name. Rename one in JMT.")
    return named
