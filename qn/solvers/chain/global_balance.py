"""The method "global-balance": build a model's Markov chain, and solve it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from qn.errors import listing
from qn.model import Model
from qn.model.features import FORMAT_1
from qn.solvers.chain import slotted
from qn.solvers.chain.counting import MAX_STATES, ChainSize, chain_size
from qn.solvers.chain.layout import lay_out
from qn.solvers.cost import USUAL_EFFORT, Assessment, Effort, Progress, no_progress
from qn.solvers.local_balance import binding_regions, breaches
from qn.solvers.solution import Solution

HANDLES = FORMAT_1
MAX_TRANSITIONS = 20_000_000

_ALTERNATIVES = "Use the method 'auto', 'decomposition' or 'simulation'"


@lru_cache(maxsize=32)
def size_of(model: Model) -> ChainSize:
    """Count the states of a slotted or closed model's chain."""
    return slotted.chain_size(model) if model.is_slotted else chain_size(lay_out(model))


def assess(model: Model, effort: Effort = USUAL_EFFORT) -> Assessment:
    if binding := binding_regions(model):
        remedy = "Remove the region" if model.is_slotted else "Use the method 'simulation'"
        return Assessment(
            f"Global balance does not model regions, and jobs can wait to enter region "
            f"{binding[0] + 1}. {remedy}."
        )
    if not model.is_slotted and model.loads[model.is_open_class].any():
        return Assessment(
            "Global balance needs a closed model: with open jobs the chain has no end. "
            f"{_ALTERNATIVES}."
        )
    size = size_of(model)
    if refusal := _too_large(model, size):
        return Assessment(refusal)
    seconds = 0.003 + 2e-5 * (size.states + size.local_states) + 2e-6 * size.transitions
    seconds += len(model.stations) * (2e-4 + 4e-8 * size.states)
    return Assessment(exact=not routing_notes(model), seconds=seconds)


def _too_large(model: Model, size: ChainSize) -> str | None:
    others = "Use the method 'auto' or 'convolution'" if model.is_slotted else _ALTERNATIVES
    smaller = "lower the population or the stages" if model.is_closed else "lower the arrival rate"
    if size.states > MAX_STATES:
        excess = f", and global balance takes up to {MAX_STATES:,}"
    elif size.local_states > 2 * MAX_STATES or size.at_least:
        excess = f", and its stations alone have at least {size.local_states:.3g}, too many to list"
    elif size.transitions > MAX_TRANSITIONS:
        excess = f" with about {size.transitions:.2g} transitions, past {MAX_TRANSITIONS:,}"
    else:
        return None
    return f"The Markov chain of this model has {size}{excess}. {others}, or {smaller}."


def routing_notes(model: Model) -> tuple[str, ...]:
    """Return a note if the answer depends on routing that the model does not give."""
    one_visit = ((model.visits > 0).sum(axis=0) == 1) & (model.visits.sum(axis=0) <= 1)
    settled = np.where(model.is_open_class, one_visit, model.served.sum(axis=0) <= 1)
    unrouted = [
        job_class.name
        for job_class, known in zip(model.classes, settled, strict=True)
        if job_class.routing is None and job_class.load and not known
    ]
    if not unrouted or not breaches(model):
        return ()
    return (
        f"Only visits are given for {listing(unrouted)}, and without product form the routing "
        "matters. Each next station was drawn in proportion to the visits, so the result is not "
        "exact. Enter the routing to settle it.",
    )


def solve(
    model: Model, progress: Progress = no_progress, effort: Effort = USUAL_EFFORT
) -> Solution:
    # These bring SciPy, which `assess` has no need to wait for.
    from qn.solvers.chain.solved import solve_continuous, solve_slotted

    solution = (solve_slotted if model.is_slotted else solve_continuous)(model, progress)
    notes = routing_notes(model)
    return replace(solution, exact=solution.exact and not notes, notes=solution.notes + notes)
