"""How a class moves through the stations: its routing checked, and its visits per job."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from qn.errors import ModelError, listing
from qn.model.fields import LARGEST, ROUNDING, SMALLEST, TYPING
from qn.model.parts import JobClass
from qn.model.paths import mean_visits
from qn.numerics.arrays import FloatArray
from qn.numerics.graphs import cyclic_groups, reachable
from qn.numerics.traffic import closed_visits, open_visits


@dataclass(frozen=True, eq=False)
class Moves:
    """A class's routing as arrays over all stations. Rows that are never visited are zero."""

    routing: FloatArray
    entry: FloatArray
    leaving: FloatArray
    """The chance of leaving the network after each station: zero for a closed class."""


def class_visits(job_class: JobClass, names: Sequence[str], notes: list[str]) -> FloatArray:
    """Return the mean visits to each station per finished job, adding to `notes` on the way."""
    # Visit ratios of a float's extremes are refused below, by name.
    with np.errstate(all="ignore"):
        if job_class.routing is None:
            visits = _written_visits(job_class, names)
        elif job_class.is_open:
            visits = _open_visits(_written_moves(job_class, names, notes), names)
        else:
            visits = _closed_visits(job_class, _written_moves(job_class, names, notes), names)
    extreme = (visits != 0) & ~((visits >= SMALLEST) & (visits <= LARGEST))
    if extreme.any():
        raise ModelError(
            f"A job makes {visits[extreme][0]:.3g} visits to '{names[extreme.argmax()]}'. "
            f"Change the routing so that this lies between {SMALLEST:g} and {LARGEST:g}."
        )
    return visits


def class_moves(job_class: JobClass, names: Sequence[str], visits: FloatArray) -> Moves:
    """Return the routing. Without any, the next station is drawn in proportion to them."""
    visited = visits > 0
    if job_class.routing is not None:
        moves = _written_moves(job_class, names, [])
        return Moves(moves.routing * visited[:, None], moves.entry, moves.leaving * visited)
    total = visits.sum()
    if not job_class.is_open:
        return Moves(np.outer(visited, visits / total), 0 * visits, 0 * visits)
    # Under one visit a job, some jobs visit nothing, and the entry chances sum to less than 1.
    leaving = 1 / max(total, 1.0)
    onward = np.outer(visited, visits / total * (1 - leaving))
    return Moves(onward, visits * leaving, visited * leaving)


def _written_visits(job_class: JobClass, names: Sequence[str]) -> FloatArray:
    written = job_class.visits or mean_visits(job_class.path or ())
    visits: FloatArray = np.array([written.get(name, 0.0) for name in names])
    if not visits.any():
        remedy = (
            "Set 'visits' above 0 for at least one" if job_class.path is None else "Add a visit"
        )
        raise ModelError(f"No station is visited. {remedy}.")
    if not isinstance(job_class.completes_at, str):
        return visits
    if not (reference := written.get(job_class.completes_at)):
        raise never_completes(job_class)
    return visits / reference


def _written_moves(job_class: JobClass, names: Sequence[str], notes: list[str]) -> Moves:
    index = {name: position for position, name in enumerate(names)}
    routing, entry = np.zeros((len(names), len(names))), np.zeros(len(names))
    leaving = np.full(len(names), float(job_class.is_open))
    for source, row in job_class.links.items():
        total = math.fsum(row.values())
        if job_class.is_open and total < 1 - ROUNDING:
            leaving[index[source]], total = 1 - total, 1.0
        else:
            leaving[index[source]] = 0.0
            reason = "" if job_class.is_open else "In a closed network every job goes somewhere: "
            _check_total(f"Routing from '{source}'", row, reason, notes)
        routing[index[source], [index[name] for name in row]] = [p / total for p in row.values()]
    if job_class.entry is not None:
        _check_total("The entry row", job_class.entry, "Every job starts somewhere: ", notes)
        entry[[index[name] for name in job_class.entry]] = list(job_class.entry.values())
        entry /= entry.sum()
    return Moves(routing, entry, leaving)


def _check_total(what: str, row: Mapping[str, float], reason: str, notes: list[str]) -> None:
    total = math.fsum(row.values())
    if total > 1 + TYPING:
        raise ModelError(f"{what} sums to {total:.10g}, which is above 1. Remove {total - 1:.6g}.")
    if total < 1 - TYPING:
        raise ModelError(
            f"{what} sums to {total:.10g}, not 1. {reason}add the missing {1 - total:.6g}."
        )
    if abs(total - 1) > ROUNDING:
        notes.append(f"{what} sums to {total:.10g}, and was normalized to 1.")


def _open_visits(moves: Moves, names: Sequence[str]) -> FloatArray:
    links = moves.routing > 0
    used = reachable(links, np.flatnonzero(moves.entry))
    trapped = used & ~reachable(links.T, np.flatnonzero(moves.leaving))
    if trapped.any():
        raise ModelError(
            f"Jobs that reach {listing(compress(names, trapped))} can never "
            "leave the network. Let a routing row there sum to less than 1: the rest leaves."
        )
    visits = np.zeros(len(names))
    inner = moves.routing[np.ix_(used, used)]
    visits[used] = open_visits(moves.entry[used], inner, moves.leaving[used])
    return visits


def _closed_visits(job_class: JobClass, moves: Moves, names: Sequence[str]) -> FloatArray:
    cycle = _only_cycle(moves.routing, names)
    visits = np.zeros(len(names))
    visits[cycle] = closed_visits(moves.routing[np.ix_(cycle, cycle)])
    match job_class.completes_at:
        case None:
            return visits
        case str(station):
            completions = visits[names.index(station)]
        case (source, target):
            start = names.index(source)
            completions = visits[start] * moves.routing[start, names.index(target)]
    if not completions:
        raise never_completes(job_class)
    return visits / float(completions)


def _only_cycle(routing: FloatArray, names: Sequence[str]) -> list[int]:
    """Return the stations that closed jobs keep returning to, if there is just one such group."""
    links = routing > 0
    if (dead_ends := links.any(axis=0) & ~links.any(axis=1)).any():
        stuck = names[int(dead_ends.argmax())]
        raise ModelError(
            f"Routing from '{stuck}' sums to 0, not 1. In a closed network "
            "every job goes somewhere: say where jobs go from there."
        )
    groups = cyclic_groups(links)
    if not groups:
        raise ModelError("The routing is empty. Say where jobs go after each station.")
    for group in groups:
        beyond = reachable(links, group)
        beyond[group] = False
        if beyond.any():
            raise ModelError(
                f"Jobs leave {listing(names[i] for i in group)} for good, and end up at "
                f"{listing(compress(names, beyond))}. Add a route back."
            )
    if len(groups) > 1:
        first, second = (listing(names[i] for i in group) for group in groups[:2])
        raise ModelError(
            f"The routing splits into parts that never meet: one with {first}, another with "
            f"{second}. Join them, or give each part a class of its own."
        )
    return groups[0]


def never_completes(job_class: JobClass) -> ModelError:
    at = job_class.completes_at
    place = f"the link from '{at[0]}' to '{at[1]}'" if isinstance(at, tuple) else f"'{at}'"
    return ModelError(
        f"Jobs never return to {place}, so none would finish. Route jobs there, or set "
        "'completes_at' to a place that they keep returning to."
    )
