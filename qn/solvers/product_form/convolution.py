"""The method "convolution": exact for every product-form model."""

import math
from dataclasses import replace

from qn.model import Model
from qn.numerics import lattice
from qn.numerics.closed import Network
from qn.numerics.lattice import Population
from qn.numerics.one_class import work
from qn.solvers.cost import MAX_SECONDS, Assessment, Progress, no_progress
from qn.solvers.exponential_twin import exponential_twin
from qn.solvers.local_balance import binding_regions, product_form_refusal
from qn.solvers.product_form import queue_times
from qn.solvers.product_form.distributions import ProductFormDistributions
from qn.solvers.product_form.form import (
    FEATURES,
    Algorithm,
    ProductForm,
    convolve,
    preparation_seconds,
)
from qn.solvers.solution import Solution

MAX_LATTICE_JOBS = 10_000
"""With more, the rounding of log G could reach 1e-9."""

_SLOTTED = (
    "This is Chandy's product form for geometric service. It is exact only when at most one job "
    "moves in a slot, and comes close when every service lasts many slots. Where several jobs can "
    "move at once it can be far off: the method 'global-balance' solves the slotted chain."
)
HANDLES = FEATURES


def assess(model: Model) -> Assessment:
    if model.is_slotted:
        if binding_regions(model):
            return Assessment("No method solves regions in slotted time. Remove the region.")
        return replace(assess(exponential_twin(model)), exact=False)
    if refusal := product_form_refusal(model):
        return Assessment(refusal)
    if (seconds := preparation_seconds(model)) > MAX_SECONDS / 100:
        return Assessment(seconds=3 * seconds)
    form = ProductForm.of(model)
    if len(form.population) > 1:
        points = math.prod(jobs + 1.0 for jobs in form.population)
        if points > lattice.MAX_POINTS or sum(form.population) > MAX_LATTICE_JOBS:
            return Assessment(
                f"These populations make {points:.3g} vectors and {sum(form.population):,} jobs. "
                f"With several classes, convolution takes up to {lattice.MAX_POINTS:,} vectors "
                f"and {MAX_LATTICE_JOBS:,} jobs. Use the method 'linearizer'."
            )
    return Assessment(seconds=seconds + estimate_seconds(form.network, form.population))


def estimate_seconds(network: Network, population: Population) -> float:
    """Estimate the time to convolve a network for its means."""
    if len(population) == 1:
        return work.means_seconds(network, population[0])
    passes = 1.5 + math.log2(max(len(network.tables), 1))
    return passes * lattice.pass_seconds(network, population) if population else 0.0


def curve_seconds(network: Network, population: Population) -> float:
    """Estimate the time for the figures at every population up to this one."""
    if len(population) == 1:
        return work.curves_seconds(network, population[0])
    return 2 * estimate_seconds(network, population)


def solve(model: Model, progress: Progress = no_progress) -> Solution:
    progress(0.0, "Convolving the stations")
    solution = exact_solution(ProductForm.of(model), "convolution", convolve)
    return replace(solution, exact=False, notes=(_SLOTTED,)) if model.is_slotted else solution


def exact_solution(form: ProductForm, method: str, algorithm: Algorithm) -> Solution:
    """Return the means by an exact algorithm, with the product form's distributions behind them."""
    means = form.means(algorithm)
    distributions = ProductFormDistributions(form, means)
    notes = queue_times.notes(form.model)
    return Solution(form.model, method, True, notes, distributions.means, distributions)
