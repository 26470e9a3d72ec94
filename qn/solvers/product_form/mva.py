"""The method "mva": exact mean value analysis, at the stations where it is stable."""

from qn.errors import listing
from qn.model import Model
from qn.numerics import lattice
from qn.numerics.lattice import mean_values
from qn.solvers.cost import Assessment, Progress, estimates, no_progress
from qn.solvers.local_balance import FEATURES, product_form_refusal
from qn.solvers.product_form.convolution import exact_solution
from qn.solvers.product_form.form import ProductForm, speed_table
from qn.solvers.solution import Solution

HANDLES = FEATURES


def assess(model: Model) -> Assessment:
    if refusal := product_form_refusal(model):
        return Assessment(refusal)
    has_closed_jobs = model.served @ ~model.is_open_class
    tables = {
        station.name: table
        for station, most, used in zip(
            model.stations, model.most_jobs, has_closed_jobs, strict=True
        )
        if used and (table := speed_table(station, most)) is not None
    }
    if unstable := [name for name, table in tables.items() if len(table) > 1]:
        return Assessment(
            f"MVA is numerically unstable with several servers or a speed table, as at "
            f"{listing(unstable)}. Use the method 'convolution', which is exact there."
        )
    population = tuple(c.population for c in model.classes if c.population)
    points = lattice.size(population)
    if len(population) > 1 and points > lattice.MAX_POINTS:
        return Assessment(
            f"These populations make {points:.3g} vectors, and exact MVA takes up to "
            f"{lattice.MAX_POINTS:,}. Use the method 'linearizer'."
        )
    return Assessment(seconds=estimates.mva(population, len(tables)))


def solve(model: Model, progress: Progress = no_progress) -> Solution:
    progress(0.0, "Adding jobs one at a time")
    return exact_solution(ProductForm.of(model), "mva", mean_values.means)
