"""Adding and removing a draft's classes, and changing the kind of one."""

from dataclasses import replace

import numpy as np

from qn.editing.conversion import to_model
from qn.editing.draft import OUTSIDE, Cells, Draft, put, tidy, total
from qn.editing.stations import numbered_name
from qn.errors import ModelError
from qn.model.fields import MAX_CLASSES, ROUNDING
from qn.model.network import Model
from qn.numerics.arrays import FloatArray

_NEW_POPULATION = 4


def add_class(draft: Draft, like: int) -> Draft:
    """Add a class with a small load, which otherwise copies another."""
    if len(draft.classes) >= MAX_CLASSES:
        raise ModelError(f"A model holds at most {MAX_CLASSES} classes. Remove one first.")
    original = draft.classes[like]
    name = numbered_name("Class", [job_class.name for job_class in draft.classes])
    load = total([original.load]) / 20 if original.is_open else 1
    return replace(draft, classes=(*draft.classes, replace(original, name=name, load=load)))


def remove_class(draft: Draft, index: int) -> Draft:
    if len(draft.classes) == 1:
        raise ModelError("A network needs a class. Add another before you remove this one.")
    return replace(draft, classes=draft.classes[:index] + draft.classes[index + 1 :])


def with_visits(draft: Draft, index: int) -> Draft:
    """Describe a class by the visits that its routing gives."""
    job_class = draft.classes[index]
    if not job_class.is_routed:
        return draft
    try:
        visits = _cells(draft, _alone(draft, index).visits[:, 0])
    except ModelError:  # the routing is unfinished, and has no visits to give
        visits = dict.fromkeys(job_class.times, 1.0)
    return draft.with_class(index, visits=visits)


def with_routing(draft: Draft, index: int) -> Draft:
    """Describe a class by routing: its earlier one, or else one that gives the same visits."""
    job_class = draft.classes[index]
    if job_class.is_routed or job_class.routing:
        return draft.with_class(index, visits=None)
    model = _alone(draft, index)
    numbers, visits, moves = list(draft.stations), model.visits[:, 0], model.moves()
    routing, at = moves.routing, job_class.completes_at
    think_at = job_class.think_at
    if not job_class.is_open and not isinstance(at, int):
        once, busiest = np.flatnonzero(visits == 1), int(visits.argmax())
        at = numbers[once[0] if once.size else busiest]
        if draft.stations[at].is_delay:
            think_at = think_at or ()  # naming a delay in completes_at would make it think time
        if not once.size:
            routing, at = _looped_routing(visits, busiest), (at, at)
    rows = _rows(draft, routing, moves.entry)
    return draft.with_class(index, visits=None, routing=rows, completes_at=at, think_at=think_at)


def _looped_routing(visits: FloatArray, hub: int) -> FloatArray:
    """Return routing with these visits, in which a job takes the hub's loop just once."""
    others = visits.copy()
    others[hub] = 0.0
    trips = visits[hub] - 1
    if not 0 < trips <= others.sum() * (1 + ROUNDING):
        raise ModelError(
            "These visits don't say where a job finishes, which routing needs. Choose a station "
            "under 'A job finishes', and then switch to routing."
        )
    shares, back = others / others.sum(), min(trips / others.sum(), 1.0)
    routing: FloatArray = np.outer(others > 0, shares * (1 - back))
    routing[others > 0, hub] = back
    routing[hub] = shares * trips / visits[hub]
    routing[hub, hub] = 1 / visits[hub]
    return routing


def opened(draft: Draft, index: int) -> Draft:
    """Let a class's jobs arrive where they started and leave where they finished, at half load."""
    job_class = draft.classes[index]
    if job_class.is_open:
        return draft
    model = _alone(draft, index)
    busiest = (model.demands[:, 0] / [station.final_speed for station in model.stations]).max()
    rate = float(f"{0.5 / (busiest or model.demands.sum() or 1):.2g}")
    visits = None if job_class.is_routed else _cells(draft, model.visits[:, 0])
    rows: dict[int, Cells] = {}
    match job_class.completes_at if job_class.is_routed else None:
        case int(start):
            rows = {n: put(row, start, None) for n, row in job_class.routing.items()}
            rows[OUTSIDE] = {start: 1.0}
        case (last, start):
            rows = {**job_class.routing, last: put(job_class.row(last), start, None)}
            rows[OUTSIDE] = {start: 1.0}
    draft = draft.with_class(index, think_at=draft.thinking(index) or None, completes_at=None)
    return draft.with_class(index, is_open=True, load=rate, routing=rows, visits=visits)


def closed(draft: Draft, index: int) -> Draft:
    """Let each job that left a class's network start again as a new one."""
    job_class = draft.classes[index]
    if not job_class.is_open:
        return draft
    result = draft.with_class(index, is_open=False, load=_NEW_POPULATION, routing={})
    if not job_class.is_routed:
        return result
    model, numbers = _alone(draft, index), list(draft.stations)
    moves = model.moves()
    returns = np.outer(moves.leaving, moves.entry)
    # A link that only finished jobs take counts them exactly, as does a station visited once.
    at: int | tuple[int, int] = numbers[moves.entry.argmax()]
    links = np.argwhere(returns)
    if (once := np.flatnonzero(abs(model.visits[:, 0] - 1) < ROUNDING)).size:
        at = numbers[once[0]]
    elif len(links) == 1 and not moves.routing[tuple(links[0])]:
        at = (numbers[links[0][0]], numbers[links[0][1]])
    rows = _rows(draft, moves.routing + returns, 0 * moves.entry)
    return result.with_class(index, routing=rows, completes_at=at, think_at=draft.thinking(index))


def _alone(draft: Draft, index: int) -> Model:
    return to_model(replace(draft, classes=(draft.classes[index],)))


def _rows(draft: Draft, routing: FloatArray, entry: FloatArray) -> dict[int, Cells]:
    rows = zip([OUTSIDE, *draft.stations], [entry, *routing], strict=True)
    return {source: _cells(draft, row) for source, row in rows if row.any()}


def _cells(draft: Draft, values: FloatArray) -> Cells:
    pairs = zip(draft.stations, values.tolist(), strict=True)
    return {number: tidy(value) for number, value in pairs if value}
