"""The method "decomposition": a marked approximation for models without product form."""

import math
from dataclasses import replace

from qn.errors import listing
from qn.model import Model
from qn.model.distributions import distribution_of
from qn.model.features import ANY_DISTRIBUTION, FORMAT_1
from qn.solvers.chain.global_balance import routing_notes
from qn.solvers.chain.layout import unordered_visits
from qn.solvers.cost import Assessment, Progress, estimates, no_progress
from qn.solvers.decomposition import by_norton, regions
from qn.solvers.local_balance import binding_regions, breaches
from qn.solvers.solution import Solution

HANDLES = FORMAT_1 | ANY_DISTRIBUTION


def assess(model: Model) -> Assessment:
    if binding_regions(model):
        return regions.assess(model)
    if not breaches(model) and not model.is_slotted:
        return Assessment(
            "Local balance holds at every station, so there is nothing to approximate. Use the "
            "method 'auto'."
        )
    for name in (breach.station for breach in breaches(model)):
        times = (
            distribution_of(job_class.service.get(name, 1.0) or 1.0) for job_class in model.classes
        )
        if any(math.isinf(time.squared_variation) for time in times):
            return Assessment(
                f"Decomposition needs the variance of each service time, and that at '{name}' is "
                "infinite. Give it a lighter tail, or use the method 'simulation'."
            )
    if by_norton.suits(model):
        return Assessment(exact=False, seconds=by_norton.seconds(model))
    return Assessment(exact=False, seconds=estimates.by_moments(model))


def solve(model: Model, progress: Progress = no_progress) -> Solution:
    if binding_regions(model):
        return regions.solve(model, progress)
    if by_norton.suits(model):
        solution = by_norton.solve(model, progress)
    else:
        from qn.solvers.decomposition import by_moments  # brings SciPy

        solution = by_moments.solve(model, progress)
    culprits = listing(breach.station for breach in breaches(model))
    why = (
        (f"These figures are approximate: local balance fails at {culprits}.",) if culprits else ()
    )
    return replace(
        solution, notes=why + solution.notes + routing_notes(model, unordered_visits(model))
    )
