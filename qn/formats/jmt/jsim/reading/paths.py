"""A drawing with forks or balancers, as a path of steps.

A fork with its join, or a balancer with the place where its branches meet, becomes one step. The
choices by chance that remain are taken out one at a time, as when an automaton is turned into a
regular expression: links side by side become `one_of`, and a loop becomes `again`.
"""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

from qn.formats.jmt.jsim.reading.drawing import Drawing, State, Way
from qn.formats.jmt.jsim.reading.steps import (
    Link,
    Steps,
    changed,
    check_count,
    check_size,
    choice,
    round_robins,
    through,
    together,
    walk,
)

Place = State | Way | str

_START, _END = "start", "end"
_SEPARATE_TURNS = (
    "The round robin at {} stands at several places in a path. JMT keeps one turn for all of "
    "them and qn one for each, so the waits behind it are only close to JMT's."
)


class Paths:
    """Makes the path of each class. `stations` are the nodes that count as visits."""

    def __init__(self, drawing: Drawing, stations: Collection[str]) -> None:
        self._drawing, self._stations = drawing, stations
        self._entered: set[Way] = set()
        self._turns: Counter[State] = Counter()
        self._branches = 0

    def of(self, start: State) -> Steps:
        """Return the steps from a source to a sink, or from a reference station back to it."""
        reached, self._branches = self._drawing.reach([start]), 0
        forks = (state for state in reached if self._drawing.kind(state) == "fork")
        if any(start in self._drawing.tasks(fork) for fork in forks if fork != start) and (
            start not in self._drawing.reach(self._drawing.onward(start))
        ):
            self._drawing.faults.add("The reference station {} is inside a fork.", start.node)
            return []
        ends = {start, *(state for state in reached if self._drawing.kind(state) == "sink")}
        steps = [*self._visit(start), *self._between(self._drawing.way(start), ends)]
        self._turns.update(round_robins(steps))
        for state, count in self._turns.items():
            if count > 1:
                self._drawing.notes.add(_SEPARATE_TURNS, state.node)
        return changed(steps, lambda step: [{k: x for k, x in step.items() if k != "at"}])

    def _visit(self, state: State) -> Steps:
        is_visit = state == self._drawing.arrival(state.node, state.job_class)
        return [state.node] if is_visit and state.node in self._stations else []

    def _next(self, place: Place, ends: Collection[Place]) -> Sequence[Place]:
        if isinstance(place, str) or place in ends:
            return () if place == _END else (_END,)
        if isinstance(place, State):
            return (self._drawing.way(place),)
        return self._drawing.onward(place.at) if place.at else place.to

    def _between(self, first: Place, ends: Collection[Place]) -> Steps:
        self._branches += 1
        check_count(self._branches)  # they can double at each balancer, and all be empty
        links: dict[Place, dict[Place, Link]] = {_START: {first: Link(1.0, [])}}
        for place in (order := [first]):
            links[place] = self._links(place, ends)
            order += (new := [p for p in links[place] if p != _END and p not in links])
            links |= {target: {} for target in new}
        sources: dict[Place, set[Place]] = {place: set() for place in (*order, _END)}
        for place, row in links.items():
            for target in row:
                sources[target].add(place)
        turns = {p for p in order if any(round_robins(link.steps) for link in links[p].values())}
        left = dict.fromkeys(reversed(order))  # among equals, a loop's head goes last
        while left:
            # A step is copied onto every link that leads to it, so those with turns go last.
            place = min(left, key=lambda p: (p in turns, len(sources[p]) * len(links[p])))
            del left[place]
            self._take_out(place, links, sources)
        return links[_START][_END].steps if links[_START] else []

    def _links(self, place: Place, ends: Collection[Place]) -> dict[Place, Link]:
        if isinstance(place, str) or place in ends:
            return {_END: Link(1.0, [])}
        if isinstance(place, State):
            return {self._drawing.way(place): Link(1.0, self._visit(place))}
        if place.at is None:
            return {to: Link(p, []) for to, p in zip(place.to, place.chances, strict=True)}
        if place.by == "all":
            return {
                join: Link(1.0, self._fork(place, place.at)) for join in self._next(place, ends)
            }
        if place in self._entered:
            sentence = "The branches of the balancer at {} lead back to it before they meet"
            if self._drawing.is_closed(place.at.job_class):
                sentence += ", or only some of them pass the reference station"
            self._drawing.faults.add(f"{sentence}.", place.at.node)
            return {_END: Link(1.0, [])}
        meeting = self._meeting(place, ends)
        self._entered.add(place)
        branches = [self._between(target, {*ends, meeting}) for target in place.to]
        self._entered.remove(place)
        counter = {"at": place.at} if place.by == "round-robin" else {}
        step = {"one_of": branches, "by": place.by, **counter}
        return {meeting: Link(1.0, [step] if any(branches) else [])}

    def _meeting(self, balancer: Way, ends: Collection[Place]) -> Place:
        """Return the first place that every job passes on its way from a balancer to the end."""

        def way_out(avoided: Place) -> list[Place]:
            """Return a shortest way to the end that avoids a place, or none."""
            before: dict[Place, Place] = {balancer: balancer, avoided: avoided}
            found: list[Place] = [balancer]
            for place in found:
                found += (new := [p for p in self._next(place, ends) if p not in before])
                before |= dict.fromkeys(new, place)
            trail: list[Place] = [_END] if _END in found else []
            while trail and before[trail[-1]] != balancer:
                trail.append(before[trail[-1]])
            return trail[::-1]

        return next((place for place in way_out(balancer) if not way_out(place)), _END)

    def _fork(self, way: Way, fork: State) -> Steps:
        joins = set(filter(self._drawing.is_at_join, self._drawing.tasks(fork)))
        branches, turns = [], Counter[State]()
        for target, counts in zip(way.to, way.tasks, strict=True):
            steps = self._between(target, joins)
            turns.update(set(round_robins(steps)))
            check_size(steps, max(counts)[0])
            copies = [(self._copies(steps, count), chance) for count, chance in counts]
            if len(copies) == 1:
                branches += copies[0][0]
            else:
                branches.append(choice([Link(p, together(tasks)) for tasks, p in copies]))
        for state in (state for state, links in turns.items() if links > 1):
            self._drawing.faults.add(
                "Several links of a fork share the round robin at {}.", state.node
            )
        return together(branches)

    def _copies(self, steps: Steps, count: int) -> list[Steps]:
        """Return the steps of each task on a link, which take a round robin's turns in order."""

        def share(step: dict[str, Any], task: int) -> Steps:
            if "at" not in step or count == 1:
                return [step]
            if isinstance(steps[0], str) or steps[0].get("at") != step["at"]:
                self._drawing.notes.add(_SEPARATE_TURNS, step["at"].node)
            size = len(branches := step["one_of"])
            own = [
                branches[(job * count + task) % size]
                for job in range(size // math.gcd(size, count))
            ]
            counter = {"at": step["at"]} if task == 0 else {}
            return [{"one_of": own, "by": step["by"], **counter}] if own[1:] else list(own[0])

        return [changed(steps, partial(share, task=task)) for task in range(count)]

    def _take_out(
        self, place: Place, links: dict[Place, dict[Place, Link]], sources: dict[Place, set[Place]]
    ) -> None:
        """Link all that lead to a place straight to all that follow it."""
        onward = links.pop(place)
        loop = onward.pop(place, None)
        if loop and not onward:
            names = [step for step in walk(loop.steps) if isinstance(step, str)]
            self._drawing.faults.add("Jobs circle for ever at {}, and never finish.", *names)
        total = math.fsum(link.chance for link in onward.values())
        for source in sources.pop(place) - {place}:
            before = links[source].pop(place)
            for target, after in onward.items():
                steps = through(before.steps, loop, after.steps)
                link = Link(before.chance * after.chance / total, steps)
                if other := links[source].get(target):
                    link = Link(other.chance + link.chance, choice([other, link]))
                check_size(link.steps)
                links[source][target] = link
                sources[target].add(source)
        for target in onward:
            sources[target].discard(place)
