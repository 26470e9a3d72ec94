"""Adding and removing a draft's classes, and changing the kind of one."""

from dataclasses import replace

import numpy as np

from qn.editing.draft import OUTSIDE, Cells, Draft, put, total
from qn.editing.forms import alone, cells, rows, thinking_as_before
from qn.editing.stations import numbered_name
from qn.editing.switches import family, unswitched
from qn.editing.timings import Timing
from qn.errors import ModelError
from qn.model.fields import MAX_CLASSES, ROUNDING

_NEW_POPULATION = 4


def add_class(draft: Draft, like: int) -> Draft:
    """Add a class with a small load, which otherwise copies another that has jobs of its own."""
    if len(draft.classes) >= MAX_CLASSES:
        raise ModelError(f"A model holds at most {MAX_CLASSES} classes. Remove one first.")
    original = next((c for c in (draft.classes[like], *draft.classes) if c.has_own_jobs), None)
    original = unswitched(original or draft.classes[like])
    name = numbered_name("Class", [job_class.name for job_class in draft.classes])
    load = total([original.load]) / 20 if original.is_open else 1
    return replace(draft, classes=(*draft.classes, replace(original, name=name, load=load)))


def remove_class(draft: Draft, index: int) -> Draft:
    """Remove a class. Jobs that switched into it go the same way, and keep the class they had."""
    if len(draft.classes) == 1:
        raise ModelError("A network needs a class. Add another before you remove this one.")
    classes = []
    for other in draft.classes[:index] + draft.classes[index + 1 :]:
        kept = unswitched(other, into=index)
        moved_up = (
            s._replace(job_class=s.job_class - (s.job_class > index)) for s in kept.switches
        )
        classes.append(replace(kept, switches=tuple(moved_up)))
    return replace(draft, classes=tuple(classes))


def opened(draft: Draft, index: int) -> Draft:
    """Let a class's jobs arrive where they started and leave where they finished, at half load."""
    job_class = draft.classes[index]
    if job_class.has_arrivals:
        return draft
    if job_class.switches or not job_class.has_own_jobs:
        return _with_kind_only(draft, index, is_open=True)
    model = alone(draft, index)
    busiest = (model.demands[:, 0] / [station.final_speed for station in model.stations]).max()
    rate = float(f"{0.5 / (busiest or model.demands.sum() or 1):.2g}")
    visits = None if job_class.visits is None else cells(draft, model.visits[:, 0])
    routing: dict[int, Cells] = {}
    match job_class.completes_at if job_class.is_routed else None:
        case int(start):
            routing = {n: put(row, start, None) for n, row in job_class.routing.items()}
            routing[OUTSIDE] = {start: 1.0}
        case (last, start):
            routing = {**job_class.routing, last: put(job_class.row(last), start, None)}
            routing[OUTSIDE] = {start: 1.0}
    result = draft.with_class(index, is_open=True, load=rate, completes_at=None)
    result = result.with_class(index, routing=routing, visits=visits)
    return thinking_as_before(draft, result, index)


def closed(draft: Draft, index: int) -> Draft:
    """Let each job that left a class's network start again as a new one."""
    job_class = draft.classes[index]
    if job_class.has_own_jobs and not job_class.is_open:
        return draft
    result = Timing(index, "interarrival").with_shape(draft, None)
    if job_class.switches or not job_class.has_own_jobs:
        return _with_kind_only(result, index, is_open=False)
    result = result.with_class(index, is_open=False, load=_NEW_POPULATION, routing={})
    if job_class.is_routed:
        model, numbers = alone(draft, index), list(draft.stations)
        moves = model.moves()
        returns = np.outer(moves.leaving, moves.entry)
        # A link that only finished jobs take counts them exactly, as does a station visited once.
        at: int | tuple[int, int] = numbers[moves.entry.argmax()]
        links = np.argwhere(returns)
        if (once := np.flatnonzero(abs(model.visits[:, 0] - 1) < ROUNDING)).size:
            at = numbers[once[0]]
        elif len(links) == 1 and not moves.routing[tuple(links[0])]:
            at = (numbers[links[0][0]], numbers[links[0][1]])
        routing = rows(draft, moves.routing + returns, 0 * moves.entry)
        result = result.with_class(index, routing=routing, completes_at=at)
    return thinking_as_before(draft, result, index)


def _with_kind_only(draft: Draft, index: int, is_open: bool) -> Draft:
    """Where jobs switch, the user says where they leave or return: the routing stays as it is."""
    job_class, result = draft.classes[index], draft
    starts = (job_class.restart, *job_class.row(OUTSIDE), *job_class.routing, *draft.stations)
    start = next(number for number in starts if number is not None and number != OUTSIDE)
    for member in family(draft, index):
        if member == index or not draft.classes[member].has_own_jobs:
            result = result.with_class(member, is_open=is_open)
    result = result.with_cell(index, "routing", OUTSIDE, {start: 1.0} if is_open else None)
    load = float(f"{0.1 / (total(job_class.times.values()) or 1):.1g}") if is_open else 1
    at = None if is_open else start
    result = result.with_class(index, has_own_jobs=True, load=load, completes_at=at)
    return thinking_as_before(draft, result, index)
