"""The method "convolution": exact for every product-form model."""

import math

import numpy as np

from qn.model import Model
from qn.numerics import lattice
from qn.numerics.closed import Network
from qn.numerics.lattice import Population
from qn.solvers import queue_times
from qn.solvers.assessment import MAX_SECONDS, Assessment, Progress, no_progress
from qn.solvers.local_balance import product_form_refusal
from qn.solvers.product_form import Algorithm, ProductForm, convolve, preparation_seconds
from qn.solvers.product_form_distributions import ProductFormDistributions
from qn.solvers.solution import Solution

MAX_LATTICE_JOBS = 10_000
"""With more, the rounding of log G could reach 1e-9."""


def assess(model: Model) -> Assessment:
    if model.is_slotted:
        from qn.solvers import slotted_product_form

        return slotted_product_form.assess(model)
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
    passes = 1 + math.log2(max(len(network.tables), 1))
    if len(population) != 1:
        return (passes + 0.5) * lattice.pass_seconds(network, population) if population else 0.0
    jobs, tables = population[0], [network.table(row) for row in network.tables]
    # A station's cost grows with the log of its queue, which is long only near the bottleneck.
    loads = [*network.fixed_demands[:, 0]]
    loads += [network.demands[row, 0] / network.table(row)[-1] for row in network.tables]
    reach = np.minimum(75 / (1 + 1 / jobs - np.array(loads) / max(loads, default=1)), jobs + 1)
    width = np.minimum(reach.cumsum()[reach.argsort().argsort()] + 25 * math.sqrt(jobs), jobs)
    each = 3e-5 + 1.2e-9 * width * np.log2(2 * reach)
    each[len(network.fixed) :] *= passes
    heads = passes * sum(map(len, tables)) * min(jobs, width.max(initial=0)) * 2e-10
    # A station that slows down as it fills may need the logarithms.
    two_peaks = any(table[-1] < 0.9 * table.max() for table in tables)
    in_logs = two_peaks * passes * lattice.pass_seconds(network, population) / 4
    return float(each.sum() + heads + in_logs)


def curve_seconds(network: Network, population: Population) -> float:
    """Estimate the time for the figures at every population, which take several tilts."""
    return estimate_seconds(network, population) * (2 + math.sqrt(sum(population)) / 60)


def solve(model: Model, progress: Progress = no_progress) -> Solution:
    if model.is_slotted:
        from qn.solvers import slotted_product_form

        return slotted_product_form.solve(model, progress)
    progress(0.0, "Convolving the stations")
    return exact_solution(ProductForm.of(model), "convolution", convolve)


def exact_solution(form: ProductForm, method: str, algorithm: Algorithm) -> Solution:
    """Return the means by an exact algorithm, with the product form's distributions behind them."""
    means = form.means(algorithm)
    distributions = ProductFormDistributions(form, means.throughput)
    return Solution(form.model, method, True, queue_times.notes(form.model), means, distributions)
