"""Each class's way as nodes, whether it is written as routing, as visits or as a path."""

from dataclasses import dataclass, field
from typing import Any, assert_never

import numpy as np

from qn.model import Model
from qn.model.order import possible_visits
from qn.model.paths import Again, All, OneOf, Repeat, Step, Steps, first_station, parts, walk
from qn.model.switching import Journey
from qn.numerics.arrays import IntArray
from qn.numerics.simulation import tables
from qn.numerics.simulation.tables import LAST_NODE, NONE
from qn.solvers.full_stations import way_back
from qn.solvers.simulation.layout.choices import Links, Record
from qn.solvers.simulation.layout.nesting import Nesting


@dataclass
class Route:
    """The nodes of one class that are needed from outside."""

    start: int = LAST_NODE
    after_loss: int = LAST_NODE
    entries: dict[int, int] = field(default_factory=dict)
    """By station, a node from which a job can start there."""


@dataclass(frozen=True)
class _Place:
    """Where in a path a step stands."""

    loops: int
    """The repeats around it, within its own branch."""
    in_branch: bool


class Routes:
    def __init__(self, model: Model, stops: IntArray, nesting: Nesting, links: Links) -> None:
        self._model, self._stops, self._nesting, self._links = model, stops, nesting, links
        self._rows = {name: row for row, name in enumerate(model.station_names)}
        self.nodes: list[Record] = [{"kind": tables.END}]
        self.by_class: list[Route] = []
        for column, job_class in enumerate(model.classes):
            self._column, self._route = column, Route()
            self.by_class.append(self._route)
            if not job_class.load:
                continue
            if job_class.path is not None:
                self._add_path(job_class.path)
            elif job_class.visits is not None:
                self._add_visits()
            else:
                self._add_routing(model.journey(column))

    def _add(self, kind: int, **fields: Any) -> int:
        self.nodes.append({"kind": kind, **fields})
        return len(self.nodes) - 1

    def _branching(self, kind: int, targets: Any, chances: Any = 1.0, **fields: Any) -> int:
        first, count = self._links.add(targets, chances, fields.pop("stations", NONE))
        return self._add(kind, first_link=first, links=count, **fields)

    def _chance(self, targets: Any, chances: Any) -> int:
        if np.count_nonzero(chances) == 1:
            return int(targets[np.argmax(chances)])
        return self._branching(tables.CHANCE, targets, chances)

    def _visit(self, row: int, then: int, column: int | None = None) -> int:
        return self._add(
            tables.VISIT,
            next=then,
            stop=self._stops[row, self._column if column is None else column],
            is_thinking=self._model.thinking[row, self._column],
            region=self._nesting.innermost([self._model.station_names[row]]),
        )

    def _close(self, start: int, finish: int) -> None:
        """Lead an open job out after its finish, and a closed one back to its start."""
        self._route.start, self._route.after_loss = start, finish
        self.nodes[finish]["next"] = LAST_NODE if self._model.is_open_class[self._column] else start

    def _add_routing(self, journey: Journey) -> None:
        route, moves, used = self._route, journey.moves, np.flatnonzero(journey.visits)
        rows, columns = journey.rows[used].tolist(), journey.columns[used].tolist()
        visits = np.array([self._visit(r, NONE, c) for r, c in zip(rows, columns, strict=True)])
        finish = self._add(tables.FINISH)
        for node, source in zip(visits, used, strict=True):
            chances, targets = moves.routing[source, used], visits.copy()
            finishing = journey.finishes[source, used] | (chances == 0)
            if not finishing.all():
                for place in np.flatnonzero(finishing & (chances > 0)):
                    targets[place] = self._add(tables.FINISH, next=visits[place])
            then = self._chance([*targets, finish], np.append(chances, moves.leaving[source]))
            if finishing.all() and chances.any() and not moves.leaving[source]:
                then = self._add(tables.FINISH, next=then)
            self.nodes[node]["next"] = then
        # The class's own stops come first, so they win where a station has several.
        route.entries = dict(zip(reversed(rows), visits[::-1].tolist(), strict=True))
        if self._model.is_open_class[self._column]:
            self._close(self._chance(visits, moves.entry[used]), finish)
        else:
            back = way_back(self._model, self._column)
            self._close(route.entries[rows[0] if back is None else back], finish)
            self._return_to_think(back)

    def _return_to_think(self, back: int | None) -> None:
        """Where a job is finished as it leaves its delay, a lost job is counted there too."""
        if back is not None and isinstance(self._model.classes[self._column].completes_at, str):
            self._route.after_loss = self._route.entries[back]

    def _add_visits(self) -> None:
        """Lay out the visits of both whole numbers near each mean. A job's coins pick its own."""
        visits = self._model.visits[:, self._column]
        order = possible_visits(visits)
        if isinstance(last := self._model.classes[self._column].completes_at, str):
            after = [row for row, _ in order].index(self._rows[last]) + 1
            order = order[after:] + order[:after]
        then = finish = self._add(tables.FINISH)
        for row, count in reversed(order):
            visit = self._route.entries[row] = self._visit(row, then)
            if fraction := visits[row] % 1:
                more, fewer = (visit, then) if count > visits[row] else (then, visit)
                visit = self._add(tables.COIN, next=more, other=fewer, amount=fraction, slot=row)
            then = visit
        self._close(then, finish)
        self._return_to_think(way_back(self._model, self._column))

    def _add_path(self, path: Steps) -> None:
        finish = self._add(tables.FINISH)
        self._close(self._steps(path, finish, _Place(0, False)), finish)

    def _steps(self, steps: Steps, then: int, place: _Place) -> int:
        """Return the first node of some steps, which are laid out from the last."""
        for step in reversed(steps):
            then = self._step(step, then, place)
        return then

    def _step(self, step: Step, then: int, place: _Place) -> int:
        match step:
            case str():
                node = self._visit(self._rows[step], then)
                if not place.in_branch:
                    self._route.entries[self._rows[step]] = node
                return node
            case Repeat() if not step.repeat:
                return then
            case Repeat():
                loop = self._add(tables.LOOP, next=then, slot=place.loops)
                inside = _Place(place.loops + 1, place.in_branch)
                self.nodes[loop]["other"] = self._steps(step.steps, loop, inside)
                return self._add(tables.COUNT, next=loop, amount=step.repeat, slot=place.loops)
            case Again():
                again = self._add(tables.CHANCE)
                (first,) = self._branches(step, again, place)
                link, count = self._links.add([first, then], [step.again, 1 - step.again])
                self.nodes[again] |= {"first_link": link, "links": count}
                return first
            case All():
                return self._fork(step, then, place)
            case OneOf():
                return self._one_of(step, self._branches(step, then, place))
        assert_never(step)

    def _branches(self, step: Step, then: int, place: _Place) -> list[int]:
        return [self._steps(steps, then, place) if times else then for steps, times in parts(step)]

    def _fork(self, step: All, then: int, place: _Place) -> int:
        if len(step.all) == 1:
            return self._branches(step, then, place)[0]
        visited = {name for name, times in walk((step,)) if times and isinstance(name, str)}
        if not visited:
            return then
        branches = self._branches(step, LAST_NODE, _Place(0, True))
        region = self._nesting.innermost(visited)
        return self._branching(tables.FORK, branches, next=then, region=region)

    def _one_of(self, step: OneOf, branches: list[int]) -> int:
        match step.by:
            case "round-robin":
                return self._branching(tables.ROUND_ROBIN, branches, slot=NONE)
            case "shortest-queue":
                queues = [self._rows[first_station(steps) or ""] for steps in step.one_of]
                return self._branching(tables.SHORTEST_QUEUE, branches, stations=queues)
            case tuple() | None:
                return self._chance(branches, step.chances)
        assert_never(step.by)
