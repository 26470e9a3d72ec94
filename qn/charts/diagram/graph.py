"""What the diagram shows of a model: its stations, forks, joins and choices, and their links."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qn.model import Model
from qn.model.order import is_fork, path_links, visit_links
from qn.model.paths import OneOf, Step, first_station, parts

Link = tuple[int, int]

OUTSIDE = -1

# Beyond these, routes would hide the stations.
_MOST_ROUTED, _MOST_ROUTES, _MOST_JUNCTIONS = 16, 48, 8


@dataclass(frozen=True)
class Junction:
    kind: Literal["fork", "join", "choice"]
    word: str
    meaning: str


@dataclass(frozen=True)
class Graph:
    """The stations are numbered in the model's order, and the junctions after them."""

    stations: int
    junctions: tuple[Junction, ...] = ()
    links: tuple[Link, ...] = ()
    """Empty if no routes are drawn."""
    starts: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        return self.stations + len(self.junctions)


def graph_of(model: Model) -> tuple[Graph, dict[Link, str]]:
    """Return the graph, and what is written on its links: a chance, or a number of branches."""
    size = len(model.stations)
    if size > _MOST_ROUTED:
        return Graph(size), {}
    junctions: list[Junction] = []
    links: set[Link] = set()
    texts: dict[Link, str] = {}
    starts: list[int] = []
    for column in model.origins:
        if model.classes[column].path is None:
            own = _routed_links(model, column, texts)
        else:
            own = _path_links(model, column, junctions, texts)
        links |= own
        entries = sorted(target for source, target in own if source == OUTSIDE)
        starts += entries or [_start(model, column, own)]
    if sum(OUTSIDE not in link for link in links) > _MOST_ROUTES:
        return Graph(size), {}
    return Graph(size, tuple(junctions), tuple(sorted(links)), tuple(dict.fromkeys(starts))), texts


def _start(model: Model, column: int, links: set[Link]) -> int:
    """Return where a closed class is best read from: its users, or else its first step."""
    job_class = model.classes[column]
    if job_class.path is not None and (name := first_station(job_class.path)) is not None:
        return model.station_index(name)
    if job_class.path is not None and (last := max(map(max, links))) >= len(model.stations):
        return min(node for link in links for node in link if len(model.stations) <= node <= last)
    return int((model.thinking[:, column] + (model.visits[:, column] > 0) / 2).argmax())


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
    model: Model, column: int, junctions: list[Junction], texts: dict[Link, str]
) -> set[Link]:
    size, job_class = len(model.stations), model.classes[column]
    rows = {name: row for row, name in enumerate(model.station_names)}
    known: dict[Step, tuple[int, ...]] = {}

    def numbered(step: Step) -> tuple[int, ...]:
        """Number a step's junctions, once for all its copies, after the outside at `size`."""
        new = () if step in known else _junctions_of(step)
        if new and len(junctions) + len(new) <= _MOST_JUNCTIONS:
            first = size + len(junctions)
            known[step] = tuple(range(first + 1, first + 1 + len(new)))
            junctions.extend(new)
            texts.update({(first, rows[name]): text for name, text in _branch_texts(step).items()})
        return known.get(step, ())

    def node(place: int) -> int:
        return OUTSIDE if place == size else place - (place > size)

    found = path_links(job_class.path or (), rows, job_class.is_open, numbered)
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


def _branch_texts(step: Step) -> dict[str, str]:
    """Return by station how many of a fork's branches start there, or a choice's chance of it."""
    shares: defaultdict[str | None, float] = defaultdict(float)
    for branch, times in parts(step):
        shares[first_station(branch)] += times
    if is_fork(step):
        return {name: f"×{count:,.0f}" for name, count in shares.items() if name and count > 1}
    is_chance = isinstance(step, OneOf) and isinstance(step.by, tuple) and None not in shares
    return {name: f"{share:.3g}" for name, share in shares.items() if name and is_chance}
