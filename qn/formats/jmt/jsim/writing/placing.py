"""Where the nodes of a sketch go: on the canvas, into regions, and under the jobs at the start."""

import math
from collections import Counter
from collections.abc import Collection, Mapping

from qn.errors import listing
from qn.formats.jmt.jsim.writing.sketch import Sketch, refusal
from qn.model import Region

_MARGIN, _ACROSS, _DOWN = 40, 150, 100


def sources_of(sketch: Sketch) -> dict[str, list[str]]:
    sources: dict[str, list[str]] = {name: [] for name in sketch.boxes}
    for name, box in sketch.boxes.items():
        for target in box.targets:
            sources[target].append(name)
    return sources


def positions(sketch: Sketch) -> dict[str, tuple[int, int]]:
    """Put each node to the right of all that lead to it, but for the links that loop back."""
    finished: dict[str, None] = {}
    seen: set[str] = set()
    stack = [(name, False) for name in reversed([*sketch.references.values(), *sketch.boxes])]
    while stack:
        name, is_done = stack.pop()
        if is_done:
            finished[name] = None
        elif name not in seen:
            seen.add(name)
            stack += [(name, True), *((target, False) for target in sketch.boxes[name].targets)]
    sources, columns = sources_of(sketch), dict[str, int]()
    for name in reversed(finished):
        columns[name] = max((columns[s] + 1 for s in sources[name] if s in columns), default=0)
    heights, rows = Counter(columns.values()), Counter[int]()
    tallest, placed = max(heights.values()), {}
    for name, column in columns.items():
        row = rows[column] + (tallest - heights[column]) / 2
        placed[name] = (_MARGIN + _ACROSS * column, _MARGIN + round(_DOWN * row))
        rows[column] += 1
    return placed


def region_nodes(sketch: Sketch, region: Region) -> list[str]:
    """Return a region's stations, and the nodes between them, which a job must not leave it for."""
    inside, boxes = set(region.stations), sketch.boxes
    crossed = refusal(
        f"the way that jobs cross the edge of the region of {listing(region.stations)}"
    )
    for name, box in boxes.items():
        if not box.within.isdisjoint(region.stations):
            if not box.within.issubset(region.stations):
                raise crossed
            inside.add(name)
    added = boxes.keys() - sketch.model.station_names
    passed = {name for name in added if boxes[name].kind in ("router", "switch", "delay")}
    directions = (sources_of(sketch), {name: box.targets for name, box in boxes.items()})
    between = set()
    for name in passed:
        sides = [_nearest(name, links, passed) for links in directions]
        if any(side <= inside for side in sides):
            between.add(name)
        elif all(side & inside for side in sides):
            raise crossed
    return [name for name in boxes if name in inside | between]


def _nearest(name: str, links: Mapping[str, list[str]], passed: Collection[str]) -> set[str]:
    found = [name]
    for node in found:
        found += [other for other in links[node] if other not in found] if node in passed else []
    return {node for node in found if node not in passed}


def starting_places(
    sketch: Sketch, regions: list[tuple[list[str], int]]
) -> dict[str, dict[str, int]]:
    """Return the closed jobs by node and class: at their reference, as far as there is room."""
    model = sketch.model
    rooms = [([s.name], s.capacity) for s in model.stations if s.capacity] + regions
    forked = {name for box in sketch.boxes.values() for name in box.within}
    placed: dict[str, dict[str, int]] = {}
    for column, reference in sketch.references.items():
        name, left = model.class_names[column], model.classes[column].population or 0
        others = (
            s for s in model.station_names if name in sketch.boxes[s].onward and s not in forked
        )
        for node in dict.fromkeys([reference, *others]) if left else ():
            free = (
                most - sum(sum(placed.get(other, {}).values()) for other in nodes)
                for nodes, most in rooms
                if node in nodes
            )
            if count := min(left, min(free, default=math.inf)):
                placed.setdefault(node, {})[name] = int(count)
                left -= int(count)
        if left:
            raise refusal(f"the jobs of '{name}', for which its stations have no room at the start")
    return placed
