"""The method "global-balance": build a model's Markov chain, and solve it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from qn.errors import listing
from qn.model import Model
from qn.model.features import (
    ANY_DISTRIBUTION,
    ARRIVALS,
    FORMAT_1,
    LIMITS,
    OTHER_ORDERS,
    PLAIN_PATHS,
    PRIORITIES,
    SWITCHING,
)
from qn.solvers.chain import slotted
from qn.solvers.chain.counting import MAX_STATES, ChainSize, chain_size
from qn.solvers.chain.layout import Layout, Site, unordered_visits
from qn.solvers.chain.limits import layout_fault, lost_late, model_fault
from qn.solvers.cost import USUAL_EFFORT, Assessment, Effort, Progress, estimates, no_progress
from qn.solvers.local_balance import breaches, obstacles
from qn.solvers.solution import Solution
from qn.solvers.splitting import ring_notes

HANDLES = FORMAT_1.union(
    ANY_DISTRIBUTION, LIMITS, PRIORITIES, OTHER_ORDERS, ARRIVALS, PLAIN_PATHS, SWITCHING
)
MAX_TRANSITIONS = 20_000_000

_IN_ORDER = (
    "Without product form, the order of a job's visits matters. Each station's visits were spread "
    "evenly over the job. Enter the routing or a path for another order."
)


@lru_cache(maxsize=32)
def layout_of(model: Model, in_order: bool = False) -> Layout:
    """Lay out a model in continuous time. Its visits keep their order only where that matters."""
    # In order, jobs that never overtake would have no one answer.
    return Layout(model, in_order and bool(obstacles(model)) and not ring_notes(model))


@lru_cache(maxsize=32)
def size_of(model: Model, in_order: bool = False) -> ChainSize:
    return slotted.chain_size(model) if model.is_slotted else chain_size(layout_of(model, in_order))


def assess(model: Model, effort: Effort = USUAL_EFFORT) -> Assessment:
    layout = None
    if not model.is_slotted:
        fault = model_fault(model) or layout_fault(layout := layout_of(model, effort.in_order))
        if fault:
            return Assessment(
                f"Global balance can't solve this model: it {fault}. Use the method 'auto' or "
                "'simulation'."
            )
    size = size_of(model, effort.in_order)
    if refusal := _too_large(model, size):
        return Assessment(refusal)
    walks = 0 if layout is None or layout.is_plain else 1 + _followed(layout, size)
    counts = size.states, size.local_states, size.transitions
    seconds = estimates.chain(len(model.stations), *counts, walks)
    return Assessment(exact=not _notes(model, effort), seconds=seconds)


def _followed(layout: Layout, size: ChainSize) -> float:
    """Estimate the jobs in a state that the means need followed, one at a time."""

    def line(site: Site) -> float:
        # With several kinds of job, nearly all the states have a long line.
        return max(site.most_jobs - site.room, 0) / (1 if len(site.services) > 1 else 2)

    closed = sum(layout.populations) if layout.model.is_closed else np.inf
    waits = sum(line(s) for s in layout.sites if any(layout.stops[n].patience for n in s.services))
    spots = sum(line(site) + min(len(site.services), site.room) for site in layout.sites)
    spots += sum(
        sum(layout.populations) if g.max_waiting is None else g.max_waiting for g in layout.gates
    )
    share = len(lost_late(layout)) / len(layout.itineraries)
    return float(min(waits, closed) + (share and share * min(spots, closed, size.states)))


def _too_large(model: Model, size: ChainSize) -> str | None:
    if size.states > MAX_STATES:
        excess = f", and global balance takes up to {MAX_STATES:,}"
    elif size.local_states > 2 * MAX_STATES or size.qualifier == "at least":
        excess = ", and its stations alone have too many to list"
    elif size.transitions > MAX_TRANSITIONS:
        excess = f" with about {size.transitions:.2g} transitions, past {MAX_TRANSITIONS:,}"
    else:
        return None
    other = "convolution" if model.is_slotted else "simulation"
    smaller = "the population" if model.is_closed else "the capacities"
    smaller = (
        "the arrival rate"
        if model.is_slotted and not model.is_closed
        else f"{smaller} or the stages"
    )
    return (
        f"The Markov chain of this model has {size}{excess}. Use the method 'auto' or '{other}', "
        f"or lower {smaller}."
    )


def routing_notes(model: Model, columns: list[int]) -> tuple[str, ...]:
    """Return a note on these classes, whose visits were drawn at random, if that matters."""
    if not columns or not (breaches(model) if model.is_slotted else obstacles(model)):
        return ()
    return (
        f"Only visits are given for {listing(model.class_names[c] for c in columns)}, and without "
        "product form their order matters. Each next station was drawn in proportion to the "
        "visits, so the result is not exact. Enter the routing or a path to settle it.",
    )


def _notes(model: Model, effort: Effort) -> tuple[str, ...]:
    drawn = unordered_visits(model) if model.is_slotted else layout_of(model, effort.in_order).drawn
    return routing_notes(model, drawn)


def solve(
    model: Model, progress: Progress = no_progress, effort: Effort = USUAL_EFFORT
) -> Solution:
    # These bring SciPy, which `assess` has no need to wait for.
    from qn.solvers.chain.solved import solve_continuous, solve_slotted

    if model.is_slotted:
        solution = solve_slotted(model, progress)
    else:
        solution = solve_continuous(layout_of(model, effort.in_order), progress)
    notes = _notes(model, effort)
    if not model.is_slotted and not notes and obstacles(model) and unordered_visits(model):
        solution = replace(solution, notes=(*solution.notes, _IN_ORDER))
    return replace(solution, exact=solution.exact and not notes, notes=solution.notes + notes)
