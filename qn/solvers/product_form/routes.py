"""All the ways that a job can take through the network, where they are few and short."""

from collections.abc import Iterable, Iterator
from itertools import islice, product
from typing import assert_never

import numpy as np

from qn.model import Model
from qn.model.order import ways_of_visits, whole_numbers
from qn.model.paths import Again, All, OneOf, Repeat, Step, Steps, parts
from qn.model.switching import Journey

Stop = tuple[int, int]
"""A station, and the class that the job has there."""
Route = tuple[float, tuple[Stop, ...]]
"""The chance of a way, and its stops in order."""

_MOST_ROUTES, _MOST_STOPS = 16, 100


class _TooManyError(Exception):
    """A job has more ways, or longer ones, than are worth listing."""


def routes(model: Model, column: int) -> list[Route] | None:
    """Return the ways of the jobs that start in a class, or None if there are too many."""
    job_class = model.classes[column]
    try:
        if job_class.path is not None:
            return _of_steps(model, column, job_class.path)
        if job_class.visits is not None:
            return _few(_of_visits(model, column))
        return _few(_of_journey(model.journey(column)))
    except _TooManyError:
        return None


def _few(found: Iterable[Route]) -> list[Route]:
    kept = list(islice((route for route in found if route[0]), _MOST_ROUTES + 1))
    if len(kept) > _MOST_ROUTES or any(len(stops) > _MOST_STOPS for _, stops in kept):
        raise _TooManyError
    return kept


def _in_turn(legs: Iterable[list[Route]]) -> list[Route]:
    found: list[Route] = [(1.0, ())]
    for leg in legs:
        found = _few((p * q, before + after) for (p, before), (q, after) in product(found, leg))
    return found


def _of_steps(model: Model, column: int, steps: Steps) -> list[Route]:
    return _in_turn(_few(_of_step(model, column, step)) for step in steps)


def _of_step(model: Model, column: int, step: Step) -> Iterator[Route]:
    match step:
        case str():
            yield 1.0, ((model.station_index(step), column),)
        case Repeat():
            if step.repeat > _MOST_STOPS:
                raise _TooManyError
            once = _of_steps(model, column, step.steps) if step.repeat else []
            for chance, times in whole_numbers(step.repeat):
                yield from ((chance * p, stops) for p, stops in _in_turn([once] * times))
        case Again() | All() | OneOf():
            by_chance = isinstance(step, OneOf) and not isinstance(step.by, str)
            if not by_chance and [times for _, times in parts(step)] != [1]:
                raise _TooManyError
            for branch, chance in parts(step):
                if chance:
                    yield from ((chance * p, s) for p, s in _of_steps(model, column, branch))
        case _:
            assert_never(step)


def _of_visits(model: Model, column: int) -> Iterator[Route]:
    if model.visits[:, column].max() > _MOST_STOPS:
        raise _TooManyError
    for chance, rows in ways_of_visits(model.visits[:, column]):
        yield chance, tuple((row, column) for row in rows)


def _of_journey(journey: Journey) -> Iterator[Route]:
    """A closed job starts wherever a move that finishes the one before it leads."""
    routing = journey.moves.routing
    ending, onward = routing * journey.finishes, routing * ~journey.finishes
    ends = journey.moves.leaving + ending.sum(axis=1)
    starts = journey.moves.entry + journey.visits @ ending
    begun = [(float(starts[at]), [at]) for at in np.flatnonzero(starts).tolist()]
    while begun:
        chance, way = begun.pop()
        if len(way) > _MOST_STOPS or way[-1] in way[:-1]:
            raise _TooManyError
        stops = zip(journey.rows[way].tolist(), journey.columns[way].tolist(), strict=True)
        yield chance * float(ends[way[-1]]), tuple(stops)
        row = onward[way[-1]]
        begun += [(chance * float(row[at]), [*way, at]) for at in np.flatnonzero(row).tolist()]
