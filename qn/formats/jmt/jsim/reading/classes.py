"""Where a drawing's jobs start, and the routing of those that meet no fork and no balancer."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qn.formats.jmt.jsim.parameters import parts, whole
from qn.formats.jmt.jsim.reading.drawing import Drawing, State
from qn.formats.jmt.jsim.reading.stations import time_in


@dataclass
class Origin:
    """Jobs that start in one class, and all that they and their tasks can come to."""

    start: State
    load: dict[str, Any]
    states: list[State]
    needs_path: bool

    @property
    def name(self) -> str:
        return self.start.job_class

    @property
    def is_closed(self) -> bool:
        return "population" in self.load

    @cached_property
    def classes(self) -> set[str]:
        return {state.job_class for state in self.states}

    @property
    def returns_in_other_classes(self) -> bool:
        there = (s for s in self.states if s._replace(job_class=self.name) == self.start)
        return any(state != self.start for state in there)


def origins(drawing: Drawing) -> list[Origin]:
    found: list[Origin] = []
    for name in drawing.classes:
        begin = _closed_start if drawing.is_closed(name) else _open_start
        if (begun := begin(drawing, name)) is None:
            continue
        start, load = begun
        states = drawing.with_tasks(reached := drawing.reach([start]))
        same = next((other for other in found if other.is_closed and other.start in reached), None)
        if same and "population" in load:
            same.load["population"] += load["population"]
            continue
        needs_path = any(drawing.way(s).at for s in states if not drawing.is_at_join(s))
        found.append(Origin(start, load, states, needs_path))
    # With routing, jobs that share a class share its rows. A path keeps them apart.
    while clashing := [o for o in found if not o.needs_path and any(_clash(o, x) for x in found)]:
        for origin in clashing:
            origin.needs_path = True
    for origin in (origin for origin in found if origin.is_closed):
        for sink in (state for state in origin.states if drawing.kind(state) == "sink"):
            drawing.faults.add("Closed jobs leave for good at {}.", sink.node)
    return found


def _clash(origin: Origin, other: Origin) -> bool:
    if other.needs_path:
        return other.name in origin.classes
    return origin is not other and origin.is_closed and not origin.classes.isdisjoint(other.classes)


def _open_start(drawing: Drawing, name: str) -> tuple[State, dict[str, Any]] | None:
    nodes = (node for node in drawing.nodes.values() if node.kind == "source")
    strategies = {node.name: drawing.entry(node.input, "ServiceStrategy", name) for node in nodes}
    if not (sources := [source for source in strategies if parts(strategies[source])]):
        return None
    if len(sources) > 1:
        drawing.faults.add("Jobs of one class arrive at several sources: {}.", *sources)
    place = f"The time between arrivals of class '{name}'"
    time = time_in(drawing, strategies[sources[0]], sources[0], place)
    is_poisson = isinstance(time, float) and time
    load = {"arrival_rate": float(f"{1 / time:.15g}")} if is_poisson else {"interarrival": time}
    return State(sources[0], name), load


def _closed_start(drawing: Drawing, name: str) -> tuple[State, dict[str, Any]] | None:
    element, place = drawing.classes[name], f"The population of class '{name}'"
    placed = (e for e in drawing.sim.iter("classPopulation") if e.get("refClass") == name)
    preloaded = sum(whole(each.get("population"), place) for each in placed)
    population = whole(element.get("customers"), place, preloaded)
    if preloaded not in (0, population):
        drawing.notes.add(
            "The file places another number of jobs of {} at the start than the class has. qn "
            "takes the class's number, as JMT's editor does.",
            name,
        )
    if not population:
        return None
    if (reference := element.get("referenceSource")) not in drawing.nodes:
        drawing.faults.add("No reference station is set for {}.", name)
        return None
    start = drawing.arrival(reference, name)
    # Jobs that switch out of their first class for good are counted in one that they keep taking.
    returns = (s for s in drawing.reach([start]) if s == drawing.arrival(reference, s.job_class))
    lasting = next((s for s in returns if s in drawing.reach(drawing.onward(s))), start)
    return lasting, {"population": population}


def routed_keys(
    drawing: Drawing, routed: Sequence[Origin], stations: Collection[str]
) -> dict[str, dict[str, Any]]:
    """Return the `routing` of each class that these jobs take, and where they start or finish.

    A source becomes a stop, and shows in the routing, if its jobs switch or leave before any other.
    """
    states = dict.fromkeys(state for origin in routed for state in origin.states)
    stops = {s for s in states if s.node in stations and s == drawing.arrival(s.node, s.job_class)}
    starts = {origin.start for origin in routed}
    rows = {s: dict(zip(drawing.way(s).to, drawing.way(s).chances, strict=True)) for s in states}
    for state in states:
        if state not in stops and state not in starts and drawing.kind(state) != "sink":
            _pass_through(drawing, rows, state)
    keys: dict[str, dict[str, Any]] = {origin.name: {"routing": {}} for origin in routed}
    for origin in routed:
        first = rows[origin.start]
        if origin.is_closed:
            keys[origin.name]["completes_at"] = origin.start.node
        elif all(state in stops and state.job_class == origin.name for state in first):
            keys[origin.name]["entry"] = {state.node: chance for state, chance in first.items()}
        else:
            keys[origin.name]["entry"] = {origin.start.node: 1}
            stops.add(origin.start)
    for state in filter(stops.__contains__, states):
        row: dict[str, dict[str, float]] = {}
        for target in filter(stops.__contains__, rows[state]):
            row.setdefault(target.node, {})[target.job_class] = rows[state][target]
        own = state.job_class
        keys.setdefault(own, {"routing": {}})["routing"][state.node] = {
            node: to[own] if to.keys() == {own} else to for node, to in row.items()
        }
    return keys


def _pass_through(drawing: Drawing, rows: dict[State, dict[State, float]], state: State) -> None:
    """Take out a node that takes no time, and link what leads to it with what follows."""
    onward = rows.pop(state)
    if onward.pop(state, None) and not onward:
        drawing.faults.add("Jobs circle for ever at {}, and never finish.", state.node)
    total = math.fsum(onward.values())
    for row in rows.values():
        if (chance := row.pop(state, None)) is not None:
            for target, share in onward.items():
                row[target] = row.get(target, 0.0) + chance * share / total
