"""The method "linearizer": approximate means for product-form models too large for the lattice."""

from qn.model import Model
from qn.model.features import ANY_DISTRIBUTION, FORMAT_1
from qn.numerics.approximate import linearizer
from qn.solvers.cost import Assessment, Progress, no_progress
from qn.solvers.distributions import Distributions
from qn.solvers.local_balance import product_form_refusal
from qn.solvers.product_form.form import ProductForm, preparation_seconds
from qn.solvers.solution import Solution

_NOTE = "These figures are approximate: Linearizer estimates the queues that an arriving job finds."
_ONLY_MEANS = "Linearizer gives only means. Lower the populations until an exact method applies"

HANDLES = FORMAT_1 | ANY_DISTRIBUTION


def assess(model: Model) -> Assessment:
    classes = sum(bool(job_class.population) for job_class in model.classes)
    lengths = [len(station.speed or ()) or station.servers for station in model.stations]
    step = 2e-4 + len(lengths) * (classes + 1) * classes * (1e-7 + 1e-9 * classes)
    tables = sum(4e-3 + 3e-5 * length for length in lengths if length > 1)
    seconds = preparation_seconds(model) + 80 * step + tables
    return Assessment(product_form_refusal(model), exact=False, seconds=seconds)


def solve(model: Model, progress: Progress = no_progress) -> Solution:
    progress(0.0, "Settling the queue lengths")
    means = ProductForm.of(model).means(linearizer.means)
    return Solution(model, "linearizer", False, (_NOTE,), means, Distributions(_ONLY_MEANS))
