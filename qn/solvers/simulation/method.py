"""The method: whether a run of bounded length can answer, and the replications that do."""

from functools import partial
from itertools import combinations
from math import ceil

import numpy as np

from qn.errors import ModelError, listing
from qn.model import Model
from qn.model.features import FORMAT_1
from qn.solvers.cost import USUAL_EFFORT, Assessment, Effort, Progress, no_progress
from qn.solvers.local_balance import binding_regions
from qn.solvers.simulation.estimates import (
    FEWEST_VISITS,
    REPLICATIONS,
    Batches,
    estimate,
    unsettled_place,
    visits_seen,
)
from qn.solvers.simulation.observed import Observed
from qn.solvers.simulation.plan import pace
from qn.solvers.simulation.run import Run
from qn.solvers.solution import Solution

EVENTS = 400_000
"""The usual length of a simulation, over all its replications."""

MAX_EVENTS = 4_000_000

_WARM_UP_BATCHES, _MEASURED_BATCHES = 2, 8
# How many times the network's memory a whole simulation should last, and must last.
_MEMORIES_WANTED, _MEMORIES_NEEDED = 1_000, 300
_LENGTHENING = 3
_SECONDS_PER_EVENT, _SECONDS_PER_STAGE, _SECONDS_PER_LINK = 5e-6, 6e-7, 5e-7
# The clock is a float, so a service far shorter than the whole run would take no time.
_CLOCK_RANGE = 1e13

HANDLES = FORMAT_1


def assess(model: Model, effort: Effort = USUAL_EFFORT) -> Assessment:
    if refusal := _refusal(model):
        return Assessment(refusal, exact=False)
    per_event = _SECONDS_PER_EVENT + _SECONDS_PER_STAGE * pace(model).stages_per_event
    setting_up = _SECONDS_PER_LINK * len(model.stations) ** 2 * len(model.classes)
    return Assessment(exact=False, seconds=_planned_events(model, EVENTS) * per_event + setting_up)


def _refusal(model: Model) -> str | None:
    if model.is_slotted:
        return "Simulation runs in continuous time, and this model is slotted. Use 'auto'."
    if not model.loads.any():
        return "The model has no jobs to simulate. Set a population or an arrival rate above 0."
    for first, second in combinations(binding_regions(model), 2):
        one, other = set(model.regions[first].stations), set(model.regions[second].stations)
        if one & other and not (one <= other or other <= one):
            return (
                f"Regions {first + 1} and {second + 1} overlap in part, so their jobs could "
                "block each other for ever. Put one inside the other, or keep them apart."
            )
    guess = pace(model)
    if (needed := guess.memory * _MEMORIES_NEEDED) > MAX_EVENTS:
        return (
            f"A simulation to be trusted would need about {needed:.1e} events, because "
            f"{guess.cause}. The limit is {MAX_EVENTS:,}. Lower the load, or use another method."
        )
    shortest = model.service_times[model.served].min(initial=float("inf"))
    if _planned_events(model, EVENTS) / guess.events_per_time > shortest * _CLOCK_RANGE:
        return (
            f"A service time of {shortest:g} is too short for the simulation's clock, beside the "
            "model's other times. Set it to 0, or use another method."
        )
    return None


def _planned_events(model: Model, events: int) -> int:
    return min(max(events, ceil(pace(model).memory * _MEMORIES_WANTED)), MAX_EVENTS)


def solve(
    model: Model,
    progress: Progress = no_progress,
    effort: Effort = USUAL_EFFORT,
    events: int = EVENTS,
) -> Solution:
    """Simulate for at least `events`, and for longer if the queues are slow to settle."""
    seed = effort.seed
    runs = [Run(model, seed, number) for number in range(REPLICATIONS)]
    all_batches = REPLICATIONS * (_WARM_UP_BATCHES + _MEASURED_BATCHES)
    size = max(_planned_events(model, events) // all_batches, 100)
    batches = _measure(runs, size, _WARM_UP_BATCHES * size, progress, "Replication")
    spent = size * all_batches
    while place := unsettled_place(model, batches):
        longer = min(
            size * _LENGTHENING, (MAX_EVENTS - spent) // (REPLICATIONS * _MEASURED_BATCHES)
        )
        if longer <= size:
            raise _never_settled(model, place, spent)
        size = longer
        batches = _measure(runs, size, 0, progress, "Not settled yet, so extending replication")
        spent += size * REPLICATIONS * _MEASURED_BATCHES
    means, margins = estimate(model, runs, batches)
    summary = (
        f"Simulated with seed {seed}: {REPLICATIONS} replications of {size * _MEASURED_BATCHES:,} "
        "events, each after a warm-up. The margins are 95% confidence intervals."
    )
    notes = (summary, *_caveats(model, runs))
    return Solution(model, "simulation", False, notes, means, Observed(model, runs), margins)


def _measure(runs: list[Run], size: int, warm_up: int, progress: Progress, step: str) -> Batches:
    batches = []
    for number, run in enumerate(runs):
        report = partial(progress, number / len(runs), f"{step} {number + 1} of {len(runs)}")
        if warm_up:
            run.advance(warm_up, report)
        run.forget()
        batches.append([run.advance(size, report) for _ in range(_MEASURED_BATCHES)])
    return batches


def _never_settled(model: Model, place: str, spent: int) -> ModelError:
    if not model.is_closed:
        why = "It is overloaded, or nearly so. Lower the arrival rate, or add capacity."
    else:
        why = (
            "It changes too slowly, or depends on the order in which the jobs start. Lower the "
            "population, or use another method."
        )
    return ModelError(
        f"After {spent:,} simulated events the queue at {place} has not settled, so a "
        f"confidence interval would mislead. {why}"
    )


def _caveats(model: Model, runs: list[Run]) -> list[str]:
    notes = []
    rare = np.any(model.served & (visits_seen(model, runs) < FEWEST_VISITS), axis=1)
    if rare.any():
        notes.append(
            f"The simulation saw fewer than {FEWEST_VISITS} visits by some class to "
            f"{listing(model.station_names[row] for row in np.flatnonzero(rare))}. "
            "Those figures are rough, and have no interval."
        )
    if unrouted := [c.name for c in model.classes if c.routing is None and c.load]:
        notes.append(
            f"Only visits are given for {listing(unrouted)}, so each next station was drawn in "
            "proportion to them. Percentiles of response time depend on the real routing, and "
            "without product form so do the means."
        )
    return notes
