"""What the diagram shows of a model: its stations, forks, joins and choices, and their links."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qn.model import Model
from qn.model.order import is_fork, path_links, visit_links
from qn.model.paths import All, OneOf, Step, first_station, parts, walk

Link = tuple[int, int]

OUTSIDE = -1

# Beyond these, routes would hide the stations.
_MOST_ROUTED, _MOST_ROUTES, _MOST_JUNCTIONS = 16, 48, 8
MOST_SIDE_BY_SIDE = 8


@dataclass(frozen=True)
class Junction:
    kind: Literal["fork", "join", "choice"]
    word: str
    meaning: str


@dataclass(frozen=True)
class Graph:
    """The stations' nodes are numbered in the model's order, and the junctions after them."""

    members: tuple[tuple[int, ...], ...]
    """By node, the rows of its stations: one, or all those of a wide fork or choice."""
    junctions: tuple[Junction, ...] = ()
    links: tuple[Link, ...] = ()
    """Empty if no routes are drawn."""
    starts: tuple[int, ...] = ()

    @property
    def stations(self) -> int:
        return len(self.members)

    @property
    def size(self) -> int:
        return self.stations + len(self.junctions)


def graph_of(model: Model, grouped: bool = False) -> tuple[Graph, dict[Link, str]]:
    """Return the graph, and what is written on its links: a chance, or a number of branches."""
    apart = tuple((row,) for row in range(len(model.stations)))
    members = _members(model) if grouped else apart
    if len(members) > _MOST_ROUTED:
        return Graph(apart), {}
    nodes = {model.station_names[row]: node for node, rows in enumerate(members) for row in rows}
    junctions: list[Junction] = []
    known: dict[Step, tuple[int, ...]] = {}
    links: set[Link] = set()
    texts: dict[Link, str] = {}
    starts: list[int] = []
    for column in model.origins:
        if model.classes[column].path is None:
            own = _routed_links(model, column, texts)
        else:
            own = _path_links(model, column, nodes, junctions, known, texts)
        links |= own
        entries = sorted(target for source, target in own if source == OUTSIDE)
        starts += entries or [_start(model, column, nodes, own)]
    if sum(OUTSIDE not in link for link in links) > _MOST_ROUTES:
        return Graph(apart), {}
    graph = Graph(members, tuple(junctions), tuple(sorted(links)), tuple(dict.fromkeys(starts)))
    return graph, texts


def _members(model: Model) -> tuple[tuple[int, ...], ...]:
    """Give each station a node, but only one to those that are too many branches of one step."""
    leaders = {name: name for name in model.station_names}
    paths = [job_class.path or () for job_class in model.classes]
    for step, _ in (each for path in paths if all(paths) for each in walk(path)):
        ways = [way for way, _ in parts(step)] if isinstance(step, All | OneOf) else []
        names = [way[0] for way in ways if len(way) == 1 and isinstance(way[0], str)]
        if len(set(names)) > MOST_SIDE_BY_SIDE:
            leaders |= dict.fromkeys(names, leaders[names[0]])
    groups = defaultdict(list)
    for row, leader in enumerate(leaders.values()):
        groups[leader].append(row)
    return tuple(map(tuple, groups.values()))


def _start(model: Model, column: int, nodes: Mapping[str, int], links: set[Link]) -> int:
    """Return where a closed class is best read from: its users, or else its first step."""
    if (name := first_station(model.classes[column].path or ())) is not None:
        return nodes[name]
    if junctions := {node for link in links for node in link}.difference(nodes.values()):
        return min(junctions)
    row = (model.thinking[:, column] + (model.visits[:, column] > 0) / 2).argmax()
    return nodes[model.station_names[row]]


def _routed_links(model: Model, column: int, texts: dict[Link, str]) -> set[Link]:
    """For visits, these are the links of a job that makes them all, or failing that one of each."""
    size, job_class = len(model.stations), model.classes[column]
    if job_class.routing is None:
        visits = model.visits[:, column]
        linked = visit_links(np.ceil(visits), job_class.is_open)
        if linked.sum() > 2 * size + 2:
            linked = visit_links(np.sign(visits), job_class.is_open)
        chances = linked[:-1, :-1].astype(float)
    else:
        moves = model.moves(column)
        chances = np.block([[moves.routing, moves.leaving[:, None]], [moves.entry, 0]])
    found = {
        (OUTSIDE if source == size else source, OUTSIDE if target == size else target): chances[
            source, target
        ]
        for source, target in np.argwhere(chances).tolist()
    }
    if len(model.classes) == 1:
        texts |= {link: f"{float(f'{p:.3g}'):g}" for link, p in found.items() if p < 1}
    return set(found)


def _path_links(
    model: Model,
    column: int,
    nodes: Mapping[str, int],
    junctions: list[Junction],
    known: dict[Step, tuple[int, ...]],
    texts: dict[Link, str],
) -> set[Link]:
    size, outside, job_class = max(nodes.values()) + 1, len(nodes), model.classes[column]
    shift = outside + 1 - size

    def numbered(step: Step) -> tuple[int, ...]:
        """Number a step's junctions, once for its copies in any class, after the outside."""
        new = () if step in known else _junctions_of(step)
        if new and len(junctions) + len(new) <= _MOST_JUNCTIONS:
            known[step] = tuple(outside + 1 + len(junctions) + n for n in range(len(new)))
            texts.update(_branch_texts(step, size + len(junctions), nodes))
            junctions.extend(new)
        return known.get(step, ())

    def node(place: int) -> int:
        return place if place < outside else OUTSIDE if place == outside else place - shift

    found = path_links(job_class.path or (), nodes, job_class.is_open, numbered)
    return {(node(source), node(target)) for source, target in found}


def _junctions_of(step: Step) -> tuple[Junction, ...]:
    branches = len(parts(step))
    if is_fork(step):
        fork = Junction("fork", "fork", f"Fork: {branches:,} branches at once")
        return fork, Junction("join", "join", "Join: waits for the last branch")
    if isinstance(step, OneOf) and branches > 1:
        rule = step.by.replace("-", " ") if isinstance(step.by, str) else "chance"
        return (Junction("choice", rule, f"One of {branches:,}, by {rule}"),)
    return ()


def _branch_texts(step: Step, junction: int, nodes: Mapping[str, int]) -> dict[Link, str]:
    """Return by link how many of a fork's branches take it, or a choice's chance of it."""
    shares: defaultdict[int | None, float] = defaultdict(float)
    for branch, times in parts(step):
        shares[nodes.get(first_station(branch) or "")] += times
    known = {(junction, node): share for node, share in shares.items() if node is not None}
    if is_fork(step):
        return {link: f"×{count:,.0f}" for link, count in known.items() if count > 1}
    is_chance = isinstance(step, OneOf) and isinstance(step.by, tuple) and None not in shares
    return {link: f"{share:.3g}" for link, share in known.items() if is_chance and len(known) > 1}
