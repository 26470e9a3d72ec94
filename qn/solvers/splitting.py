"""Models whose Markov chain splits, so that what happens depends on where the jobs start.

The product form averages over all the states, and is wrong if some are never reached. Jobs can be
brought into any order, one class at a time, at a station that lets them pass one another or that
the other classes don't use. So a chain splits only where closed classes are confined to

- one LCFS station, where whatever lies beneath them is never served;
- the same two LCFS stations, which hand the jobs to and fro in one order;
- the same ring of single FCFS servers.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from qn.errors import ModelError, listing
from qn.model import Model
from qn.solvers.chain.layout import arrivals_between_services

_REMEDY = "Let jobs overtake: use processor sharing ('ps') there, or add a second route."


@dataclass(frozen=True)
class Split:
    """Closed classes, and the stations at which they can't change their order."""

    rows: tuple[int, ...]
    columns: tuple[int, ...]

    def cause(self, model: Model) -> str:
        classes = listing(model.class_names[column] for column in self.columns)
        stations = listing(model.station_names[row] for row in self.rows)
        return f"the jobs of {classes} stay at {stations} and can't overtake one another"


def stacks(model: Model) -> list[Split]:
    """Return the closed classes that keep their order at one LCFS station, or between two."""
    rows = [row for row, station in enumerate(model.stations) if station.discipline == "lcfs-pr"]
    return [s for s in _confined(model, rows) if len(s.rows) <= min(len(s.columns), 2)]


def stack_faults(model: Model) -> dict[int, str]:
    """Return, by station, how its stack keeps a model from its product form."""
    return {
        row: "serves the newest job first, and "
        + (
            f"never serves a job that lies beneath one of '{model.class_names[split.columns[0]]}', "
            "which never leaves it"
            if len(split.rows) == 1
            else split.cause(model)
        )
        for split in stacks(model)
        for row in split.rows
        if model.served[row].sum() > 1
    }


def backgrounds(model: Model) -> dict[int, int]:
    """Return, by LCFS station, the closed class that runs there when no open job does.

    A network starts without open jobs, so none lies beneath that class, and there is one answer.
    """
    closed = {row: model.served[row] & ~model.is_open_class for row in stack_faults(model)}
    return {row: int(there.argmax()) for row, there in closed.items() if there.sum() == 1}


def starting_order_refusal(model: Model) -> str | None:
    """Return why no method can solve a model whose LCFS stacks leave it with several answers."""
    for row, fault in stack_faults(model).items():
        if row not in backgrounds(model):
            return (
                f"'{model.station_names[row]}' {fault}. So the result depends on the starting "
                f"order of the jobs. {_REMEDY}"
            )
    return None


def rings(model: Model) -> Iterator[Split]:
    """Yield the classes that follow one another round single FCFS servers, in several orders."""
    rows = [r for r, s in enumerate(model.stations) if s.discipline == "fcfs" and s.servers == 1]
    for group in _confined(model, rows):
        by_route = defaultdict(list)
        for column in group.columns if len(group.columns) > 1 else ():
            if route := _only_route(model, column, group.rows):
                by_route[route].append(column)
        for columns in by_route.values():
            # One job among others that are all alike makes the same ring wherever it stands.
            if len(columns) > 2 or (len(columns) == 2 and model.loads[columns].min() > 1):
                yield Split(group.rows, tuple(columns))


def ring_notes(model: Model) -> tuple[str, ...]:
    """Return a note on each ring whose order changes the means, since its classes differ."""
    return tuple(
        f"The result depends on the starting order, because {ring.cause(model)}. {_REMEDY}"
        for ring in rings(model)
        if any(
            model.classes[column].service[name] != model.classes[ring.columns[0]].service[name]
            for column in ring.columns
            for name in (model.station_names[row] for row in ring.rows)
        )
    )


def check_any_order(model: Model, row: int | None = None, column: int | None = None) -> None:
    """Refuse a distribution by class that a ring's order decides. None means all of them."""
    for ring in rings(model):
        several = column is None or (column in ring.columns and model.loads[column] > 1)
        if several and len(ring.rows) > 1 and row in (None, *ring.rows):
            raise ModelError(
                f"This distribution depends on the starting order, because {ring.cause(model)}. "
                f"That of all classes together does not. {_REMEDY}"
            )


def _confined(model: Model, rows: Collection[int]) -> list[Split]:
    """Return the closed classes that spend time at these stations alone, grouped by which."""
    groups = defaultdict(list)
    if rows:
        elsewhere = np.delete(model.served, list(rows), axis=0).any(axis=0)
        for column in np.flatnonzero(~elsewhere & ~model.is_open_class & (model.loads > 0)):
            groups[tuple(np.flatnonzero(model.served[:, column]).tolist())].append(int(column))
    return [Split(stations, tuple(columns)) for stations, columns in groups.items()]


def _only_route(model: Model, column: int, rows: tuple[int, ...]) -> tuple[int, ...] | None:
    """Return the station that follows each of these, unless the class has a choice."""
    links = arrivals_between_services(model, column)[np.ix_(rows, rows)] > 0
    return tuple(links.argmax(axis=1).tolist()) if links.sum() == len(rows) else None
