"""Describing a class's way by routing, by visits or by a path, when it was by another."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from qn.editing.conversion import to_model
from qn.editing.draft import OUTSIDE, Cells, Draft, Form, tidy, total
from qn.editing.outline import lines_of
from qn.editing.switches import is_switched_into
from qn.errors import ModelError
from qn.model.fields import MAX_POPULATION, ROUNDING
from qn.model.network import Model
from qn.model.paths import Repeat, Step
from qn.numerics.arrays import FloatArray


def with_form(draft: Draft, index: int, form: Form) -> Draft:
    """Keep each station's visits, and their order too if a job just passes them in turn."""
    if (job_class := draft.classes[index]).form == form:
        return draft
    if job_class.switches or is_switched_into(draft, index):
        raise ModelError(
            f"Jobs switch into or out of '{job_class.name}', which only routing can say. Remove "
            "those switches first."
        )
    change = {"routing": _with_routing, "visits": _with_visits, "path": _with_path}[form]
    return thinking_as_before(draft, change(draft, index), index)


def thinking_as_before(before: Draft, after: Draft, index: int) -> Draft:
    """Where a job starts is where it thinks by default, and a change of form can move that."""
    if after.thinking(index) == before.thinking(index):
        return after
    return after.with_class(index, think_at=before.thinking(index))


def in_turn(draft: Draft, index: int) -> list[int] | None:
    """Return the stations that a job visits one after the other, if it visits each just once."""
    job_class = draft.classes[index]
    if job_class.path is not None:
        order = [number for line in job_class.path for number in line.stations]
        is_plain = not any(line.heading or line.depth for line in job_class.path)
        return order if is_plain and len(draft.stations.keys() & order) == len(order) > 0 else None
    if job_class.visits is not None:
        order = [number for number in draft.stations if job_class.visits.get(number)]
        start = order.index(job_class.restart) if job_class.restart in order else 0
        is_plain = {job_class.visits[number] for number in order} == {1}
        return order[start:] + order[:start] if is_plain else None
    at = OUTSIDE if job_class.is_open else job_class.restart
    order = [] if at is None else [at]
    while order and list((row := job_class.row(order[-1])).values()) == [1]:
        if (following := next(iter(row))) in order:
            return order if following == at else None
        order.append(following)
    return order[1:] or None if job_class.is_open and not job_class.row(order[-1]) else None


def _visits(draft: Draft, index: int) -> Cells:
    try:
        return cells(draft, alone(draft, index).visits[:, 0])
    except ModelError:  # the class is unfinished, and has no visits to give
        job_class = draft.classes[index]
        return job_class.visits or dict.fromkeys(job_class.times, 1.0)


def _with_visits(draft: Draft, index: int) -> Draft:
    job_class, visits = draft.classes[index], _visits(draft, index)
    if job_class.path and (start := job_class.restart) is not None and visits.get(start) == 1:
        draft = draft.with_class(index, completes_at=start)
    return draft.with_class(index, visits=visits, path=None)


def _with_path(draft: Draft, index: int) -> Draft:
    visits, start = _visits(draft, index), draft.classes[index].restart
    steps: list[Step] = []
    for number in in_turn(draft, index) or sorted(visits, key=lambda number: number != start):
        times = float(f"{total([visits.get(number, 1.0)]):.12g}")
        if times > MAX_POPULATION:
            raise ModelError(
                f"A job makes {times:g} visits to '{draft.names[number]}', and a path repeats a "
                f"step {MAX_POPULATION:,} times at most. Keep this form."
            )
        steps.append(str(number) if times == 1 else Repeat(repeat=times, steps=(str(number),)))
    lines = lines_of(tuple(steps), {str(n): n for n in draft.names}, draft.names)
    return draft.with_class(index, path=lines, visits=None, routing={}, completes_at=None)


def _with_routing(draft: Draft, index: int) -> Draft:
    """Return to the routing from before the visits, or else make one that gives those visits."""
    job_class = draft.classes[index]
    if job_class.routing:
        return draft.with_class(index, visits=None)
    if order := in_turn(draft, index):
        stops = [OUTSIDE, *order] if job_class.is_open else [*order, order[0]]
        chain = {source: {target: 1.0} for source, target in pairwise(stops)}
        start = None if job_class.is_open else order[0]
        return draft.with_class(index, routing=chain, visits=None, path=None, completes_at=start)
    if job_class.path is not None:
        draft = _with_visits(draft, index)
    model = alone(draft, index)
    numbers, visits, moves = list(draft.stations), model.visits[:, 0], model.moves()
    routing, at = moves.routing, draft.classes[index].completes_at
    if not job_class.is_open and not isinstance(at, int):
        once, busiest = np.flatnonzero(visits == 1), int(visits.argmax())
        at = numbers[once[0] if once.size else busiest]
        if not once.size:
            routing, at = _looped_routing(visits, busiest), (at, at)
    routed = rows(draft, routing, moves.entry)
    return draft.with_class(index, visits=None, routing=routed, completes_at=at)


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


def alone(draft: Draft, index: int) -> Model:
    return to_model(replace(draft, classes=(draft.classes[index],)))


def rows(draft: Draft, routing: FloatArray, entry: FloatArray) -> dict[int, Cells]:
    by_source = zip([OUTSIDE, *draft.stations], [entry, *routing], strict=True)
    return {source: cells(draft, row) for source, row in by_source if row.any()}


def cells(draft: Draft, values: FloatArray) -> Cells:
    pairs = zip(draft.stations, values.tolist(), strict=True)
    return {number: tidy(value) for number, value in pairs if value}
