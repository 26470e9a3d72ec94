"""The answers that a report shows beside a solution. One that is too slow to find is left out."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from qn.analysis import overview
from qn.analysis.budget import Budget
from qn.analysis.curves import LoadCurve, plan_curve
from qn.analysis.curves.plan import FOR_A_PLOT
from qn.analysis.measures import Estimate, Measure
from qn.analysis.planning import workspace
from qn.analysis.planning.targets.target import Promise
from qn.analysis.planning.whatif.scenarios import Scenario
from qn.errors import ModelError
from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.solvers.cost import Effort, Tail
from qn.solvers.methods import solve_tails
from qn.solvers.solution import Solution

PERCENTS = (50.0, 95.0, 99.0)

_FOR_PERCENTILES = Effort(precision=0.02, time_limit=1.5)
_PLOT_SECONDS = 5.0
_MOST_CLASSES = 10


@dataclass(frozen=True)
class Variant:
    """The model as it is, or under a scenario."""

    scenario: Scenario
    solution: Solution
    figures: tuple[Estimate, ...]
    """One for each target of the promise."""


@dataclass
class Evidence:
    solution: Solution
    job_class: int
    """The class whose load the plots vary."""
    stations: tuple[str, ...]
    promise: Promise
    curve: LoadCurve | None = None
    composite: FloatArray | None = None
    """Norton's composite rates, as the first of the stations sees them."""
    percentiles: dict[str, list[Estimate]] = field(default_factory=dict)
    """By class, one for each of PERCENTS."""
    variants: list[Variant] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def gather(solution: Solution) -> Evidence:
    model = solution.model
    column = int((model.loads > 0).argmax()) if model.loads.any() else model.origins[0]
    stations = overview.leading_stations(model, overview.main_station(model))
    found = Evidence(solution, column, stations, workspace.saved_promise(model))
    with suppress(ModelError):
        loads = overview.load_range(model, column, overview.population_reach(model, column))
        plan = plan_curve(loads.model, model.class_names[column], loads.up_to, FOR_A_PLOT)
        found.curve = plan.solve(stations) if plan.seconds <= _PLOT_SECONDS else None
    if not found.promise:  # the composite is for a lesson, and not for a plan
        rates = overview.quick_composite_rates(model, stations[0], column, _PLOT_SECONDS)
        found.composite = rates if rates.size else None
    with suppress(ModelError):
        found.percentiles = _percentiles(model)
    budget = Budget()
    for scenario in (Scenario("As it is"), *workspace.scenarios(model)):
        try:
            changed = scenario.apply(model)
            solved = budget.solve(changed) if scenario.changes else solution
            figures = tuple(target.settle(changed, budget) for target in found.promise)
            found.variants.append(Variant(scenario, solved, figures))
        except ModelError as error:
            found.faults.append(f"'{scenario.name}' was not solved. {error}")
    return found


def _percentiles(model: Model) -> dict[str, list[Estimate]]:
    """Somebody waits for an open job, or for one that thinks between requests."""
    awaited = (model.is_open_class | model.thinking.any(axis=0)) & (model.loads > 0)
    names = [model.class_names[column] for column in np.flatnonzero(awaited)[:_MOST_CLASSES]]
    if not names:
        return {}
    tails = tuple(Tail(PERCENTS, name) for name in names)
    solution, _ = solve_tails(model, replace(_FOR_PERCENTILES, tails=tails))
    return {
        name: [Measure("response_time", None, name, percent).of(solution) for percent in PERCENTS]
        for name in names
    }
