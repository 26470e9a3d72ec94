"""Which formula describes a model of one open station, if any does."""

import numpy as np

from qn.model import Model
from qn.model.distributions import is_exponential
from qn.model.features import (
    ANY_DISTRIBUTION,
    ARRIVALS,
    BASICS,
    LIMITS,
    OTHER_ORDERS,
    PLAIN_PATHS,
    PRIORITIES,
)
from qn.solvers.cost import Assessment, Progress, estimates, no_progress
from qn.solvers.full_stations import losing
from qn.solvers.local_balance import obstacles
from qn.solvers.product_form.convolution import exact_solution
from qn.solvers.product_form.form import ProductForm, convolve
from qn.solvers.product_form.routes import routes
from qn.solvers.single_queue import any_service, with_losses
from qn.solvers.solution import Solution

HANDLES = BASICS.union(ANY_DISTRIBUTION, LIMITS, PRIORITIES, OTHER_ORDERS, ARRIVALS, PLAIN_PATHS)


def assess(model: Model) -> Assessment:
    fault = _shape_fault(model)
    if not fault and obstacles(model):
        fault = (with_losses.fault if losing(model).any() else any_service.fault)(
            model, _row(model)
        )
    if fault:
        return Assessment(f"There is no closed form {fault}. Use the method 'auto'.")
    return Assessment(seconds=estimates.CLOSED_FORM)


def solve(model: Model, progress: Progress = no_progress) -> Solution:
    progress(0.0, "Working out the formula")
    if not obstacles(model):
        return exact_solution(ProductForm.of(model), "closed-form", convolve)
    return (with_losses.solve if losing(model).any() else any_service.solve)(model, _row(model))


def _row(model: Model) -> int:
    return int(model.served.any(axis=1).argmax())


def _shape_fault(model: Model) -> str | None:
    """Return how a model differs from Poisson streams whose jobs each make one visit."""
    if model.served.any(axis=1).sum() != 1:
        return "unless jobs are served at exactly one station"
    row = _row(model)
    for column in np.flatnonzero(model.loads).tolist():
        job_class = model.classes[column]
        if not job_class.is_open:
            return f"for the closed class '{job_class.name}'"
        if not is_exponential(job_class.interarrival or 0.0):
            return f"where the jobs of '{job_class.name}' don't arrive as a Poisson stream"
        ways = routes(model, column) or [(1.0, ())]
        if not model.served[row, column] or any(s.count((row, column)) != 1 for _, s in ways):
            name = model.station_names[row]
            return f"unless each job of '{job_class.name}' is served exactly once at '{name}'"
    return None
