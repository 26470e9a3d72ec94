"""The registry of methods, the one rule for which applies to a model, and the way in to all."""

from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Protocol, cast

from qn.errors import ModelError, suggestion
from qn.model import Model
from qn.model.features import EVERYTHING, Features, Support
from qn.model.network import check_model
from qn.solvers.bounds import OverloadError, check_stable
from qn.solvers.chain.background import foreground, is_solved_apart, with_background
from qn.solvers.cost import LIVE_SECONDS, MAX_SECONDS, Assessment, Progress, no_progress
from qn.solvers.local_balance import binding_regions, preemption_notes, product_form_refusal
from qn.solvers.solution import Solution
from qn.solvers.splitting import ring_notes, starting_order_refusal


class Solver(Protocol):
    """What the module of each method offers."""

    HANDLES: Features

    def assess(self, model: Model) -> Assessment: ...

    def solve(self, model: Model, progress: Progress) -> Solution: ...


@dataclass(frozen=True)
class Method:
    module: str
    label: str
    """For a heading."""
    name: str
    """As it reads inside a sentence."""
    description: str

    @property
    def solver(self) -> Solver:
        """Its module, imported when it is first needed: some bring SciPy, which is slow to load."""
        return cast(Solver, import_module(f"qn.solvers.{self.module}"))

    def assess(self, model: Model) -> Assessment:
        support = Support(f"Solving by {self.name}", self.solver.HANDLES, "Use the method 'auto'.")
        refusal = support.refusal(model)
        return Assessment(refusal) if refusal else self.solver.assess(model)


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
    ),
}

_SOLVING = Support("This version of qn", EVERYTHING)

# How long `auto` lets an exact method run before it prefers an approximation.
_LATTICE_SECONDS = 2 * LIVE_SECONDS
_CHAIN_SECONDS = 15.0


def assess(model: Model, method: str = "auto") -> Assessment:
    """Say whether a method applies, why not, and about how long it takes. This is quick."""
    try:
        check_stable(model)
    except OverloadError as overload:
        return Assessment(str(overload))
    return _settle(model, method)[1]


def choose(model: Model) -> str:
    """Return the method that `auto` uses: exact if that is quick enough, else approximate."""
    return _settle(model, "auto")[0]


def _preferences(model: Model) -> list[tuple[str, float]]:
    """Return the methods that `auto` tries in turn, each with the seconds that it may take."""
    if product_form_refusal(model) is None:
        if sum(bool(job_class.population) for job_class in model.classes) <= 1:
            return [("convolution", MAX_SECONDS), ("linearizer", MAX_SECONDS)]
        exact = [("mva", _LATTICE_SECONDS), ("convolution", _LATTICE_SECONDS)]
        return [*exact, ("linearizer", MAX_SECONDS)]
    chain = [] if binding_regions(model) else [("global-balance", _CHAIN_SECONDS)]
    last_resort = "global-balance" if model.is_slotted else "simulation"
    return [*chain, ("decomposition", MAX_SECONDS), (last_resort, MAX_SECONDS)]


def _settle(model: Model, asked: str) -> tuple[str, Assessment]:
    if asked != "auto" and not (isinstance(asked, str) and asked in METHODS):
        raise ModelError(f"There is no method '{asked}'. {suggestion(asked, ('auto', *METHODS))}")
    if refusal := _SOLVING.refusal(model) or starting_order_refusal(model):
        return next(iter(METHODS)), Assessment(refusal)
    if is_solved_apart(model, asked):
        model = foreground(model)
    for method, seconds in _preferences(model) if asked == "auto" else [(asked, MAX_SECONDS)]:
        verdict = METHODS[method].assess(model)
        if verdict.applies and verdict.seconds <= seconds:
            return method, verdict
    too_long = (
        f"Solving this model by '{method}' would take about {verdict.seconds:.3g} seconds, and "
        f"the limit is {MAX_SECONDS:g}. Lower the population, use fewer stations or classes, or "
        "try another method."
    )
    return method, replace(verdict, refusal=verdict.refusal or too_long)


def solve_with_progress(
    model: Model, method: str = "auto", progress: Progress = no_progress, **options: Any
) -> Solution:
    """Solve a model, reporting progress. `options` go to the method, such as a seed."""
    check_stable(model)
    method, verdict = _settle(model, method)
    if verdict.refusal:
        raise ModelError(verdict.refusal)
    solver, apart = METHODS[method].solver, is_solved_apart(model, method)
    solution = solver.solve(foreground(model) if apart else model, progress, **options)
    return with_model_notes(with_background(model, solution) if apart else solution)


def with_model_notes(solution: Solution) -> Solution:
    """Add what holds for any method: the model's own notes, and speed tables that ran out."""
    outgrown = outgrown_tables(solution.model)
    own = [*outgrown, *preemption_notes(solution.model), *solution.model.notes]
    own += () if solution.exact else ring_notes(solution.model)
    notes = tuple(dict.fromkeys([*solution.notes, *own]))
    return replace(solution, notes=notes, exact=solution.exact and not outgrown)


def outgrown_tables(model: Model) -> list[str]:
    """Return a note for each speed table that can hold more jobs than it was made for."""
    return [
        f"The speed table of '{station.name}' was made for up to {station.valid_up_to:,} jobs, "
        "and more can be there, so the result is not exact. Collapse the original stations "
        "again at this load."
        for station, most in zip(model.stations, model.most_jobs, strict=True)
        if station.valid_up_to is not None and most > station.valid_up_to
    ]


def solve(model: Model, method: str = "auto") -> Solution:
    """Solve a model. The result says which method gave it, and whether it is exact.

    `method` is "auto", "convolution", "mva", "linearizer", "global-balance", "decomposition" or
    "simulation". One that doesn't apply raises a ModelError that says why.

    >>> import qn
    >>> solution = qn.solve(qn.sample("central_server"))
    >>> print(solution.stations["utilization"].round(3).to_dict())
    {'CPU': 0.456, 'Drum': 0.456, 'Disk': 0.912}
    """
    check_model(model, "solve")
    return solve_with_progress(model, method)
