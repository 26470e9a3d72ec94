"""The answers that a report shows beside a solution. One that is too slow to find is left out."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from qn.analysis import overview
from qn.analysis.budget import Budget
from qn.analysis.curves import LoadCurve, plan_curve
from qn.analysis.norton.equivalent import norton_seconds
from qn.analysis.planning import workspace
from qn.analysis.planning.targets.capacity import Capacity, capacity
from qn.analysis.planning.targets.cheapest import Plan, cheapest_plan
from qn.analysis.planning.targets.growth import for_sale, listed_offers, usual_load
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.whatif.scenarios import Scenario
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_load
from qn.numerics.arrays import FloatArray
from qn.solvers.solution import Solution

_PLOT_SECONDS, _TARGET_SECONDS, _SCENARIO_SECONDS = 5.0, 10.0, 20.0


@dataclass
class Evidence:
    solution: Solution
    job_class: int
    """The class whose load the plots vary."""
    stations: tuple[str, ...]
    target: Target | None
    curve: LoadCurve | None = None
    composite: FloatArray | None = None
    """Norton's composite rates, as the first of the stations sees them."""
    scenarios: list[tuple[Scenario, Solution]] = field(default_factory=list)
    fits: Capacity | None = None
    plan: tuple[Model, Plan, Capacity | None] | None = None
    """The model at the planned load, its cheapest upgrades, and the load that then fits."""
    faults: list[str] = field(default_factory=list)


def gather(solution: Solution) -> Evidence:
    model = solution.model
    column = int((model.loads > 0).argmax())
    stations = overview.leading_stations(model, overview.main_station(model))
    found = Evidence(solution, column, stations, workspace.saved_target(model))
    with suppress(ModelError):
        loads = overview.load_range(model, column, overview.population_reach(model, column))
        plan = plan_curve(loads.model, model.class_names[column], loads.up_to)
        found.curve = plan.solve(stations) if plan.seconds <= _PLOT_SECONDS else None
    with suppress(ModelError):
        if model.classes[column].population and norton_seconds(model) <= _PLOT_SECONDS:
            rates = overview.composite_rates(model, stations[:1], column)
            found.composite = rates if np.isfinite(rates).all() else None
    budget = Budget(_SCENARIO_SECONDS)
    for scenario in workspace.scenarios(model):
        try:
            found.scenarios.append((scenario, budget.solve(scenario.apply(model))))
        except ModelError as error:
            found.faults.append(f"'{scenario.name}' was not solved. {error}")
    if found.target is not None:
        try:
            _add_plan(found, model, found.target, Budget(_TARGET_SECONDS))
        except ModelError as error:
            found.faults.append(f"Part of the target was not worked out. {error}")
    return found


def _add_plan(found: Evidence, model: Model, target: Target, budget: Budget) -> None:
    found.fits = capacity(model, target, budget)
    load = workspace.planned_load(model) or usual_load(model, target, found.fits)
    loaded = with_load(model, load, target.job_class)
    listed = listed_offers(loaded, target, workspace.offers(model))
    plan = cheapest_plan(loaded, target, for_sale(listed), budget)
    upgraded = Scenario("", plan.changes).apply(loaded)
    found.plan = loaded, plan, capacity(upgraded, target, budget) if plan.purchases else None
