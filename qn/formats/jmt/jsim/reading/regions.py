"""A drawing's finite capacity regions, and its forks that hold only so many jobs."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from qn.formats.jmt.jsim.parameters import number, part, text, whole
from qn.formats.jmt.jsim.reading.drawing import Drawing, State
from qn.formats.jmt.jsim.reading.stations import discipline_of, limit_of, priority_of


class Fence(NamedTuple):
    nodes: list[str]
    limits: dict[str, int]
    """The keys of its region, but for the stations."""


def fences(drawing: Drawing, states: Sequence[State]) -> Iterator[Fence]:
    forks = [state for state in states if drawing.kind(state) == "fork"]
    for region in drawing.sim.iterfind("blockingRegion"):
        nodes = [drawing.named(node.get("nodeName")) for node in region.iterfind("regionNode")]
        classes = {state.job_class for state in states if state.node in nodes}
        if classes and (limits := _limits(drawing, region, classes)):
            for fork in forks:
                if len({state.node in nodes for state in _span(drawing, fork)}) > 1:
                    drawing.faults.add(
                        "The tasks of the fork at {} cross a region's edge.", fork.node
                    )
            yield Fence(nodes, limits)
    for name in dict.fromkeys(fork.node for fork in forks):
        most = whole(
            text(part(drawing.nodes[name].output, "block")), f"The capacity of '{name}'", -1
        )
        if most > 0:
            yield _fork_fence(drawing, states, name, most)


def _span(drawing: Drawing, fork: State) -> list[State]:
    """Return a fork, the stations of its tasks, and its join."""
    stations = (s for s in drawing.with_tasks([fork]) if drawing.kind(s) in ("queue", "delay"))
    return [fork, *stations, *drawing.onward(fork)]


def _fork_fence(drawing: Drawing, states: Sequence[State], name: str, most: int) -> Fence:
    """A fork's capacity is a region around its branches, if no other job goes there."""
    forks = [state for state in states if state.node == name]
    node, classes = drawing.nodes[name], {fork.job_class for fork in forks}
    if limit_of(drawing, node, classes):
        drawing.faults.add("Jobs wait in a finite queue before the fork at {}.", name)
    if discipline_of(drawing, node, classes) != "fcfs":
        drawing.faults.add("Jobs don't enter the fork at {} in the order of their arrival.", name)
    tasks = drawing.with_tasks(forks)
    joins = {join.node for fork in forks for join in drawing.onward(fork)}
    nodes = [node for node in dict.fromkeys(task.node for task in tasks) if node not in joins]
    for state in (s for s in states if s.node not in nodes and not drawing.is_at_join(s)):
        if any(target.node in nodes and target.node != name for target in drawing.way(state).to):
            drawing.faults.add("The fork at {} has a capacity, and shares its stations.", name)
    return Fence(nodes, {"max_jobs": most})


def _limits(drawing: Drawing, region: Element, classes: Collection[str]) -> dict[str, int]:
    name = region.get("name", "")

    def elements(tag: str) -> list[Element]:
        return [e for e in region.iterfind(tag) if e.get("jobClass") in (None, *classes)]

    def limits(tag: str) -> list[int]:
        written = (x for e in elements(tag) for key, x in e.items() if key.startswith("max"))
        return [n for x in written if (n := whole(x, f"A limit of the region '{name}'")) >= 0]

    most, by_class = limits("globalConstraint"), limits("classConstraint")
    others = {child.tag for child in region if child.tag.endswith("Constraint")}
    if any(map(limits, others - {"globalConstraint", "classConstraint"})):
        drawing.faults.add("The region {} limits memory, or a group of classes.", name)
    if len(classes) > 1 and by_class and not (most and min(by_class) >= min(most)):
        drawing.faults.add("The region {} has a limit for each class.", name)
    if not most + by_class:
        return {}
    if any(
        number(e.get("weight"), f"A weight in '{name}'", 1) != 1 for e in elements("classWeight")
    ):
        drawing.faults.add("The region {} weighs its classes.", name)
    rules = {rule.get("dropThisClass") == "true" for rule in elements("dropRules")}
    if len(rules) > 1:
        drawing.faults.add("The region {} drops the jobs of only some classes.", name)
    if True not in rules and len({priority_of(drawing, each) for each in classes}) > 1:
        drawing.faults.add("Jobs enter the region {} by their priority.", name)
    return {"max_jobs": min(most + by_class)} | ({"max_waiting": 0} if True in rules else {})
