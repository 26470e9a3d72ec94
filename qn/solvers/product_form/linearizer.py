"""The method "linearizer": approximate means for product-form models too large for the lattice."""

import numpy as np

from qn.model import Model
from qn.numerics.approximate import linearizer
from qn.solvers.cost import MAX_SECONDS, Assessment, Progress, estimates, no_progress
from qn.solvers.distributions import Distributions
from qn.solvers.local_balance import FEATURES, product_form_refusal
from qn.solvers.product_form.form import ProductForm
from qn.solvers.solution import Solution

_NOTE = (
    "These figures are approximate: Linearizer estimates the queues that an arriving job finds. "
    "Throughputs and response times are usually within 0.1%, but can be about {worst}% off."
)
# Rounded up from benchmarks/linearizer_error.py.
_WORST, _WORST_IF_SLOWING = 10, 60
_ONLY_MEANS = "Linearizer gives only means. Lower the populations until an exact method applies"

HANDLES = FEATURES


def assess(model: Model) -> Assessment:
    refusal, seconds = product_form_refusal(model), estimates.linearizer(model)
    if refusal is None and seconds <= MAX_SECONDS:
        refusal = _thrashing_refusal(model)
    return Assessment(refusal, exact=False, seconds=seconds)


def _slowing(model: Model) -> list[int]:
    """Return the stations of closed jobs that get slower at some point as their queue grows."""
    closed = model.served @ ~model.is_open_class
    return [
        row
        for row, station in enumerate(model.stations)
        if station.speed and closed[row] and (np.diff(station.speed_array) < 0).any()
    ]


def _thrashing_refusal(model: Model) -> str | None:
    if not (falling := _slowing(model)):
        return None
    form = ProductForm.of(model)
    for row in falling:
        if linearizer.can_thrash(form.network, form.population, row):
            return (
                f"'{model.station_names[row]}' slows down as its queue grows, so it can thrash: "
                "it copes with a short queue, but not with a long one. Linearizer sees only one "
                "of those states, and can be a hundred times off. Merge classes or lower the "
                "populations until 'convolution' applies, or use the method 'simulation'."
            )
    return None


def solve(model: Model, progress: Progress = no_progress) -> Solution:
    progress(0.0, "Settling the queue lengths")
    means = ProductForm.of(model).means(linearizer.means)
    note = _NOTE.format(worst=_WORST_IF_SLOWING if _slowing(model) else _WORST)
    return Solution(model, "linearizer", False, (note,), means, Distributions(_ONLY_MEANS))
