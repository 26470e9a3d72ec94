"""The registry of methods, the one rule for which applies to a model, and the way in to all."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module
from typing import Protocol, cast

from qn.errors import ModelError, suggestion
from qn.model import Model
from qn.model.features import EVERYTHING, Features, Support
from qn.model.network import check_model
from qn.solvers.bounds import check_stable
from qn.solvers.chain.background import foreground, is_solved_apart, with_background
from qn.solvers.cost import (
    LATTICE_SECONDS,
    MAX_SECONDS,
    PRECISION,
    TAIL_SECONDS,
    USUAL_EFFORT,
    Assessment,
    Effort,
    Progress,
    Tail,
    no_progress,
    too_long,
)
from qn.solvers.distributions import TimeDistribution
from qn.solvers.local_balance import binding_regions, obstacles, preemption_notes
from qn.solvers.solution import Solution, check_tail
from qn.solvers.splitting import ring_notes, starting_order_refusal


class Solver(Protocol):
    """What the module of each method offers."""

    HANDLES: Features

    assess: Callable[..., Assessment]
    """Takes the model, and the `effort` too if its `Method` says so."""
    solve: Callable[..., Solution]
    """Takes the model and a `Progress`, and likewise the `effort`."""


@dataclass(frozen=True)
class Method:
    module: str
    label: str
    """For a heading."""
    name: str
    """As it reads inside a sentence."""
    description: str
    takes_effort: bool = False

    @cached_property
    def solver(self) -> Solver:
        """Its module, imported when it is first needed: some bring SciPy, which is slow to load."""
        return cast(Solver, import_module(f"qn.solvers.{self.module}"))

    def assess(self, model: Model, effort: Effort = USUAL_EFFORT) -> Assessment:
        support = Support(f"Solving by {self.name}", self.solver.HANDLES, "Use the method 'auto'.")
        refusal = support.refusal(model)
        if model.is_slotted and binding_regions(model):
            refusal = "No method solves regions in slotted time. Remove the region."
        return Assessment(refusal) if refusal else self.solver.assess(model, **self._with(effort))

    def solve(self, model: Model, progress: Progress, effort: Effort) -> Solution:
        return self.solver.solve(model, progress, **self._with(effort))

    def _with(self, effort: Effort) -> dict[str, Effort]:
        return {"effort": effort} if self.takes_effort else {}


METHODS = {
    "convolution": Method(
        "product_form.convolution",
        "Convolution",
        "convolution",
        "which sums the product-form weights of all the states",
    ),
    "mva": Method(
        "product_form.mva",
        "MVA",
        "mean value analysis",
        "which builds the means up one job at a time",
    ),
    "closed-form": Method(
        "single_queue",
        "Closed form",
        "a closed form",
        "which is the classical formula for one station",
    ),
    "linearizer": Method(
        "product_form.linearizer",
        "Linearizer",
        "Linearizer",
        "which estimates the queues that an arriving job finds",
    ),
    "global-balance": Method(
        "chain.global_balance",
        "Global balance",
        "global balance",
        "which solves the model's Markov chain",
        takes_effort=True,
    ),
    "decomposition": Method(
        "decomposition",
        "Decomposition",
        "decomposition",
        "which puts one queue in the place of a group of stations",
    ),
    "simulation": Method(
        "simulation",
        "Simulation",
        "simulation",
        "which follows randomly drawn jobs through the network",
        takes_effort=True,
    ),
}

_SOLVING = Support("This version of qn", EVERYTHING)


def _check_settles(model: Model) -> None:
    """Refuse a model that can be seen to have no steady state, at a station or at a region."""
    check_stable(model)
    if model.regions and not model.is_closed:
        from qn.solvers.decomposition.regions import check_regions  # like a method, loaded late

        check_regions(model)


def assess(model: Model, method: str = "auto", effort: Effort = USUAL_EFFORT) -> Assessment:
    """Say whether a method applies, why not, and about how long it takes. This is quick."""
    try:
        _check_settles(model)
    except ModelError as error:
        return Assessment(str(error))
    return _settle(model, method, effort)[1]


def choose(model: Model, effort: Effort = USUAL_EFFORT) -> str:
    """Return the method that `auto` uses."""
    return _settle(model, "auto", effort)[0]


def _preferences(model: Model, effort: Effort) -> list[tuple[str, float]]:
    """Return the methods that `auto` tries in turn, each with the seconds that it may take.

    Exact comes first if it is quick. Simulation is next, since it can say how wrong it is, and an
    approximation with no such bound is last. Only Linearizer is close enough to go before it.
    """
    simulation, chain = ("simulation", math.inf), ("global-balance", effort.exact_seconds)
    if not obstacles(model):
        exact = [("convolution", MAX_SECONDS)]
        if sum(bool(job_class.population) for job_class in model.classes) > 1:
            quick = min(LATTICE_SECONDS, effort.exact_seconds)
            exact = [("mva", quick), ("convolution", quick)]
        slower = ("convolution", effort.exact_seconds)
        slowest = ("convolution", MAX_SECONDS)
        return [*exact, ("linearizer", MAX_SECONDS), slower, simulation, slowest]
    slow = [(name, MAX_SECONDS) for name in ("global-balance", "decomposition")]
    if model.is_slotted:
        return [chain, *reversed(slow)]
    return [("closed-form", MAX_SECONDS), chain, simulation, *slow]


def _settle(model: Model, asked: str, effort: Effort) -> tuple[str, Assessment]:
    if asked != "auto" and not (isinstance(asked, str) and asked in METHODS):
        raise ModelError(f"There is no method '{asked}'. {suggestion(asked, ('auto', *METHODS))}")
    if refusal := _SOLVING.refusal(model) or starting_order_refusal(model):
        return next(iter(METHODS)), Assessment(refusal)
    if is_solved_apart(model, asked):
        model = foreground(model)
    limit = math.inf if asked == "simulation" else MAX_SECONDS  # it keeps to its own time limit
    verdicts = {}
    for method, seconds in _preferences(model, effort) if asked == "auto" else [(asked, limit)]:
        verdict = verdicts[method] = METHODS[method].assess(model, effort)
        is_trusted = verdict.exact or method != "global-balance" or seconds == MAX_SECONDS
        if verdict.applies and verdict.seconds <= seconds and (is_trusted or model.is_slotted):
            return method, verdict
    if asked == "auto":  # the method that handles the most has the most useful reason
        method = "global-balance" if model.is_slotted else "simulation"
    refusal = verdicts[method].refusal or too_long(
        f"Solving this model by '{method}'", verdicts[method].seconds
    )
    return method, replace(verdicts[method], refusal=refusal)


def solve_with_progress(
    model: Model,
    method: str = "auto",
    progress: Progress = no_progress,
    effort: Effort = USUAL_EFFORT,
) -> Solution:
    """Solve a model, and report progress on the way."""
    _check_settles(model)
    method, verdict = _settle(model, method, effort)
    if verdict.refusal:
        raise ModelError(verdict.refusal)
    apart = is_solved_apart(model, method)
    solution = METHODS[method].solve(foreground(model) if apart else model, progress, effort)
    solution = with_model_notes(with_background(model, solution) if apart else solution)
    return replace(solution, further=partial(time_by_any_method, model, effort))


def exact_time(solution: Solution, tail: Tail) -> TimeDistribution | None:
    """Return the distribution that a tail is read from, if this solution has it exactly."""
    try:
        time = solution.time_of(tail)
        time.percentile(max(tail.percents, default=50))  # it may turn out to be too much work
    except ModelError:
        return None
    return time if solution.exact and time.caveat is None else None


def solve_tails(
    model: Model, effort: Effort, progress: Progress = no_progress
) -> tuple[Solution, list[TimeDistribution]]:
    """Return the distribution of each of `effort.tails`, and the solution that they come from.

    They are exact if one quick method has them all, and otherwise from one simulation.
    """
    for tail in effort.tails:
        check_tail(model, tail)
    _check_settles(model)
    quick = replace(effort, exact_seconds=min(effort.exact_seconds, TAIL_SECONDS))
    tried = set()
    for asked, seconds in (("auto", MAX_SECONDS), ("global-balance", TAIL_SECONDS / 10)):
        method, verdict = _settle(model, asked, quick)
        if verdict.applies and verdict.exact and verdict.seconds <= seconds and method not in tried:
            tried.add(method)
            with suppress(ModelError):  # such as a chain that does not settle
                solution = solve_with_progress(model, method, progress, quick)
                times = [exact_time(solution, tail) for tail in effort.tails]
                if all(times):
                    return solution, list(filter(None, times))
    solution = solve_with_progress(model, "simulation", progress, effort)
    return solution, [solution.time_of(tail) for tail in effort.tails]


def time_by_any_method(model: Model, effort: Effort, tail: Tail) -> TimeDistribution:
    return solve_tails(model, replace(effort, tails=(tail,), in_order=True))[1][0]


def with_model_notes(solution: Solution) -> Solution:
    """Add what holds for any method: the model's own notes, and speed tables that ran out."""
    outgrown = outgrown_tables(solution.model)
    own = [*outgrown, *preemption_notes(solution.model), *solution.model.notes]
    own += () if solution.exact else ring_notes(solution.model)
    notes = tuple(dict.fromkeys([*solution.notes, *own]))
    return replace(solution, notes=notes, exact=solution.exact and not outgrown)


