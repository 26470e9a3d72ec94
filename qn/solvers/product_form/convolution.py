"""The method "convolution": exact for every product-form model."""

from dataclasses import replace

from qn.model import Model
from qn.numerics import lattice
from qn.numerics.lattice import Population
from qn.numerics.lattice.twins import Merged
from qn.solvers.cost import Assessment, Progress, estimates, no_progress
from qn.solvers.exponential_twin import exponential_twin
from qn.solvers.local_balance import FEATURES, product_form_refusal
from qn.solvers.product_form import queue_times
from qn.solvers.product_form.distributions import ProductFormDistributions
from qn.solvers.product_form.form import Algorithm, ProductForm, convolve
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
        return replace(assess(exponential_twin(model)), exact=False)
    if refusal := product_form_refusal(model):
        return Assessment(refusal)
    if guess := estimates.unprepared(seconds := estimates.preparation(model)):
        return Assessment(seconds=guess)
    form = ProductForm.of(model)
    network, population = form.network, form.population
    if len(population) > 1:
        merged = Merged.of(network, population)
        network, population = merged.network, merged.population
    if refusal := lattice_refusal(population):
        return Assessment(refusal)
    return Assessment(seconds=seconds + estimates.convolution(network, population))


def lattice_refusal(population: Population) -> str | None:
    """Return why these classes have too many jobs between them, if they do."""
    points, jobs = lattice.size(population), sum(population)
    if len(population) < 2 or (points <= lattice.MAX_POINTS and jobs <= MAX_LATTICE_JOBS):
        return None
    return (
        f"These populations make {points:.3g} vectors and {jobs:,} jobs. With several classes, "
        f"convolution takes up to {lattice.MAX_POINTS:,} vectors and {MAX_LATTICE_JOBS:,} jobs. "
        "Use the method 'linearizer'."
    )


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
