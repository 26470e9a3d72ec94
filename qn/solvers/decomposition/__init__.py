"""The method "decomposition": a marked approximation for models without product form."""

from dataclasses import replace

from qn.errors import listing
from qn.model import Model
from qn.model.features import FORMAT_1
from qn.solvers.chain.global_balance import routing_notes
from qn.solvers.cost import Assessment, Progress, no_progress
from qn.solvers.decomposition import by_norton, regions
from qn.solvers.local_balance import binding_regions, breaches
from qn.solvers.solution import Solution

HANDLES = FORMAT_1


def assess(model: Model) -> Assessment:
    if binding_regions(model):
        return regions.assess(model)
    if not breaches(model) and not model.is_slotted:
        return Assessment(
            "Local balance holds at every station, so there is nothing to approximate. Use the "
            "method 'auto'."
        )
    if by_norton.suits(model):
        return Assessment(exact=False, seconds=by_norton.seconds(model))
    stations, classes = model.visits.shape
    steps = 100 if model.is_open_class.all() else 600
    seconds = steps * (2e-4 + 2e-7 * stations * classes) + 3e-8 * stations**2 * (classes + 5)
    return Assessment(exact=False, seconds=seconds)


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
    return replace(solution, notes=why + solution.notes + routing_notes(model))
