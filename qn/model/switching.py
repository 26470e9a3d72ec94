"""Jobs that change class as they move, followed from the class in which they start."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qn.errors import ModelError, listing, suggestion
from qn.model.fields import MAX_STATIONS
from qn.model.flow import Moves, class_moves, class_visits, never_completes
from qn.model.parts import JobClass
from qn.numerics.arrays import BoolArray, FloatArray, IntArray

Stop = tuple[str, str]
"""A station, and the class that a job has there."""


@dataclass(frozen=True, eq=False)
class Journey:
    """The routing of the jobs that start in one class, over their stops."""

    rows: IntArray
    """Each stop's station."""
    columns: IntArray
    """The class that a job has at each stop."""
    visits: FloatArray
    """By stop, per finished job."""
    moves: Moves
    finishes: BoolArray
    """The moves from stop to stop that finish a closed job. An open one finishes as it leaves."""

    def by_station(self, visits: FloatArray) -> Moves:
        """Return the moves between stations, averaged over the classes that jobs have there."""
        at = np.eye(len(visits))[self.rows]
        shares = at.T * self.visits / np.where(visits > 0, visits, 1.0)[:, None]
        moves = self.moves
        return Moves(shares @ moves.routing @ at, moves.entry @ at, shares @ moves.leaving)


def next_stops(job_class: JobClass, source: str) -> Iterator[tuple[Stop, float]]:
    """Yield where a job of this class can go from a station, with each chance as written."""
    for target, onward in (job_class.routing or {})[source].items():
        chances = {job_class.name: onward} if isinstance(onward, float) else onward
        yield from (((target, name), chance) for name, chance in chances.items() if chance)


def families(classes: Sequence[JobClass]) -> dict[str, list[JobClass]]:
    """Return for each class with jobs of its own the classes that they take, its own first."""
    by_name = {job_class.name: job_class for job_class in classes}
    onward = {job_class.name: _switched_into(job_class, by_name) for job_class in classes}
    found: dict[str, list[JobClass]] = {}
    for origin in (job_class for job_class in classes if job_class.has_own_jobs):
        names = [origin.name]
        for name in names:
            names += [other for other in onward[name] if other not in names]
        found[origin.name] = [by_name[name] for name in names]
    origins: dict[str, JobClass] = {}
    for origin, *others in found.values():
        for member in (origin, *others):
            _check_shared(origins.setdefault(member.name, origin), origin)
    if unreached := [name for name in by_name if name not in origins]:
        raise ModelError(
            f"Class {listing(unreached[:1])} has no jobs, and no class switches into it. Give "
            "either 'population' (closed) or 'arrival_rate' (open), or switch jobs into it."
        )
    return found


def _switched_into(job_class: JobClass, classes: Mapping[str, JobClass]) -> list[str]:
    found: dict[str, None] = {}
    for source, row in job_class.switches.items():
        for name, chance in (pair for chances in row.values() for pair in chances.items()):
            place = f"Routing of '{job_class.name}' from '{source}' switches into '{name}'"
            if name not in classes:
                raise ModelError(f"{place}, which is not a class. {suggestion(name, classes)}")
            if classes[name].routing is None:
                raise ModelError(f"{place}, which has no routing to follow. Give it 'routing'.")
            found |= {name: None} if chance else {}
    return list(found)


def _check_shared(first: JobClass, second: JobClass) -> None:
    """Refuse two classes whose jobs can come to be of one class, unless both are open."""
    if first is second or (first.is_open and second.is_open):
        return
    both = f"Jobs of '{first.name}' and '{second.name}' come to be of one class by switching"
    if first.is_open or second.is_open:
        raise ModelError(
            f"{both}, but open and closed jobs never switch into one another. Make both open, or "
            "remove the switch."
        )
    raise ModelError(f"{both}, so they are one population. Give 'population' to only one of them.")


def journey_of(
    family: Sequence[JobClass], stations: Sequence[str], classes: Sequence[str], notes: list[str]
) -> Journey:
    """Follow the first class's jobs, as one class that is routed among their stops."""
    origin = family[0]
    rows = {(s, c.name): dict(next_stops(c, s)) for c in family for s in c.routing or ()}
    used = {*rows, *(stop for row in rows.values() for stop in row)}
    used |= {(station, origin.name) for station in origin.entry or ()}
    stops = [(s, c.name) for c in family for s in stations if (s, c.name) in used]
    if len(stops) > 2 * MAX_STATIONS:
        raise ModelError(
            f"Its jobs can be at {len(stops):,} pairs of a station and a class, and the limit is "
            f"{2 * MAX_STATIONS:,}. Use fewer classes."
        )
    # A message puts a name in quotes, so this one reads: 'Disk' as 'Write'.
    labels = {stop: stop[0] if stop[1] == origin.name else "' as '".join(stop) for stop in used}
    routing = {labels[s]: {labels[to]: p for to, p in row.items()} for s, row in rows.items()}
    names, rate = [labels[stop] for stop in stops], 1.0 if origin.is_open else None
    flat = JobClass.model_construct(
        name=origin.name, service={}, arrival_rate=rate, entry=origin.entry, routing=routing
    )
    visits = class_visits(flat, names, notes)
    moves = class_moves(flat, names, visits)
    finishes = finishing_moves(origin, stops, visits)
    if not origin.is_open:
        if not (finished := float(visits @ (moves.routing * finishes).sum(axis=1))):
            raise never_completes(origin)
        visits = visits / finished
    return Journey(
        rows=np.array([stations.index(station) for station, _ in stops], dtype=np.int64),
        columns=np.array([classes.index(name) for _, name in stops], dtype=np.int64),
        visits=visits,
        moves=moves,
        finishes=finishes,
    )


def finishing_moves(origin: JobClass, stops: Sequence[Stop], visits: FloatArray) -> BoolArray:
    sources = np.zeros(len(stops), dtype=bool)
    targets = ~sources
    match origin.completes_at:
        case None:
            sources[visits.nonzero()[0][:1]] = not origin.is_open
        case str(source):
            sources[:] = [stop == (source, origin.name) for stop in stops]
        case (source, target):
            sources[:] = [stop == (source, origin.name) for stop in stops]
            targets[:] = [station == target for station, _ in stops]
    return np.outer(sources, targets)