def outgrown_tables(model: Model) -> list[str]:
    """Return a note for each speed table that can hold more jobs than it was made for."""
    if "station.valid_up_to" not in model.features:
        return []
    return [
        f"The speed table of '{station.name}' was made for up to {station.valid_up_to:,} jobs, "
        "and more can be there, so the result is not exact. Collapse the original stations "
        "again at this load."
        for station, most in zip(model.stations, model.most_jobs, strict=True)
        if station.valid_up_to is not None and most > station.valid_up_to
    ]


def solve(
    model: Model,
    method: str = "auto",
    *,
    seed: int = 1,
    precision: float = PRECISION,
    time_limit: float = MAX_SECONDS,
) -> Solution:
    """Solve a model. The result says which method gave it, and whether it is exact.

    `method` is "auto", "convolution", "mva", "closed-form", "linearizer", "global-balance",
    "decomposition" or "simulation". One that doesn't apply raises a ModelError that says why.

    A simulation starts from `seed`, and runs until the margins of each class's response time and
    throughput are within `precision` of them, or for about `time_limit` seconds.

    >>> import qn
    >>> solution = qn.solve(qn.sample("central_server"))
    >>> print(solution.stations["utilization"].round(3).to_dict())
    {'CPU': 0.456, 'Drum': 0.456, 'Disk': 0.912}
    """
    check_model(model, "solve")
    effort = Effort(seed, precision, time_limit, in_order=method != "global-balance")
    return solve_with_progress(model, method, effort=effort)
