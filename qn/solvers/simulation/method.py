"""The method: whether a run can answer, and the rounds that go on until it has."""

import math

import numpy as np

from qn.errors import listing
from qn.model import Model
from qn.model import features as taught
from qn.numerics.simulation.intervals import REPLICATIONS
from qn.solvers.cost import (
    MAX_SECONDS,
    USUAL_EFFORT,
    Assessment,
    Effort,
    Progress,
    estimates,
    no_progress,
)
from qn.solvers.local_balance import binding_regions, obstacles
from qn.solvers.simulation.layout.nesting import overlap_refusal
from qn.solvers.simulation.plan import MOST_JOBS, pace
from qn.solvers.simulation.rounds import Rounds, first_steps
from qn.solvers.solution import Solution

HANDLES = taught.FORMAT_1.union(
    taught.ANY_DISTRIBUTION,
    taught.LIMITS,
    taught.PRIORITIES,
    taught.OTHER_ORDERS,
    taught.ARRIVALS,
    taught.PLAIN_PATHS,
    taught.FORKS,
    taught.BALANCERS,
    taught.SWITCHING,
)

_MEMORIES_NEEDED = 300
_MOST_VISITS = 100_000
"""Of all the classes that give visits together, each of which becomes a node."""
# The clock is a float, so a service far shorter than the whole run would take no time.
_CLOCK_RANGE = 1e13


def assess(model: Model, effort: Effort = USUAL_EFFORT) -> Assessment:
    if refusal := _refusal(model, effort):
        return Assessment(refusal, exact=False)
    guess = pace(model)
    # This is how much more a percentile of an exponential time needs than its mean.
    shares = [percent / 100 for tail in effort.tails for percent in tail.percents if percent >= 50]
    harder = max((share / (1 - share) / math.log1p(-share) ** 2 for share in shares), default=1)
    steps = (2 / effort.precision) ** 2 * guess.steps_per_sample * harder
    steps = max(steps, REPLICATIONS * first_steps(model))
    running = min(steps * guess.seconds_per_step, effort.time_limit)
    return Assessment(exact=False, seconds=running + estimates.simulation_setup(model))


def _refusal(model: Model, effort: Effort) -> str | None:
    if model.is_slotted:
        return (
            "Simulation runs in continuous time, and this model is slotted. Ask for its means, by "
            "the method 'auto'."
        )
    if not model.loads.any():
        return "The model has no jobs to simulate. Set a population or an arrival rate above 0."
    if refusal := overlap_refusal(model):
        return refusal
    guess, limit = pace(model), max(effort.time_limit, MAX_SECONDS)
    if (needed := guess.memory * _MEMORIES_NEEDED * guess.seconds_per_step) > limit:
        return (
            f"A simulation to be trusted would take about {needed:.2g} seconds, because "
            f"{guess.cause}. The limit is {limit:g}. Lower the load, raise the time limit, or use "
            "another method."
        )
    if guess.jobs > 0.9 * MOST_JOBS:
        return (
            f"About {guess.jobs:,.0f} jobs would be present at once, which is too many to "
            "simulate. Lower the load, or use another method."
        )
    if (visits := model.visits[:, _by_visits(model)].sum()) > _MOST_VISITS:
        return (
            f"A job makes {visits:,.0f} visits, and a simulation can put {_MOST_VISITS:,} in "
            "order. Count smaller jobs, or write a path with 'repeat'."
        )
    shortest = model.service_times[model.served_as].min(initial=math.inf)
    if first_steps(model) / guess.steps_per_time > shortest * _CLOCK_RANGE:
        return (
            f"A service time of {shortest:g} is too short for the simulation's clock, beside the "
            "model's other times. Set it to 0, or use another method."
        )
    return None


def _by_visits(model: Model) -> list[int]:
    return [n for n, each in enumerate(model.classes) if each.visits is not None and each.load]


def solve(
    model: Model, progress: Progress = no_progress, effort: Effort = USUAL_EFFORT
) -> Solution:
    """Simulate until the margins are within the effort's precision, or its time is spent."""
    rounds = Rounds(model, effort, progress)
    found, observed = rounds.run()
    summary = (
        f"Simulated with seed {effort.seed}: {rounds.visits:,} visits in {REPLICATIONS} "
        "replications, each with a warm-up. The margins are 95% confidence intervals."
    )
    return Solution(
        model,
        "simulation",
        False,
        (summary, *found.notes, *_order_notes(model), *_shut_out_notes(model)),
        found.means,
        observed,
        found.margins,
        simulation={"seed": int(effort.seed), "visits": rounds.visits},
    )


def _order_notes(model: Model) -> list[str]:
    """Say how visits were put in order, where they could have been in another."""
    unordered = [
        model.class_names[column]
        for column in _by_visits(model)
        if np.count_nonzero(model.visits[:, column]) > 1 or (model.visits[:, column] % 1).any()
    ]
    if not unordered:
        return []
    affected = "The results depend" if obstacles(model) else "The percentiles depend"
    return [
        f"Only visits are given for {listing(unordered)}, so a job makes the whole visits to each "
        f"station always and the fraction by chance, spread evenly over the job. {affected} on "
        "the real order: give a path or routing to say what it is."
    ]


def _shut_out_notes(model: Model) -> list[str]:
    """Say where closed jobs keep a region's places for good, so that others never get one."""
    notes = []
    for number in binding_regions(model):
        region = model.regions[number]
        outside = ~np.isin(model.station_names, region.stations)
        staying = ~model.is_open_class & ~model.visits[outside].any(axis=0)
        if model.loads[staying].sum() > region.max_jobs:
            notes.append(
                f"Some jobs never leave region {number + 1}, so others wait outside it for ever. "
                "The response times are only of those inside. Add a step outside the region, "
                "such as a short delay, at which a job gives up its place."
            )
    return notes
