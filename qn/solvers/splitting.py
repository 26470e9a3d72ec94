"""Models whose Markov chain splits, so that what happens depends on where the jobs start.

The product form averages over all the states, and is wrong if some are never reached. Jobs can be
brought into any order, one class at a time, at a station that lets them pass one another or that
the other classes don't use. So a chain splits only where closed classes are confined to

- one LCFS station, where whatever lies beneath them is never served;
- the same two LCFS stations, which hand the jobs to and fro in one order;
- the same ring of single FCFS servers, where jobs that switch class by laps also stay in step.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from qn.errors import ModelError, listing
from qn.model import Model
from qn.model.features import FORKS, named
from qn.numerics.graphs import periodic_groups
from qn.solvers.itinerary import MAX_STEPS, itinerary_of, written_out

_NEWEST_FIRST = named("discipline", "lcfs-pr lcfs")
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
    if _NEWEST_FIRST.isdisjoint(model.features):
        return []
    found, disciplines = [], [station.discipline for station in model.stations]
    for split in _confined(model, [row for row, d in enumerate(disciplines) if d == "lcfs-pr"]):
        found += [split] * (len(split.rows) <= min(len(split.columns), 2))
    # With no preemption, a job is buried only beneath a waiting one of those that stay.
    for split in _confined(model, [row for row, d in enumerate(disciplines) if d == "lcfs"]):
        row, jobs = split.rows[0], model.loads[list(split.columns)].sum()
        waiting = jobs - model.stations[row].servers
        has_visitors = model.served[row].sum() > len(split.columns)
        found += [split] * bool(len(split.rows) == 1 and waiting + has_visitors > 1)
    return found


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
        if model.served[row].sum() > 1 or _closed_kinds(model, row) > 1
    }


def backgrounds(model: Model) -> dict[int, int]:
    """Return, by station, the closed class that runs there only when no open job does.

    A network starts without open jobs, so none lies beneath that class, and there is one answer.
    """
    return {
        row: int((model.served[row] & ~model.is_open_class).argmax())
        for row in stack_faults(model)
        if _closed_kinds(model, row) == 1 and model.stations[row].facts.preempts
    }


def starting_order_refusal(model: Model) -> str | None:
    """Return why no method can solve a model whose LCFS stacks leave it with several answers."""
    for row, fault in stack_faults(model).items():
        if _closed_kinds(model, row) > 1:
            return (
                f"'{model.station_names[row]}' {fault}. So the result depends on the starting "
                f"order of the jobs. {_REMEDY}"
            )
    return None


def _closed_kinds(model: Model, row: int) -> int:
    """Return how many classes of closed jobs can be at a station together."""
    closed = ~model.is_open_class
    return int(
        min((model.served_as[row] & closed).sum(), model.loads @ (model.served[row] & closed))
    )


def rings(model: Model) -> Iterator[Split]:
    """Yield the classes that follow one another round single FCFS servers, in several orders."""
    rows = [
        row
        for row, station in enumerate(model.stations)
        if station.servers == 1 and (station.discipline == "fcfs" or station.facts.ranks)
    ]
    for group in _confined(model, rows):
        by_route, ranks = defaultdict(list), any(model.stations[r].facts.ranks for r in group.rows)
        in_step = []
        for column in group.columns:
            if len(group.columns) == 1 and column not in model.journeys:
                break
            family = model.journeys[column].columns if column in model.journeys else [column]
            rank, *others = {ranks * model.classes[member].priority for member in family}
            if not others and (found := _only_route(model, column)):
                route, laps = found
                by_route[route, rank].append(column)
                in_step += [(column, laps)] * (laps > 1 and column in model.journeys)
        for columns in by_route.values():
            # One job among others that are all alike makes the same ring wherever it stands.
            is_mixed = len(columns) > 2 or (len(columns) == 2 and model.loads[columns].min() > 1)
            # Two jobs that switch on every other lap take each other's places, so they mix.
            jobs = model.loads[columns].sum()
            is_locked = any(
                jobs > 1 and (jobs, laps, len(columns)) != (2, 2, 1)
                for column, laps in in_step
                if column in columns
            )
            if is_mixed or is_locked:
                yield Split(group.rows, tuple(columns))


def ring_notes(model: Model) -> tuple[str, ...]:
    """Return a note on each ring whose order changes the means, since its classes differ."""
    return tuple(
        f"The result depends on the starting order, because {ring.cause(model)}. {_REMEDY}"
        for ring in rings(model)
        if any(
            model.classes[column].service.get(name)
            != model.classes[ring.columns[0]].service.get(name)
            or column in model.journeys
            for column in ring.columns
            for name in (model.station_names[row] for row in ring.rows)
        )
    )


def check_any_order(model: Model, row: int | None = None, column: int | None = None) -> None:
    """Refuse a distribution by class that a ring's order decides. None means all of them."""
    for ring in rings(model):
        several = column is None or any(
            (origin == column and model.loads[origin] > 1)
            or (origin in model.journeys and column in model.journeys[origin].columns)
            for origin in ring.columns
        )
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


def _only_route(model: Model, column: int) -> tuple[tuple[int, ...], int] | None:
    """Return the round of stations that a class's jobs make, unless they have a choice.

    With it comes the number of laps after which their steps and classes can first recur.
    """
    if written_out(model.classes[column].path or ()) > MAX_STEPS or FORKS & model.features.keys():
        return None
    way = itinerary_of(model, column, in_order=True)
    served = model.service_times[way.rows, way.columns] > 0
    links, stations = way.between_services(served)[np.ix_(served, served)] > 0, way.rows[served]
    turns = [set(stations[stops].tolist()) for stops in periodic_groups(links)]
    if any(len(turn) > 1 for turn in turns):
        return None
    rows = [turn.pop() for turn in turns]
    rotations = [tuple(rows[first:] + rows[:first]) for first in range(len(rows))]
    lap = len(set(rotations))
    return min(rotations)[:lap], len(rows) // lap
